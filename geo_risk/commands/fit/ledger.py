"""A ledger records what earthquakes did to sections of line. Scenarios replay it.

docs/how-to/fitting.md describes its three files.
"""

import contextlib
import datetime
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import geopandas as gpd
import pandas as pd

from geo_risk.commands.fit.priors import priors
from geo_risk.commands.scenario.command import Scenario, scenario
from geo_risk.common.errors import InputError, choices
from geo_risk.common.folders import NO_MAP
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.text import parse_number, plain
from geo_risk.files.gis.vectors import read_features
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.features.select import find_field
from geo_risk.study.settings.option import PathLike

COUNTS = priors().ledger.counts
"""These columns of a ledger count damage."""
SHORTEST_DAYS = priors().ledger.shortest_days
"""A shorter closure is taken to be this long."""

_NETWORK_SEGMENT_M = 500
_CAUSES_OTHER_THAN_SHAKING = ("tsunami", "blackout", "regional")
_DAYS_BASES = ("actual", "about", "announced", "at most", "at least")
_TEXT_COLUMNS = ("cause", "evidence", "note", "scored", "cost_scope", "cost_structure")
_TABLE_SUFFIXES = (".tsv", ".csv", ".xlsx", ".txt")
_LINE_SUFFIXES = (".geojson", ".gpkg", ".shp", ".kml", ".json")
_TELEGRAM_SUFFIXES = (".xml", ".json")
_SEE_THE_MANUAL = msg("docs/how-to/fitting.md describes the three files.")

_YEAR_BEFORE_ERA = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
_YEAR_BEFORE_ERA |= dict(zip("MTSHR", _YEAR_BEFORE_ERA.values(), strict=True))
_DATE = re.compile(
    rf"(?:({'|'.join(_YEAR_BEFORE_ERA)}) ?(\d\d?|元)|(\d{{4}}))"  # an era and its year, or a year
    r"[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)(?!\d)"
)
_COUNTER_WORD = re.compile(r"(?<=\d) ?(本|基|[箇個かカヵヶケ]所)$")
_WITH_THOUSANDS = re.compile(r"[1-9]\d{0,2}([, '’]\d{3})+")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")

_QUAKE_HEADERS = ("quake", "earthquake", "地震", "地震名")
_OTHER_LEDGER_COLUMNS = ("days_basis", "design", "cost_section", "cost_bn_yen")
_LEDGER_COLUMNS = Wanted(
    {
        "quake": _QUAKE_HEADERS,
        "section": ("section", "区間", "線区"),
        "days": ("days", "日数", "運休日数", "不通日数"),
        "hours": ("hours", "運休時間"),
        **{name: (name,) for name in (*_TEXT_COLUMNS, *COUNTS, *_OTHER_LEDGER_COLUMNS)},
    },
    ["quake", "section"],
)
_OTHER_QUAKE_COLUMNS = ("station_list", "rupture", "tectonic", "lon", "lat", "mw", "depth_km")
_QUAKE_COLUMNS = Wanted(
    {
        "quake": _QUAKE_HEADERS,
        "shaking": ("shaking", "観測記録"),
        "time_jst": ("time_jst", "date", "発生日", "発生日時"),
        **{name: (name,) for name in _OTHER_QUAKE_COLUMNS},
    },
    ["quake", "shaking"],
)


class LedgerRun(NamedTuple):
    """A LedgerRun is one scenario on the sections of one design."""

    routes: dict[str, list[str]]
    """Each section has the names of the routes that make it up."""
    design: str
    result: Scenario


