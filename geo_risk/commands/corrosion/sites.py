"""This module joins the seismic hazard to the chloride at each site of a corroding pier."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from geo_risk.commands.corrosion.findings import HazardCurve, PierAtSite, PierVariant, Varied
from geo_risk.commands.corrosion.settings import CorrosionSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.loss.point import SiteHazard
from geo_risk.study.places import hazard_at
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.corrosion.case import PierCase, Site
from geo_risk.vulnerability.corrosion.chloride import Histories, draws
from geo_risk.vulnerability.corrosion.fragility import Fragility, interpolate_curves
from geo_risk.vulnerability.corrosion.lifetime import MASS_LOSS_GRID, Lifetime, year_exceeded

_PGV_LEVELS = np.geomspace(2, 400, 47)
_CHLORIDE_LEVELS = np.geomspace(0.01, 100, 41)
_MOST_EXTRAPOLATED_SHARE = 0.25
_YEAR_50 = 49
"""This is the index of the 50th year in a lifetime."""


class SiteInHazard(NamedTuple):
    site: Site
    hazard: SiteHazard


def sites_in_hazard(run: Run[CorrosionSettings], sites: Sequence[Site]) -> list[SiteInHazard]:
    """Give each site its own hazard curve, or else the source model's at its position."""
    hazard_by_name = {}
    for site in sites:
        if curve := site.hazard:
            hazard = SiteHazard.from_function(curve.rate_above, curve.amplification)
            hazard_by_name[site.name] = hazard
    if without_curve := [site for site in sites if site.hazard is None]:
        names = [site.name for site in without_curve]
        lon = np.array([site.lon for site in without_curve])
        lat = np.array([site.lat for site in without_curve])
        hazard_by_name.update(zip(names, hazard_at(run, lon, lat, names), strict=True))
    return [SiteInHazard(site, hazard_by_name[site.name]) for site in sites]


def annual_probability(hazard: SiteHazard, ln_median: Floats, beta: Floats) -> Floats:
    """Return the annual probability of failure under each fragility curve (the paper's eq. 3)."""
    fragility = ndtr((np.log(hazard.pgv) - ln_median[:, None]) / beta[:, None])
    return np.asarray(-np.expm1(-fragility @ hazard.rates))


def warn_of_extrapolation(
    site: Site, hazard: SiteHazard, uncorroded: Fragility, log: RunLog
) -> None:
    if site.hazard is None:
        return
    fragility = ndtr(np.log(hazard.pgv / uncorroded.median_pgv) / uncorroded.beta)
    failure_rates = hazard.rates * fragility
    is_outside = (hazard.pbv < site.hazard.pgv[0]) | (hazard.pbv > site.hazard.pgv[-1])
    outside_rate = failure_rates[is_outside].sum()
    if outside_rate > _MOST_EXTRAPOLATED_SHARE * failure_rates.sum():
        warning = msg(
            "At {site}, {share:.0%} of the uncorroded pier's risk lies past the ends of the "
            "hazard curve.",
            site=site.name,
            share=outside_rate / failure_rates.sum(),
        )
        log.warn(Code.OUTSIDE_DATA, warning)


@dataclass(frozen=True)
class SiteStudy:
    """A SiteStudy is called with each site, and follows the pier there over its life."""

    case: PierCase
    curves: Sequence[Fragility]
    target_probability: float
    seed: int

    def __call__(self, place: SiteInHazard) -> PierAtSite:
        site, hazard = place
        case = self.case
        pier = case.pier
        ln_median, beta = interpolate_curves(self.curves, MASS_LOSS_GRID)
        annual_by_loss = annual_probability(hazard, ln_median, beta)
        normals = draws(case.samples, self.seed)

        def lifetime_with(cover_mm: float, water_cement: float) -> Lifetime:
            histories = Histories.sample(
                case.chloride, site, cover_mm, water_cement, pier.bar_mm, normals
            )
            return Lifetime.of(histories, annual_by_loss, case.years)

        as_built = lifetime_with(pier.cover_mm, pier.water_cement)
        alternatives = []
        for cover_mm in sorted({pier.cover_mm, *case.alternatives.cover_mm}):
            is_as_built = cover_mm == pier.cover_mm
            lifetime = as_built if is_as_built else lifetime_with(cover_mm, pier.water_cement)
            alternatives.append(self._alternative(site, "cover_mm", cover_mm, lifetime))
        for ratio in sorted({pier.water_cement, *case.alternatives.water_cement}):
            is_as_built = ratio == pier.water_cement
            lifetime = as_built if is_as_built else lifetime_with(pier.cover_mm, ratio)
            alternatives.append(self._alternative(site, "water_cement", ratio, lifetime))

        [pgv_rates] = hazard.curves.rate_above(_PGV_LEVELS[None])
        chloride_exceeded = case.chloride.airborne_exceeded(site, _CHLORIDE_LEVELS)
        return PierAtSite(
            name=site.name,
            coast_km=site.coast_km,
            airborne_chloride=case.chloride.airborne(site),
            probability_50y=float(as_built.probability[_YEAR_50]),
            target_year=year_exceeded(as_built.probability, self.target_probability),
            probability_50y_sound=float(as_built.probability_sound[_YEAR_50]),
            probability_50y_persistent=float(as_built.probability_persistent[_YEAR_50]),
            annual_probability_sound=float(annual_by_loss[0]),
            target_year_sound=year_exceeded(as_built.probability_sound, self.target_probability),
            mass_loss_mean_50y=float(as_built.mass_loss_mean[_YEAR_50]),
            mass_loss_deviation_50y=float(as_built.mass_loss_deviation[_YEAR_50]),
            lifetime=as_built,
            alternatives=alternatives,
            seismic_hazard=HazardCurve(_PGV_LEVELS, -np.expm1(-50 * pgv_rates)),
            chloride_hazard=HazardCurve(_CHLORIDE_LEVELS, chloride_exceeded),
        )

    def _alternative(
        self, site: Site, varied: Varied, value: float, lifetime: Lifetime
    ) -> PierVariant:
        return PierVariant(
            site=site.name,
            varied=varied,
            value=value,
            probability_50y=float(lifetime.probability[_YEAR_50]),
            target_year=year_exceeded(lifetime.probability, self.target_probability),
        )
