"""The reference data as one ledger: its own rows, the short closures, and the quiet days of the Yamanote line.

`python -m validation.records.reference_ledger` fits the built-in library to it.
"""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

import geo_risk
from geo_risk.commands.fit.command import fitted
from geo_risk.commands.fit.evidence import Evidence
from geo_risk.commands.fit.ledger import COUNTS, SHORTEST_DAYS, Ledger
from geo_risk.common.folders import OBSERVED
from geo_risk.common.geodesy import cartesian_km
from geo_risk.vulnerability.library import BUILTIN
from validation.records.station_records import RecordedQuake, recorded_quakes

# By earthquake and the ledger's own words for the scope. The Chuetsu estimate covers the lines that were damaged.
_COMPANY_TOTALS = {
    ("kobe-1995", "all Hankyu"): "阪急電鉄",
    ("kobe-1995", "whole railway business"): "阪神電気鉄道",
    ("chuetsu-2004", "five conventional lines"): "東日本旅客鉄道",
    ("tohoku-2011", "all JR East"): "東日本旅客鉄道",
    ("kumamoto-2016", "all JR Kyushu"): "九州旅客鉄道",
    ("iburi-2018", "all JR Hokkaido"): "北海道旅客鉄道",
    ("fukushima-2022", "with rolling stock"): "東日本旅客鉄道",
}
_OVERSTATED = ("n-nagano-2011", "miyagi-2011-04")
"""Their records are the highest class of each 13 km cell."""
_STEP_DEGREES = 0.005
_SHINKANSEN, _JR = 1, 2
NETWORK = "routes/network/railroad_section_overview_simple.geojson"
TRACK_MAP = "track/gsi-2019-kanto-z14.zip"
YAMANOTE = "東日本旅客鉄道 山手線"
QUIET = "quiet"
"""Starts the name of an earthquake in which the Yamanote line is assumed to have stopped for a few hours at most."""
_QUIET_DAYS, _QUIET_WITHIN_KM = 4 / 24, 15
_OTHER_TIMES = {
    "izu-oshima-2014": "2014-05-05 05:18",
    "ogasawara-2015": "2015-05-30 20:23",
    "tokyo-bay-2015": "2015-09-12 05:49",
    "hyuganada-2024": "2024-08-08 16:43",
}
_ODAKYU, _GINZA, _OEDO = "小田急電鉄 小田原線", "東京地下鉄 3号線銀座線", "東京都 12号線大江戸線"
_CHUO, _KEIHIN = "東日本旅客鉄道 中央線", "東日本旅客鉄道 東北線"
# By earthquake, operator and line. Several lines are stood for by one. Left out are the rows that the ledger repeats,
# through services, and lines whose course is not at hand.
_SHORT_CLOSURES = {
    ("nw-chiba-2005", "JR East", "Keihin-Tohoku"): _KEIHIN,
    ("nw-chiba-2005", "JR East", "Sobu, Yokosuka, Uchibo, Sotobo"): "東日本旅客鉄道 総武線",
    ("nw-chiba-2005", "Tokyo Metro", "some lines"): "東京地下鉄 5号線東西線",
    ("tohoku-2011", "Keikyu, Tobu", "all lines"): "京浜急行電鉄 本線",
    ("izu-oshima-2014", "Tokyo Metro", "all lines"): _GINZA,
    ("izu-oshima-2014", "JR East", "Keihin-Tohoku, Chuo, Joetsu Shinkansen"): _KEIHIN,
    ("izu-oshima-2014", "Odakyu", "Odawara, Enoshima"): _ODAKYU,
    ("ogasawara-2015", "JR East", "Yamanote"): YAMANOTE,
    (
        "ogasawara-2015",
        "JR East",
        "Tokaido, Yokosuka, Keihin-Tohoku (part)",
    ): "東日本旅客鉄道 東海道線",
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
    (
        "hyuganada-2024",
        "JR Kyushu",
        "Kyushu Shinkansen",
    ): "九州旅客鉄道 九州新幹線 新水俣-鹿児島中央",
}


@cache
def reference_ledger(data: Path) -> Ledger:
    options = {"ground": data / "jshis/ground", "track_map": data / TRACK_MAP}
    ledger = Ledger.read(
        data / "damage", station_list=data / "shaking/jma/stations_20220224.json.gz", **options
    )
    rows = ledger.rows.copy()
    for (quake, words), company in _COMPANY_TOTALS.items():
        rows.loc[
            (rows["quake"] == quake) & rows["cost_scope"].str.contains(words), "cost_section"
        ] = f"{company} (all)"
    rows.loc[rows["cost_scope"] == "that bridge", "cost_structure"] = "bridge"
    # Less shaking than is on record closed these lines, so what is on record would close them at least as long.
    rows.loc[rows["quake"].isin(_OVERSTATED), "days_basis"] = "at least"
    quakes = dict(ledger.quakes)
    names = {*_SHORT_CLOSURES.values()} - {*ledger.sections["name"]}
    more = _networks(data, sorted({*_COMPANY_TOTALS.values()})), _tokyo_lines(data, names)
    sections = pd.concat([ledger.sections, *more], ignore_index=True)

    rows = pd.concat([rows, _short_closures(data)], ignore_index=True)
    line = shapely.get_coordinates(sections.geometry[sections["name"] == YAMANOTE])
    closed, quiet = {*rows.loc[rows["section"] == YAMANOTE, "quake"]}, []
    for recorded in recorded_quakes(data):
        name = name_of(data, recorded)
        is_quiet = name not in closed and recorded.near(cartesian_km(*line.T), _QUIET_WITHIN_KM)
        if is_quiet:
            name = name or f"{QUIET} {recorded.label}"
            quiet.append(
                {"quake": name, "section": YAMANOTE, "days": _QUIET_DAYS, "days_basis": "at most"}
            )
        if name not in quakes and (is_quiet or name in _OTHER_TIMES):
            quakes[name] = {"shaking": recorded.table(data)}
    rows = pd.concat([rows, pd.DataFrame(quiet).assign(note=QUIET)], ignore_index=True)
    texts = rows.columns.difference(["days", "cost_bn_yen", *COUNTS])
    rows = rows.fillna({"design": "retrofitted"}).fillna(dict.fromkeys(texts, ""))
    return Ledger(rows, quakes, sections, options)


