"""This module opens the ground and the sources of a run, and builds its ground-motion model."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import MissingDataError
from geo_risk.common.folders import SKETCH, jshis_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.ground import mesh
from geo_risk.ground.base import BEDROCK_VS_M_S, Describe, Ground, UniformGround
from geo_risk.ground.load import open_ground
from geo_risk.ground.meshed import MeshedGround
from geo_risk.ground.sketch_extent import require_inside_sketch
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.models.boore_2014 import COMPONENT_ASSUMPTION, Boore2014, outside_range
from geo_risk.shaking.models.interface import ByTectonic, GroundMotionModel, Sites
from geo_risk.shaking.models.morikawa_fujiwara_2013 import REFERENCE_D1400_M, MorikawaFujiwara2013
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.sources.load import SourceRules, is_jshis, load_sources
from geo_risk.sources.model import Ruptures, SourceModel, Tectonic
from geo_risk.study.occurrence import note_renewal, note_start_year
from geo_risk.study.run.loaded_data import kept
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import HazardSettings

_NO_CRUSTAL_MODEL = "si-midorikawa-1999"
"""This default of `crustal_model` leaves crustal earthquakes to the model of `ground_motion`."""


@dataclass(frozen=True)
class ModelEntry:
    """A ModelEntry says how a run builds one ground-motion model, and what it tells the user."""

    build: Callable[[Run[HazardSettings], SourceModel], GroundMotionModel]
    title_if_japanese: Message | None = None
    """A model fitted to Japanese earthquakes has this name in the warning about sites abroad."""
    add_notes: Callable[[Ruptures, float, RunLog], None] | None = None
    """This logs the model's limits, given the ruptures that it serves and their reach in km."""


def _build_morikawa_fujiwara(run: Run[HazardSettings], sources: SourceModel) -> GroundMotionModel:
    applied("d1400_m")
    d1400_m = run.settings.d1400_m
    if d1400_m is None:
        d1400_m = REFERENCE_D1400_M
        assumption = msg(
            "Shaking: the depth to rock of 1,400 m/s is assumed to be {metres:g} m; `d1400_m` "
            "sets it. On a deep plain, 1,500 m gives 23% more shaking.",
            metres=d1400_m,
        )
        run.log.assume(assumption)
    return MorikawaFujiwara2013(sources.sources, BEDROCK_VS_M_S, d1400_m)


def _add_boore_notes(ruptures: Ruptures, reach_km: float, log: RunLog) -> None:
    for warning in outside_range(ruptures, reach_km):
        log.warn(Code.OUTSIDE_MODEL_RANGE, warning)
    if len(ruptures):
        log.assume(COMPONENT_ASSUMPTION)
    if np.isnan(ruptures.rake).any():
        log.assume(
            msg("Shaking: sources with no rake take Boore et al.'s (2014) unspecified mechanism.")
        )


MOTION_MODELS = {
    "si-midorikawa-1999": ModelEntry(
        build=lambda run, sources: SiMidorikawa1999(),
        title_if_japanese=msg("Si and Midorikawa (1999)"),
    ),
    "morikawa-fujiwara-2013": ModelEntry(
        build=_build_morikawa_fujiwara, title_if_japanese=msg("Morikawa and Fujiwara (2013)")
    ),
    "boore-2014": ModelEntry(
        build=lambda run, sources: Boore2014(BEDROCK_VS_M_S), add_notes=_add_boore_notes
    ),
}
"""These are the models that the settings `ground_motion` and `crustal_model` can name.

A new model needs an entry here, and its name among the choices of one of those settings. Reports
compare a choice of `ground_motion` with the record only if layers/shaking-record.toml has it.
"""


def ground_of(run: Run[HazardSettings]) -> Ground:
    """Return the ground that the settings name, opening it on first use."""
    settings = run.settings
    applied("ground", "vs30")
    if settings.vs30:
        uniform = UniformGround(settings.vs30)
        run.log.assume(uniform.assumption, code=Code.GROUND_ASSUMED)
        return uniform
    path = _checked_path(run, "ground")
    run.record(ground=path)
    crs = settings.crs
    values = settings.ground_values
    if not run.ground:
        run.ground = kept(
            "ground", path, (crs, values), run.log, lambda log: open_ground(path, log, crs, values)
        )
    # An edited study may run through other meshes, whose landforms are needed from the start.
    # Under recorded shaking, though, the study may itself have done without them.
    may_need_more = run.log.study_ground and "shaking" not in run.inherited
    if may_need_more and isinstance(run.ground, MeshedGround):
        run.ground.missing_land(run.meshes_of_lines)
    return run.ground


def sources_of(run: Run[HazardSettings]) -> SourceModel:
    """Return the source model that the settings name."""
    path = _checked_path(run, "sources")
    rules = run.values_for(SourceRules)
    return kept("sources", path, rules, run.log, lambda log: load_sources(path, rules, log))


