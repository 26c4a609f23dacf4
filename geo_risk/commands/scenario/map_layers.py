"""This module builds the map of one earthquake's shaking, damage and loss."""

from collections.abc import Mapping
from dataclasses import replace

import geopandas as gpd

from geo_risk.commands.scenario.findings import ScenarioFindings
from geo_risk.commands.scenario.stop_limit import CLASS_FLOORS
from geo_risk.common.text import slug
from geo_risk.report.colours import SCALE, nth_colour
from geo_risk.report.maps.risk_map import RiskMap, Surroundings
from geo_risk.report.maps.views import Panel, View
from geo_risk.report.words import Words
from geo_risk.study.maps.segment_map import ground_panel, segment_map
from geo_risk.vulnerability.structure import Structure


def scenario_map(
    t: Words,
    findings: ScenarioFindings,
    segments: gpd.GeoDataFrame,
    structures: Mapping[str, Structure],
    around: Surroundings,
    sketch_data: bool,
) -> RiskMap:
    """The map opens on the loss, or for a record or a trifling loss on the intensity."""
    loss_title = t("Expected loss per km, {unit}", unit=t.name(findings.unit))
    pgv_title = t("Median PGV, cm/s")
    shown = {"loss_mean_per_km": loss_title, "pgv": pgv_title, "intensity": t("JMA intensity")}
    if findings.is_recorded or not findings.has_damage:
        shown = {"intensity": t("JMA intensity"), **shown}
    if findings.is_recorded:
        shown["sigma_ln"] = t("Standard deviation of ln PGV")
    panels = []
    if "amplification" in segments:
        shown["amplification"] = t("Ground amplification")
        panels.append(ground_panel(t))
    if "nearest_station_km" in segments:
        shown["nearest_station_km"] = t("Nearest station, km away")
    panels.append(Panel(pgv_title, {"pgv": ""}, [nth_colour(0)]))
    states = {
        f"p_{slug(state)}": t.name(state)
        for structure in structures.values()
        for state in structure.state_names
    }
    if states:
        colours = [nth_colour(number) for number in range(len(states))]
        panels.append(Panel(t("Probability of each state or worse"), states, colours))
    panels.append(Panel(loss_title, {"loss_mean_per_km": ""}, [SCALE[3]]))
    details = {
        column: t("Probability of {state} or worse", state=state)
        for column, state in states.items()
    }
    chart = segment_map(t, findings.routes, segments, around, sketch_data, shown, panels, details)
    views = [by_jma_class(t) if view.field == "intensity" else view for view in chart.views]
    return replace(chart, views=views)


def by_jma_class(t: Words) -> View:
    labels = [t("4 or less"), t("5 lower"), t("5 upper"), t("6 lower"), t("6 upper"), "7"]
    # The map puts a value that equals a break in the class below it.
    breaks = [floor - 1e-4 for floor in CLASS_FLOORS.values() if floor >= CLASS_FLOORS["5-"]]
    return View("intensity", t("JMA intensity"), labels, SCALE, breaks=breaks)
