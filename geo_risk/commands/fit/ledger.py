"""What earthquakes did to railway sections, and the product's runs on it. docs/how-to/fitting.md has the files."""

import datetime
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import pandas as pd

from geo_risk.commands.scenario.command import Scenario, scenario
from geo_risk.common.errors import InputError, choices
from geo_risk.common.messages import msg
from geo_risk.common.text import parse_number, plain
from geo_risk.files.gis.vectors import read_features
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.features.select import find_field
from geo_risk.study.settings.option import PathLike

COUNTS = ("poles", "columns", "track")
SHORTEST_DAYS, SAME_DAY = 0.04, 0.25
"""Closures are floored at an hour, and one listed as 0 days is taken as six hours."""
_OTHER_CAUSES = ("tsunami", "blackout", "regional")
_BASES = ("actual", "about", "announced", "at most", "at least")
_TEXTS = ("cause", "evidence", "note", "scored", "cost_scope", "cost_structure")
_KOBE = datetime.date(1995, 1, 17)
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
_ERAS |= dict(zip("MTSHR", _ERAS.values(), strict=True))
_DATE = re.compile(
    rf"(?:({'|'.join(_ERAS)}) ?(\d\d?|元)|(\d{{4}}))[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)(?!\d)"
)
_TABLE_SUFFIXES = (".tsv", ".csv", ".xlsx", ".txt")
_LINE_SUFFIXES = (".geojson", ".gpkg", ".shp", ".kml", ".json")
_QUAKE = ("quake", "earthquake", "地震", "地震名")
_OF_EARTHQUAKE = {"mw": "magnitude", "depth_km": "depth_km"}
_LEDGER = Wanted(
    {
        "quake": _QUAKE,
        "section": ("section", "区間", "線区"),
        "days": ("days", "日数", "運休日数", "不通日数"),
    }
    | {"hours": ("hours", "運休時間")}
    | {
        name: (name,)
        for name in (*_TEXTS, *COUNTS, "days_basis", "design", "cost_section", "cost_bn_yen")
    },
    ["quake", "section"],
)
_QUAKES = Wanted(
    {
        "quake": _QUAKE,
        "shaking": ("shaking", "観測記録"),
        "time_jst": ("time_jst", "date", "発生日", "発生日時"),
    }
    | {
        name: (name,)
        for name in ("station_list", "rupture", "tectonic", "lon", "lat", *_OF_EARTHQUAKE)
    },
    ["quake", "shaking"],
)


@dataclass(frozen=True)
class Ledger:
    rows: pd.DataFrame
    """Those that were read in a source, that shaking can explain, and whose earthquake has a record of shaking."""
    quakes: Mapping[str, Mapping[str, Any]]
    """Each one's arguments to `scenario`."""
    sections: gpd.GeoDataFrame
    """Lines by `name`. One of several features is a network."""
    options: Mapping[str, Any]
    """For every run, such as the ground."""

    @classmethod
    def read(
        cls,
        folder: Path,
        encoding: str | None = None,
        station_list: PathLike | None = None,
        **options: Any,
    ) -> Self:
        """`station_list` serves every telegram that has none of its own."""
        listed: dict[str, Row] = {}
        for row in read_table(_file(folder, "quakes", _TABLE_SUFFIXES), _QUAKES, encoding):
            if listed.setdefault(row.text("quake"), row) is not row:
                raise row.error(
                    msg("this earthquake is listed twice"), msg("Keep one of them."), "quake"
                )
        quakes = {
            name: _earthquake(row, folder) for name, row in listed.items() if row.text("shaking")
        }
        for own in quakes.values():
            if station_list and own["shaking"].suffix.lower() in (".xml", ".json"):
                own.setdefault("station_list", station_list)
        sections = _sections(_file(folder, "sections", _LINE_SUFFIXES), encoding)
        records = [
            _record(row, listed[quake], {*sections["name"]})
            for row in read_table(_file(folder, "ledger", _TABLE_SUFFIXES), _LEDGER, encoding)
            if (quake := _one_of(row, "quake", listed)) in quakes
            and row.text("evidence") != "recalled"
            and row.text("cause") not in _OTHER_CAUSES
        ]
        ledger = cls(pd.DataFrame(records), quakes, sections, options)
        if not records or ledger.cases().empty:
            cause = msg(
                "no row has days, a cost or a count, and an earthquake with recorded shaking"
            )
            raise InputError(
                cause, msg("docs/how-to/fitting.md describes the three files."), file=folder
            )
        return ledger

    def cases(self) -> pd.DataFrame:
        """Each line that a record needs, in its earthquake and design."""
        rows = self.rows
        on_section = rows[rows[["days", *COUNTS]].notna().any(axis=1)]
        on_scope = rows[
            rows["cost_bn_yen"].notna() & rows["cost_section"].isin(self.sections["name"])
        ]
        on_scope = on_scope.assign(section=on_scope["cost_section"])
        return pd.concat([on_section, on_scope])[["quake", "section", "design"]].drop_duplicates()

    def notes(self) -> list[str]:
        """A company's total is often listed without the lines that it covers."""
        lost = self.rows[
            self.rows["cost_bn_yen"].notna()
            & ~self.rows["cost_section"].isin(self.sections["name"])
        ]
        return [
            msg(
                "The cost of {name} in {quake} is left out, as no line has that name.",
                name=name,
                quake=quake,
            )
            for name, quake in zip(lost["cost_section"], lost["quake"], strict=True)
        ]

    def runs(
        self, quake: str, **options: Any
    ) -> Iterator[tuple[dict[str, list[str]], str, Scenario]]:
        """Scenarios on an earthquake's record. With each come its design, and the routes that make up each section."""
        cases = self.cases()
        cases = cases[cases["quake"] == quake]
        is_network = cases["section"].map(self.sections["name"].value_counts()) > 1
        for (design, network), part in cases.groupby(["design", is_network]):
            routes, lines = {}, []
            for section in part["section"]:
                own = self.sections[self.sections["name"] == section]
                routes[section] = (
                    [f"{section} {number + 1}" for number in range(len(own))]
                    if network
                    else [section]
                )
                lines += [
                    own.iloc[[number]].assign(name=name)
                    for number, name in enumerate(routes[section])
                ]
            coarse = {"segment_length_m": 500} if network else {}
            settings = {**self.quakes[quake], "design": design, **coarse, **self.options, **options}
            yield routes, design, scenario(lines, **settings)


