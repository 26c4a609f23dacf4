"""A ledger records what earthquakes did to sections of line. Scenarios replay it.

docs/how-to/fitting.md describes its three files.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import geopandas as gpd
import pandas as pd

from geo_risk.commands.fit.figures import COUNTS as COUNTS
from geo_risk.commands.fit.figures import SHORTEST_DAYS as SHORTEST_DAYS
from geo_risk.commands.fit.quakes import read_quakes, scenario_arguments, tell_of_unused_quakes
from geo_risk.commands.fit.records import RecordReader
from geo_risk.commands.fit.sections import SectionLines
from geo_risk.commands.fit.trial_library import PRIOR, library_of
from geo_risk.commands.fit.unused import warn_of_unused_parts
from geo_risk.commands.fit.words import is_filled
from geo_risk.commands.scenario.command import Scenario, scenario
from geo_risk.common.errors import InputError
from geo_risk.common.folders import NO_MAP
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.choices import Choices
from geo_risk.study.settings.option import PathLike

_NETWORK_SEGMENT_M = 500
_TABLE_SUFFIXES = (".tsv", ".csv", ".xlsx", ".txt")
_LINE_SUFFIXES = (".geojson", ".gpkg", ".shp", ".kml", ".json")
_SEE_THE_MANUAL = msg("docs/how-to/fitting.md describes the three files.")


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
    log: RunLog = field(default_factory=RunLog)
    """The log has an account of each file, and the warnings of reading them."""

    @classmethod
    def read(
        cls,
        folder: Path,
        encoding: str | None = None,
        station_list: PathLike | None = None,
        choices: Choices | None = None,
        **options: Any,
    ) -> Self:
        """Read a folder. `station_list` serves every telegram that has none of its own."""
        log = RunLog()
        choices = choices or Choices()
        with log.listening(), choices.in_force():
            ledger = cls._read_files(folder, encoding, station_list)
            choices.require_met()
            if roles := choices.unmet_roles():
                text = msg("`columns` names roles that no input has: {roles}.", roles=roles)
                log.warn(Code.OPTION_IDLE, text)
            for account in log.accounts.values():
                warn_of_unused_parts(account)
        if ledger.rows.empty or ledger.cases().empty:
            cause = msg(
                "no row has days, a cost or a count, and an earthquake with recorded shaking"
            )
            # The warnings say why, and no result will show them.
            remedy = _SEE_THE_MANUAL
            for warning in reversed(log.warnings):
                remedy = msg("{note} {remedy}", note=warning, remedy=remedy)
            raise InputError(cause, remedy, file=folder)
        return replace(ledger, options=options, log=log)

    @classmethod
    def _read_files(cls, folder: Path, encoding: str | None, station_list: PathLike | None) -> Self:
        quake_rows = read_quakes(_only_file(folder, "quakes", _TABLE_SUFFIXES), encoding)
        quakes = {
            name: scenario_arguments(row, folder, station_list)
            for name, row in quake_rows.items()
            if is_filled(row, "shaking")
        }
        names = library_of(PRIOR).structure_names
        sections = SectionLines.read(
            _only_file(folder, "sections", _LINE_SUFFIXES), encoding, names
        )
        reader = RecordReader(quake_rows, sections, names)
        records = reader.read(_only_file(folder, "ledger", _TABLE_SUFFIXES), encoding)

        ledger = cls(pd.DataFrame(records), quakes, sections.features, options={})
        if records and not (cases := ledger.cases()).empty:
            tell_of_unused_quakes(quake_rows, set(cases["quake"]))
            sections.tell_of_unused(set(cases["section"]))
        return ledger

    def cases(self) -> pd.DataFrame:
        """Return each section that a record needs, with its earthquake and its design."""
        has_days_or_count = self.rows[["days", *COUNTS]].notna().any(axis=1)
        costs = self.rows[self.rows["cost_bn_yen"].notna()]
        costs = costs[costs["cost_section"].isin(self.sections["name"])]
        costs = costs.assign(section=costs["cost_section"])
        needed = pd.concat([self.rows[has_days_or_count], costs])
        return needed[["quake", "section", "design"]].drop_duplicates()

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
            no_zones = {"tsunami": NO_MAP, "landslide": NO_MAP}
            arguments = {**self.quakes[quake], **as_they_were, **no_zones, "name_field": "name"}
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
