"""OpenStreetMap's PBF, brought into the form of Overpass's JSON."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.disk import read_bytes
from geo_risk.files.gis.counting import Tally
from geo_risk.routes.formats.osm import RAIL_ROUTES
from geo_risk.routes.read_options import Reading

_START = re.compile(rb"\0\0..\x0a\x09OSMHeader", re.DOTALL)
_Element = dict[str, Any]


def elements_of(path: Path, reading: Reading) -> list[_Element]:
    """Only what may be wanted is kept and counted, since an extract is mostly roads and buildings."""
    data, remedy = read_bytes(path), msg("Export the data again.")
    if not _START.match(data):
        raise InputError(msg("this is no {suffix} file", suffix="OSM PBF"), remedy, file=path)
    asked = [condition.partition("=")[0].strip() for condition in reading.where]
    try:
        return _elements(data, ["railway", *asked, *map(str.lower, asked)], Tally(path))
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:
        raise InputError(
            msg("the file cannot be read ({error})", error=str(error)), remedy, file=path
        ) from None


def _elements(data: bytes, keys: list[str], tally: Tally) -> list[_Element]:
    from osmium.osm import NODE, RELATION, WAY

    relations: list[_Element] = []
    for one in _selected(data, RELATION, ["route"], set()):
        if one.tags["route"] in RAIL_ROUTES:
            members = [
                {"type": "way", "ref": way.ref, "role": way.role}
                for way in one.members
                if way.type == "w"
            ]
            relations.append(
                {"type": "relation", "id": one.id, "tags": dict(one.tags), "members": members}
            )
            tally.add(1, len(members))
    ways: list[_Element] = []
    for one in _selected(
        data, WAY, keys, {way["ref"] for relation in relations for way in relation["members"]}
    ):
        tally.add(1, len(one.nodes))
        ways.append(
            {
                "type": "way",
                "id": one.id,
                "tags": dict(one.tags),
                "nodes": [node.ref for node in one.nodes],
            }
        )
    nodes = [
        {"type": "node", "id": one.id, "tags": dict(one.tags), "lon": one.lon, "lat": one.lat}
        for one in _selected(
            data, NODE, ["railway"], {node for way in ways for node in way["nodes"]}
        )
        if one.location.valid()
    ]
    return [*nodes, *ways, *relations]


def _selected(data: bytes, kind: Any, keys: list[str], ids: set[int]) -> Iterator[Any]:
    """The elements with one of these keys or ids. Each is valid only until the next one comes."""
    import osmium

    def all_of_kind() -> Any:
        return osmium.FileProcessor(osmium.io.FileBuffer(data, "pbf"), kind)

    left = set(ids)
    for one in all_of_kind().with_filter(osmium.filter.KeyFilter(*keys)):
        left.discard(one.id)
        yield one
    if left:
        # The quick filter takes no negative ids, which editors give to what has not been uploaded.
        found = (
            all_of_kind()
            if min(left) < 0
            else all_of_kind().with_filter(osmium.filter.IdFilter(left))
        )
        yield from (one for one in found if one.id in left)
