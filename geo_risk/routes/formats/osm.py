"""OpenStreetMap: OSM XML, and Overpass's JSON."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import geopandas as gpd
import shapely

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.common.text import key_of, printable
from geo_risk.files.disk import read_bytes
from geo_risk.files.gis.counting import Tally
from geo_risk.files.gis.vectors import features_from, line_through, note_system
from geo_risk.routes.read_options import Reading

RAIL_ROUTES = (
    "railway",
    "train",
    "subway",
    "light_rail",
    "tram",
    "monorail",
    "funicular",
    "tracks",
)
_STOPS = ("station", "halt", "stop", "tram_stop")
_Record = dict[str, Any]


def from_xml(root: Element, path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    """Brought into the form of Overpass's JSON."""

    def record(element: Element) -> _Record:
        vertices = [vertex.attrib for vertex in element.findall("nd")]
        return {
            "type": element.tag,
            **element.attrib,
            "tags": {tag.get("k"): tag.get("v") for tag in element.findall("tag")},
            "nodes": [vertex.get("ref") for vertex in vertices],
            "geometry": vertices if any("lat" in vertex for vertex in vertices) else None,
            "members": [record(member) for member in element.findall("member")],
        }

    elements = [record(element) for element in root if element.get("action") != "delete"]
    return from_json(elements, path, reading, log, root.findtext("remark"))


def from_json(
    elements: Any, path: Path, reading: Reading, log: RunLog, remark: object = None
) -> gpd.GeoDataFrame:
    """When Overpass runs out of time or memory, it sends what it has so far, and a `remark`."""
    remark = printable(str(remark or ""))[:200]
    try:
        nodes, ways = _nodes_and_ways(elements)
        on_routes, lacking = _ways_on_rail_routes(elements, ways)
        wanted = {
            key: way
            for key, way in ways.items()
            if reading.where or key in on_routes or _is_railway(way)
        }
        rows, clipped = _rows(nodes, wanted, on_routes, reading)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        cause = msg("an OSM element is malformed ({error})", error=str(error))
        raise InputError(cause, msg("Export the data again."), file=path) from None
    if not any(shape.length for _, shape in rows):
        if remark:
            cause = msg("this is a server's error message, not data: {text}", text=remark)
            raise InputError(cause, msg("Download it again."), file=path)
        remedy = msg(
            'Export ways with their nodes (Overpass: out geom). For other ways use `where="highway=motorway"`.'
        )
        raise InputError(msg("there is no railway with coordinates"), remedy, file=path)
    if remark:
        log.warn(
            Code.INPUT_INCOMPLETE,
            msg(
                "{file} may be incomplete, and its lines cut short. The server says: {text}",
                file=path,
                text=remark,
            ),
        )
    if clipped:
        log.warn(
            Code.INPUT_INCOMPLETE,
            msg(
                "{file}: {count} ways refer to nodes that the file lacks; those parts are left out.",
                file=path,
                count=clipped,
            ),
        )
    if lacking:
        log.warn(
            Code.INPUT_INCOMPLETE,
            msg(
                "{file}: these relations list ways that the file lacks, so their lines may be cut short: {names}.",
                file=path,
                names=listing(lacking),
            ),
        )
    if others := len(ways) - len(wanted):
        account_of(path).found("features", [msg("ways that are no railway: {count}", count=others)])
    note_system(path)
    log.credit(msg("Routes: © OpenStreetMap contributors (ODbL)."))
    return features_from(rows, path)


def _nodes_and_ways(elements: list[_Record]) -> tuple[dict[str, _Record], dict[str, _Record]]:
    nodes: dict[str, _Record] = {}
    ways: dict[str, _Record] = {}
    for element in elements:  # `out skel` repeats elements without their tags
        if element["type"] in ("node", "way"):
            known = (nodes if element["type"] == "node" else ways).setdefault(
                str(element["id"]), {}
            )
            known.update({key: value for key, value in element.items() if value or value == 0})
    return nodes, ways


def _is_railway(way: _Record) -> bool:
    return "railway" in way.get("tags", {})


def _rows(
    nodes: dict[str, _Record],
    ways: dict[str, _Record],
    on_routes: dict[str, list[_Record]],
    reading: Reading,
) -> tuple[list[tuple[_Record, Any]], int]:
    asked = {key_of(text.partition("=")[0]) for text in (*reading.where, reading.name_field or "")}
    rows, clipped = [], 0
    for key, way in ways.items():
        vertices = way.get("geometry") or [nodes.get(str(node)) for node in way.get("nodes", [])]
        positions = [_position(vertex) for vertex in vertices]
        clipped += None in positions
        lines = [line_through(list(run)) for present, run in groupby(positions, bool) if present]
        tags, routes = way.get("tags", {}), on_routes.get(key, [{}])
        # A way is in each of its relations. Where they decide nothing, its copies would only be duplicates.
        by_relation = asked & {"relation", "route"} or (
            "name" not in tags and key_of(reading.name_field or "name") == "name"
        )
        for route in routes if by_relation else routes[:1]:
            rows += [({"name": route.get("relation"), **tags, **route}, line) for line in lines]
    for node in nodes.values():
        tags = node.get("tags", {})
        if tags.get("railway") in _STOPS and _position(node):
            rows.append((tags, shapely.Point(_position(node))))
    return rows, clipped


def _ways_on_rail_routes(
    elements: list[_Record], ways: dict[str, _Record]
) -> tuple[dict[str, list[_Record]], list[str]]:
    """The name and kind of each such way's routes; and the routes that lack ways.

    Ways known only as members are added to `ways`.
    """
    routes: dict[str, list[_Record]] = {}
    lacking: dict[str, None] = {}
    for relation in elements:
        if (
            relation["type"] == "relation"
            and (tags := relation.get("tags", {})).get("route") in RAIL_ROUTES
        ):
            route = {"relation": tags.get("name"), "route": tags["route"]}
            for member in relation.get("members", []):
                if member["type"] == "way" and not member.get("role", "").startswith(
                    ("platform", "stop")
                ):
                    way = ways.setdefault(str(member["ref"]), {})
                    way["geometry"] = way.get("geometry") or member.get("geometry")
                    if not way["geometry"] and not way.get("nodes"):
                        lacking[str(tags.get("name") or relation.get("id"))] = None
                    if route not in routes.setdefault(str(member["ref"]), []):
                        routes[str(member["ref"])].append(route)
    return routes, list(lacking)


def _position(vertex: _Record | None) -> tuple[float, float] | None:
    return (float(vertex["lon"]), float(vertex["lat"])) if vertex and "lat" in vertex else None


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
