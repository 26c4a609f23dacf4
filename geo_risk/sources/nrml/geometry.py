"""This module reads NRML's geometries, which source models and rupture files write alike."""

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import listing
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg
from geo_risk.files.gis.coordinate_systems import off_the_globe
from geo_risk.sources.geometry import patches
from geo_risk.sources.geometry.long_planes import pieces_through
from geo_risk.sources.geometry.sheets import Sheet
from geo_risk.sources.nrml.nodes import NrmlNode

SURFACES = ("planarSurface", "simpleFaultGeometry", "complexFaultGeometry")
DEEPEST_KM = 800
_HIGHEST_KM = -10
_LEAST_KM = 0.001
_LONGEST_KM = 5000
_CORNERS = ("topLeft", "topRight", "bottomLeft", "bottomRight")


def read_surface(parent: NrmlNode) -> tuple[Floats, float]:
    """Return patches for the surfaces directly in an element, and their mean depth by area."""
    for child in parent.children():
        if child.tag.endswith(("Surface", "Geometry")) and child.tag not in SURFACES:
            cause = msg("<{tag}> in <{parent}> is not supported", tag=child.tag, parent=parent.tag)
            raise parent.unsupported(cause, SURFACES)
    nodes = parent.children(*SURFACES)
    if not nodes:
        remedy = msg("Add one of: {names}.", names=listing(SURFACES))
        raise parent.error(msg("<{tag}> holds no surface", tag=parent.tag), remedy)
    surfaces = []
    depths_km = []
    for node in nodes:
        if node.tag == "planarSurface":
            surface, depth_km = _planar_surface(node)
        else:
            surface, depth_km = read_sheet(node).whole()
        surfaces.append(surface)
        depths_km.append(depth_km)
    areas = np.array([_quarter_area_km2(surface) for surface in surfaces], float)
    if not (areas > 0).all():
        raise parent.error(msg("its surface has no area"))
    return np.concatenate(surfaces), float(areas @ depths_km / areas.sum())


def _quarter_area_km2(surface: Floats) -> float:
    return float((surface[:, patches.HALF_LENGTH] * surface[:, patches.HALF_WIDTH]).sum())


def read_sheet(node: NrmlNode) -> Sheet:
    sheet = _simple_fault(node) if node.tag == "simpleFaultGeometry" else _complex_fault(node)
    if not (sheet.width_km >= _LEAST_KM and sheet.length_km >= _LEAST_KM):
        raise node.error(msg("its surface has no area"))
    return sheet


def _planar_surface(node: NrmlNode) -> tuple[Floats, float]:
    """Return a plane's patches and mid-depth.

    The corners settle the plane. The strike and dip attributes only repeat them.
    """
    places = np.array([_position(node.child(corner)) for corner in _CORNERS])
    corners = cartesian_km(*places.T)
    top_left, top_right, bottom_left, bottom_right = corners
    top = top_right - top_left
    bottom = bottom_right - bottom_left
    left = bottom_left - top_left
    sides = np.cross(top, left) @ np.cross(top, bottom_right - top_right)
    if top @ bottom <= 0 or sides <= 0 or (places[2:, 2] < places[:2, 2]).any():
        remedy = msg("Put bottomLeft down dip of topLeft, and bottomRight down dip of topRight.")
        raise node.error(
            msg("the corners of a <planarSurface> are crossed, upside down or in one line"), remedy
        )
    _require_span(node, corners[:2])
    return pieces_through(corners, node.file).patches, max(float(places[:, 2].mean()), 0.0)


def _simple_fault(node: NrmlNode) -> Sheet:
    node.allow_only("LineString", "dip", "upperSeismoDepth", "lowerSeismoDepth")
    trace = positions(node.child("LineString").child("posList"), 2)
    _require_span(node, cartesian_km(*trace.T))
    return Sheet.below_trace(trace, node.child("dip").number(1, 90), *seismogenic_depths_km(node))


def _complex_fault(node: NrmlNode) -> Sheet:
    node.allow_only("faultTopEdge", "intermediateEdge", "faultBottomEdge")
    nodes = [
        node.child("faultTopEdge"),
        *node.children("intermediateEdge"),
        node.child("faultBottomEdge"),
    ]
    edges = [positions(edge.child("LineString").child("posList"), 3) for edge in nodes]
    spans = np.array([_require_span(node, cartesian_km(*edge.T)) for edge in edges])
    if (spans @ spans[0] <= 0).any():
        raise node.error(
            msg("its edges run in opposite directions"), msg("List every edge from the same end.")
        )
    if edges[-1][:, 2].mean() < edges[0][:, 2].mean():
        raise node.error(
            msg("its bottom edge lies above its top edge"),
            msg("Give depths in km, positive downwards."),
        )
    return Sheet.between_edges(edges)


def seismogenic_depths_km(node: NrmlNode) -> tuple[float, float]:
    upper = node.child("upperSeismoDepth").number(_HIGHEST_KM, DEEPEST_KM)
    lower = node.child("lowerSeismoDepth").number(_HIGHEST_KM, DEEPEST_KM)
    if lower < max(upper, 0) + _LEAST_KM:
        cause = msg(
            "lowerSeismoDepth ({lower:g}) is not below upperSeismoDepth ({upper:g}) and the ground",
            lower=lower,
            upper=upper,
        )
        raise node.error(cause)
    return upper, lower


def _position(node: NrmlNode) -> tuple[float, float, float]:
    """Return longitude, latitude and depth from the attributes of a corner or a hypocentre."""
    depth_km = node.number(_HIGHEST_KM, DEEPEST_KM, "depth")
    return node.number(-180, 180, "lon"), node.number(-90, 90, "lat"), depth_km


def positions(node: NrmlNode, dimensions: int) -> Floats:
    """Return rows of longitude and latitude, and with three dimensions also depth in km."""
    values = node.numbers()
    if len(values) % dimensions or node.get("srsDimension", str(dimensions)) != str(dimensions):
        cause = msg(
            "the {count} numbers of <{tag}> are not positions of {dimensions} numbers each",
            count=len(values),
            tag=node.tag,
            dimensions=dimensions,
        )
        raise node.error(cause)
    rows = values.reshape(-1, dimensions)
    wrong = rows[(np.abs(rows[:, :2]) > [180, 90]).any(axis=1)]
    if wrong.size:
        cause = off_the_globe(wrong[0, 0], wrong[0, 1], node.file, node.place).cause
        raise node.error(cause, msg("Write degrees, with longitude first."))
    if ((rows[:, 2:] < _HIGHEST_KM) | (rows[:, 2:] > DEEPEST_KM)).any():
        cause = msg("<{tag}> holds an impossible depth", tag=node.tag)
        raise node.error(cause, msg("Give depths in km, positive downwards."))
    return rows


def _require_span(node: NrmlNode, line: Floats) -> Floats:
    """Return the vector from a line's start to its end, and refuse an impossible line."""
    span = np.asarray(line[-1] - line[0])
    if np.linalg.norm(span) < _LEAST_KM:
        cause = msg("a line of <{tag}> ends where it starts", tag=node.tag)
        raise node.error(cause, msg("Give it two different ends."))
    if np.linalg.norm(np.diff(line, axis=0), axis=1).sum() > _LONGEST_KM:
        cause = msg("a line of <{tag}> is over {km:,} km long", tag=node.tag, km=_LONGEST_KM)
        raise node.error(cause, msg("Check its coordinates."))
    return span