def _file(folder: Path, stem: str, suffixes: tuple[str, ...]) -> Path:
    found = [
        path
        for path in folder.glob("*")
        if path.stem.lower() == stem and path.suffix.lower() in suffixes
    ]
    if len(found) != 1:
        cause = msg("there is not exactly one file named like {name}", name=stem + suffixes[0])
        raise InputError(
            cause, msg("docs/how-to/fitting.md describes the three files."), file=folder
        )
    return found[0]


def _sections(path: Path, encoding: str | None) -> gpd.GeoDataFrame:
    sections = read_features(path, encoding=encoding)
    if not (field := find_field(sections, ["name", "section", "区間"])):
        raise InputError(
            msg("the lines have no names"), msg("Give each a field 'name'."), file=path
        )
    return sections.rename(columns={field: "name"}).astype({"name": str})


def _earthquake(row: Row, folder: Path) -> dict[str, Any]:
    options: dict[str, Any] = {
        name: _beside(folder, text)
        for name in ("shaking", "station_list", "rupture")
        if (text := row.text(name))
    }
    if "rupture" not in options and all(map(row.text, ("mw", "lon", "lat"))):
        options |= {
            name: row.number(column) for column, name in _OF_EARTHQUAKE.items() if row.text(column)
        }
        options["at"] = [(row.number("lon"), row.number("lat"))]
    if row.text("tectonic"):
        options["tectonic"] = _one_of(row, "tectonic", ("crustal", "interface", "slab"))
    return options


def _record(row: Row, quake: Row, sections: Collection[str]) -> dict[str, Any]:
    days = _positive(row, "hours") / 24 if row.text("hours") else math.nan
    if row.text("days"):
        days = _positive(row, "days") if row.number("days") else SAME_DAY
    counts = {name: _count(row, name) for name in COUNTS}
    cost = _positive(row, "cost_bn_yen") if row.text("cost_bn_yen") else math.nan
    if any(value < 0 for value in counts.values()):
        _positive(row, next(name for name, value in counts.items() if value < 0))
    if not all(map(math.isnan, (days, *counts.values()))):
        _one_of(row, "section", sections)
    return {name: row.text(name) for name in ("quake", "section", *_TEXTS)} | {
        "days": math.nan
        if "WHOLE LINE" in row.text("note")
        else max(days, SHORTEST_DAYS),  # its sections follow
        "days_basis": row.text("days_basis") and _one_of(row, "days_basis", _BASES),
        "cost_bn_yen": cost,
        "cost_section": _one_of(row, "cost_section", sections)
        if row.text("cost_section")
        else row.text("section"),
        "design": row.text("design")
        or ("pre-1995" if quake.text("time_jst") and _date(quake) <= _KOBE else "retrofitted"),
        **counts,
    }


def _count(row: Row, column: str) -> float:
    """Counts are whole, so a comma before three digits marks thousands. A remark such as "25 or more" is not fitted."""
    text = re.sub(r"(?<=\d) ?(本|基|[箇個かカヵヶケ]所)$", "", plain(row.text(column)))
    if re.fullmatch(r"[1-9]\d{0,2}([, '’]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    elif re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        cause = msg("the separator in {text!r} may mark thousands or decimals", text=text)
        raise row.error(
            cause,
            msg("Write it without a thousands separator, and with at most two decimals."),
            column,
        )
    return math.nan if (count := parse_number(text)) is None else count


def _positive(row: Row, column: str) -> float:
    if (value := row.amount(column)) <= 0:
        cause = msg("{value:g} is not above 0", value=value)
        raise row.error(cause, msg("Write a number above 0, or leave the cell empty."), column)
    return value


def _one_of(row: Row, column: str, known: Collection[str]) -> str:
    if (text := row.text(column)) not in known:
        raise row.error(
            msg("{text!r} is not known", text=text), choices(text, sorted(known)), column
        )
    return text


def _date(quake: Row) -> datetime.date:
    if found := _DATE.match(plain(quake.text("time_jst"))):
        era, in_era, year, month, day = found.groups()
        try:
            return datetime.date(
                int(year or _ERAS[era] + int(in_era.replace("元", "1"))), int(month), int(day)
            )
        except ValueError:
            pass
    cause = msg("{text!r} is no date", text=quake.text("time_jst"))
    raise quake.error(cause, msg("Write the year first, as in 1995-01-17."), "time_jst")


def _beside(folder: Path, text: str) -> Path:
    """Paths start at the ledger's folder, or at the one above it."""
    text = text.replace("\\", "/")
    return (
        folder.parent / text
        if (folder.parent / text).exists() and not (folder / text).exists()
        else folder / text
    )
