"""The map of `retrofit` shows the works, and the loss along the routes before and after them."""

from dataclasses import replace
from itertools import cycle, islice

import geopandas as gpd
import pandas as pd

from geo_risk.commands.retrofit.findings import RetrofitFindings
from geo_risk.report.colours import nth_colour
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
    markers = [Marker(work.lon, work.lat, str(work.rank)) for work in plan.works[:_MOST_MARKED]]
    chart = segment_map(t, plan.routes, table, around, sketch_data, shown, panels, details, markers)
    return replace(chart, views=[_main_work_view(t, segments), *chart.views])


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