@dataclass(frozen=True)
class Ledger:
    """A Ledger holds records of damage, with the earthquakes and the sections that they name."""

    rows: pd.DataFrame
    """A row is kept if it was read in a source, shaking can explain it, and its earthquake has
    recorded shaking."""
    quakes: Mapping[str, Mapping[str, Any]]
    """Each earthquake has its arguments to `scenario`."""
    sections: gpd.GeoDataFrame
    """Each line has a `name`. Several features of one name are a network."""
    options: Mapping[str, Any]
    """These arguments to `scenario`, such as the ground, serve every run."""

    @classmethod
    def read(
        cls,
        folder: Path,
        encoding: str | None = None,
        station_list: PathLike | None = None,
        **options: Any,
    ) -> Self:
        """Read a folder. `station_list` serves every telegram that has none of its own."""
        quake_rows = _read_quakes(folder, encoding)
        quakes = {
            name: _scenario_arguments(row, folder, station_list)
            for name, row in quake_rows.items()
            if row.text("shaking")
        }
        sections = _read_sections(folder, encoding)
        section_names = set(sections["name"])

        records = []
        path = _only_file(folder, "ledger", _TABLE_SUFFIXES)
        for row in read_table(path, _LEDGER_COLUMNS, encoding):
            quake = _one_of(row, "quake", quake_rows)
            is_recalled = row.text("evidence") == "recalled"
            has_other_cause = row.text("cause") in _CAUSES_OTHER_THAN_SHAKING
            if quake in quakes and not is_recalled and not has_other_cause:
                records.append(_record(row, quake_rows[quake], section_names))

        ledger = cls(pd.DataFrame(records), quakes, sections, options)
        if not records or ledger.cases().empty:
            cause = msg(
                "no row has days, a cost or a count, and an earthquake with recorded shaking"
            )
            raise InputError(cause, _SEE_THE_MANUAL, file=folder)
        return ledger

    def cases(self) -> pd.DataFrame:
        """Return each section that a record needs, with its earthquake and its design."""
        has_days_or_count = self.rows[["days", *COUNTS]].notna().any(axis=1)
        costs = self.rows[self.rows["cost_bn_yen"].notna()]
        costs = costs[costs["cost_section"].isin(self.sections["name"])]
        costs = costs.assign(section=costs["cost_section"])
        needed = pd.concat([self.rows[has_days_or_count], costs])
        return needed[["quake", "section", "design"]].drop_duplicates()

    def notes(self) -> list[Note]:
        """Return a note on each cost without a line, as a company's total often is."""
        costs = self.rows[self.rows["cost_bn_yen"].notna()]
        left_out = costs[~costs["cost_section"].isin(self.sections["name"])]
        notes = []
        for name, quake in zip(left_out["cost_section"], left_out["quake"], strict=True):
            text = msg(
                "The cost of {name} in {quake} is left out, as no line has that name.",
                name=name,
                quake=quake,
            )
            notes.append(Note(Code.INPUT_LEFT_OUT, text))
        return notes

    def runs(self, quake: str, **options: Any) -> Iterator[LedgerRun]:
        """Run an earthquake's recorded shaking on all the sections that its records need."""
        cases = self.cases()
        cases = cases[cases["quake"] == quake]
        feature_counts = cases["section"].map(self.sections["name"].value_counts())
        for (design, is_network), alike in cases.groupby(["design", feature_counts > 1]):
            routes = {}
            lines = []
            for section in alike["section"]:
                features = self.sections[self.sections["name"] == section]
                if is_network:
                    routes[section] = [f"{section} {number + 1}" for number in range(len(features))]
                else:
                    routes[section] = [section]
                for number, name in enumerate(routes[section]):
                    lines.append(features.iloc[[number]].assign(name=name))
            # Whatever the map shows today, these lines were there when the earthquake came.
            as_they_were = {"design": design, "build": "existing", "terrain": NO_MAP}
            arguments = {**self.quakes[quake], **as_they_were}
            if is_network:
                arguments["segment_length_m"] = _NETWORK_SEGMENT_M
            arguments |= {**self.options, **options}
            yield LedgerRun(routes, design, scenario(lines, **arguments))


def _only_file(folder: Path, stem: str, suffixes: tuple[str, ...]) -> Path:
    paths = [
        path
        for path in folder.glob("*")
        if path.stem.lower() == stem and path.suffix.lower() in suffixes
    ]
    if len(paths) != 1:
        cause = msg("there is not exactly one file named like {name}", name=stem + suffixes[0])
        raise InputError(cause, _SEE_THE_MANUAL, file=folder)
    return paths[0]


def _read_quakes(folder: Path, encoding: str | None) -> dict[str, Row]:
    rows = {}
    for row in read_table(_only_file(folder, "quakes", _TABLE_SUFFIXES), _QUAKE_COLUMNS, encoding):
        name = row.text("quake")
        if name in rows:
            cause = msg("this earthquake is listed twice")
            raise row.error(cause, msg("Keep one of them."), "quake")
        rows[name] = row
    return rows


def _read_sections(folder: Path, encoding: str | None) -> gpd.GeoDataFrame:
    path = _only_file(folder, "sections", _LINE_SUFFIXES)
    sections = read_features(path, encoding=encoding)
    name_field = find_field(sections, ["name", "section", "区間"])
    if not name_field:
        remedy = msg("Give each a field 'name'.")
        raise InputError(msg("the lines have no names"), remedy, file=path)
    return sections.rename(columns={name_field: "name"}).astype({"name": str})


