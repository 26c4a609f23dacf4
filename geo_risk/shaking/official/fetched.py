"""The official curves in the cache."""

from pathlib import Path

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.folders import cache_folder
from geo_risk.ground import mesh

EDITION = "2024"
REQUEST = f"Y{EDITION}/AVR/TTL_MTTL/T30"
"""Part of the API's address. As folders, it also tells the reader what the replies are."""


def curves_folder() -> Path:
    return cache_folder() / "jshis" / "curves"


def curve_file(code: int) -> Path:
    return curves_folder() / REQUEST / f"{code}.json"


def meshes_without_curves(lon: Floats, lat: Floats) -> list[int]:
    return [
        code
        for code in np.unique(mesh.code_of_cell(*mesh.cell_at(lon, lat)) // 100).tolist()
        if not curve_file(code).is_file()
    ]
