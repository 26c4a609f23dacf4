"""Checks the chainages of a station table against the positions of the same stations."""

import numpy as np
import pandas as pd

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.route import Route
from geo_risk.routes.stations.places import station_key

_SLACK_M, _SLACK_SHARE = 400, 0.02


def fitted_to_points(
    posted: pd.DataFrame, located: pd.DataFrame, route: Route, file: str, log: RunLog
) -> pd.DataFrame:
    """Both have a `name` and the metres `along`. A table that counts from the route's other end is turned round."""
    by_name = located.groupby(located["name"].map(station_key))["along"].first()
    due_m = posted["name"].map(station_key).map(by_name).astype(float)
    slack_m = _slack_m(route)
    astray = (posted["along"] - due_m).abs() > slack_m
    if not astray.any():
        return posted
    turned = route.length_m - posted["along"]
    if ((turned - due_m).abs() > slack_m).sum() < astray.sum() / 2:
        text = msg(
            "{file} counts from the other end of {route} than the route's own points show, so its stations are "
            "turned round. Other tables of chainage are not; `start` moves km 0 for all of them.",
            file=file,
            route=route.name,
        )
        log.warn(Code.INPUT_CONTRADICTS, text)
        turned += np.nanmedian(due_m - turned)
        posted, astray = (
            posted.assign(along=turned.clip(0, route.length_m)),
            (turned - due_m).abs() > slack_m,
        )
    if astray.any():
        text = msg(
            "{file}: the chainages of these stations do not fit their points in the file of {route}: {names}. "
            "The chainages are used.",
            file=file,
            route=route.name,
            names=listing(posted["name"][astray]),
        )
        log.warn(Code.INPUT_CONTRADICTS, text)
    return posted


def check_chainages(
    posted_m: dict[str, float], located: pd.DataFrame, route: Route, file: str, log: RunLog
) -> None:
    """For a table that has both. Its positions place the stations, but other tables may count as it does."""
    own = (
        located.assign(posted=located["name"].map(posted_m))
        .dropna(subset="posted")
        .sort_values("along")
    )
    along, posted = own["along"].to_numpy(float), own["posted"].to_numpy(float)
    due_m = route.stationing.at(along) if route.stationing else along
    steps = np.diff(posted) * np.diff(due_m)
    if is_opposite := (steps < 0).sum() > (steps > 0).sum():
        text = msg(
            "{file} counts its chainage from the other end of {route}, which starts near {name}. "
            "If the table of structures does too, move km 0 with `start`.",
            file=file,
            route=route.name,
            name=own["name"].iloc[0],
        )
        log.warn(Code.INPUT_CONTRADICTS, text)
    # Any origin will do. On a ring, the table's may lie anywhere along the route.
    offsets_m = posted + (due_m if is_opposite else -due_m)
    apart_m = np.abs(offsets_m[:, None] - offsets_m)
    if np.allclose(route.lon_lat[0], route.lon_lat[-1], rtol=0, atol=1e-3):
        apart_m = np.minimum(apart_m, np.abs(apart_m - route.length_m))
    agrees = apart_m <= _slack_m(route)
    if not agrees.all() and (astray := ~agrees[agrees.sum(axis=1).argmax()]).any():
        text = msg(
            "{file}: the chainages and the positions of these stations disagree on {route}: {names}. "
            "The positions are used.",
            file=file,
            route=route.name,
            names=listing(own["name"][astray]),
        )
        log.warn(Code.INPUT_CONTRADICTS, text)


def _slack_m(route: Route) -> float:
    return _SLACK_M + _SLACK_SHARE * route.length_m
