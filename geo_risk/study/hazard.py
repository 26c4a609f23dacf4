"""The ground, the sources and the ground-motion model that a run's settings name."""

from pathlib import Path

import numpy as np

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.folders import SKETCH, cache_folder
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.ground import mesh
from geo_risk.ground.base import BEDROCK_VS_M_S, Describe, Ground, UniformGround
from geo_risk.ground.load import open_ground
from geo_risk.ground.sketch_extent import require_inside_sketch
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.models.boore_2014 import COMPONENT_ASSUMPTION, Boore2014, outside_range
from geo_risk.shaking.models.interface import ByTectonic, GroundMotionModel, Sites
from geo_risk.shaking.models.morikawa_fujiwara_2013 import REFERENCE_D1400_M, MorikawaFujiwara2013
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.sources.load import SourceRules, is_jshis, load_sources
from geo_risk.sources.model import Ruptures, SourceModel, Tectonic
from geo_risk.study.occurrence import note_renewal
from geo_risk.study.run.loaded_data import kept
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import HazardSettings

_MODEL_NAMES = {
    "si-midorikawa-1999": msg("Si and Midorikawa (1999)"),
    "morikawa-fujiwara-2013": msg("Morikawa and Fujiwara (2013)"),
}


def ground_of(run: Run[HazardSettings]) -> Ground:
    settings = run.settings
    applied("ground", "vs30")
    if settings.vs30:
        uniform = UniformGround(settings.vs30)
        run.log.assume(uniform.assumption)
        return uniform
    path = settings.ground or fetched_or_sketch("ground")
    run.record(ground=path)
    rules = settings.crs, settings.ground_values
    run.ground = run.ground or kept(
        "ground", path, rules, run.log, lambda log: open_ground(path, log, *rules)
    )
    return run.ground


def sources_of(run: Run[HazardSettings]) -> SourceModel:
    path, rules = run.settings.sources or fetched_or_sketch("sources"), run.values_for(SourceRules)
    return kept("sources", path, rules, run.log, lambda log: load_sources(path, rules, log))


def ground_motion_at(
    run: Run[HazardSettings], lon: Floats, lat: Floats, describe: Describe
) -> GroundMotion:
    """The sources and the ground-motion model for these places."""
    settings = run.settings
    path = settings.sources or fetched_or_sketch("sources")
    run.record(sources=path)
    applied("sources", "occurrence")
    abroad = np.flatnonzero(~_in_japan(lon, lat))
    if path == SKETCH:
        require_inside_sketch(lon, lat, describe, "sources")
    elif abroad.size and is_jshis(path):
        place = describe(int(abroad[0]))
        run.log.warn(
            Code.OUTSIDE_DATA,
            msg(
                "{place} is away from Japan's land, where J-SHIS's sources are incomplete.",
                place=place,
            ),
        )
    sources = sources_of(run)
    sites = Sites(lon, lat)
    model = motion_model(run, sources, sites, describe)
    applied("plain_sums")
    ground_motion = GroundMotion(
        sources,
        model,
        settings.max_distance_km,
        settings.truncation_sigmas,
        not settings.plain_sums,
        settings.interpolates_distant and not settings.plain_sums,
    )
    if settings.occurrence == "renewal" and "occurrence" not in settings.unused:
        note_renewal(ground_motion, sites.xyz, path == SKETCH or is_jshis(path), run.log)
    return ground_motion


def motion_model(
    run: Run[HazardSettings], sources: SourceModel, sites: Sites, describe: Describe
) -> GroundMotionModel:
    """The model that the settings name, with warnings where it does not suit these sources or sites."""
    reach_km = run.settings.max_distance_km
    applied("max_distance_km", "truncation_sigmas", "ground_motion")
    japanese = _japanese_model(run, sources)
    if (sources.ruptures.tectonic == Tectonic.CRUSTAL).any():
        applied("crustal_model")
    if run.settings.crustal_model == "si-midorikawa-1999":
        abroad = np.flatnonzero(~_in_japan(sites.lon, sites.lat))
        if abroad.size and len(_crustal_near(sources, sites.xyz[abroad], reach_km)):
            run.log.warn(
                Code.OUTSIDE_MODEL_RANGE,
                msg(
                    "{place} is not in Japan, and {model} is fitted to Japanese earthquakes. "
                    'For crustal sources, consider `crustal_model="boore-2014"`.',
                    place=describe(int(abroad[0])),
                    model=_MODEL_NAMES[run.settings.ground_motion],
                ),
            )
        return japanese
    crustal = _crustal_near(sources, sites.xyz, reach_km)
    for text in outside_range(crustal, reach_km):
        run.log.warn(Code.OUTSIDE_MODEL_RANGE, text)
    if len(crustal):
        run.log.assume(COMPONENT_ASSUMPTION)
    if np.isnan(crustal.rake).any():
        run.log.assume(
            msg("Shaking: sources with no rake take Boore et al.'s (2014) unspecified mechanism.")
        )
    return ByTectonic(Boore2014(BEDROCK_VS_M_S), japanese)


def _japanese_model(run: Run[HazardSettings], sources: SourceModel) -> GroundMotionModel:
    if run.settings.ground_motion == "si-midorikawa-1999":
        return SiMidorikawa1999()
    applied("d1400_m")
    if (d1400_m := run.settings.d1400_m) is None:
        d1400_m = REFERENCE_D1400_M
        text = msg(
            "Shaking: the depth to rock of 1,400 m/s is assumed to be {metres:g} m; `d1400_m` sets it. "
            "On a deep plain, 1,500 m gives 23% more shaking.",
            metres=d1400_m,
        )
        run.log.assume(text)
    return MorikawaFujiwara2013(sources.sources, BEDROCK_VS_M_S, d1400_m)


def uses_national_model(run: Run[HazardSettings]) -> bool:
    path = run.settings.sources or fetched_or_sketch("sources")
    return path != SKETCH and kept("is national", path, None, run.log, lambda _: is_jshis(path))


def fetched_or_sketch(kind: str) -> Path:
    folder = cache_folder() / "jshis" / kind
    return folder.resolve() if folder.is_dir() and any(folder.iterdir()) else SKETCH


def _in_japan(lon: Floats, lat: Floats) -> Bools:
    return np.isin(mesh.mesh_of(*mesh.cell_at(lon, lat)), list(mesh.LAND_MESHES))


def _crustal_near(model: SourceModel, sites_xyz: Floats, reach_km: float) -> Ruptures:
    near = model.ruptures.near(sites_xyz, reach_km)
    return model.ruptures[near[model.ruptures.tectonic[near] == Tectonic.CRUSTAL]]