def ground_motion_at(
    run: Run[HazardSettings], lon: Floats, lat: Floats, describe: Describe
) -> GroundMotion:
    """Return the sources and the ground-motion model for these places."""
    settings = run.settings
    path = _checked_path(run, "sources")
    run.record(sources=path)
    applied("sources", "occurrence")
    abroad = np.flatnonzero(~_in_japan(lon, lat))
    if path == SKETCH:
        require_inside_sketch(lon, lat, describe, "sources")
    elif abroad.size and is_jshis(path):
        warning = msg(
            "{place} is away from Japan's land, where J-SHIS's sources are incomplete.",
            place=describe(int(abroad[0])),
        )
        run.log.warn(Code.OUTSIDE_DATA, warning)
    sources = sources_of(run)
    sites = Sites(lon, lat)
    model = motion_model(run, sources, sites, describe)
    applied("plain_sums")
    ground_motion = GroundMotion(
        sources,
        model,
        settings.max_distance_km,
        settings.truncation_sigmas,
        samples_long_tails=not settings.plain_sums,
        interpolates_distant=settings.interpolates_distant and not settings.plain_sums,
    )
    if "occurrence" in settings.unused:
        return ground_motion
    note_start_year(sources, settings.start_year, run.log)
    if settings.occurrence == "renewal":
        is_national = path == SKETCH or is_jshis(path)
        note_renewal(ground_motion, sites.xyz, is_national, run.log)
    return ground_motion


def motion_model(
    run: Run[HazardSettings], sources: SourceModel, sites: Sites, describe: Describe
) -> GroundMotionModel:
    """Return the model that the settings name, and warn where it does not suit the input."""
    settings = run.settings
    reach_km = settings.max_distance_km
    applied("max_distance_km", "truncation_sigmas", "ground_motion")
    if (sources.ruptures.tectonic == Tectonic.CRUSTAL).any():
        applied("crustal_model")

    main = MOTION_MODELS[settings.ground_motion]
    model = main.build(run, sources)
    has_crustal_model = settings.crustal_model != _NO_CRUSTAL_MODEL
    if main.add_notes:
        served = sources.ruptures[sources.ruptures.near(sites.xyz, reach_km)]
        if has_crustal_model:
            served = served[np.flatnonzero(served.tectonic != Tectonic.CRUSTAL)]
        main.add_notes(served, reach_km, run.log)
    if not has_crustal_model:
        _warn_if_abroad(run, main, sources, sites, describe)
        return model

    crustal = MOTION_MODELS[settings.crustal_model]
    _warn_if_abroad(run, crustal, sources, sites, describe)
    if crustal.add_notes:
        crustal.add_notes(_crustal_near(sources, sites.xyz, reach_km), reach_km, run.log)
    return ByTectonic(crustal.build(run, sources), model)


def _warn_if_abroad(
    run: Run[HazardSettings],
    entry: ModelEntry,
    sources: SourceModel,
    sites: Sites,
    describe: Describe,
) -> None:
    """Warn if a Japanese model serves crustal earthquakes near a site outside Japan."""
    if entry.title_if_japanese is None:
        return
    abroad = np.flatnonzero(~_in_japan(sites.lon, sites.lat))
    if abroad.size and len(_crustal_near(sources, sites.xyz[abroad], run.settings.max_distance_km)):
        warning = msg(
            "{place} is not in Japan, and {model} is fitted to Japanese earthquakes. "
            'For crustal sources, consider `crustal_model="boore-2014"`.',
            place=describe(int(abroad[0])),
            model=entry.title_if_japanese,
        )
        run.log.warn(Code.OUTSIDE_MODEL_RANGE, warning)


def uses_national_model(run: Run[HazardSettings]) -> bool:
    """Return whether the run's sources are J-SHIS's."""
    path = _checked_path(run, "sources")
    return path != SKETCH and kept("is national", path, None, run.log, lambda _: is_jshis(path))


def fetched_or_sketch(kind: str) -> Path:
    """Return the folder of fetched "ground" or "sources", or the sketch if it holds nothing."""
    folder = jshis_folder(kind)
    return folder if folder.is_dir() and any(folder.iterdir()) else SKETCH


def _checked_path(run: Run[HazardSettings], kind: Literal["ground", "sources"]) -> Path:
    """Return the path of the ground or the sources, once it is known to hold what the run needs."""
    named = run.settings.ground if kind == "ground" else run.settings.sources
    if named is None:
        return fetched_or_sketch(kind)
    run.study_inputs.use(kind, named)
    if named == jshis_folder(kind) and fetched_or_sketch(kind) == SKETCH:
        if kind == "ground":
            cause = msg("no ground has been fetched")
        else:
            cause = msg("no source model has been fetched")
        raise MissingDataError(cause, msg("Run `geo-risk fetch` first."), place=kind)
    return named


def _in_japan(lon: Floats, lat: Floats) -> Bools:
    return np.isin(mesh.mesh_of(*mesh.cell_at(lon, lat)), list(mesh.LAND_MESHES))


def _crustal_near(model: SourceModel, sites_xyz: Floats, reach_km: float) -> Ruptures:
    near = model.ruptures.near(sites_xyz, reach_km)
    return model.ruptures[near[model.ruptures.tectonic[near] == Tectonic.CRUSTAL]]
