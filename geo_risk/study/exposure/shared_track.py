"""What totals over several routes count more than once."""

from typing import Any

import geopandas as gpd

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.common.wording import percent
from geo_risk.routes.shared_track import repeats_earlier_route


def shared_track(segments: gpd.GeoDataFrame, loss: str, log: RunLog) -> dict[str, Any]:
    """For summary.json. `loss` names the segments' column."""
    if not (repeats := repeats_earlier_route(segments)).any():
        return {}
    again = segments[repeats]
    km, twice, total = again["length_m"].sum() / 1000, again[loss].sum(), segments[loss].sum()
    text = msg(
        "{km:,.1f} km of track are shared by two or more routes, and count in each ({names}). "
        "Counted once, the total loss is {share} lower.",
        km=km,
        names=listing(again["route"].unique()),
        share=percent(twice / (total or 1)),
    )
    if round(km, 1):  # not for a few metres where two routes meet
        log.warn(text)
    counted_once = {
        "length_km_once": segments["length_m"].sum() / 1000 - km,
        f"{loss}_once": total - twice,
    }
    return {
        "shared_track": {
            key: float(value)
            for key, value in ({"length_km": km, loss: twice} | counted_once).items()
        }
    }
