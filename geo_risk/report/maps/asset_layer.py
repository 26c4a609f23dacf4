"""An AssetLayer is the map's second set of lines, which can be shown in place of the segments."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd

from geo_risk.report.maps.views import View


@dataclass(frozen=True)
class AssetLayer:
    assets: gpd.GeoDataFrame
    """It has `name`, `lon` and `lat`, and the columns that the views and the details name."""
    views: Sequence[View]
    details: dict[str, str]
    """A click on an asset shows these columns, under these labels."""