def _scenario_arguments(quake: Row, folder: Path, station_list: PathLike | None) -> dict[str, Any]:
    arguments: dict[str, Any] = {
        name: _path_from(folder, quake.text(name))
        for name in ("shaking", "station_list", "rupture")
        if quake.text(name)
    }
    has_epicentre = all(quake.text(column) for column in ("mw", "lon", "lat"))
    if has_epicentre and "rupture" not in arguments:
        arguments["magnitude"] = quake.number("mw")
        if quake.text("depth_km"):
            arguments["depth_km"] = quake.number("depth_km")
        arguments["at"] = [(quake.number("lon"), quake.number("lat"))]
    if quake.text("tectonic"):
        arguments["tectonic"] = _one_of(quake, "tectonic", ("crustal", "interface", "slab"))
    if station_list and arguments["shaking"].suffix.lower() in _TELEGRAM_SUFFIXES:
        arguments.setdefault("station_list", station_list)
    return arguments


def _path_from(folder: Path, written: str) -> Path:
    """Return a path that starts at the ledger's folder, or else at the one above it."""
    relative = written.replace("\\", "/")
    if (folder.parent / relative).exists() and not (folder / relative).exists():
        return folder.parent / relative
    return folder / relative


def _record(row: Row, quake: Row, sections: Collection[str]) -> dict[str, Any]:
    """Return a row of `Ledger.rows`. A number that is not on record is NaN."""
    days = _days(row)
    counts = {column: _count(row, column) for column in COUNTS}
    cost_bn_yen = _positive(row, "cost_bn_yen") if row.text("cost_bn_yen") else math.nan
    for column, count in counts.items():
        if count < 0:
            _positive(row, column)  # which refuses it
    if not all(math.isnan(number) for number in (days, *counts.values())):
        _one_of(row, "section", sections)
    # The sections of a whole line follow in rows of their own.
    if "WHOLE LINE" in row.text("note"):
        days = math.nan
    days_basis = _one_of(row, "days_basis", _DAYS_BASES) if row.text("days_basis") else ""
    if row.text("cost_section"):
        cost_section = _one_of(row, "cost_section", sections)
    else:
        cost_section = row.text("section")
    return {
        **{column: row.text(column) for column in ("quake", "section", *_TEXT_COLUMNS)},
        "days": days,
        "days_basis": days_basis,
        "cost_bn_yen": cost_bn_yen,
        "cost_section": cost_section,
        "design": row.text("design") or _design_at_the_time(quake),
        **counts,
    }


def _days(row: Row) -> float:
    """Return the days closed, which win over the hours if a row has both."""
    days = _positive(row, "hours") / 24 if row.text("hours") else math.nan
    if row.text("days"):
        days = _positive(row, "days") if row.number("days") else priors().ledger.same_day_days
    return max(days, SHORTEST_DAYS)


def _count(row: Row, column: str) -> float:
    """Return a count, or NaN for a remark such as "25 or more".

    Counts are whole, so a comma before three digits marks thousands.
    """
    text = _COUNTER_WORD.sub("", plain(row.text(column)))
    if _WITH_THOUSANDS.fullmatch(text):
        text = re.sub(r"\D", "", text)
    elif _THOUSANDS_OR_DECIMALS.fullmatch(text):
        cause = msg("the separator in {text!r} may mark thousands or decimals", text=text)
        remedy = msg("Write it without a thousands separator, and with at most two decimals.")
        raise row.error(cause, remedy, column)
    count = parse_number(text)
    return math.nan if count is None else count


def _positive(row: Row, column: str) -> float:
    value = row.amount(column)
    if value <= 0:
        cause = msg("{value:g} is not above 0", value=value)
        raise row.error(cause, msg("Write a number above 0, or leave the cell empty."), column)
    return value


def _one_of(row: Row, column: str, known: Collection[str]) -> str:
    text = row.text(column)
    if text not in known:
        cause = msg("{text!r} is not known", text=text)
        raise row.error(cause, choices(text, sorted(known)), column)
    return text


def _design_at_the_time(quake: Row) -> str:
    rule = priors().design_by_date
    if quake.text("time_jst") and _date(quake) <= rule.last_day:
        return rule.earlier
    return rule.later


def _date(quake: Row) -> datetime.date:
    if match := _DATE.match(plain(quake.text("time_jst"))):
        era, year_of_era, year, month, day = match.groups()
        if era:
            year = _YEAR_BEFORE_ERA[era] + int(year_of_era.replace("元", "1"))
        with contextlib.suppress(ValueError):
            return datetime.date(int(year), int(month), int(day))
    cause = msg("{text!r} is no date", text=quake.text("time_jst"))
    raise quake.error(cause, msg("Write the year first, as in 1995-01-17."), "time_jst")
