"""This module gathers each line's longitudinal section from its segments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.report.maps.views import LineKey, LongSection, SectionWords, StructureLook
from geo_risk.report.words import Words
from geo_risk.routes.cut import line_slices
from geo_risk.routes.profile.ways import EXISTING
from geo_risk.routes.stations.sections import stations_on
from geo_risk.study.exposure.alternatives import Outline, groups_of_alternatives
from geo_risk.study.findings import RouteFindings
from geo_risk.study.maps.segment_map import structure_panel
from geo_risk.vulnerability.structure import Structure


def long_sections(
    t: Words,
    routes: Sequence[RouteFindings],
    segments: pd.DataFrame,
    structures: Mapping[str, Structure],
) -> dict[LineKey, LongSection]:
    """Return the section of each route and branch, or none if the run has no terrain."""
    if "ground_m" not in segments:
        return {}
    count = len(segments)
    ground_m = segments["ground_m"].to_numpy(float)
    rail_m = np.asarray(segments.get("rail_m", np.full(count, np.nan)), float)
    is_new = np.asarray(segments.get("build", np.full(count, EXISTING))) != EXISTING
    branches = np.asarray(segments.get("branch", np.zeros(count)), int)
    start_km = segments["start_km"].to_numpy()
    end_km = segments["end_km"].to_numpy()
    names = segments["route"].array

    panel = structure_panel(t, segments)
    main_structure = np.argmax([segments[column].to_numpy() for column in panel.fields], axis=0)
    looks = [
        StructureLook(label, colour, structures[column.removeprefix("share_")].role)
        for (column, label), colour in zip(panel.fields.items(), panel.colours, strict=True)
    ]
    words = _words(t)
    by_name = {route.name: route for route in routes}
    sections = {}
    for rows in line_slices(segments):
        route = by_name[names[rows.start]]
        branch = int(branches[rows.start])
        sections[route.name, branch] = LongSection(
            title=_title(t, route, branch),
            edges_km=np.append(start_km[rows], end_km[rows.stop - 1]),
            ground_m=ground_m[rows],
            rail_m=rail_m[rows],
            is_new=is_new[rows],
            structure=main_structure[rows],
            looks=looks,
            stations=stations_on(branch, route.description.stations),
            levels_m=_extremes(np.append(ground_m[rows], rail_m[rows])),
            words=words,
        )

    for group in alternatives_among(routes):
        levels = [level for name in group for level in sections[name, 0].levels_m or ()]
        for name in group:
            sections[name, 0] = replace(sections[name, 0], levels_m=_extremes(np.array(levels)))
    return sections


def alternatives_among(routes: Sequence[RouteFindings]) -> list[list[str]]:
    """Return the names in each group of routes that join the same places."""
    if len(routes) == 1:
        return []
    outlines = []
    for route in routes:
        start_lon, start_lat = route.description.start
        end_lon, end_lat = route.description.end
        ends = (start_lon, start_lat), (end_lon, end_lat)
        outlines.append(Outline(*ends, route.length_km, own_km={}, class_by_place=""))
    return [[routes[index].name for index in group] for group in groups_of_alternatives(outlines)]


def _extremes(levels_m: Floats) -> tuple[float, float] | None:
    known_m = levels_m[~np.isnan(levels_m)]
    return (float(known_m.min()), float(known_m.max())) if len(known_m) else None


def _title(t: Words, route: RouteFindings, branch: int) -> str:
    gradients = [
        track.max_gradient
        for track in route.description.new_track or ()
        if track.max_gradient and (track.branch or 0) == branch
    ]
    if not gradients:
        return t("Longitudinal section, m")
    return t("Longitudinal section, m (ruling gradient {gradient:g}‰)", gradient=max(gradients))


def _words(t: Words) -> SectionWords:
    return SectionWords(
        ground=t("ground level"),
        existing=t("existing track: ground level only"),
        without_rail=t("new track: ground level only"),
        missing=t("no height data"),
        sea_level=t("sea level"),
        exaggeration=lambda ratio: t("vertical exaggeration ×{ratio}", ratio=ratio),
    )
