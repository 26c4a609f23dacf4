"""OpenStreetMap's PBF, read by GDAL and brought into the form of Overpass's JSON."""

import json
import re
from pathlib import Path
from typing import Any

import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.disk import require_file
from geo_risk.files.gis import gdal
from geo_risk.files.gis.counting import Tally
from geo_risk.routes.formats.osm import RAIL_ROUTES
from geo_risk.routes.read_options import Reading

_START = re.compile(rb"\0\0..\x0a\x09OSMHeader", re.DOTALL)
_LAYERS = ("points", "lines", "multilinestrings", "multipolygons", "other_relations")
_CONFIG = "closed_ways_are_polygons=building\ntags_format=json\n" + "".join(
    f"[{layer}]\nosm_id=yes\nall_tags=yes\n" for layer in _LAYERS
)


def elements_of(path: Path, reading: Reading) -> list[dict[str, Any]]:
    """Only what may be wanted is kept and counted, since an extract is mostly roads and buildings."""
    require_file(path)
    remedy = msg("Export the data again.")
    with path.open("rb") as stream:
        if not _START.match(stream.read(16)):
            raise InputError(msg("this is no {suffix} file", suffix="OSM PBF"), remedy, file=path)
    # A wildcard stands for whatever else a condition holds, so that none of it is taken for SQL.
    keys = ["railway", *(re.sub(r"[^A-Za-z0-9]+", "%", one.partition("=")[0]) for one in reading.where)]
    wanted = {"points": ["railway"], "lines": keys, "multilinestrings": RAIL_ROUTES}
    tally, found = Tally(path), {}
    with gdal.scratch_file("osmconf.ini", _CONFIG) as config, gdal.reading(path, remedy, CPL_TMPDIR=str(config.parent)):
        for layer, words in wanted.items():
            where = " OR ".join(f"all_tags ILIKE '%\"{word}\"%'" for word in words)
            table = gdal.streamed(path, tally, layer=layer, where=where, CONFIG_FILE=str(config))
            found[layer] = list(zip(table["osm_id"], map(json.loads, table["all_tags"]), table.geometry, strict=True))
    nodes = [{"type": "node", "id": key, "tags": tags, **_vertices(at)[0]} for key, tags, at in found["points"]]
    ways = [{"type": "way", "id": key, "tags": tags, "geometry": _vertices(line)} for key, tags, line in found["lines"]]
    # GDAL gives a relation's ways without their ids, so they are known by their shapes.
    ids = {line.wkb: key for key, _, line in found["lines"]}

    def member(line: shapely.LineString) -> dict[str, Any]:
        return {"type": "way", "ref": ids.setdefault(line.wkb, f"member {len(ids)}"), "geometry": _vertices(line)}

    relations = [
        {"type": "relation", "id": key, "tags": tags, "members": [*map(member, shapely.get_parts(lines))]}
        for key, tags, lines in found["multilinestrings"]
    ]
    return [*nodes, *ways, *relations]


def _vertices(shape: shapely.Geometry) -> list[dict[str, float]]:
    return [{"lon": lon, "lat": lat} for lon, lat in shapely.get_coordinates(shape).tolist()]
