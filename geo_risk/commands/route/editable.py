"""A result's routes as plain features, which can be edited and read again."""

from typing import Any

from geo_risk.commands.route.command import RouteResult
from geo_risk.routes.structures.km_ranges import attributes_of


def editable_lines(result: RouteResult) -> list[dict[str, Any]]:
    """For each route, its `properties`, its `coordinates` and its `stations`."""
    layout, settings = result._layout, result.settings
    return [
        {
            "properties": attributes_of(route, settings.line_class, settings.design),
            "coordinates": route.lon_lat.tolist(),
            "stations": [[one.name, one.lon, one.lat] for one in layout.stations.get(name, ())],
            "had_chainage": route.stationing is not None,
        }
        for name, route in layout.routes.items()
    ]
