"""What lies in an area before any line is drawn: ground, risk per km and faults, as map layers."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from geo_risk.commands.corridor.cell_risk import risk_surface
from geo_risk.commands.corridor.page import surface_overlay
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.structure_mix import StructureMix
from geo_risk.commands.registry import Settings, start_run
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.folders import SKETCH
from geo_risk.common.messages import msg
from geo_risk.ground.grid import Bounds, GridWindow
from geo_risk.ground.landforms import landform_grid
from geo_risk.ground.sketch_extent import GET_REAL_DATA, sketch_extent
from geo_risk.report.maps.risk_map import ground_overlay, trace_features
from geo_risk.report.words import Words
from geo_risk.routes.structures.metropolitan import class_by_place
from geo_risk.shaking.liquefaction import landform_columns
from geo_risk.sources.geometry.traces import model_faults
from geo_risk.study.ground_failure.along_routes import mapped_traces
from geo_risk.study.ground_failure.fault_crossings import distinct, trace_table
from geo_risk.study.hazard import fetched_or_sketch, ground_motion_at, ground_of, sources_of
from geo_risk.study.page_parts.ground_failure import rank_overlay, trace_lines
from geo_risk.study.run.run import Run

Layer = dict[str, Any]
_PICTURE_CELLS, _MOST_RISK_CELLS, _MOST_ANCHORS = 1200, 2_000_000, 400
_NO_GROUND = msg("the ground data does not cover this area")


def layer_of(kind: str, bounds: Bounds, settings: Settings, t: Words) -> Layer:
    """One of `LAYERS`: a picture with its legend, or for faults a list of `traces`."""
    with start_run(CorridorSettings, settings, None, {}) as run:
        return LAYERS[kind](bounds, run, t)


def _ground(bounds: Bounds, run: Run[CorridorSettings], t: Words) -> Layer:
    ground = ground_of(run)
    overlay = ground_overlay(
        t, ground.backdrop(_within_data(bounds, run, "ground"), _PICTURE_CELLS)
    )
    if overlay is None:
        raise InputError(_NO_GROUND, GET_REAL_DATA)
    return asdict(overlay)


def _liquefaction(bounds: Bounds, run: Run[CorridorSettings], t: Words) -> Layer:
    grid = landform_grid(ground_of(run), _within_data(bounds, run, "ground"), _PICTURE_CELLS)
    ranks = landform_columns(np.arange(grid.codes.max() + 1))["liquefaction_rank"].to_numpy(
        int, na_value=0
    )
    if not ranks[grid.codes].any():
        raise InputError(msg("the ground data has no landforms"), GET_REAL_DATA)
    return asdict(rank_overlay(t, ranks[grid.codes], grid.bounds))


def _risk(bounds: Bounds, run: Run[CorridorSettings], t: Words) -> Layer:
    ground, bounds = ground_of(run), _within_data(bounds, run, "ground", "sources")
    window = GridWindow.covering(bounds, None) if bounds[2] - bounds[0] < 20 else None
    if window is None or len(window.rows) * len(window.columns) > _MOST_RISK_CELLS:
        raise InputError(msg("the area is too large for risk per km"), msg("Zoom in."))
    lon, lat = _middle(bounds)
    motion = ground_motion_at(run, lon, lat, lambda _: msg("the middle of the map"))
    mix = StructureMix.of(run, class_by_place(lon, lat, np.ones(1)))
    surface = risk_surface(bounds, ground, motion, mix, run, _MOST_ANCHORS)
    if np.isnan(surface.on_land[~surface.water]).all():
        raise InputError(_NO_GROUND, GET_REAL_DATA)
    title = t("AEL per km on land, {unit}", unit=t.name(run.library.unit))
    kind = t.join([t.name(name) for name in (mix.line_class, mix.design) if name])
    note = t("For the default mix: {kind}.", kind=kind) if kind else t("For the default mix.")
    if mix.by_terrain:
        note = t("For the usual structures of each landform: {kind}.", kind=kind)
    return asdict(surface_overlay(surface, title)) | {"note": note}


def _faults(bounds: Bounds, run: Run[CorridorSettings], t: Words) -> Layer:
    traces, note = mapped_traces(run), ""
    if traces is None:
        traces = distinct(trace_table(model_faults(sources_of(run))))
        note = t("The source model's traces are rough, and can be kilometres out.")
    return {"traces": trace_features(trace_lines(t, traces, bounds)), "note": note}


def _within_data(bounds: Bounds, run: Run[CorridorSettings], *kinds: str) -> Bounds:
    used = [kind for kind in kinds if not (kind == "ground" and run.settings.vs30)]
    if SKETCH not in (getattr(run.settings, kind) or fetched_or_sketch(kind) for kind in used):
        return bounds
    inside = shapely.box(*bounds).intersection(sketch_extent())
    if not inside.area:
        raise InputError(msg("the built-in sketch covers Greater Tokyo alone"), GET_REAL_DATA)
    west, south, east, north = inside.bounds
    return west, south, east, north


def _middle(bounds: Bounds) -> tuple[Floats, Floats]:
    return np.mean([bounds[::2]], axis=1), np.mean([bounds[1::2]], axis=1)


LAYERS: dict[str, Callable[[Bounds, Run[CorridorSettings], Words], Layer]] = {
    "risk": _risk,
    "ground": _ground,
    "liquefaction": _liquefaction,
    "faults": _faults,
}
