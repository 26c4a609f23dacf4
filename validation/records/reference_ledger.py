"""This module makes one ledger of the reference data.

It has the data's own rows, the short closures, and the quiet days of the Yamanote line.
`python -m validation.records.reference_ledger` fits the built-in library to it.
"""

import os
from functools import cache
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from geo_risk.commands.fit.command import fitted
from geo_risk.commands.fit.evidence import Evidence
from geo_risk.commands.fit.ledger import COUNTS, SHORTEST_DAYS, Ledger
from geo_risk.common.folders import OBSERVED
from geo_risk.common.geodesy import cartesian_km
from geo_risk.vulnerability.library import BUILTIN
from validation import runs
from validation.records import networks
from validation.records.station_records import RecordedQuake, recorded_quakes

YAMANOTE = "東日本旅客鉄道 山手線"

QUIET = "quiet"
"""This word starts the name of an earthquake that has no record of closing the Yamanote line.

The line is assumed to have stopped for a few hours at most.
"""
_QUIET_DAYS = 4 / 24
_QUIET_WITHIN_KM = 15

# The keys are the earthquake and the ledger's own words for the scope. The Chuetsu estimate covers
# the lines that were damaged.
_COMPANY_TOTALS = {
    ("kobe-1995", "all Hankyu"): "阪急電鉄",
    ("kobe-1995", "whole railway business"): "阪神電気鉄道",
    ("chuetsu-2004", "five conventional lines"): "東日本旅客鉄道",
    ("tohoku-2011", "all JR East"): "東日本旅客鉄道",
    ("kumamoto-2016", "all JR Kyushu"): "九州旅客鉄道",
    ("iburi-2018", "all JR Hokkaido"): "北海道旅客鉄道",
    ("fukushima-2022", "with rolling stock"): "東日本旅客鉄道",
}
_OVERSTATED_QUAKES = ("n-nagano-2011", "miyagi-2011-04")
"""Their records are the highest class of each 13 km cell."""
_OTHER_TIMES = {
    "izu-oshima-2014": "2014-05-05 05:18",
    "ogasawara-2015": "2015-05-30 20:23",
    "tokyo-bay-2015": "2015-09-12 05:49",
    "hyuganada-2024": "2024-08-08 16:43",
}
"""These earthquakes have short closures, and are not in the ledger's table of earthquakes."""

_CHUO = "東日本旅客鉄道 中央線"
_GINZA = "東京地下鉄 3号線銀座線"
_KEIHIN = "東日本旅客鉄道 東北線"
_KYUSHU_SHINKANSEN = "九州旅客鉄道 九州新幹線 新水俣-鹿児島中央"
_ODAKYU = "小田急電鉄 小田原線"
_OEDO = "東京都 12号線大江戸線"
_TOKAIDO = "東日本旅客鉄道 東海道線"
# The keys are the earthquake, the operator and the line. Where a row names several lines, one
# stands for them. Left out are the rows that the ledger repeats, through services, and lines whose
# course is not at hand.
_SHORT_CLOSURES = {
    ("nw-chiba-2005", "JR East", "Keihin-Tohoku"): _KEIHIN,
    ("nw-chiba-2005", "JR East", "Sobu, Yokosuka, Uchibo, Sotobo"): "東日本旅客鉄道 総武線",
    ("nw-chiba-2005", "Tokyo Metro", "some lines"): "東京地下鉄 5号線東西線",
    ("tohoku-2011", "Keikyu, Tobu", "all lines"): "京浜急行電鉄 本線",
    ("izu-oshima-2014", "Tokyo Metro", "all lines"): _GINZA,
    ("izu-oshima-2014", "JR East", "Keihin-Tohoku, Chuo, Joetsu Shinkansen"): _KEIHIN,
    ("izu-oshima-2014", "Odakyu", "Odawara, Enoshima"): _ODAKYU,
    ("ogasawara-2015", "JR East", "Yamanote"): YAMANOTE,
    ("ogasawara-2015", "JR East", "Tokaido, Yokosuka, Keihin-Tohoku (part)"): _TOKAIDO,
    ("ogasawara-2015", "JR Central", "Tokaido Shinkansen"): "東海旅客鉄道 東海道新幹線 東京-小田原",
    ("tokyo-bay-2015", "Odakyu", "all lines"): _ODAKYU,
    ("tokyo-bay-2015", "Keisei", "Main, Oshiage"): "京成電鉄 本線",
    ("tokyo-bay-2015", "Tokyo Metro", "all lines"): _GINZA,
    ("nw-chiba-2021", "JR East", "Chuo"): _CHUO,
    ("nw-chiba-2021", "Odakyu", "all lines"): _ODAKYU,
    ("nw-chiba-2021", "Tokyo Metro", "most lines"): _GINZA,
    ("nw-chiba-2021", "Hokuso", "Hokuso"): "北総鉄道 北総線",
    ("fukushima-2022", "JR East", "Shinkansen, Tokyo-Ueno"): "東日本旅客鉄道 東北新幹線 東京-大宮",
    ("fukushima-2022", "Keio; Toei", "all lines"): _OEDO,
    ("hyuganada-2024", "JR Kyushu", "Kyushu Shinkansen"): _KYUSHU_SHINKANSEN,
}


