"""This module prepares a scenario for the page's map. The project keeps that beside the report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.commands.scenario.command import Scenario
from geo_risk.commands.scenario.inspection_page import tenths
from geo_risk.commands.scenario.map_layers import by_jma_class
from geo_risk.common.arrays import Floats, Ints
from geo_risk.report.colours import SCALE
from geo_risk.report.maps.views import View, graded
from geo_risk.report.words import Words
from geo_risk.routes.route import Stretch
from geo_risk.study.findings import SectionFigures
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.page_parts.beyond_records import MARK, closure_text, marks_in_words
from geo_risk.study.page_parts.places import section_name
from geo_risk.workbench.earthquakes.shaking_picture import shaking_picture
from geo_risk.workbench.wording import LANGUAGES

NOT_KNOWN = -1
"""This is the class of track without a figure. Any other is a position in the legend."""
_CLOSURE_BREAKS_DAYS = (1, 3, 7, 30, 90)
_DECIMALS = 6


@dataclass(frozen=True)
class _ClosedPart:
    """A _ClosedPart has one closure. It is a section between stations, or a line that has none."""

    route: RouteInEarthquake
    stretch: Stretch
    segments: gpd.GeoDataFrame
    loss_mean: float | None
    days_p50: float | None

    @classmethod
    def whole(cls, route: RouteInEarthquake, segments: gpd.GeoDataFrame) -> Self:
        stretch = Stretch(0.0, route.length_km)
        return cls(route, stretch, segments, route.damage.loss_mean, route.closure.days_p50)


def earthquake_on_map(result: Scenario, choice: Mapping[str, str]) -> dict[str, Any]:
    """Return the lines' colours, and the words in each language. `choice` runs it again."""
    words = {lang: replace(result._words, lang=lang) for lang in LANGUAGES}
    views = _views(result, words["en"])
    lines: dict[str, list[dict[str, Any]]] = {}
    for part in _parts(result):
        values = {
            "shaking": part.segments["intensity"].to_numpy(float),
            "loss": part.segments["loss_mean_per_km"].to_numpy(float),
            "closure": np.full(len(part.segments), part.days_p50, float),
        }
        points = [shapely.get_coordinates(line) for line in part.segments.geometry]
        runs = {name: _runs(points, _classes(values[name], view)) for name, view in views.items()}
        texts = {lang: _in_words(part, t) for lang, t in words.items()}
        lines.setdefault(part.route.name, []).append({"runs": runs, "texts": texts})
    return {
        "choice": choice,
        "lines": list(lines.items()),
        "picture": shaking_picture(result, views["shaking"]),
        "sketch_data": result._run.sketch_data,
        "by_language": {lang: _legends_and_table(result, t) for lang, t in words.items()},
    }


def _parts(result: Scenario) -> Iterator[_ClosedPart]:
    table = result._sections
    sections = {} if table is None else SectionFigures.by_route(table)
    for route in result._findings.routes:
        segments = result.segments[result.segments["route"] == route.name]
        if route.name not in sections:
            yield _ClosedPart.whole(route, segments)
            continue
        middles_km = (segments["start_km"] + segments["end_km"]) / 2
        for section in sections[route.name]:
            stretch = section.stretch
            inside = segments[middles_km.between(stretch.start_km, stretch.end_km, "left")]
            if len(inside):
                yield _ClosedPart(route, stretch, inside, section.loss_mean, section.days_p50)


def _views(result: Scenario, t: Words) -> dict[str, View]:
    loss_title = t("Expected loss per km, {unit}", unit=t.name(result._unit))
    labels = [
        *(t("up to {days}", days=_days(t, days)) for days in _CLOSURE_BREAKS_DAYS),
        t("over {days}", days=_days(t, _CLOSURE_BREAKS_DAYS[-1])),
    ]
    closure_title = t("Closure, the median")
    return {
        "shaking": by_jma_class(t),
        "loss": graded(result.segments["loss_mean_per_km"].dropna(), loss_title),
        "closure": View("days_p50", closure_title, labels, SCALE, breaks=_CLOSURE_BREAKS_DAYS),
    }


def _days(t: Words, count: int) -> str:
    return t.n("{count} day", "{count} days", count=count)


def _classes(values: Floats, view: View) -> Ints:
    return np.where(np.isnan(values), NOT_KNOWN, np.searchsorted(view.breaks or [], values))


def _runs(points: list[Floats], classes: Ints) -> list[tuple[int, Floats]]:
    """Join neighbouring segments of one class, which keeps a long line quick to draw."""
    firsts = np.flatnonzero(np.diff(classes, prepend=NOT_KNOWN - 1))
    runs = []
    for first, after in zip(firsts, [*firsts[1:], len(classes)], strict=True):
        joined = np.vstack([points[first][:1], *(line[1:] for line in points[first:after])])
        runs.append((int(classes[first]), joined.round(_DECIMALS)))
    return runs


def _figures(part: _ClosedPart, t: Words) -> list[str]:
    """Return the highest intensity, the mean loss and the median closure."""
    intensity = part.segments["intensity"].max()
    if pd.isna(intensity):
        return [t("not known")] * 3
    # The figures leave out the track that lies off a map of intensities.
    bound = "≥" if part.segments["intensity"].hasnans else ""
    loss = t("not known")
    if part.loss_mean is not None:
        loss = bound + t.money(part.loss_mean)
    closure = t("not known")
    if part.days_p50 is not None:
        closure = bound + closure_text(t, part.days_p50, part.route.closure.record)
    return [tenths(intensity), loss, closure]


def _headers(t: Words) -> list[str]:
    return [t("Highest intensity"), t("Mean loss"), t("Closure, the median")]


def _in_words(part: _ClosedPart, t: Words) -> list[str]:
    """Return the lines of the card that shows when the pointer is on a part."""
    labelled = zip(_headers(t), _figures(part, t), strict=True)
    rows = [t("{name}: {text}", name=header, text=figure) for header, figure in labelled]
    return [section_name(part.stretch) or part.route.name, *rows]


def _legends_and_table(result: Scenario, t: Words) -> dict[str, Any]:
    findings = result._findings
    routes = sorted(findings.routes, key=lambda route: -route.damage.loss_mean)
    rows = []
    for route in routes:
        segments = result.segments[result.segments["route"] == route.name]
        rows.append([route.name, *_figures(_ClosedPart.whole(route, segments), t)])
    records = [route.closure.record for route in routes if route.closure.record]
    has_mark = any(MARK in row[-1] for row in rows)
    # The report's answer stands below this table, and explains any mark of its own.
    is_explained = any(MARK in paragraph for paragraph in result._page.answer)
    note = marks_in_words(t, records) if has_mark and not is_explained else ""
    stand_in = ""
    if earthquake := findings.earthquake:
        name = t.source(earthquake.name)
        stand_in = t.say(earthquake.named.stand_in) if earthquake.named else ""
    else:
        name = (findings.shaking and findings.shaking.title) or t("Your map of intensities")
    return {
        "name": name,
        "stand_in": stand_in,
        "legends": _views(result, t),
        "table": {"headers": [t("Route"), *_headers(t)], "rows": rows, "note": note},
    }
