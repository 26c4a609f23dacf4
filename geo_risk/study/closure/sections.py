"""This module gives loss, days closed and riders by the sections between stations."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.loss.closure.curves import Closures
from geo_risk.loss.closure.models import ClosureModel
from geo_risk.loss.closure.sections import SectionClosures
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import Sampler
from geo_risk.routes.pieces import taken_apart
from geo_risk.routes.stations.passengers import filled_in, passengers_by_section
from geo_risk.routes.stations.sections import branches_of, is_ring, shares_of_segments
from geo_risk.study.closure import days_closed
from geo_risk.study.closure.days_closed import Riders
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.one_earthquake import Outcome
from geo_risk.study.settings.loss import PassengerSettings

_PERCENTILES = (5, 50, 95)
_SHAKING_COLUMNS = ("pgv_475", "intensity_475", "pgv", "intensity")
_LEAST_SHARE = 1e-6
"""A section takes its highest shaking from the segments of which it holds more than this share."""


@dataclass
class Sections:
    """Sections holds the table of sections, which is filled in route by route."""

    layout: Layout
    assets: Assets
    table: pd.DataFrame | None
    """Without stations there is no table."""
    daily_riders: float | None
    """The user may give one figure for every route, with or without stations."""

    @classmethod
    def of(cls, layout: Layout, assets: Assets) -> Self:
        """Start the table, with the riders of each section if any are given."""
        run = assets.run
        table = None if layout.sections is None else layout.sections.copy()
        settings = run.optional_group(PassengerSettings)
        passengers = settings.passengers if settings else None
        if not isinstance(passengers, Path):
            if table is not None and passengers is not None:
                table = table.assign(passengers=passengers)
            return cls(layout, assets, table, daily_riders=passengers)
        if table is None:
            cause = msg("a table of riders needs the routes' stations")
            remedy = msg("Give them with `stations`, or give one daily figure.")
            raise InputError(cause, remedy, file=passengers)
        applied("passengers")
        flows = passengers_by_section(passengers, table, run.settings.encoding, run.log)
        return cls(layout, assets, table.assign(passengers=flows), daily_riders=None)

    def has_riders(self, name: str) -> bool:
        if self.daily_riders is not None:
            return True
        if self.table is None or "passengers" not in self.table:
            return False
        return bool(self._sections_of(name)["passengers"].notna().any())

    def add_year(
        self, route: pd.DataFrame, sampler: Sampler, events: EventLosses, annual_days: float | None
    ) -> Riders | None:
        """Fill in the annual days of a route's sections, and return its riders if any are given."""
        name = route["route"].iloc[0]
        if self.table is None or annual_days is None:
            return self._riders(name, annual_days)
        sections = self._sections_of(name)
        closures = SectionClosures.in_a_year(
            self._closure_model(route),
            sampler,
            events,
            shares_of_segments(sections, route),
            _lengths_km(sections),
        )
        # The route's own figure rests on more cases, and so corrects these.
        correction = annual_days / (closures.route_curve().mean_days or 1)
        days = [curve.mean_days * correction for curve in closures.section_curves()]
        self._fill(name, annual_days=days)
        return self._riders(name, annual_days, closures, correction)

    def add_earthquake(self, outcome: Outcome) -> Riders | None:
        """Fill in how one earthquake closes a route's sections, and return its riders if any."""
        route = outcome.segments
        name = route["route"].iloc[0]
        days = outcome.closure.days_mean
        if self.table is None or days is None:
            return self._riders(name, days)
        sections = self._sections_of(name)
        closures = SectionClosures.in_one_earthquake(
            self._closure_model(route),
            outcome.shaking,
            outcome.residuals,
            self.assets.amounts(route),
            shares_of_segments(sections, route),
            _lengths_km(sections),
        )
        self._fill_reopening(name, closures.section_curves())
        return self._riders(name, days, closures)

    def finished(
        self, segments: pd.DataFrame, loss_column: str, days_column: str
    ) -> pd.DataFrame | None:
        """Return the table, with each section's share of the loss and its highest shaking."""
        table = self.table
        if table is None:
            return None
        shares = shares_of_segments(table, segments)
        losses = shares @ segments[loss_column].to_numpy()
        if self.assets.buildings is not None:
            for building in self.assets.buildings.itertuples():
                has_begun = (table["route"] == building.route) & (table["start_km"] <= building.km)
                if "branch" in table:
                    has_begun &= table["branch"] == building.branch
                losses[table.index[has_begun][-1]] += building.ael

        length_km = table["end_km"] - table["start_km"]
        leading = table.loc[:, :"end_km"].copy()
        leading[loss_column] = losses
        leading[days_column] = table.get(days_column, np.nan)
        leading["length_km"] = length_km
        leading[f"{loss_column}_per_km"] = losses / length_km
        is_in_section = scipy.sparse.csr_array(shares > _LEAST_SHARE)
        for column in segments.filter(_SHAKING_COLUMNS):
            shaking = is_in_section.multiply(segments[column].to_numpy())
            leading[f"{column}_max"] = shaking.max(axis=1).toarray().ravel()
        return leading.join(table.drop(columns=leading.columns, errors="ignore"))

    def _sections_of(self, name: str) -> pd.DataFrame:
        assert self.table is not None
        return self.table[self.table["route"] == name]

    def _fill(self, name: str, **columns: ArrayLike) -> None:
        assert self.table is not None
        for column, values in columns.items():
            self.table.loc[self.table["route"] == name, column] = values

    def _fill_reopening(self, name: str, curves: list[Closures]) -> None:
        """Fill in the days of a route's sections in one earthquake, and the order of reopening."""
        means = [curve.mean_days for curve in curves]
        percentiles = {
            f"days_p{percent}": [curve.days_at(1 - percent / 100) for curve in curves]
            for percent in _PERCENTILES
        }
        # Sections reopen in the order of their medians, and their means break ties.
        soonest_first = np.lexsort([means, percentiles["days_p50"]])
        self._fill(
            name,
            closure_probability=[min(curve.any_rate, 1.0) for curve in curves],
            days_mean=means,
            **percentiles,
            reopening_order=soonest_first.argsort() + 1,
        )

    def _closure_model(self, route: pd.DataFrame) -> ClosureModel:
        """Return the model of a route whose days closed are known, and note what it assumes."""
        amounts = self.assets.amounts(route).sum(axis=0)
        model = days_closed.model_for(self.assets, amounts, route["route"].iloc[0])
        assert model
        assumption = msg(
            "Sections: each is assumed to be repaired by the rule of a whole line, "
            "and to reopen by itself."
        )
        self.assets.run.log.assume(assumption)
        return model

    def _riders(
        self,
        name: str,
        days: float | None,
        closures: SectionClosures | None = None,
        correction: float = 1.0,
    ) -> Riders | None:
        """Return the journeys that a route loses, or None if the user gave no riders at all."""
        if self.daily_riders is not None:
            if days is None:
                return Riders(None)
            applied("passengers")
            return Riders(self.daily_riders * days)
        if self.table is None or "passengers" not in self.table:
            return None
        if name in self.layout.roads:
            return Riders(None)
        if not self.has_riders(name):
            warning = msg(
                "{name}: the table has no riders for it, so its passenger-days are not given.",
                name=name,
            )
            self.assets.run.log.warn(Code.RIDERS_ASSUMED, warning, routes=[name])
            return Riders(None)
        if closures is None:
            return Riders(None)

        sections = self._sections_of(name)
        passenger_days = closures.passenger_days(
            self._flows(name, sections),
            branches_of(sections),
            is_ring(self.layout.routes[name]),
            self.assets.sampling_settings.seed,
        )
        return Riders(passenger_days * correction)

    def _flows(self, name: str, sections: pd.DataFrame) -> Floats:
        """Return the daily riders of each section. A gap takes those of its busier neighbour."""
        log = self.assets.run.log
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


def _lengths_km(sections: pd.DataFrame) -> Floats:
    return np.asarray(sections["end_km"] - sections["start_km"])


def _section_names(sections: pd.DataFrame) -> list[str]:
    """Name each section by its ends. An end that has no station is named by its chainage."""
    names = []
    for section in sections.itertuples():
        start = section.from_station or round(section.start_km, 1)
        end = section.to_station or round(section.end_km, 1)
        names.append(f"{start}–{end}")
    return names
