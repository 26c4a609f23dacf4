"""This module holds the riders that the user gives, as one figure or by section."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.routes.pieces import taken_apart
from geo_risk.routes.stations.passengers import filled_in, passengers_by_section
from geo_risk.routes.stations.sections import branches_of
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.run.run import Run
from geo_risk.study.settings.loss import ExposureSettings, PassengerSettings


@dataclass(frozen=True)
class Ridership:
    layout: Layout
    sections: pd.DataFrame | None
    """These are the layout's sections, with a column `passengers` if any riders are given."""
    daily_riders: float | None
    """The user may give one figure for every route, with or without stations."""

    @classmethod
    def of(cls, layout: Layout, run: Run[ExposureSettings]) -> Self:
        sections = layout.sections
        settings = run.optional_group(PassengerSettings)
        passengers = settings.passengers if settings else None
        if not isinstance(passengers, Path):
            if sections is not None and passengers is not None:
                sections = sections.assign(passengers=passengers)
            return cls(layout, sections, daily_riders=passengers)
        if sections is None:
            cause = msg("a table of riders needs the routes' stations")
            remedy = msg("Give them with `stations`, or give one daily figure.")
            raise InputError(cause, remedy, file=passengers)
        applied("passengers")
        flows = passengers_by_section(passengers, sections, run.settings.encoding, run.log)
        return cls(layout, sections.assign(passengers=flows), daily_riders=None)

    @property
    def is_by_section(self) -> bool:
        """Say whether the riders come from a table."""
        has_column = self.sections is not None and "passengers" in self.sections
        return has_column and self.daily_riders is None

    def sections_of(self, name: str) -> pd.DataFrame:
        assert self.sections is not None
        return self.sections[self.sections["route"] == name]

    def has_riders(self, name: str) -> bool:
        if not self.is_by_section:
            return self.daily_riders is not None
        return bool(self.sections_of(name)["passengers"].notna().any())

    def passenger_km(self, name: str) -> Floats | None:
        """Return the passenger-km a day of each section, or None if no table has the route."""
        if not (self.is_by_section and self.has_riders(name)):
            return None
        sections = self.sections_of(name)
        return np.asarray(filled_in(sections).fillna(0) * lengths_km(sections))

    def warn_of_one_figure(self, log: RunLog) -> None:
        """Warn before the routes' journeys are summed, since the figure may be the company's."""
        count = len(self.layout.routes.keys() - self.layout.roads)
        if self.daily_riders and count > 1:
            text = msg(
                "`passengers` counts {riders:,.0f} a day on each of {count} lines, which makes "
                "{total:,.0f} in all. A table gives each line its own riders.",
                riders=self.daily_riders,
                count=count,
                total=self.daily_riders * count,
            )
            log.warn(Code.RIDERS_ASSUMED, text)

    def flows(self, name: str, log: RunLog) -> Floats:
        """Return the daily riders of each section. A gap takes those of its busier neighbour."""
        sections = self.sections_of(name)
        flows = filled_in(sections)
        is_assumed = sections["passengers"].isna() & flows.notna()
        if is_assumed.any():
            warning = msg(
                "{name}: the table has no riders for {sections}, which are assumed to carry "
                "as many as their busier neighbour.",
                name=name,
                sections=listing(_section_names(sections[is_assumed])),
            )
            log.warn(Code.RIDERS_ASSUMED, warning, routes=[name])
        # Other branches than pieces have no stations, and so none of the table's riders.
        lines = taken_apart(self.layout.routes[name])
        without_riders = set(branches_of(sections)[flows.isna()])
        if lacking := [line for branch, line in lines.items() if branch in without_riders]:
            warning = msg(
                "{name}: the table has no riders for {km:.1f} km that lie apart from the rest, so "
                "the passenger-days leave them out: {lines}.",
                name=name,
                km=sum(line.length_m for line in lacking) / 1000,
                lines=listing(line.name for line in lacking),
            )
            log.warn(Code.RIDERS_ASSUMED, warning, routes=[name])
        return np.asarray(flows.fillna(0))


def lengths_km(sections: pd.DataFrame) -> Floats:
    return np.asarray(sections["end_km"] - sections["start_km"])


def _section_names(sections: pd.DataFrame) -> list[str]:
    """Name each section by its ends. An end that has no station is named by its chainage."""
    names = []
    for section in sections.itertuples():
        start = section.from_station or round(section.start_km, 1)
        end = section.to_station or round(section.end_km, 1)
        names.append(f"{start}–{end}")
    return names
