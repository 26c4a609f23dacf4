"""The map of `retrofit` shows the works, and the loss along the routes before and after them."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle, islice

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.commands.retrofit.findings import RetrofitFindings
from geo_risk.commands.retrofit.page.cells import status_names, years_in_words
from geo_risk.report.colours import SCALE, nth_colour
from geo_risk.report.maps.asset_layer import AssetLayer
from geo_risk.report.maps.risk_map import Marker, RiskMap, Surroundings
from geo_risk.report.maps.views import Panel, View
from geo_risk.report.words import Words
from geo_risk.study.maps.segment_map import ground_panel, segment_map

NEUTRAL_COLOUR = "#707070"
_WORK_COLOURS = [nth_colour(number) for number in (1, 0, 2, 4, 3, 5)]
_MOST_MARKED = 7


def works_map(
    t: Words,
    unit: str,
    plan: RetrofitFindings,
    segments: gpd.GeoDataFrame,
    around: Surroundings,
    sketch_data: bool,
) -> RiskMap:
    per_km = 1000 / segments["length_m"]
    table = segments.assign(
        after_per_km=segments["ael_after"] * per_km, saved_per_km=segments["ael_saved"] * per_km
    )
    shown = {
        "ael_per_km": t("Annual loss per km before, {unit}", unit=unit),
        "saved_per_km": t("Saved a year per km, {unit}", unit=unit),
    }
    stages = {"ael_per_km": t("Before"), "after_per_km": t("After")}
    title = t("Annual loss per km, {unit}", unit=unit)
    panels = [ground_panel(t), Panel(title, stages, [nth_colour(0), nth_colour(1)])]
    details = {"cost": t("Spent on this segment, {unit}", unit=unit)}
    if plan.has_register:
        details["work_assets"] = t("Assets strengthened")
    markers = _markers(plan)
    views = [_main_work_view(t, segments)]
    if plan.programme:
        period_by_year = _periods(t, plan.programme.programme_years)
        table["work_period"] = table["work_year"].map(period_by_year).fillna("")
        views.append(_period_view(t, period_by_year))
    chart = segment_map(t, plan.routes, table, around, sketch_data, shown, panels, details, markers)
    return replace(chart, views=[*views, *chart.views])


def _markers(plan: RetrofitFindings) -> list[Marker]:
    """Mark the best works by their IDs, or else by the ranks in the first page's table."""
    works = plan.works[:_MOST_MARKED]
    if plan.has_register:
        return [Marker(work.lon, work.lat, work.asset_id or "", work.label) for work in works]
    if plan.programme:
        # Its first page lists years, and a number on the map would be taken for one.
        return []
    return [Marker(work.lon, work.lat, str(work.rank)) for work in works]


def with_works(t: Words, unit: str, layer: AssetLayer, assets: pd.DataFrame) -> AssetLayer:
    """Add to the layer of the assets what the plan does with each. `assets` is assets.csv."""
    assets = assets[assets["kind"] == "asset"]
    is_chosen = assets["plan"] == "chosen"
    statuses = assets["plan"].map(status_names(t))
    columns = {
        "work": statuses.where(~is_chosen, assets["option"].map(t.name)),
        "work_cost": assets["cost"].where(is_chosen),
        "ael_after": assets["ael_after"],
    }
    details = {
        "work": t("In this plan"),
        "work_cost": t("Cost, {unit}", unit=unit),
        "ael_after": t("Annual loss after the works, {unit}", unit=unit),
    }
    if "year" in assets:
        columns["work_year"] = assets["year"].astype(float)
        details["work_year"] = t("Year of the work")
    return replace(
        layer, assets=layer.assets.assign(**columns), details={**details, **layer.details}
    )


def _periods(t: Words, years: int) -> dict[int, str]:
    """Give each year the name of its period. There are no more periods than colours."""
    period_by_year: dict[int, str] = {}
    for period in np.array_split(np.arange(years) + 1, min(years, len(SCALE))):
        name = t("Year {year}", year=years_in_words(period[0], period[-1]))
        period_by_year |= dict.fromkeys(period.tolist(), name)
    return period_by_year


def _period_view(t: Words, period_by_year: Mapping[int, str]) -> View:
    periods = list(dict.fromkeys(period_by_year.values()))
    colours = [*SCALE[::-1][: len(periods)], NEUTRAL_COLOUR]
    labels = [*periods, t("No work")]
    return View("work_period", t("Year of the work"), labels, colours, values=[*periods, ""])


def _main_work_view(t: Words, segments: pd.DataFrame) -> View:
    options = sorted(set(segments["main_option"]) - {""})
    labels = [t.name(option) for option in options]
    colours = islice(cycle(_WORK_COLOURS), len(options))
    return View(
        "main_option",
        t("Main work"),
        [*labels, t("No work")],
        [*colours, NEUTRAL_COLOUR],
        values=[*options, ""],
    )
