"""This module gives a result's routes as plain features, which can be edited and read again."""

from typing import Any

from geo_risk.commands.route.command import RouteResult
from geo_risk.routes.structures.km_ranges import attributes_of


def editable_lines(result: RouteResult) -> list[dict[str, Any]]:
    """Return each route's `properties`, `coordinates` and `stations`, as the workbench's JSON."""
    layout = result._layout
    settings = result.settings
    lines = []
    for name, route in layout.routes.items():
        stations = layout.stations.get(name, ())
        line = {
            "properties": attributes_of(route, settings.line_class, settings.design),
            "coordinates": route.lon_lat.tolist(),
            "stations": [[station.name, station.lon, station.lat] for station in stations],
            "had_chainage": route.stationing is not None,
        }
        lines.append(line)
    return lines