@cache
def reference_ledger(data: Path) -> Ledger:
    options = {"ground": runs.jshis(data)["ground"], "track_map": data / runs.TRACK_MAP}
    station_list = data / "shaking/jma/stations_20220224.json.gz"
    ledger = Ledger.read(data / "damage", station_list=station_list, **options)
    sections = _with_more_sections(data, ledger.sections)
    rows = pd.concat(
        [_with_scopes_and_bounds(ledger.rows), _short_closures(data)], ignore_index=True
    )

    yamanote_points = shapely.get_coordinates(sections.geometry[sections["name"] == YAMANOTE])
    yamanote_xyz = cartesian_km(*yamanote_points.T)
    closed_yamanote = set(rows.loc[rows["section"] == YAMANOTE, "quake"])
    quakes = dict(ledger.quakes)
    quiet_names = []
    for recorded in recorded_quakes(data):
        name = name_in_ledger(data, recorded)
        is_quiet = name not in closed_yamanote and recorded.near(yamanote_xyz, _QUIET_WITHIN_KM)
        if is_quiet:
            name = name or f"{QUIET} {recorded.label}"
            quiet_names.append(name)
        if name not in quakes and (is_quiet or name in _OTHER_TIMES):
            quakes[name] = {"shaking": recorded.table(data)}

    rows = pd.concat([rows, _quiet_rows(quiet_names)], ignore_index=True)
    text_columns = rows.columns.difference(["days", "cost_bn_yen", *COUNTS])
    rows = rows.fillna({"design": "retrofitted"}).fillna(dict.fromkeys(text_columns, ""))
    return Ledger(rows, quakes, sections, options)


def name_in_ledger(data: Path, recorded: RecordedQuake) -> str:
    """Return what the tables of damage call this earthquake, or "" if they do not have it."""
    for name, time in quake_times(data).items():
        if recorded.is_at(time):
            return name
    return ""


@cache
def quake_times(data: Path) -> dict[str, pd.Timestamp]:
    """Return the time, in JST, of each earthquake in the tables of damage."""
    quakes = pd.read_csv(data / "damage/quakes.tsv", sep="\t", index_col="quake")
    times = dict(quakes["time_jst"]) | _OTHER_TIMES
    return {name: pd.Timestamp(time) for name, time in times.items()}


def _with_more_sections(data: Path, sections: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Add the companies' whole networks, and the lines that only the short closures name."""
    companies = sorted(set(_COMPANY_TOTALS.values()))
    missing_lines = sorted(set(_SHORT_CLOSURES.values()) - set(sections["name"]))
    added = [networks.of_companies(data, companies), networks.tokyo_lines(data, missing_lines)]
    return pd.concat([sections, *added], ignore_index=True)


def _with_scopes_and_bounds(ledger_rows: pd.DataFrame) -> pd.DataFrame:
    """Say in columns what each cost covers, and which closures are only lower bounds."""
    rows = ledger_rows.copy()
    for (quake, scope), company in _COMPANY_TOTALS.items():
        is_total = (rows["quake"] == quake) & rows["cost_scope"].str.contains(scope)
        rows.loc[is_total, "cost_section"] = networks.whole_network_name(company)
    rows.loc[rows["cost_scope"] == "that bridge", "cost_structure"] = "bridge"
    # Less shaking than is on record closed these lines, so what is on record would close them at
    # least as long.
    rows.loc[rows["quake"].isin(_OVERSTATED_QUAKES), "days_basis"] = "at least"
    return rows


def _short_closures(data: Path) -> pd.DataFrame:
    closures = pd.read_csv(data / "damage/short-closures.tsv", sep="\t").query("evidence == 'read'")
    rows = []
    for closure in closures.itertuples():
        if section := _SHORT_CLOSURES.get((closure.quake, closure.operator, closure.line)):
            days = max(closure.hours / 24, SHORTEST_DAYS)
            basis = closure.basis.replace("delay", "about")
            rows.append((closure.quake, section, days, basis, "short"))
    return pd.DataFrame(rows, columns=["quake", "section", "days", "days_basis", "note"])


def _quiet_rows(quakes: list[str]) -> pd.DataFrame:
    rows = pd.DataFrame({"quake": quakes})
    return rows.assign(section=YAMANOTE, days=_QUIET_DAYS, days_basis="at most", note=QUIET)


def main() -> None:
    ledger = reference_ledger(Path(os.environ["GEO_RISK_REFERENCE_DATA"]).resolve())
    result = fitted(Evidence.of(ledger), str(OBSERVED), edition=3)
    BUILTIN[OBSERVED].write_text(result.text, encoding="utf-8")
    print(result.numbers.to_string())


if __name__ == "__main__":
    main()
