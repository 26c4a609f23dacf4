"""This module reads OpenStreetMap data: OSM XML, OSM PBF, and Overpass's JSON.

The first two are brought into the form of the third.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias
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

_RAIL_ROUTES = (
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
_PBF_START = re.compile(rb"\0\0..\x0a\x09OSMHeader", re.DOTALL)

_Record: TypeAlias = dict[str, Any]
"""A record is a node, a way, a relation or some tags, as Overpass's JSON writes them."""
_Feature: TypeAlias = tuple[_Record, shapely.Geometry]


def from_xml(root: Element, path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    """Return the railways and stops of an OSM XML file."""
    elements = [_xml_record(element) for element in root if element.get("action") != "delete"]
    return from_json(elements, path, reading, log, root.findtext("remark"))


def from_pbf(path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    """Return the railways and stops of an OSM PBF file."""
    return from_json(_read_pbf(path, reading), path, reading, log)


def from_json(
    elements: Any, path: Path, reading: Reading, log: RunLog, remark: object = None
) -> gpd.GeoDataFrame:
    """Return the railways and stops among Overpass's elements. With `where`, all ways are kept.

    When Overpass runs out of time or memory, it sends what it has so far, and a `remark`.
    """
    server_remark = printable(str(remark or ""))[:200]
    try:
        nodes, ways = _nodes_and_ways(elements)
        routes_of_way, incomplete_routes = _rail_routes_of_ways(elements, ways)
        wanted_ways = {
            way_id: way
            for way_id, way in ways.items()
            if reading.where or way_id in routes_of_way or "railway" in way.get("tags", {})
        }
        lines, clipped_count = _lines(nodes, wanted_ways, routes_of_way, reading)
        stops = _stops(nodes)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        cause = msg("an OSM element is malformed ({error})", error=str(error))
        raise InputError(cause, msg("Export the data again."), file=path) from None
    if not any(line.length for _, line in lines):
        raise _no_railway_error(path, server_remark)

    _warn_of_missing_parts(path, server_remark, clipped_count, incomplete_routes, log)
    if other_count := len(ways) - len(wanted_ways):
        other_ways = msg("ways that are no railway: {count}", count=other_count)
        account_of(path).found("features", [other_ways])
    note_system(path)
    log.credit(msg("Routes: © OpenStreetMap contributors (ODbL)."))
    return features_from(lines + stops, path)


def _no_railway_error(path: Path, server_remark: str) -> InputError:
    if server_remark:
        cause = msg("this is a server's error message, not data: {text}", text=server_remark)
        return InputError(cause, msg("Download it again."), file=path)
    remedy = msg(
        "Export ways with their nodes (Overpass: out geom). For other ways use "
        '`where="highway=motorway"`.'
    )
    return InputError(msg("there is no railway with coordinates"), remedy, file=path)


def _warn_of_missing_parts(
    path: Path, server_remark: str, clipped_count: int, incomplete_routes: list[str], log: RunLog
) -> None:
    if server_remark:
        warning = msg(
            "{file} may be incomplete, and its lines cut short. The server says: {text}",
            file=path,
            text=server_remark,
        )
        log.warn(Code.INPUT_INCOMPLETE, warning)
    if clipped_count:
        warning = msg(
            "{file}: {count} ways refer to nodes that the file lacks; those parts are left out.",
            file=path,
            count=clipped_count,
        )
        log.warn(Code.INPUT_INCOMPLETE, warning)
    if incomplete_routes:
        warning = msg(
            "{file}: these relations list ways that the file lacks, so their lines may be cut "
            "short: {names}.",
            file=path,
            names=listing(incomplete_routes),
        )
        log.warn(Code.INPUT_INCOMPLETE, warning)


def _nodes_and_ways(elements: list[_Record]) -> tuple[dict[str, _Record], dict[str, _Record]]:
    """Return the nodes and the ways, each by its id."""
    nodes: dict[str, _Record] = {}
    ways: dict[str, _Record] = {}
    records_by_type = {"node": nodes, "way": ways}
    for element in elements:
        if element["type"] in ("node", "way"):
            record = records_by_type[element["type"]].setdefault(str(element["id"]), {})
            # `out skel` repeats elements without their tags, so a blank replaces nothing.
            record.update({key: value for key, value in element.items() if value or value == 0})
    return nodes, ways


def _rail_routes_of_ways(
    elements: list[_Record], ways: dict[str, _Record]
) -> tuple[dict[str, list[_Record]], list[str]]:
    """Return the name and kind of the rail routes that each way is on, and those that lack ways.

    Ways that are known only as members are added to `ways`.
    """
    routes_of_way: dict[str, list[_Record]] = {}
    incomplete_routes = []
    for relation in elements:
        if relation["type"] != "relation":
            continue
        tags = relation.get("tags", {})
        if tags.get("route") not in _RAIL_ROUTES:
            continue
        route = {"relation": tags.get("name"), "route": tags["route"]}
        for member in filter(_is_track_member, relation.get("members", [])):
            way_id = str(member["ref"])
            way = ways.setdefault(way_id, {})
            way["geometry"] = way.get("geometry") or member.get("geometry")
            if not way["geometry"] and not way.get("nodes"):
                incomplete_routes.append(str(tags.get("name") or relation.get("id")))
            routes = routes_of_way.setdefault(way_id, [])
            if route not in routes:
                routes.append(route)
    return routes_of_way, list(dict.fromkeys(incomplete_routes))


def _is_track_member(member: _Record) -> bool:
    return member["type"] == "way" and not member.get("role", "").startswith(("platform", "stop"))


def _lines(
    nodes: dict[str, _Record],
    ways: dict[str, _Record],
    routes_of_way: dict[str, list[_Record]],
    reading: Reading,
) -> tuple[list[_Feature], int]:
    """Return the lines of the ways, and the number of ways that lack some of their nodes."""
    options = (*reading.where, reading.name_field or "")
    asked_keys = {key_of(option.partition("=")[0]) for option in options}
    asks_for_relation = bool(asked_keys & {"relation", "route"})
    is_named_by_name = key_of(reading.name_field or "name") == "name"
    features = []
    clipped_count = 0
    for way_id, way in ways.items():
        vertices = way.get("geometry") or [nodes.get(str(node)) for node in way.get("nodes", [])]
        positions = [_position(vertex) for vertex in vertices]
        if None in positions:
            clipped_count += 1
        lines = [line_through(list(run)) for present, run in groupby(positions, bool) if present]
        tags = way.get("tags", {})
        routes = routes_of_way.get(way_id, [{}])
        # A way is copied into each of its relations only if they select it or name it. Otherwise
        # the copies would be mere duplicates.
        is_named_by_relation = is_named_by_name and "name" not in tags
        if not (asks_for_relation or is_named_by_relation):
            routes = routes[:1]
        for route in routes:
            for line in lines:
                features.append(({"name": route.get("relation"), **tags, **route}, line))
    return features, clipped_count


def _stops(nodes: dict[str, _Record]) -> list[_Feature]:
    stops = []
    for node in nodes.values():
        tags = node.get("tags", {})
        if tags.get("railway") in _STOPS and (position := _position(node)):
            stops.append((tags, shapely.Point(position)))
    return stops


def _position(vertex: _Record | None) -> tuple[float, float] | None:
    if not vertex or "lat" not in vertex:
        return None
    return float(vertex["lon"]), float(vertex["lat"])


def _xml_record(element: Element) -> _Record:
    vertices = [vertex.attrib for vertex in element.findall("nd")]
    return {
        "type": element.tag,
        **element.attrib,
        "tags": {tag.get("k"): tag.get("v") for tag in element.findall("tag")},
        "nodes": [vertex.get("ref") for vertex in vertices],
        "geometry": vertices if any("lat" in vertex for vertex in vertices) else None,
        "members": [_xml_record(member) for member in element.findall("member")],
    }


def _read_pbf(path: Path, reading: Reading) -> list[_Record]:
    """Return the elements of a PBF file that may be wanted.

    The rest are neither kept nor counted, since an extract is mostly roads and buildings.
    """
    content = read_bytes(path)
    remedy = msg("Export the data again.")
    if not _PBF_START.match(content):
        raise InputError(msg("this is no {suffix} file", suffix="OSM PBF"), remedy, file=path)
    asked_keys = [condition.partition("=")[0].strip() for condition in reading.where]
    way_keys = ["railway", *asked_keys, *(key.lower() for key in asked_keys)]
    tally = Tally(path)
    try:
        relations = _pbf_rail_routes(content, tally)
        way_ids = {member["ref"] for relation in relations for member in relation["members"]}
        ways = _pbf_ways(content, way_keys, way_ids, tally)
        nodes = _pbf_nodes(content, {node_id for way in ways for node_id in way["nodes"]})
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:
        cause = msg("the file cannot be read ({error})", error=str(error))
        raise InputError(cause, remedy, file=path) from None
    return [*nodes, *ways, *relations]


def _pbf_rail_routes(content: bytes, tally: Tally) -> list[_Record]:
    from osmium.osm import RELATION

    relations = []
    for relation in _pbf_elements(content, RELATION, ["route"], set()):
        if relation.tags["route"] not in _RAIL_ROUTES:
            continue
        members = [
            {"type": "way", "ref": member.ref, "role": member.role}
            for member in relation.members
            if member.type == "w"
        ]
        tally.add(1, len(members))
        tags = dict(relation.tags)
        relations.append({"type": "relation", "id": relation.id, "tags": tags, "members": members})
    return relations


def _pbf_ways(content: bytes, keys: list[str], way_ids: set[int], tally: Tally) -> list[_Record]:
    from osmium.osm import WAY

    ways = []
    for way in _pbf_elements(content, WAY, keys, way_ids):
        tally.add(1, len(way.nodes))
        node_ids = [node.ref for node in way.nodes]
        ways.append({"type": "way", "id": way.id, "tags": dict(way.tags), "nodes": node_ids})
    return ways


def _pbf_nodes(content: bytes, node_ids: set[int]) -> list[_Record]:
    from osmium.osm import NODE

    return [
        {"type": "node", "id": node.id, "tags": dict(node.tags), "lon": node.lon, "lat": node.lat}
        for node in _pbf_elements(content, NODE, ["railway"], node_ids)
        if node.location.valid()
    ]


def _pbf_elements(content: bytes, kind: Any, keys: list[str], ids: set[int]) -> Iterator[Any]:
    """Yield the elements with one of these keys or ids. Each is valid only until the next comes."""
    import osmium

    def all_of_kind() -> Any:
        return osmium.FileProcessor(osmium.io.FileBuffer(content, "pbf"), kind)

    remaining_ids = set(ids)
    for element in all_of_kind().with_filter(osmium.filter.KeyFilter(*keys)):
        remaining_ids.discard(element.id)
        yield element
    if not remaining_ids:
        return
    elements = all_of_kind()
    # The quick filter takes no negative ids, which editors give to what has not been uploaded.
    if min(remaining_ids) >= 0:
        elements = elements.with_filter(osmium.filter.IdFilter(remaining_ids))
    yield from (element for element in elements if element.id in remaining_ids)
