"""The hazard that a viaduct stands in: a given curve, a catalogue's, or the product's own."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geo_risk.commands.viaduct.settings import ViaductSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.loss.point import SiteHazard
from geo_risk.routes.read_options import Reading
from geo_risk.routes.sites import read_sites
from geo_risk.study.places import hazard_at
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.viaduct.catalogue import fit_catalogue
from geo_risk.vulnerability.viaduct.curves import RatePoints, read_curve
from geo_risk.vulnerability.viaduct.fragility import SITE_FACTOR, bedrock_pga
from geo_risk.vulnerability.viaduct.inputs import Exponential, Hazard


@dataclass(frozen=True)
class ViaductHazard:
    site: SiteHazard
    summary: dict[str, Any]
    points: RatePoints | None = None
    """The data behind the curve. Outside them it is extrapolated."""

    @property
    def pga_gal(self) -> Floats:
        """The site's levels, as bedrock PGA."""
        return bedrock_pga(self.site.pgv)

    @property
    def rate_above(self) -> Floats:
        """At the lower edge of each level."""
        return np.cumsum(self.site.rates[::-1])[::-1]


def viaduct_hazard(run: Run[ViaductSettings], given: Hazard, path: Path) -> ViaductHazard:
    """The settings `at` and `catalogue` take the place of what the file at `path` gives."""
    settings, log = run.settings, run.log
    catalogue = settings.catalogue or (given.catalogue and path.parent / given.catalogue)
    place = _place(run, given)
    if place and not catalogue:
        log.assume(
            msg(
                "Shaking: bedrock PGA is surface PGA over {factor:g}, and that follows from surface PGV.",
                factor=SITE_FACTOR,
            )
        )
        (site,) = hazard_at(
            run, np.array([place["lon"]]), np.array([place["lat"]]), [msg("the viaduct")]
        )
        return ViaductHazard(
            site, {"kind": "sources", **place, "amplification": site.amplification}
        )
    if catalogue:
        if not place:
            raise InputError(
                msg("a catalogue needs the viaduct's place"), msg("Add `at=[(LON, LAT)]`.")
            )
        fit = fit_catalogue(catalogue, place["lon"], place["lat"], given, log, settings.encoding)
        facts = {
            "first_year": fit.first_year,
            "last_year": fit.last_year,
            "earthquakes": len(fit.points.rate),
        }
        summary = {"kind": "catalogue", **place, **facts, **fit.curve.model_dump()}
        return ViaductHazard(_site(_exponential(fit.curve)), summary, fit.points)
    if given.curve:
        points = read_curve(path.parent / given.curve, settings.encoding)
        log.used("hazard curve", path.parent / given.curve)
        return ViaductHazard(_site(points.rate_above), {"kind": "curve"}, points)
    if given.exponential:
        summary = {"kind": "exponential", **given.exponential.model_dump()}
        return ViaductHazard(_site(_exponential(given.exponential)), summary)
    remedy = msg("Use `at=[(LON, LAT)]`, or give a curve under [hazard].")
    raise InputError(msg("no hazard is given"), remedy, file=path)


def _place(run: Run[ViaductSettings], given: Hazard) -> dict[str, float]:
    points = run.settings.at or ((given.at,) if given.at else ())
    if len(points) > 1:
        cause = msg("{count} places are given", count=len(points))
        raise InputError(cause, msg("A viaduct stands at one."), place="at")
    if not points:
        return {}
    reading = run.reading if run.settings.at else Reading()  # the file's own place is in degrees
    with (run.log if run.settings.at else RunLog()).listening():
        site = read_sites(points, None, reading, run.log).iloc[0]
    return {"lon": float(site["lon"]), "lat": float(site["lat"])}


def _exponential(curve: Exponential) -> Callable[[Floats], Floats]:
    return lambda pga: curve.rate * np.exp(-pga / curve.scale_gal)


def _site(rate_above: Callable[[Floats], Floats]) -> SiteHazard:
    return SiteHazard.from_function(lambda pgv: rate_above(bedrock_pga(pgv)))
