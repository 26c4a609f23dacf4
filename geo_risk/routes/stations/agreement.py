"""This module checks a station table's chainages against the same stations' positions."""

import numpy as np
import pandas as pd

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.route import Route
from geo_risk.routes.stations.places import station_key

# A chainage and a position agree within these metres plus this share of the route's length.
_SLACK_M = 400
_SLACK_SHARE = 0.02


def fitted_to_points(
    posted: pd.DataFrame, located: pd.DataFrame, route: Route, file: str, log: RunLog
) -> pd.DataFrame:
    """Return the posted stations, turned round if they count from the route's other end.

    `posted` comes from chainages and `located` from positions. Both have a `name`, and the metres
    `along` the route.
    """
    along_by_name = located.groupby(located["name"].map(station_key))["along"].first()
    located_m = posted["name"].map(station_key).map(along_by_name).astype(float)

    def disagrees(along_m: pd.Series) -> pd.Series:
        return (along_m - located_m).abs() > _slack_m(route)

    is_astray = disagrees(posted["along"])
    if not is_astray.any():
        return posted
    turned_m = route.length_m - posted["along"]
    if disagrees(turned_m).sum() < is_astray.sum() / 2:
        warning = msg(
            "{file} counts from the other end of {route} than the route's own points show, so its "
            "stations are turned round. Other tables of chainage are not; `start` moves km 0 for "
            "all of them.",
            file=file,
            route=route.name,
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])
        turned_m += np.nanmedian(located_m - turned_m)
        posted = posted.assign(along=turned_m.clip(0, route.length_m))
        is_astray = disagrees(turned_m)
    if is_astray.any():
        warning = msg(
            "{file}: the chainages of these stations do not fit their points in the file of "
            "{route}: {names}. The chainages are used.",
            file=file,
            route=route.name,
            names=listing(posted["name"][is_astray]),
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])
    return posted


def check_chainages(
    posted_m: dict[str, float], located: pd.DataFrame, route: Route, file: str, log: RunLog
) -> None:
    """Warn if a table that has both chainages and positions contradicts itself.

    Its positions place the stations, but other tables may count their chainage as it does.
    """
    stations = located.assign(posted=located["name"].map(posted_m))
    stations = stations.dropna(subset="posted").sort_values("along")
    along_m = stations["along"].to_numpy(float)
    table_chainage_m = stations["posted"].to_numpy(float)
    route_chainage_m = route.stationing.at(along_m) if route.stationing else along_m
    step_products = np.diff(table_chainage_m) * np.diff(route_chainage_m)
    is_opposite = (step_products < 0).sum() > (step_products > 0).sum()
    if is_opposite:
        warning = msg(
            "{file} counts its chainage from the other end of {route}, which starts near {name}. "
            "If the table of structures does too, move km 0 with `start`.",
            file=file,
            route=route.name,
            name=stations["name"].iloc[0],
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])

    # Any origin will do, as long as the stations agree on it.
    if is_opposite:
        origins_m = table_chainage_m + route_chainage_m
    else:
        origins_m = table_chainage_m - route_chainage_m
    apart_m = np.abs(origins_m[:, None] - origins_m)
    # On a ring, the table's origin may lie anywhere along the route.
    if np.allclose(route.lon_lat[0], route.lon_lat[-1], rtol=0, atol=1e-3):
        apart_m = np.minimum(apart_m, np.abs(apart_m - route.length_m))
    agrees = apart_m <= _slack_m(route)
    if agrees.all():
        return
    most_agreed_with = agrees.sum(axis=1).argmax()
    is_astray = ~agrees[most_agreed_with]
    if is_astray.any():
        warning = msg(
            "{file}: the chainages and the positions of these stations disagree on {route}: "
            "{names}. The positions are used.",
            file=file,
            route=route.name,
            names=listing(stations["name"][is_astray]),
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])


def _slack_m(route: Route) -> float:
    return _SLACK_M + _SLACK_SHARE * route.length_m
