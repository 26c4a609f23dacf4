"""Loss, days closed and riders, by the sections between stations."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.loss.closure.sections import SectionClosures
from geo_risk.loss.closure.slowest_repair import ClosureModel
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import Sampler
from geo_risk.routes.stations.passengers import passengers_by_section
from geo_risk.routes.stations.sections import is_ring, shares_of_segments
from geo_risk.study.closure import days_closed
from geo_risk.study.closure.days_closed import Riders
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.one_earthquake import Outcome
from geo_risk.study.settings.loss import PassengerSettings

_PERCENTILES = (5, 50, 95)


@dataclass
class Sections:
    """Filled route by route. Without stations there is no table, and one daily figure may still be given."""

    layout: Layout
    assets: Assets
    table: pd.DataFrame | None
    daily: float | None

    @classmethod
    def of(cls, layout: Layout, assets: Assets) -> Self:
        run, table = assets.run, None if layout.sections is None else layout.sections.copy()
        settings = run.optional_group(PassengerSettings)
        given = settings.passengers if settings else None
        if not isinstance(given, Path):
            return cls(
                layout,
                assets,
                table if table is None or given is None else table.assign(passengers=given),
                given,
            )
        if table is None:
            remedy = msg("Give them with `stations`, or give one daily figure.")
            raise InputError(
                msg("a table of riders needs the routes' stations"), remedy, file=given
            )
        applied("passengers")
        flows = passengers_by_section(given, table, run.settings.encoding, run.log)
        return cls(layout, assets, table.assign(passengers=flows), None)

    def has_riders(self, name: str) -> bool:
        return self.daily is not None or (
            self.table is not None and self._own(name).filter(["passengers"]).notna().any(axis=None)
        )

    def add_year(
        self, route: pd.DataFrame, sampler: Sampler, events: EventLosses, annual_days: float | None
    ) -> Riders | None:
        """Fills in the days of the route's sections. None if no riders are given."""
        name = route["route"].iloc[0]
        closures = self._closures(
            route,
            annual_days,
            lambda model, *by: SectionClosures.in_a_year(model, sampler, events, *by),
        )
        if closures is None:
            return self._riders(name, annual_days, None, 1)
        # The route's own figure rests on more cases, and so corrects these.
        scale = (annual_days or 0) / (closures.whole().mean_days or 1)
        self._fill(
            name,
            annual_days=[closures.of(at).mean_days * scale for at in range(len(closures.sums))],
        )
        return self._riders(name, annual_days, closures, scale)

    def add_earthquake(self, outcome: Outcome) -> Riders | None:
        route, days = outcome.segments, outcome.closure.days_mean
        name, shaken = (
            route["route"].iloc[0],
            (outcome.shaking, outcome.residuals, self.assets.amounts(route)),
        )
        closures = self._closures(
            route, days, lambda model, *by: SectionClosures.in_one_earthquake(model, *shaken, *by)
        )
        if closures:
            curves = [*map(closures.of, range(len(closures.sums)))]
            spread = {
                f"days_p{part}": [curve.days_at(1 - part / 100) for curve in curves]
                for part in _PERCENTILES
            }
            means = [curve.mean_days for curve in curves]
            order = np.lexsort([means, spread["days_p50"]]).argsort() + 1
            chances = [min(curve.any_rate, 1.0) for curve in curves]
            self._fill(
                name, closure_probability=chances, days_mean=means, **spread, reopening_order=order
            )
        return self._riders(name, days, closures, 1)

    def finished(self, segments: pd.DataFrame, loss: str, days: str) -> pd.DataFrame | None:
        """With each section's share of the segments' `loss`, and the highest of their shaking."""
        if self.table is None:
            return None
        table, shares = self.table, shares_of_segments(self.table, segments)
        totals, length_km = shares @ segments[loss].to_numpy(), table["end_km"] - table["start_km"]
        for row in () if self.assets.buildings is None else self.assets.buildings.itertuples():
            totals[
                table.index[(table["route"] == row.route) & (table["start_km"] <= row.km)][-1]
            ] += row.ael
        known = table.loc[:, :"end_km"].assign(**{loss: totals, days: table.get(days, np.nan)})
        known = known.assign(length_km=length_km, **{f"{loss}_per_km": totals / length_km})
        touched = scipy.sparse.csr_array(shares > 1e-6)
        for column in segments.filter(["pgv_475", "intensity_475", "pgv", "intensity"]):
            known[f"{column}_max"] = (
                touched.multiply(segments[column].to_numpy()).max(axis=1).toarray().ravel()
            )
        return known.join(table.drop(columns=known.columns, errors="ignore"))

    def _own(self, name: str) -> pd.DataFrame:
        assert self.table is not None
        return self.table[self.table["route"] == name]

    def _fill(self, name: str, **columns: Any) -> None:
        assert self.table is not None
        for column, values in columns.items():
            self.table.loc[self.table["route"] == name, column] = values

    def _closures(
        self,
        route: pd.DataFrame,
        days: float | None,
        build: Callable[[ClosureModel, scipy.sparse.csr_array, Floats], SectionClosures],
    ) -> SectionClosures | None:
        if self.table is None or days is None:
            return None
        own, model = (
            self._own(route["route"].iloc[0]),
            days_closed.model_for(self.assets, self.assets.amounts(route).sum(axis=0)),
        )
        assert model
        self.assets.run.log.assume(
            msg(
                "Sections: each is assumed to be repaired by the rule of a whole line, and to reopen by itself."
            )
        )
        return build(
            model, shares_of_segments(own, route), (own["end_km"] - own["start_km"]).to_numpy()
        )

    def _riders(
        self, name: str, days: float | None, closures: SectionClosures | None, scale: float
    ) -> Riders | None:
        if self.daily is not None:
            applied(*["passengers"] * (days is not None))
            return Riders(None if days is None else self.daily * days)
        if self.table is None or "passengers" not in self.table:
            return None
        own, log = self._own(name), self.assets.run.log
        if not self.has_riders(name):
            log.warn(
                Code.RIDERS_ASSUMED,
                msg(
                    "{name}: the table has no riders for it, so its passenger-days are not given.",
                    name=name,
                ),
            )
        if closures is None or not self.has_riders(name):
            return Riders(None)
        # A branch has no stations, and so none of the table's riders.
        flows = (
            own["passengers"].mask(own["branch"] > 0, 0) if "branch" in own else own["passengers"]
        )
        if len(unknown := own[flows.isna()]):
            text = msg(
                "{name}: the table has no riders for {sections}, which are assumed to carry as many as their "
                "busier neighbour.",
                name=name,
                sections=listing(
                    f"{row.from_station or round(row.start_km, 1)}–{row.to_station or round(row.end_km, 1)}"
                    for row in unknown.itertuples()
                ),
            )
            log.warn(Code.RIDERS_ASSUMED, text)
        lines, seed = (
            np.asarray(own.get("branch", np.zeros(len(own), int))),
            self.assets.sampling_settings.seed,
        )
        filled = np.fmax(flows.ffill(), flows.bfill()).to_numpy()
        return Riders(
            closures.passenger_days(filled, lines, is_ring(self.layout.routes[name]), seed) * scale
        )
