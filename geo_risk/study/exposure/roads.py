"""A road is a line of a class that the library marks so. It borrows the curves of railways."""

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.ranges import Range, joined
from geo_risk.routes.route import Route
from geo_risk.routes.structures.km_ranges import traits_at
from geo_risk.routes.structures.traits import TraitNames
from geo_risk.study.exposure.line_classes import Classes, route_listing
from geo_risk.vulnerability.library import Library


def is_road(segments: pd.DataFrame, library: Library) -> Bools:
    """Say which segments are of a road."""
    road_classes = library.trait_names.road_classes
    if not road_classes:
        return np.zeros(len(segments), bool)
    return np.asarray(segments["line_class"].isin(road_classes))


def road_ranges(line: Route, given_class: str | None, names: TraitNames) -> list[Range]:
    """Return the stretches of a line that are road, before it is cut into segments."""
    named = {given_class}
    for span in line.traits:
        named |= {span.traits.line_class, span.traits.inferred_class}
    if named.isdisjoint(names.road_classes):
        return []
    ends_m = [end for span in line.traits for end in (span.start_m, span.end_m)]
    edges_m = np.unique(np.clip([0, line.length_m, *ends_m], 0, line.length_m))
    middles_m = (edges_m[:-1] + edges_m[1:]) / 2
    ranges = []
    for row, traits in enumerate(traits_at(middles_m, line.traits)):
        if (traits.line_class or given_class or traits.inferred_class) in names.road_classes:
            ranges.append((float(edges_m[row]), float(edges_m[row + 1])))
    return joined(ranges)


def tell_of_roads(classes: Classes, log: RunLog) -> None:
    """Say what a road's figures are worth, and warn where one has been given a railway's class."""
    if routes := classes.routes_with(classes.is_road):
        warning = msg(
            "{routes}: the damage functions and costs are those of railways, and were not fitted "
            "to roads. A road has no track or overhead line. Its days closed, lost revenue and "
            "lost journeys are not given, since the rule for reopening is a railway's.",
            routes=route_listing(routes),
        )
        log.warn(Code.ROAD, warning, routes)
    if routes := classes.routes_with(classes.looks_like_road & ~classes.is_road):
        warning = msg(
            "{routes}: the codes, tags or name show a road, but a railway's class is given, so "
            "it is assessed as a railway.",
            routes=route_listing(routes),
        )
        log.warn(Code.ROAD_AS_RAILWAY, warning, routes)
