"""NRML's geometries. Source models and rupture files write them alike."""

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
    """Patches for the surfaces directly inside an element, and their mid-depth weighted by area."""
    for child in parent.children():
        if child.tag.endswith(("Surface", "Geometry")) and child.tag not in SURFACES:
            cause = msg("<{tag}> in <{parent}> is not supported", tag=child.tag, parent=parent.tag)
            raise parent.unsupported(cause, SURFACES)
    nodes = parent.children(*SURFACES)
    if not nodes:
        remedy = msg("Add one of: {names}.", names=listing(SURFACES))
        raise parent.error(msg("<{tag}> holds no surface", tag=parent.tag), remedy)
    parts = [
        planar_surface(node) if node.tag == "planarSurface" else read_sheet(node).whole()
        for node in nodes
    ]
    areas = np.array(
        [(part[:, patches.HALF_LENGTH] * part[:, patches.HALF_WIDTH]).sum() for part, _ in parts],
        float,
    )
    if not (areas > 0).all():
        raise parent.error(msg("its surface has no area"))
    return np.concatenate([part for part, _ in parts]), float(
        areas @ [depth for _, depth in parts] / areas.sum()
    )


def read_sheet(node: NrmlNode) -> Sheet:
    sheet = simple_fault(node) if node.tag == "simpleFaultGeometry" else complex_fault(node)
    if not (sheet.width_km >= _LEAST_KM and sheet.length_km >= _LEAST_KM):
        raise node.error(msg("its surface has no area"))
    return sheet


def planar_surface(node: NrmlNode) -> tuple[Floats, float]:
    """Patches and their mid-depth. The corners settle it; the strike and dip attributes only repeat them."""
    places = np.array([position(node.child(corner)) for corner in _CORNERS])
    top_left, top_right, bottom_left, bottom_right = corners = cartesian_km(*places.T)
    top, bottom, left = top_right - top_left, bottom_right - bottom_left, bottom_left - top_left
    sides = np.cross(top, left) @ np.cross(top, bottom_right - top_right)
    if top @ bottom <= 0 or sides <= 0 or (places[2:, 2] < places[:2, 2]).any():
        remedy = msg("Put bottomLeft down dip of topLeft, and bottomRight down dip of topRight.")
        raise node.error(
            msg("the corners of a <planarSurface> are crossed, upside down or in one line"), remedy
        )
    _require_span(node, corners[:2])
    return pieces_through(corners, node.file).patches, max(float(places[:, 2].mean()), 0.0)


def simple_fault(node: NrmlNode) -> Sheet:
    node.allow_only("LineString", "dip", "upperSeismoDepth", "lowerSeismoDepth")
    trace = positions(node.child("LineString").child("posList"), 2)
    _require_span(node, cartesian_km(*trace.T))
    return Sheet.below_trace(trace, node.child("dip").number(1, 90), *seismogenic_depths_km(node))


def complex_fault(node: NrmlNode) -> Sheet:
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
    upper, lower = (
        node.child(f"{end}SeismoDepth").number(_HIGHEST_KM, DEEPEST_KM)
        for end in ("upper", "lower")
    )
    if lower < max(upper, 0) + _LEAST_KM:
        cause = msg(
            "lowerSeismoDepth ({lower:g}) is not below upperSeismoDepth ({upper:g}) and the ground",
            lower=lower,
            upper=upper,
        )
        raise node.error(cause)
    return upper, lower


def position(node: NrmlNode) -> tuple[float, float, float]:
    """From the attributes of a corner or a hypocentre."""
    depth_km = node.number(_HIGHEST_KM, DEEPEST_KM, "depth")
    return node.number(-180, 180, "lon"), node.number(-90, 90, "lat"), depth_km


def positions(node: NrmlNode, dimensions: int) -> Floats:
    """Rows of longitude and latitude, and with three dimensions depth in km."""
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
    if (wrong := rows[(np.abs(rows[:, :2]) > [180, 90]).any(axis=1)]).size:
        cause = off_the_globe(wrong[0, 0], wrong[0, 1], node.file, node.place).cause
        raise node.error(cause, msg("Write degrees, with longitude first."))
    if ((rows[:, 2:] < _HIGHEST_KM) | (rows[:, 2:] > DEEPEST_KM)).any():
        cause = msg("<{tag}> holds an impossible depth", tag=node.tag)
        raise node.error(cause, msg("Give depths in km, positive downwards."))
    return rows


def _require_span(node: NrmlNode, line: Floats) -> Floats:
    """From the start of a line to its end."""
    span = np.asarray(line[-1] - line[0])
    if np.linalg.norm(span) < _LEAST_KM:
        cause = msg("a line of <{tag}> ends where it starts", tag=node.tag)
        raise node.error(cause, msg("Give it two different ends."))
    if np.linalg.norm(np.diff(line, axis=0), axis=1).sum() > _LONGEST_KM:
        cause = msg("a line of <{tag}> is over {km:,} km long", tag=node.tag, km=_LONGEST_KM)
        raise node.error(cause, msg("Check its coordinates."))
    return span
