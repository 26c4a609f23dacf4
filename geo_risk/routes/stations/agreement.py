"""Checks the chainages of a station table against the positions of the same stations."""

import numpy as np
import pandas as pd

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.routes.route import Route
from geo_risk.routes.stations.places import station_key

_SLACK_M, _SLACK_SHARE = 400, 0.02


def fitted_to_points(posted: pd.DataFrame, located: pd.DataFrame, route: Route, file: str, log: RunLog) -> pd.DataFrame:
    """Both have a `name` and the metres `along`. A table that counts from the route's other end is turned round."""
    by_name = located.groupby(located["name"].map(station_key))["along"].first()
    due_m = posted["name"].map(station_key).map(by_name).astype(float)
    slack_m = _SLACK_M + _SLACK_SHARE * route.length_m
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
        log.warn(text)
        turned += np.nanmedian(due_m - turned)
        posted, astray = posted.assign(along=turned.clip(0, route.length_m)), (turned - due_m).abs() > slack_m
    if astray.any():
        text = msg(
            "{file}: the chainages of these stations do not fit their points in the file of {route}: {names}. "
            "The chainages are used.",
            file=file,
            route=route.name,
            names=listing(posted["name"][astray]),
        )
        log.warn(text)
    return posted


def note_opposite_chainage(
    posted_m: dict[str, float], located: pd.DataFrame, route: Route, file: str, log: RunLog
) -> None:
    """For a table that has both. Its positions place the stations, but other tables may count as it does."""
    own = located.assign(posted=located["name"].map(posted_m)).dropna(subset="posted").sort_values("along")
    along = own["along"].to_numpy(float)
    steps = np.diff(own["posted"].to_numpy(float)) * np.diff(route.stationing.at(along) if route.stationing else along)
    if (steps < 0).sum() > (steps > 0).sum():
        text = msg(
            "{file} counts its chainage from the other end of {route}, which starts near {name}. "
            "If the table of structures does too, move km 0 with `start`.",
            file=file,
            route=route.name,
            name=own["name"].iloc[0],
        )
        log.warn(text)
