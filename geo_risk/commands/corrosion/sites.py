"""A corroding pier at each of its sites: the seismic hazard joined to the chloride."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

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
from geo_risk.vulnerability.corrosion.fragility import Fragility, between
from geo_risk.vulnerability.corrosion.lifetime import MASS_LOSS_GRID, Lifetime, year_exceeded

_PGV_LEVELS, _CHLORIDE_LEVELS = np.geomspace(2, 400, 47), np.geomspace(0.01, 100, 41)
_MOST_EXTRAPOLATED = 0.25


def site_hazards(run: Run[CorrosionSettings], sites: Sequence[Site]) -> list[SiteHazard]:
    own = [site for site in sites if site.hazard is None]
    lon, lat = np.array([site.lon for site in own]), np.array([site.lat for site in own])
    computed = iter(hazard_at(run, lon, lat, [site.name for site in own]) if own else [])
    return [
        SiteHazard.from_function(site.hazard.rate_above, site.hazard.amplification)
        if site.hazard
        else next(computed)
        for site in sites
    ]


def annual_probability(hazard: SiteHazard, ln_median: Floats, beta: Floats) -> Floats:
    """The paper's equation 3, for each fragility curve."""
    return np.asarray(
        -np.expm1(-ndtr((np.log(hazard.pgv) - ln_median[:, None]) / beta[:, None]) @ hazard.rates)
    )


def warn_of_extrapolation(
    site: Site, hazard: SiteHazard, uncorroded: Fragility, log: RunLog
) -> None:
    if site.hazard:
        rates = hazard.rates * ndtr(np.log(hazard.pgv / uncorroded.median_pgv) / uncorroded.beta)
        outside = (hazard.pbv < site.hazard.pgv[0]) | (hazard.pbv > site.hazard.pgv[-1])
        if rates[outside].sum() > _MOST_EXTRAPOLATED * rates.sum():
            share = rates[outside].sum() / rates.sum()
            log.warn(
                Code.OUTSIDE_DATA,
                msg(
                    "At {site}, {share:.0%} of the uncorroded pier's risk lies past the ends of the hazard curve.",
                    site=site.name,
                    share=share,
                ),
            )


@dataclass(frozen=True)
class SiteOutcome:
    entry: dict[str, Any]
    lifetime: pd.DataFrame
    alternatives: pd.DataFrame
    hazards: pd.DataFrame


@dataclass(frozen=True)
class SiteStudy:
    case: PierCase
    curves: Sequence[Fragility]
    target: float
    seed: int

    def __call__(self, place: tuple[Site, SiteHazard]) -> SiteOutcome:
        (site, hazard), case, pier = place, self.case, self.case.pier
        by_loss = annual_probability(hazard, *between(self.curves, MASS_LOSS_GRID))
        normals = draws(case.samples, self.seed)
        built = {"cover_mm": pier.cover_mm, "water_cement": pier.water_cement}

        def live(concrete: dict[str, float]) -> Lifetime:
            histories = Histories.sample(
                case.chloride, site, bar_mm=pier.bar_mm, normals=normals, **concrete
            )
            return Lifetime.of(histories, by_loss, case.years)

        life, rows = live(built), []
        for varied, own in built.items():
            for value in sorted({own, *getattr(case.alternatives, varied)}):
                other = life if value == own else live(built | {varied: value})
                rows.append(
                    {"site": site.name, "varied": varied, "value": value, **self._headline(other)}
                )
        entry = {
            "name": site.name,
            "coast_km": site.coast_km,
            "airborne_chloride": case.chloride.airborne(site),
            **self._headline(life),
            "probability_50y_sound": float(life.probability_sound[49]),
            "probability_50y_persistent": float(life.probability_persistent[49]),
            "annual_probability_sound": float(by_loss[0]),
            "target_year_sound": year_exceeded(life.probability_sound, self.target),
            "mass_loss_mean_50y": float(life.mass_loss_mean[49]),
            "mass_loss_deviation_50y": float(life.mass_loss_deviation[49]),
        }
        years = pd.DataFrame(
            {"site": site.name, "year": np.arange(1, case.years + 1), **asdict(life)}
        )
        alternatives = pd.DataFrame(rows).astype({"target_year": float})
        return SiteOutcome(entry, years, alternatives, self._hazards(site, hazard))

    def _headline(self, life: Lifetime) -> dict[str, Any]:
        year = year_exceeded(life.probability, self.target)
        return {"probability_50y": float(life.probability[49]), "target_year": year}

    def _hazards(self, site: Site, hazard: SiteHazard) -> pd.DataFrame:
        shaken = -np.expm1(-50 * hazard.curves.rate_above(_PGV_LEVELS[None])[0])
        salted = self.case.chloride.airborne_exceeded(site, _CHLORIDE_LEVELS)
        kinds = [
            ("bedrock_pgv", _PGV_LEVELS, shaken),
            ("airborne_chloride", _CHLORIDE_LEVELS, salted),
        ]
        return pd.concat(
            pd.DataFrame(
                {"site": site.name, "kind": kind, "level": levels, "probability": exceeded}
            )
            for kind, levels, exceeded in kinds
        )
