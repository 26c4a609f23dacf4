"""These map layers show what lies in an area before any line is drawn: ground, risk and faults."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from geo_risk.commands.corridor.cell_risk import risk_surface
from geo_risk.commands.corridor.map_layers import surface_overlay
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.structure_mix import StructureMix
from geo_risk.common.errors import InputError
from geo_risk.common.folders import SKETCH
from geo_risk.common.messages import msg
from geo_risk.ground.grid import Bounds, GridWindow
from geo_risk.ground.landforms import landform_grid
from geo_risk.ground.sketch_extent import GET_REAL_DATA, sketch_extent
from geo_risk.report.maps.risk_map import ground_overlay, trace_features
from geo_risk.report.words import Words
from geo_risk.shaking.liquefaction import landform_columns
from geo_risk.sources.geometry.traces import model_faults
from geo_risk.study.exposure.cities import class_by_place
from geo_risk.study.ground_failure.along_routes import mapped_traces
from geo_risk.study.ground_failure.fault_crossings import distinct, trace_table
from geo_risk.study.hazard import fetched_or_sketch, ground_motion_at, ground_of, sources_of
from geo_risk.study.maps.ground_failure import rank_overlay, trace_lines
from geo_risk.study.run.run import Run

Layer = dict[str, Any]
"""A layer is JSON for the workbench: a picture with its legend, or a list of fault `traces`."""
_PICTURE_CELLS = 1200
_MOST_RISK_CELLS = 2_000_000
_WIDEST_RISK_DEG = 20
_MOST_ANCHORS = 400
_NO_GROUND = msg("the ground data does not cover this area")


def _ground(bounds: Bounds, run: Run[CorridorSettings], t: Words) -> Layer:
    ground = ground_of(run)
    if _ground_is_sketch(run.settings):
        bounds = _within_sketch(bounds)
    overlay = ground_overlay(t, ground.backdrop(bounds, _PICTURE_CELLS))
    if overlay is None:
        raise InputError(_NO_GROUND, GET_REAL_DATA)
    return asdict(overlay)


def _liquefaction(bounds: Bounds, run: Run[CorridorSettings], t: Words) -> Layer:
    ground = ground_of(run)
    if _ground_is_sketch(run.settings):
        bounds = _within_sketch(bounds)
    grid = landform_grid(ground, bounds, _PICTURE_CELLS)
    by_code = landform_columns(np.arange(grid.codes.max() + 1))
    ranks = by_code["liquefaction_rank"].to_numpy(int, na_value=0)[grid.codes]
    if not ranks.any():
        raise InputError(msg("the ground data has no landforms"), GET_REAL_DATA)
    return asdict(rank_overlay(t, ranks, grid.bounds))


def _risk(bounds: Bounds, run: Run[CorridorSettings], t: Words) -> Layer:
    ground = ground_of(run)
    if _ground_is_sketch(run.settings) or _sources_are_sketch(run.settings):
        bounds = _within_sketch(bounds)
    if _is_too_large_for_risk(bounds):
        raise InputError(msg("the area is too large for risk per km"), msg("Zoom in."))
    west, south, east, north = bounds
    middle_lon = np.array([(west + east) / 2])
    middle_lat = np.array([(south + north) / 2])
    motion = ground_motion_at(run, middle_lon, middle_lat, lambda _: msg("the middle of the map"))
    line_class = class_by_place(middle_lon, middle_lat, np.ones(1), run.library.trait_names)
    mix = StructureMix.of(run, line_class)
    surface = risk_surface(bounds, ground, motion, mix, run, _MOST_ANCHORS)
    if np.isnan(surface.on_land[~surface.water]).all():
        raise InputError(_NO_GROUND, GET_REAL_DATA)
    overlay = surface_overlay(t, t.name(run.library.unit), surface)
    return asdict(overlay) | {"note": _mix_in_words(t, mix)}


def _faults(bounds: Bounds, run: Run[CorridorSettings], t: Words) -> Layer:
    traces = mapped_traces(run)
    note = ""
    if traces is None:
        traces = distinct(trace_table(model_faults(sources_of(run))))
        note = t("The source model's traces are rough, and can be kilometres out.")
    return {"traces": trace_features(trace_lines(t, traces, bounds)), "note": note}


def _mix_in_words(t: Words, mix: StructureMix) -> str:
    kind = t.join([t.name(name) for name in (mix.line_class, mix.design) if name])
    if mix.by_terrain:
        return t("For the usual structures of each landform: {kind}.", kind=kind)
    if kind:
        return t("For the default mix: {kind}.", kind=kind)
    return t("For the default mix.")


def _is_too_large_for_risk(bounds: Bounds) -> bool:
    west, _, east, _ = bounds
    if east - west >= _WIDEST_RISK_DEG:
        return True
    window = GridWindow.covering(bounds, None)
    return len(window.rows) * len(window.columns) > _MOST_RISK_CELLS


def _ground_is_sketch(settings: CorridorSettings) -> bool:
    if settings.vs30:
        return False
    return (settings.ground or fetched_or_sketch("ground")) == SKETCH


def _sources_are_sketch(settings: CorridorSettings) -> bool:
    return (settings.sources or fetched_or_sketch("sources")) == SKETCH


def _within_sketch(bounds: Bounds) -> Bounds:
    inside = shapely.box(*bounds).intersection(sketch_extent())
    if not inside.area:
        raise InputError(msg("the built-in sketch covers Greater Tokyo alone"), GET_REAL_DATA)
    west, south, east, north = inside.bounds
    return west, south, east, north


LAYERS: dict[str, Callable[[Bounds, Run[CorridorSettings], Words], Layer]] = {
    "risk": _risk,
    "ground": _ground,
    "liquefaction": _liquefaction,
    "faults": _faults,
}
