"""This module says where the cache keeps the official curves."""

from pathlib import Path

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.folders import cache_folder
from geo_risk.ground import mesh

EDITION = "2024"
REQUEST = f"Y{EDITION}/AVR/TTL_MTTL/T30"
"""This is part of the API's address. As folders, it tells the reader what the replies are."""
NO_CURVE_SUFFIX = ".none"


def curves_folder() -> Path:
    return cache_folder() / "jshis" / "curves"


def curve_file(code: int) -> Path:
    return curves_folder() / REQUEST / f"{code}.json"


def no_curve_marker(code: int) -> Path:
    """Return the file which says that J-SHIS has no curve for a mesh, as at sea."""
    return curve_file(code).with_suffix(NO_CURVE_SUFFIX)


def meshes_without_curves(lon: Floats, lat: Floats) -> list[int]:
    """Return the codes of the points' 1 km meshes that J-SHIS has not answered for."""
    codes = np.unique(mesh.km_mesh_at(lon, lat)).tolist()
    without_curve = [code for code in codes if not curve_file(code).is_file()]
    return [code for code in without_curve if not no_curve_marker(code).is_file()]
