"""This module deals with the track that a planning map does not cover, whose damage is not known.

The engine needs a number everywhere, so such track is calculated as unshaken, which keeps it out
of every sum. Its figures are then left empty.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.routes.pieces import chainages_of
from geo_risk.shaking.recorded.meshes.planning_map import PlanningMap
from geo_risk.shaking.surface import SurfaceShaking
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.register.losses import AssetLosses
from geo_risk.study.register.register import Register
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings

Table = TypeVar("Table", bound=pd.DataFrame)
_UNSHAKEN_CM_S = 1e-6
_FIGURES = (
    r"^(pgv|intensity|sigma_ln|loss_mean|days_|indirect_loss|passenger_days|p_)"
    r"|_probability$|^reopening_order$"
)


def on_the_map(
    layout: Layout, planning_map: PlanningMap, run: Run[CommandSettings], with_landforms: bool
) -> Layout:
    """Return the layout without the routes that are wholly off the map, and tell of the rest."""
    segments = layout.segments
    is_covered = planning_map.covers(
        segments["lon"].to_numpy(), segments["lat"].to_numpy(), run.log
    )
    if is_covered.all():
        return layout
    names = list(segments["route"][is_covered].unique())
    is_kept = segments["route"].isin(names).to_numpy()
    _warn_of_stretches(segments[is_kept], ~is_covered[is_kept], run)
    if is_kept.all():
        return layout
    left_out = [name for name in layout.routes if name not in names]
    warning = msg(
        "These routes are wholly off the map, so their damage is not known, and they are left "
        "out: {names}.",
        names=listing(left_out, 3),
    )
    run.log.warn(Code.OFF_THE_MAP, warning)
    kept = Layout.of([layout.routes[name] for name in names], run, with_landforms=with_landforms)
    stations = {name: found for name, found in layout.stations.items() if name in names}
    return replace(kept, given=layout.given, stations=stations)


def _warn_of_stretches(segments: pd.DataFrame, is_off: Bools, run: Run[CommandSettings]) -> None:
    if not is_off.any():
        return
    warning = msg(
        "The map does not cover {km:,.1f} of the {all_km:,.1f} km. The damage there is not known, "
        "and the losses and closures leave it out.",
        km=segments["length_m"][is_off].sum() / 1000,
        all_km=segments["length_m"].sum() / 1000,
    )
    run.log.warn(Code.OFF_THE_MAP, warning, routes=segments["route"][is_off].unique())
    for name, off in segments[is_off].groupby("route", sort=False):
        warning = msg(
            "{name}: the map has no intensity at {where}.", name=name, where=chainages_of(off)
        )
        run.log.warn(Code.OUTSIDE_DATA, warning, routes=[name])


def unshaken_where_unknown(shaking: SurfaceShaking) -> SurfaceShaking:
    ln_pgv = np.nan_to_num(shaking.ln_pgv, nan=np.log(_UNSHAKEN_CM_S))
    return SurfaceShaking(ln_pgv, np.nan_to_num(shaking.sigma, nan=1.0))


def left_empty(table: Table) -> Table:
    """Empty the figures of the segments or sections that lie wholly off the map."""
    pgv = table.filter(["pgv", "pgv_max"])
    is_off = (pgv < 2 * _UNSHAKEN_CM_S).any(axis=1)
    if not is_off.any():
        return table
    figures = table.filter(regex=_FIGURES).select_dtypes("number").mask(is_off, axis=0)
    if "reopening_order" in figures:
        figures["reopening_order"] = figures["reopening_order"].groupby(table["route"]).rank()
    emptied: Table = table.assign(**figures)
    return emptied


def assets_left_empty(losses: AssetLosses, register: Register) -> AssetLosses:
    is_off = np.asarray(losses.others["pgv_max"]) < 2 * _UNSHAKEN_CM_S
    if not is_off.any():
        return losses
    emptied = {
        name: np.where(is_off, np.nan, losses.others[name])
        for name in ("p_major", "pgv_max", "intensity_max")
    }
    loss = losses.money["loss_mean"]
    of_parts = np.where(is_off[register.part_assets], np.nan, loss.structures)
    return AssetLosses({"loss_mean": loss._replace(structures=of_parts)}, losses.others | emptied)
