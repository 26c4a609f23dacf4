"""This command works out hazard curves at sites."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
import pandas as pd

from geo_risk.commands.hazard.findings import HazardFindings, ReturnShaking, SiteFindings
from geo_risk.commands.hazard.page import hazard_page
from geo_risk.commands.hazard.settings import SiteHazardSettings
from geo_risk.commands.keywords import SiteHazardOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import Progress, RunLog
from geo_risk.ground.base import BEDROCK_VS_M_S, GroundSample, UniformGround
from geo_risk.report.blocks import Page
from geo_risk.report.words import Words
from geo_risk.routes.sites import read_sites
from geo_risk.shaking.hazard import hazard_curves, no_sources_near
from geo_risk.shaking.models.interface import Sites
from geo_risk.study.hazard import ground_motion_at, ground_of
from geo_risk.study.missing_earthquakes import warn_of_missing_at
from geo_risk.study.occurrence import occurrence_in_effect
from geo_risk.study.run.result import Result
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike, Points, TableLike


@dataclass(repr=False, eq=False)
class HazardResult(Result):
    """`sites` holds the shaking at each return period, and `curves` is hazard_curves.csv."""

    sites: pd.DataFrame
    curves: pd.DataFrame
    _findings: HazardFindings = field(kw_only=True)

    def _compose(self, t: Words) -> Page:
        return hazard_page(t, self._findings)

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
    """Work out hazard curves at sites.

    They are for bedrock (Vs 400 m/s) unless ``ground`` or ``vs30`` is given.

    Parameters
    ----------
    at
        Sites, each a longitude and a latitude.
    sites
        A table of sites, with the columns site, lon, lat.
    levels
        PGV levels in cm/s.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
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
    lon = sites["lon"].to_numpy()
    lat = sites["lat"].to_numpy()

    def describe(row: int) -> Message:
        name = sites["site"][row]
        return msg("site {name!r} ({lon:.4f}, {lat:.4f})", name=name, lon=lon[row], lat=lat[row])

    on_bedrock = not (settings.ground or settings.vs30)
    ground_model = UniformGround(BEDROCK_VS_M_S) if on_bedrock else ground_of(run)
    ground = ground_model.sample(lon, lat, describe)
    _warn_of_filled_ground(ground, describe, run.log)

    ground_motion = ground_motion_at(run, lon, lat, describe)
    warn_of_missing_at(lon, lat, sites["site"].tolist(), ground_motion.sources, run.log)
    curves = hazard_curves(ground_motion, Sites(lon, lat), run.runner)
    if curves.unshaken.any():
        raise no_sources_near(describe(int(curves.unshaken.argmax())), ground_motion)

    levels_cm_s = np.array(settings.levels, float)
    levels_by_site = np.tile(levels_cm_s, (len(sites), 1))
    surface_rates = curves.rate_above(levels_by_site / ground.amplification[:, None])
    curve_table = sites.loc[sites.index.repeat(len(levels_cm_s))].reset_index(drop=True)
    curve_table["pgv"] = levels_by_site.ravel()
    curve_table["annual_rate"] = surface_rates.ravel()
    curve_table["annual_rate_bedrock"] = curves.rate_above(levels_by_site).ravel()

    site_table = sites.assign(
        amplification=ground.amplification,
        ground_filled=ground.fill_km > 0,
        **curves.at_return_periods(settings.return_periods, ground.amplification),
    )
    occurrence = occurrence_in_effect(settings.occurrence, ground_motion, Sites(lon, lat).xyz)
    findings = HazardFindings(
        ground="bedrock" if on_bedrock else "surface",
        occurrence=occurrence,
        start_year=ground_motion.sources.start_year if occurrence == "renewal" else None,
        return_periods=settings.return_periods,
        sites=_site_findings(site_table, settings.return_periods, surface_rates),
        levels_cm_s=levels_cm_s,
    )
    summary = run.summary(findings)
    return HazardResult(summary, site_table, curve_table, _run=run, _findings=findings)


def _warn_of_filled_ground(
    ground: GroundSample, describe: Callable[[int], Message], log: RunLog
) -> None:
    for row in np.flatnonzero(ground.fill_km).tolist():
        if ground.off_edge is None:
            why = msg("water")
        elif ground.off_edge[row]:
            why = msg("off the raster's edge")
        else:
            why = msg("no-data cell")
        warning = msg(
            "No ground data ({why}) at {place}; a cell {fill_km:.1f} km away stands in.",
            why=why,
            place=describe(row),
            fill_km=ground.fill_km[row],
        )
        log.warn(Code.GROUND_FAR_AWAY, warning)


def _site_findings(
    site_table: pd.DataFrame, return_periods: Sequence[int], surface_rates: Floats
) -> list[SiteFindings]:
    shaking_keys = site_table.filter(regex="^(pbv|pgv|intensity)_").columns.tolist()
    sites = []
    for row, annual_rates in zip(site_table.to_dict("records"), surface_rates, strict=True):
        by_return_period = {
            years: ReturnShaking(
                row[f"pbv_{years}"], row[f"pgv_{years}"], row[f"intensity_{years}"]
            )
            for years in return_periods
        }
        site = SiteFindings(
            name=row["site"],
            lon=row["lon"],
            lat=row["lat"],
            amplification=row["amplification"],
            ground_filled=row["ground_filled"],
            by_return_period=by_return_period,
            shaking_columns={key: row[key] for key in shaking_keys},
            annual_rates=annual_rates,
        )
        sites.append(site)
    return sites
