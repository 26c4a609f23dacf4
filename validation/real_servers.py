"""Check that results of `assess` rest on downloaded data alone. The Real servers workflow runs it.

Usage: python validation/real_servers.py FOLDER...
"""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

import shapely

from geo_risk.common.folders import zones_folder
from geo_risk.common.runlog import RunLog
from geo_risk.ground.zones.kinds import PERILS
from geo_risk.ground.zones.portal_tiles import PortalTiles, holds_tiles

_LEAST_MAPPED_SHARE = 0.95
_MOST_RATIO = 3.0
"""The official curves and the source model are of different editions, and agree only roughly."""


def faults_of(folder: Path) -> list[str]:
    """Return what shows that a kind of data did not arrive, or was not understood."""
    summary = _read(folder / "summary.json")
    (route,) = summary["routes"]
    segments = [feature["properties"] for feature in _read(folder / "segments.geojson")["features"]]
    faults = []
    if summary["sketch_data"]:
        faults.append("the sketch stood in for downloaded data")
    if route["mapped_km"] < _LEAST_MAPPED_SHARE * route["length_km"]:
        faults.append(f"the track map covers only {route['mapped_km']:.1f} km")
    if any(segment.get("ground_m") is None for segment in segments):
        faults.append("some segments have no ground level")
    return [f"{folder}: {fault}" for fault in faults]


def faults_of_zones(lines: Sequence[shapely.Geometry]) -> list[str]:
    """Return what shows that the portal's tiles did not arrive, or have other colours than ours.

    The lines must pass both kinds of zone, as the Toyoko line does in Yokohama.
    """
    log = RunLog()
    faults = []
    for peril in PERILS:
        if not holds_tiles(zones_folder(), peril):
            faults.append(f"no tile of the {peril} zones has arrived")
        elif not PortalTiles(zones_folder(), peril, log).zones_near(lines).shapes:
            faults.append(f"the tiles show no {peril} zone")
    return [*faults, *log.warnings]


def main(folders: list[Path]) -> list[str]:
    faults = [fault for folder in folders for fault in faults_of(folder)]
    segments = _read(folders[0] / "segments.geojson")["features"]
    faults += faults_of_zones([shapely.geometry.shape(segment["geometry"]) for segment in segments])
    losses = [_read(folder / "summary.json")["routes"][0]["ael"] for folder in folders]
    for folder, ael in zip(folders, losses, strict=True):
        print(f"{folder}: the annual expected loss is {ael:.1f}")
    if not 0 < max(losses) <= _MOST_RATIO * min(losses):
        faults.append("the annual expected losses disagree")
    return faults


def _read(path: Path) -> dict:
    return json.loads(path.read_text("utf-8"))


if __name__ == "__main__":
    sys.exit("\n".join(main([Path(name) for name in sys.argv[1:]])) or 0)
