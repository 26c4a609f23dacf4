"""This module says where the cache keeps the official curves."""

from pathlib import Path

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.folders import cache_folder
from geo_risk.ground import mesh

EDITION = "2024"
REQUEST = f"Y{EDITION}/AVR/TTL_MTTL/T30"
"""This is part of the API's address. As folders, it tells the reader what the replies are."""


def curves_folder() -> Path:
    return cache_folder() / "jshis" / "curves"


def curve_file(code: int) -> Path:
    return curves_folder() / REQUEST / f"{code}.json"


def meshes_without_curves(lon: Floats, lat: Floats) -> list[int]:
    """Return the codes of the points' 1 km meshes that have no curve in the cache."""
    codes = np.unique(mesh.code_of_cell(*mesh.cell_at(lon, lat)) // 100)
    return [code for code in codes.tolist() if not curve_file(code).is_file()]
