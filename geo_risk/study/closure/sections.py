"""This module gives loss, days closed and riders by the sections between stations."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.loss.closure.curves import Closures
from geo_risk.loss.closure.models import ClosureModel
from geo_risk.loss.closure.sections import SectionClosures
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import Sampler
from geo_risk.routes.stations.sections import branches_of, is_ring, shares_of_segments
from geo_risk.study.closure import days_closed
from geo_risk.study.closure.days_closed import Riders
from geo_risk.study.closure.revenue import RouteRevenue, route_revenues
from geo_risk.study.closure.ridership import Ridership, lengths_km
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.one_earthquake import Outcome

_PERCENTILES = (5, 50, 95)
_SHAKING_COLUMNS = ("pgv_475", "intensity_475", "pgv", "intensity")
_LEAST_SHARE = 1e-6
"""A section takes its highest shaking from the segments of which it holds more than this share."""


@dataclass
class Sections:
    """Sections holds the table of sections, which is filled in route by route."""

    ridership: Ridership
    assets: Assets
    table: pd.DataFrame | None
    """Without stations there is no table."""

    @classmethod
    def of(cls, layout: Layout, assets: Assets) -> Self:
        """Start the table, with the riders of each section if any are given."""
        ridership = Ridership.of(layout, assets.run)
        table = None if ridership.sections is None else ridership.sections.copy()
        return cls(ridership, assets, table)

    @cached_property
    def revenues(self) -> dict[str, RouteRevenue]:
        return route_revenues(self.ridership, self.assets)

    def daily_revenue(self, name: str) -> float | None:
        return self.revenues[name].daily_revenue if name in self.revenues else None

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
            lengths_km(sections),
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
            lengths_km(sections),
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
        if self.ridership.daily_riders is not None:
            if days is None:
                return Riders(None)
            applied("passengers")
            return Riders(self.ridership.daily_riders * days)
        if self.table is None or "passengers" not in self.table:
            return None
        if name in self.ridership.layout.roads:
            return Riders(None)
        if not self.ridership.has_riders(name):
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
            self.ridership.flows(name, self.assets.run.log),
            branches_of(sections),
            is_ring(self.ridership.layout.routes[name]),
            self.assets.sampling_settings.seed,
        )
        return Riders(passenger_days * correction)
