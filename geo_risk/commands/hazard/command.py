"""Hazard curves at sites."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from geo_risk.commands.hazard.page import hazard_page
from geo_risk.commands.hazard.settings import SiteHazardOptions, SiteHazardSettings
from geo_risk.commands.registry import start_run
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import Progress
from geo_risk.ground.base import BEDROCK_VS_M_S, UniformGround
from geo_risk.report.blocks import Page
from geo_risk.report.words import Words
from geo_risk.routes.sites import read_sites
from geo_risk.shaking.hazard import hazard_curves, no_sources_near
from geo_risk.shaking.models.interface import Sites
from geo_risk.study.hazard import ground_motion_at, ground_of
from geo_risk.study.occurrence import occurrence_in_effect
from geo_risk.study.run.result import Result
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike, Points, TableLike


@dataclass(repr=False, eq=False)
class HazardResult(Result):
    """Shaking at return periods in `sites`, and the content of hazard_curves.csv in `curves`."""

    sites: pd.DataFrame
    curves: pd.DataFrame

    def _compose(self, t: Words) -> Page:
        return hazard_page(t, self.summary, self.curves)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"hazard_curves": self.curves}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {"sites": self.sites}


def hazard(
    *,
    at: "Points | None" = None,
    sites: "TableLike | None" = None,
    levels: float | Sequence[float] | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[SiteHazardOptions],
) -> HazardResult:
    """Hazard curves at sites. They are for bedrock (Vs 400 m/s) unless ``ground`` or ``vs30`` is given.

    Parameters
    ----------
    at
        Sites, each a longitude and a latitude.
    sites
        A table of sites, with the columns site, lon, lat.
    levels
        PGV levels in cm/s.
    study
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``sources``, ``ground`` or ``return_periods``. The manual lists them all.

    Returns
    -------
    HazardResult
        With the shaking at each return period in `sites`, and the `curves`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> hazard(at=[(139.77, 35.68)], sources="sketch", levels=[10, 50]).curves["pgv"].tolist()
    [10.0, 50.0]
    """
    with start_run(
        SiteHazardSettings, study, progress, options, at=at, sites=sites, levels=levels
    ) as run:
        return _hazard(run)


def _hazard(run: Run[SiteHazardSettings]) -> HazardResult:
    settings = run.settings
    sites = read_sites(settings.at, settings.sites, run.reading, run.log)
    lon, lat = sites["lon"].to_numpy(), sites["lat"].to_numpy()

    def describe(row: int) -> Message:
        return msg(
            "site {name!r} ({lon:.4f}, {lat:.4f})",
            name=sites["site"][row],
            lon=lon[row],
            lat=lat[row],
        )

    on_bedrock = not (settings.ground or settings.vs30)
    ground = (UniformGround(BEDROCK_VS_M_S) if on_bedrock else ground_of(run)).sample(
        lon, lat, describe
    )
    for row in np.flatnonzero(ground.fill_km).tolist():
        why = (
            msg("water")
            if ground.off_edge is None
            else msg("off the raster's edge")
            if ground.off_edge[row]
            else msg("no-data cell")
        )
        place = describe(row)
        run.log.warn(
            Code.GROUND_FAR_AWAY,
            msg(
                "No ground data ({why}) at {place}; a cell {fill_km:.1f} km away stands in.",
                why=why,
                place=place,
                fill_km=ground.fill_km[row],
            ),
        )
    ground_motion = ground_motion_at(run, lon, lat, describe)
    curves = hazard_curves(ground_motion, Sites(lon, lat), run.runner)
    if curves.unshaken.any():
        raise no_sources_near(describe(int(curves.unshaken.argmax())), ground_motion)

    levels = np.tile(np.array(settings.levels, float), (len(sites), 1))
    table = sites.loc[sites.index.repeat(levels.shape[1])].reset_index(drop=True)
    table["pgv"] = levels.ravel()
    table["annual_rate"] = curves.rate_above(levels / ground.amplification[:, None]).ravel()
    table["annual_rate_bedrock"] = curves.rate_above(levels).ravel()
    sites = sites.assign(
        amplification=ground.amplification,
        ground_filled=ground.fill_km > 0,
        **curves.at_return_periods(settings.return_periods, ground.amplification),
    )
    summary = run.summary(
        ground="bedrock" if on_bedrock else "surface",
        occurrence=occurrence_in_effect(settings.occurrence, ground_motion, Sites(lon, lat).xyz),
        return_periods=list(settings.return_periods),
        routes=[],
        sites=sites.to_dict("records"),
    )
    return HazardResult(summary, sites, table, _run=run)
