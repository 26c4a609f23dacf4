"""This module gives loss, days closed and riders by the sections between stations."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.loss.closure.models import ClosureModel
from geo_risk.loss.closure.sections import SectionClosures, journeys_lost_on_route
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import Sampler
from geo_risk.routes.stations.sections import branches_of, is_ring, shares_of_segments
from geo_risk.study.closure import days_closed
from geo_risk.study.closure.days_closed import AnnualClosure, EarthquakeClosure, Riders
from geo_risk.study.closure.draws import ClosureSamples, SectionSpread
from geo_risk.study.closure.revenue import RouteRevenue, route_revenues
from geo_risk.study.closure.ridership import Ridership, lengths_km
from geo_risk.study.company.draws import uniform_draws
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.one_earthquake import Outcome
from geo_risk.vulnerability.longest_closures import is_beyond

_SCENARIO_DRAWS = 20_000
_RANDOM_STREAM = 5
"""This sets the draws of closures apart from the other draws of the same seed."""
_SHAKING_COLUMNS = ("pgv_475", "intensity_475", "pgv", "intensity")
_DAYS_COLUMNS = ("days_mean", "days_p5", "days_p50", "days_p95")
_LEAST_SHARE = 1e-6
"""A section takes its highest shaking from the segments of which it holds more than this share."""


class RouteInAYear(NamedTuple):
    closure: AnnualClosure
    revenue: RouteRevenue | None
    riders: Riders | None


class ClosedRoute(NamedTuple):
    """This says how one earthquake closes a route. It has samples if its days are known."""

    closure: EarthquakeClosure
    revenue: RouteRevenue | None
    riders: Riders | None
    samples: ClosureSamples | None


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
    def _revenues(self) -> dict[str, RouteRevenue]:
        return route_revenues(self.ridership, self.assets)

    def _daily_revenue(self, name: str) -> float | None:
        return self._revenues[name].daily_revenue if name in self._revenues else None

    def add_year(self, route: pd.DataFrame, sampler: Sampler, events: EventLosses) -> RouteInAYear:
        """Work out a route's closures in a year, and fill in those of its sections."""
        name = route["route"].iloc[0]
        revenue = self._revenues.get(name)
        daily_revenue = self._daily_revenue(name)
        closure = days_closed.in_a_year(self.assets, sampler, events, route, daily_revenue)
        if self.table is None or closure.annual_days is None:
            return RouteInAYear(closure, revenue, self._riders(name, closure.annual_days))
        sections = self.ridership.sections_of(name)
        closures = SectionClosures.in_a_year(
            self._closure_model(route),
            sampler,
            events,
            shares_of_segments(sections, route),
            lengths_km(sections),
        )
        days = self._days_for_means(closures, closure.annual_days)
        self._fill(name, annual_days=days.mean(axis=1))
        lost = self._add_lost_revenue(name, days, "indirect_ael_by_section")
        closure = replace(closure, indirect_ael_by_section=lost)
        is_marked = np.full(len(sections), closure.means_are_beyond)
        priced = {} if lost is None else {"indirect_ael_by_section": is_marked}
        self._fill_marks(name, annual_days=is_marked, **priced)
        return RouteInAYear(closure, revenue, self._riders(name, closure.annual_days, days))

    def add_earthquake(self, outcome: Outcome) -> ClosedRoute:
        """Work out how one earthquake closes a route, and fill in how it closes its sections."""
        route = outcome.segments
        name = route["route"].iloc[0]
        revenue = self._revenues.get(name)
        closure = outcome.closure.priced(self._daily_revenue(name))
        if closure.days_mean is None:
            return ClosedRoute(closure, revenue, self._riders(name, None), None)
        closures = self._in_one_earthquake(outcome)
        samples = self._samples(name, closures)
        if self.table is None:
            return ClosedRoute(closure, revenue, self._riders(name, closure.days_mean), samples)
        days = self._days_for_means(closures, closure.days_mean)
        self._fill_reopening(name, closure, days.mean(axis=1), closures.if_closed(self._random()))
        lost = self._add_lost_revenue(name, days, "indirect_loss_by_section")
        closure = replace(closure, indirect_loss_by_section=lost)
        self._mark_reopening(name, closure)
        return ClosedRoute(closure, revenue, self._riders(name, closure.days_mean, days), samples)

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

    def _fill(self, name: str, **columns: ArrayLike) -> None:
        assert self.table is not None
        for column, values in columns.items():
            self.table.loc[self.table["route"] == name, column] = values

    def _fill_marks(self, name: str, **marks_by_column: Bools) -> None:
        """Name, for each section of a route, the columns that are beyond the records."""
        by_section = zip(*marks_by_column.values(), strict=True)
        names = [" ".join(compress(marks_by_column, marks)) for marks in by_section]
        self._fill(name, beyond_records=names)

    def _mark_reopening(self, name: str, line: EarthquakeClosure) -> None:
        assert self.table is not None
        days = self.table.loc[self.table["route"] == name, list(_DAYS_COLUMNS)]
        are_beyond = days.map(is_beyond, record=line.record)
        marks = {column: are_beyond[column].to_numpy() for column in _DAYS_COLUMNS}
        if line.indirect_loss_by_section is not None:
            marks["indirect_loss_by_section"] = marks["days_mean"]
        self._fill_marks(name, **marks)

    def _random(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.assets.sampling_settings.seed, _RANDOM_STREAM, *keys])

    def _closure_model(self, route: pd.DataFrame) -> ClosureModel:
        """Return the model of a route whose days closed are known, and note what it assumes."""
        amounts = self.assets.amounts(route).sum(axis=0)
        model = days_closed.model_for(self.assets, amounts, route["route"].iloc[0])
        assert model
        if self.table is not None:
            assumption = msg(
                "Sections: each is assumed to reopen by itself once its own work is done. Where "
                "work queues, the least damaged go first. The last reopens with the line."
            )
            self.assets.run.log.assume(assumption)
        return model

    def _in_one_earthquake(self, outcome: Outcome) -> SectionClosures:
        """A route without stations is taken as one section."""
        route = outcome.segments
        if self.table is None:
            shares = scipy.sparse.csr_array(np.ones((1, len(route))))
            section_km = np.array([route["length_m"].sum() / 1000])
        else:
            sections = self.ridership.sections_of(route["route"].iloc[0])
            shares = shares_of_segments(sections, route)
            section_km = lengths_km(sections)
        return SectionClosures.in_one_earthquake(
            self._closure_model(route),
            outcome.shaking,
            outcome.residuals,
            self.assets.amounts(route),
            shares,
            section_km,
        )

    def _days_for_means(self, closures: SectionClosures, line_days: float) -> Floats:
        """Return draws of the sections' days, in each of which the line has its mean days.

        Lost journeys and revenue grow in step with the days, so these draws give their means too.
        """
        shares = closures.by_days(self._random())
        if not shares.size:
            return np.full((len(shares), 1), line_days)
        return shares * line_days

    def _samples(self, name: str, closures: SectionClosures) -> ClosureSamples:
        """Draw and price a route's closures. Routes share the shaking, but not their luck."""
        sampling = self.assets.sampling_settings
        rounds = math.ceil(_SCENARIO_DRAWS / sampling.samples)
        uniform = uniform_draws(sampling.seed, name, sampling.samples, rounds).T
        days = closures.sampled(uniform, self._random(*name.encode(errors="replace")))
        line_days = days.max(axis=0)
        revenue = self._daily_revenue(name)
        return ClosureSamples(
            days=line_days,
            lost_revenue=None if revenue is None else revenue * line_days,
            lost_revenue_by_section=self._lost_by_section(name, days),
            passenger_days=self._journeys_lost(name, days),
            section_days=days[:, 0].copy(),
        )

    def _section_revenues(self, name: str) -> Floats | None:
        """Share out a route's revenue among its sections, by passenger-km or else by length."""
        revenue = self._daily_revenue(name)
        if revenue is None or self.table is None:
            return None
        weights = self.ridership.passenger_km(name)
        if weights is None or not weights.any():
            weights = lengths_km(self.ridership.sections_of(name))
        assumption = msg(
            "Revenue by section: a section is assumed to earn its share of the line's "
            "passenger-km, or else of its length, from the day on which it reopens."
        )
        self.assets.run.log.assume(assumption)
        return np.asarray(revenue * weights / weights.sum())

    def _lost_by_section(self, name: str, days: Floats) -> Floats | None:
        revenues = self._section_revenues(name)
        return None if revenues is None else np.tensordot(revenues, days, 1)

    def _add_lost_revenue(self, name: str, days: Floats, column: str) -> float | None:
        """Fill in the revenue that each section loses, and return the route's sum."""
        revenues = self._section_revenues(name)
        if revenues is None:
            return None
        lost = revenues * days.mean(axis=1)
        self._fill(name, **{column: lost})
        return float(lost.sum())

    def _fill_reopening(
        self, name: str, line: EarthquakeClosure, means: Floats, days_if_closed: Floats
    ) -> None:
        """Fill in the days of a route's sections in one earthquake, and the order of reopening."""
        spread = SectionSpread.of(line, days_if_closed)
        # Sections reopen in the order of their medians, and their means break ties.
        soonest_first = np.lexsort([means, spread.days_p50])
        self._fill(
            name,
            closure_probability=spread.closure_probability,
            days_mean=means,
            days_p5=spread.days_p5,
            days_p50=spread.days_p50,
            days_p95=spread.days_p95,
            reopening_order=soonest_first.argsort() + 1,
            last_probability=spread.last_probability,
        )

    def _riders(
        self, name: str, line_days: float | None, section_days: Floats | None = None
    ) -> Riders | None:
        """Return the journeys that a route loses, or None if the user gave no riders at all."""
        ridership = self.ridership
        if ridership.daily_riders is not None:
            if line_days is None:
                return Riders(None)
            applied("passengers")
            return Riders(ridership.daily_riders * line_days)
        if not ridership.is_by_section:
            return None
        if name not in ridership.layout.roads and not ridership.has_riders(name):
            warning = msg(
                "{name}: the table has no riders for it, so its passenger-days are not given.",
                name=name,
            )
            self.assets.run.log.warn(Code.RIDERS_ASSUMED, warning, routes=[name])
        lost = None if section_days is None else self._journeys_lost(name, section_days)
        return Riders(None if lost is None else float(lost.mean()))

    def _journeys_lost(self, name: str, section_days: Floats) -> Floats | None:
        """Return the journeys lost in each draw, or None if the route has no riders."""
        ridership = self.ridership
        if ridership.daily_riders is not None:
            return np.asarray(ridership.daily_riders * section_days.max(axis=0))
        if not ridership.has_riders(name):
            return None
        return journeys_lost_on_route(
            section_days,
            ridership.flows(name, self.assets.run.log),
            branches_of(ridership.sections_of(name)),
            is_ring(ridership.layout.routes[name]),
        )
