"""This module estimates a line with its assets, and lists them for the page."""

from dataclasses import dataclass
from typing import Any, cast

import pandas as pd
import shapely

import geo_risk
from geo_risk.commands.registry import Settings
from geo_risk.commands.screen.estimate import Estimate, estimate
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.study.exposure.alternatives import Shared
from geo_risk.study.run.in_memory import GeoJsonText
from geo_risk.workbench.register.line_assets import LAYER_NAME, RegisterTies, SentLines

_COLUMNS = ("asset_id", "name", "route", "start_km", "end_km", "structure", "ael", "value_assumed")
_DECIMALS_OF_DEGREES = 6


@dataclass(frozen=True)
class EstimateWithAssets:
    estimate: Estimate
    assets: list[dict[str, Any]]
    ties: RegisterTies | None


def estimate_with_assets(sent: SentLines, settings: Settings, shared: Shared) -> EstimateWithAssets:
    """Estimate one line, with the figures that it has in an assessment with its context."""
    filled = sent
    context = None
    try:
        if sent.with_context:
            with sent.with_context.among(settings) as with_all:
                lines = GeoJsonText(sent.with_context.content)
                study = with_all.model_copy(update={"hazard_curves": None})
                context = geo_risk.route(lines, study=cast(Any, study))
            assert context._layout.register
            filled = sent.filled_in(context._layout.register, context._run.library.unit)
        with filled.among(settings) as with_assets:
            result = estimate(GeoJsonText(filled.content), with_assets, shared)
    except InputError as error:
        if not str(error.file).endswith(LAYER_NAME):
            raise
        remedy = msg("Undo the last change, or remove the register from this line.")
        raise InputError(error.cause, remedy, file=LAYER_NAME, place=error.place) from None

    if result.asset_table is None:
        return EstimateWithAssets(result, [], None)
    register = result.asset_table.layout.register
    assert register
    table = result.asset_table.located(result.asset_table.figures).iloc[: len(register.table)]
    if context is not None and context._layout.register:
        # What was filled in has passed for stated, so the marks and their notes are put back.
        marks = context._layout.register.table["value_assumed"].to_numpy()
        table = table.assign(value_assumed=marks[: len(table)])
        for note in context._run.log.warnings:
            is_of_blanks = note.code in (Code.VALUES_ASSUMED, Code.REGISTER_DOUBTFUL)
            if is_of_blanks and set(note.routes) & set(result.outlines):
                result.log.add(note)
    ties = RegisterTies.of(register, sent)
    return EstimateWithAssets(result, _for_page(table, register.has_values), ties)


def _for_page(table: pd.DataFrame, has_values: bool) -> list[dict[str, Any]]:
    """Return what the list and the map show of each asset, with the worst first."""
    shown = pd.DataFrame(table[list(_COLUMNS)]).assign(
        ael_per_km=table["ael"] / table["length_m"] * 1000,
        value=table["value"] if has_values else None,
        middle=table[["lon", "lat"]].to_numpy().round(_DECIMALS_OF_DEGREES).tolist(),
        coordinates=[
            shapely.get_coordinates(shape).round(_DECIMALS_OF_DEGREES).tolist()
            for shape in table["geometry"]
        ],
    )
    worst_first = shown.sort_values("ael", ascending=False, kind="stable")
    return list(worst_first.to_dict("records"))
