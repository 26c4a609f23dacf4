"""A viaduct stands in the hazard of a given curve, of a catalogue, or of a source model."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geo_risk.commands.viaduct.findings import HazardOrigin
from geo_risk.commands.viaduct.settings import ViaductSettings
from geo_risk.common.arrays import Floats, Ints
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
from geo_risk.vulnerability.viaduct.inputs import Hazard

_LOWEST_SHOWN_GAL = 5
HIGHEST_SHOWN_GAL = 3000
_SHOWN_STEP = 3


class _Place(NamedTuple):
    lon: float
    lat: float


@dataclass(frozen=True)
class ViaductHazard:
    site: SiteHazard
    origin: HazardOrigin
    points: RatePoints | None = None
    """These are the data behind the curve. Outside them it is extrapolated."""

    @property
    def pga_gal(self) -> Floats:
        """Return the site's levels as bedrock PGA."""
        return bedrock_pga(self.site.pgv)

    @property
    def lower_edges_gal(self) -> Floats:
        pga = self.pga_gal
        return np.asarray(pga / np.sqrt(pga[1] / pga[0]))

    @property
    def rate_above(self) -> Floats:
        """Return the annual rate at which the lower edge of each level is exceeded."""
        return np.cumsum(self.site.rates[::-1])[::-1]

    @property
    def shown_curve(self) -> RatePoints:
        edges = self.lower_edges_gal
        shown = shown_levels(edges)
        return RatePoints(edges[shown], self.rate_above[shown])


def shown_levels(pga_gal: Floats) -> Ints:
    """Return the indices of the levels that tables and charts show."""
    in_range = (pga_gal >= _LOWEST_SHOWN_GAL) & (pga_gal <= HIGHEST_SHOWN_GAL)
    return np.flatnonzero(in_range)[::_SHOWN_STEP]


def viaduct_hazard(run: Run[ViaductSettings], given: Hazard, path: Path) -> ViaductHazard:
    """Return the hazard that the file at `path` gives, unless `at` or `catalogue` replaces it."""
    catalogue = run.settings.catalogue
    if not catalogue and given.catalogue:
        catalogue = path.parent / given.catalogue
    place = _place(run, given)
    if catalogue:
        if not place:
            cause = msg("a catalogue needs the viaduct's place")
            raise InputError(cause, msg("Add `at=[(LON, LAT)]`."))
        return _from_catalogue(run, catalogue, place, given)
    if place:
        return _from_sources(run, place)
    if given.curve:
        curve_path = path.parent / given.curve
        points = read_curve(curve_path, run.settings.encoding)
        run.log.used("hazard curve", curve_path)
        return ViaductHazard(_site_under(points.rate_above), HazardOrigin("curve"), points)
    if curve := given.exponential:
        origin = HazardOrigin("exponential", rate=curve.rate, scale_gal=curve.scale_gal)
        return ViaductHazard(_site_under(curve.rate_above), origin)
    remedy = msg("Use `at=[(LON, LAT)]`, or give a curve under [hazard].")
    raise InputError(msg("no hazard is given"), remedy, file=path)


def _place(run: Run[ViaductSettings], given: Hazard) -> _Place | None:
    if points := run.settings.at:
        reading = run.reading
        listener = run.log
    elif given.at:
        # The file's own place is in degrees, whatever the options say.
        points = (given.at,)
        reading = Reading()
        listener = RunLog()
    else:
        return None
    if len(points) > 1:
        cause = msg("{count} places are given", count=len(points))
        raise InputError(cause, msg("A viaduct stands at one."), place="at")
    with listener.listening():
        site = read_sites(points, None, reading, run.log).iloc[0]
    return _Place(float(site["lon"]), float(site["lat"]))


def _from_sources(run: Run[ViaductSettings], place: _Place) -> ViaductHazard:
    assumption = msg(
        "Shaking: bedrock PGA is surface PGA over {factor:g}, and that follows from surface PGV.",
        factor=SITE_FACTOR,
    )
    run.log.assume(assumption)
    [site] = hazard_at(run, np.array([place.lon]), np.array([place.lat]), [msg("the viaduct")])
    return ViaductHazard(site, HazardOrigin("sources", place.lon, place.lat, site.amplification))


def _from_catalogue(
    run: Run[ViaductSettings], catalogue: Path, place: _Place, given: Hazard
) -> ViaductHazard:
    fit = fit_catalogue(catalogue, place.lon, place.lat, given, run.log, run.settings.encoding)
    origin = HazardOrigin(
        "catalogue",
        lon=place.lon,
        lat=place.lat,
        first_year=fit.first_year,
        last_year=fit.last_year,
        earthquakes=len(fit.points.rate),
        rate=fit.curve.rate,
        scale_gal=fit.curve.scale_gal,
    )
    return ViaductHazard(_site_under(fit.curve.rate_above), origin, fit.points)


def _site_under(rate_above_pga: Callable[[Floats], Floats]) -> SiteHazard:
    return SiteHazard.from_function(lambda pgv: rate_above_pga(bedrock_pga(pgv)))
