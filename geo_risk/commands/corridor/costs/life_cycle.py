"""This module prices a km of line at its cost of building plus the present value of its losses.

A cell is priced on the structures that it is likely to get, and a whole line on its true profile.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from geo_risk.commands.corridor.costs.relief import shares_by_relief
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.structure_mix import StructureMix, proposed
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, term
from geo_risk.common.runlog import RunLog
from geo_risk.ground.grid import Bounds
from geo_risk.ground.landforms import landform_grid, terrains_of
from geo_risk.routes.cut import points_at
from geo_risk.routes.profile.rules import Carrier
from geo_risk.routes.profile.ways import Way
from geo_risk.study.hazard import ground_of
from geo_risk.study.new_lines.doubts import warn_of_doubts
from geo_risk.study.new_lines.profiles import Surveyor
from geo_risk.study.new_lines.standards import Standards
from geo_risk.study.run.run import Run

_OFFSHORE_DOUBLES_KM = 1.0
"""Water this far from land is charged twice the dearest structure, as no bridge there is usual."""
_DOUBT_SURCHARGE = 0.1
"""A line is charged this share more for each thing that is absurd about its profile."""


class PricedLine(NamedTuple):
    by_step: Floats
    """This is the price of each of a line's equal steps."""
    total: float
    """This includes the surcharge on a doubtful profile."""


@dataclass(frozen=True)
class LifeCycle:
    """A LifeCycle has what it takes to price new lines in one area, in the library's unit."""

    risk: RiskSurface
    bounds: Bounds
    """The risk surface was made to cover these."""
    mix: StructureMix
    way: Way
    unit_costs: Mapping[str, float]
    run: Run[CorridorSettings]

    @cached_property
    def surface(self) -> RiskSurface:
        """This is the risk surface with the life-cycle cost of a km as its price."""
        risk = self.risk
        on_land = np.where(np.isnan(self._by_relief), self._by_landform(), self._by_relief)
        return replace(risk, price=np.where(risk.water, self._on_water(), on_land))

    @property
    def has_profiles(self) -> bool:
        return not np.isnan(self._by_relief).all()

    def tell(self) -> None:
        """Note what the prices assume."""
        self.run.log.assume(self.run.settings.discounting_assumption)
        if self.risk.water.any():
            water = msg(
                "Corridor: the search assumes that water is as dear to cross as the dearest "
                "structure, and twice as dear {km:g} km from land.",
                km=_OFFSHORE_DOUBLES_KM,
            )
            self.run.log.assume(water)

    def on_its_profile(self, lon_lat: Floats, steered: RiskSurface) -> PricedLine | None:
        """Price a line on its true profile, or return None if the terrain has no height there.

        `steered` is `surface` with any charges for ground to avoid, which the line pays too.
        """
        route = proposed("", lon_lat)
        new = replace(route.new[0], way=self.way)
        stretches = self._surveyor.laid(route, new, self.mix.line_class)
        if not stretches:
            return None
        [stretch] = stretches
        points = points_at(route, stretch.land.middles_m)
        estimate = steered.look_up(self.surface.price, points)
        per_km = steered.price_at(points)
        is_on_land = steered.look_up(steered.water, points) == 0
        for carrier in Carrier:
            steps = is_on_land & (stretch.carriers == carrier)
            true_price = steered.look_up(self._by_carrier[carrier], points[steps])
            per_km[steps] += true_price - estimate[steps]
        # A step outside the data is priced as the dearest, and the rules then refuse the line.
        per_km[np.isnan(per_km)] = np.nanmax(per_km)
        by_step = per_km * stretch.land.step_m / 1000
        doubts = RunLog()
        warn_of_doubts("", "", stretches, doubts)
        return PricedLine(by_step, by_step.sum() * (1 + _DOUBT_SURCHARGE * len(doubts.warnings)))

    @cached_property
    def _surveyor(self) -> Surveyor:
        return Surveyor(self.run, Standards.of(self.run), with_landforms=True)

    @cached_property
    def _by_carrier(self) -> dict[Carrier, Floats]:
        """A carrier that the library lacks takes the usual mix, as it does on a profile."""
        return {
            carrier: self._price_of({name: 1.0} if name else self.mix.land)
            for carrier, name in self._surveyor.standards.structure_of.items()
        }

    @cached_property
    def _by_relief(self) -> Floats:
        """This is each cell's price, or NaN where no profile would decide its structures."""
        shares = shares_by_relief(self.risk, self.mix.line_class, self.way, self.run)
        if not shares:
            return np.full(self.risk.price.shape, np.nan)
        prices = (share * self._by_carrier[carrier] for carrier, share in shares.items())
        return np.asarray(sum(prices))

    def _by_landform(self) -> Floats:
        price = self._price_of(self.mix.land)
        if self.mix.by_terrain:
            terrains = terrains_of(landform_grid(ground_of(self.run), self.bounds).codes)
            for terrain, shares in self.mix.by_terrain.items():
                price = np.where(terrains == terrain, self._price_of(shares), price)
        return price

    def _on_water(self) -> Floats:
        """A bridge may cost less than a tunnel, but that must not draw the line along a lake."""
        risk = self.risk
        to_land_km = distance_transform_edt(risk.water, risk.cell_km)
        building = max(self.unit_costs.values()) * (1 + to_land_km / _OFFSHORE_DOUBLES_KM)
        return np.asarray(building + self.run.settings.annuity * risk.price)

    def _price_of(self, shares: Mapping[str, float]) -> Floats:
        """Return the life-cycle cost of a km of these structures in each cell."""
        used = {name: share for name, share in shares.items() if share}
        if unpriced := [name for name in used if name not in self.unit_costs]:
            cause = msg("there is no cost for {names}", names=[term(name) for name in unpriced])
            remedy = msg("Give one, since the alignments may be partly built of it.")
            raise InputError(cause, remedy, place="unit_costs")
        building = sum(share * self.unit_costs[name] for name, share in used.items())
        ael = sum(share * self.risk.by_structure[name] for name, share in used.items())
        return np.asarray(building + self.run.settings.annuity * ael)