def name_of(data: Path, recorded: RecordedQuake) -> str:
    """As the tables of damage call it, if they do."""
    return next((name for name, time in times(data).items() if recorded.is_at(time)), "")


@cache
def times(data: Path) -> dict[str, pd.Timestamp]:
    times = (
        dict(pd.read_csv(data / "damage/quakes.tsv", sep="\t", index_col="quake")["time_jst"])
        | _OTHER_TIMES
    )
    return {name: pd.Timestamp(time) for name, time in times.items()}


def _short_closures(data: Path) -> pd.DataFrame:
    table = pd.read_csv(data / "damage/short-closures.tsv", sep="\t").query("evidence == 'read'")
    rows = [
        (
            row.quake,
            section,
            max(row.hours / 24, SHORTEST_DAYS),
            row.basis.replace("delay", "about"),
            "short",
        )
        for row in table.itertuples()
        if (section := _SHORT_CLOSURES.get((row.quake, row.operator, row.line)))
    ]
    return pd.DataFrame(rows, columns=["quake", "section", "days", "days_basis", "note"])


def _tokyo_lines(data: Path, names: set[str]) -> gpd.GeoDataFrame:
    """The longest run of each, within Tokyo Metropolis and its edges."""
    lines, rows = gpd.read_file(data / "routes/n02/tokyo_railway.geojson"), []
    for name in sorted(names):
        pieces = lines.geometry[lines["N02_004"] + " " + lines["N02_003"] == name]
        result = geo_risk.route(
            gpd.GeoDataFrame(geometry=pieces).assign(name=name), track_map="none"
        )
        runs = shapely.get_parts(
            shapely.line_merge(shapely.multilinestrings(result.segments.geometry.to_numpy()))
        )
        rows.append((name, "urban", max(runs, key=shapely.length)))
    return gpd.GeoDataFrame(
        pd.DataFrame(rows, columns=["name", "line_class", "geometry"]), crs=4326
    )


def _networks(data: Path, companies: list[str]) -> gpd.GeoDataFrame:
    """The national network names no operators, so each piece takes that of the nearest station of its kind."""
    network = gpd.read_file(data / NETWORK)
    stations = gpd.read_file(data / "routes/n02/N02-19_Station.shp", encoding="cp932")
    rows = []
    for kind, own in stations.groupby(stations["N02_002"].astype(int)):
        lines = network[network["inst_code"].astype(int) == kind].geometry.to_numpy()
        points, line = shapely.get_coordinates(
            shapely.segmentize(shapely.get_parts(lines), _STEP_DEGREES), return_index=True
        )
        edges = np.stack([points[:-1], points[1:]], axis=1)[np.diff(line) == 0]
        places = shapely.get_coordinates(shapely.centroid(own.geometry.to_numpy()))
        operators = own["N02_004"].to_numpy()[KDTree(places).query(edges.mean(axis=1))[1]]
        line_class = class_of(kind)
        for company in (name for name in companies if name in operators):
            merged = shapely.line_merge(
                shapely.multilinestrings(shapely.linestrings(edges[operators == company]))
            )
            rows += [
                (f"{company} (all)", line_class, part)
                for part in chained(merged)
                if part.length > 1e-3
            ]
    return gpd.GeoDataFrame(
        pd.DataFrame(rows, columns=["name", "line_class", "geometry"]), crs=4326
    )


def class_of(kind: int) -> str:
    """From N02's kind of operator."""
    return {_SHINKANSEN: "shinkansen", _JR: "regional"}.get(kind, "urban")


def chained(lines: shapely.Geometry) -> Iterator[shapely.LineString]:
    """Run on through junctions, since fewer routes are quicker to assess."""
    left = [[*part.coords] for part in shapely.get_parts(lines)]
    while left:
        chain = left.pop()
        for _ in range(2):
            while onward := next((part for part in left if chain[-1] in (part[0], part[-1])), None):
                left.remove(onward)
                chain += onward[1:] if onward[0] == chain[-1] else onward[-2::-1]
            chain.reverse()
        yield shapely.LineString(chain)


def main() -> None:
    ledger = reference_ledger(Path(os.environ["GEO_RISK_REFERENCE_DATA"]).resolve())
    result = fitted(Evidence.of(ledger), str(OBSERVED), edition=2)
    BUILTIN[OBSERVED].write_text(result.text, encoding="utf-8")
    print(result.numbers.to_string())


if __name__ == "__main__":
    main()
