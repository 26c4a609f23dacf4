"""Point, multi-point and area sources: rectangles about hypocentres."""

from collections.abc import Mapping

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import travel
from geo_risk.common.messages import msg
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.geometry import patches
from geo_risk.sources.geometry.long_planes import pieces_about
from geo_risk.sources.model import Source
from geo_risk.sources.nrml.areas import Outline, spacing_of
from geo_risk.sources.nrml.geometry import DEEPEST_KM, positions, seismogenic_depths_km
from geo_risk.sources.nrml.magnitudes import Bins, distribution_of, read_bins
from geo_risk.sources.nrml.nodes import NrmlNode
from geo_risk.sources.scaling import AREA_RELATIONS, rupture_area_km2

_PER_BATCH = 100_000
_PLANE = {"strike": (0, 360), "dip": (0.01, 90), "rake": (-180, 180)}


def read_scaling(node: NrmlNode) -> tuple[str, float]:
    """The name of the relation between magnitude and area, and the ratio of length to width."""
    relation = node.child("magScaleRel").text
    if not relation:
        raise node.unsupported(
            msg("{what} is missing or empty", what="<magScaleRel>"), AREA_RELATIONS
        )
    if relation not in AREA_RELATIONS:
        cause = msg("the scaling relation {name!r} is not supported", name=relation[:60])
        raise node.unsupported(cause, AREA_RELATIONS)
    return relation, node.child("ruptAspectRatio").number(0.01, 100)


def add_scattered(builder: ModelBuilder, source: Source, node: NrmlNode, spacing_km: float) -> bool:
    """Says whether the source has any earthquakes."""
    geometry, distribution = (
        node.child(node.tag.replace("Source", "Geometry")),
        distribution_of(node),
    )
    node.allow_only(
        geometry.tag,
        distribution.tag,
        "magScaleRel",
        "ruptAspectRatio",
        "nodalPlaneDist",
        "hypoDepthDist",
    )
    upper_km, lower_km = seismogenic_depths_km(geometry)
    relation, aspect_ratio = read_scaling(node)
    plane_shares, *planes = _choices(node.child("nodalPlaneDist"), "nodalPlane", _PLANE)
    depth_shares, depths_km = _choices(
        node.child("hypoDepthDist"), "hypoDepth", {"depth": (0, DEEPEST_KM)}
    )
    if ((depths_km < upper_km) | (depths_km > lower_km)).any():
        cause = msg(
            "a hypocentre lies outside the seismogenic depths, {upper_km:g} to {lower_km:g} km",
            upper_km=upper_km,
            lower_km=lower_km,
        )
        raise node.error(cause)
    # Where the hypocentre lies in its rupture, from 0 at the top edge to 1 at the bottom.
    hypocentres = node.child("hypoDepthDist").children()
    down_dip = np.array(
        [
            one.number(0, 1, "fixedDipFrac") if one.get("fixedDipFrac") else 0.5
            for one in hypocentres
        ]
    )
    per_bin = len(plane_shares) * len(depth_shares)

    if node.tag == "areaSource":
        one = read_bins(distribution)
        outline = Outline(geometry.child("Polygon"))
        spacing_km = spacing_of(geometry, outline, spacing_km, builder)
        _require_room(builder, source, outline.cells(spacing_km))
        lon_lat, shares = outline.grid(spacing_km)
        _require_room(builder, source, len(shares) * len(one.rate) * per_bin)
        point = np.repeat(np.arange(len(shares)), len(one.rate))
        bins = Bins(point, np.tile(one.magnitude, len(shares)), np.outer(shares, one.rate).ravel())
    else:
        many = node.tag == "multiPointSource"
        lon_lat = positions(
            geometry.child("posList") if many else geometry.child("Point").child("pos"), 2
        )
        bins = read_bins(distribution, len(lon_lat))

    total = len(bins.rate) * per_bin
    builder.require_room(total, source)
    for start in range(0, total, _PER_BATCH):
        serial = np.arange(start, min(start + _PER_BATCH, total))
        which, plane, depth = np.unravel_index(
            serial, (len(bins.rate), len(plane_shares), len(depth_shares))
        )
        strike, dip, rake = (values[plane] for values in planes)
        magnitude, depth_km, slope = bins.magnitude[which], depths_km[depth], np.radians(dip)
        area_km2 = rupture_area_km2(relation, magnitude, rake)
        width_km = np.minimum(
            np.sqrt(area_km2 / aspect_ratio), (lower_km - upper_km) / np.sin(slope)
        )
        # A rectangle that would stick out of the seismogenic layer slides along its dip, past the hypocentre.
        half_height_km = width_km * np.sin(slope) / 2
        centre_km = depth_km + (1 - 2 * down_dip[depth]) * half_height_km
        centre_km = centre_km.clip(upper_km + half_height_km, lower_km - half_height_km)
        lon, lat = lon_lat[bins.point[which]].T
        lon, lat = travel(lon, lat, strike + 90, (centre_km - depth_km) / np.tan(slope))
        surfaces = patches.planes_about(
            lon, lat, centre_km, strike, dip, area_km2 / width_km, width_km
        )
        rate = bins.rate[which] * plane_shares[plane] * depth_shares[depth]
        builder.add_tiled(
            source, *pieces_about(surfaces, dip, node.file), magnitude, depth_km, rate, rake=rake
        )
        builder.has_background = True
    return total > 0


def _require_room(builder: ModelBuilder, source: Source, count: int) -> None:
    try:
        builder.require_room(count, source)
    except InputError as error:
        remedy = msg("Clip the source model to the region, or give a coarser `area_spacing_km`.")
        raise InputError(error.cause, remedy, file=builder.file, place=source.place) from None


def _choices(node: NrmlNode, tag: str, ranges: Mapping[str, tuple[float, float]]) -> Floats:
    """A row of probabilities, then a row for each attribute."""
    node.allow_only(tag)
    columns = {"probability": (0, 1), **ranges}
    rows = [
        [child.number(*limits, name) for name, limits in columns.items()]
        for child in node.children()
    ]
    table = np.array(rows).reshape(-1, len(columns)).T
    if abs(table[0].sum() - 1) > 0.002:
        cause = msg(
            "the probabilities of <{tag}> add up to {total:g}", tag=node.tag, total=table[0].sum()
        )
        raise node.error(cause, msg("Make them add up to 1."))
    table[0] /= table[0].sum()
    return table
