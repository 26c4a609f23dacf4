"""This module reads point, multi-point and area sources, as rectangles about hypocentres."""

from collections.abc import Mapping

import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import EARTH_RADIUS_KM, cartesian_km, heading, lon_lat_of, travel, unit
from geo_risk.common.messages import msg
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.geometry import patches
from geo_risk.sources.geometry.long_planes import pieces_about
from geo_risk.sources.model import Source
from geo_risk.sources.nrml.geometry import DEEPEST_KM, positions, seismogenic_depths_km
from geo_risk.sources.nrml.magnitudes import Bins, distribution_of, read_bins
from geo_risk.sources.nrml.nodes import NrmlNode
from geo_risk.sources.scaling import AREA_RELATIONS, rupture_area_km2

USUAL_SPACING_KM = 10.0
"""This is the default of `area_spacing_km`.

Every study stores it, so at this value it is only an upper bound.
"""
_STEPS_ACROSS = 5
_FINEST_UNASKED_KM = 1.0
_PER_BATCH = 100_000
_PLANE = {"strike": (0, 360), "dip": (0.01, 90), "rake": (-180, 180)}


def read_scaling(node: NrmlNode) -> tuple[str, float]:
    """Return the name of the relation of magnitude to area, and the ratio of length to width."""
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
    """Add a point, multi-point or area source, and return whether it has any earthquakes."""
    geometry = node.child(node.tag.replace("Source", "Geometry"))
    distribution = distribution_of(node)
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
    hypocentres = node.child("hypoDepthDist").children()
    down_dip = np.array([_share_down_dip(hypocentre) for hypocentre in hypocentres])
    ruptures_per_bin = len(plane_shares) * len(depth_shares)

    if node.tag == "areaSource":
        area_bins = read_bins(distribution)
        outline = _Outline(geometry.child("Polygon"))
        spacing_km = _spacing_of(geometry, outline, spacing_km, builder)
        _require_room(builder, source, outline.cells(spacing_km))
        lon_lat, shares = outline.grid(spacing_km)
        _require_room(builder, source, len(shares) * len(area_bins.rate) * ruptures_per_bin)
        bins = _shared_among_points(area_bins, shares)
    else:
        if node.tag == "multiPointSource":
            lon_lat = positions(geometry.child("posList"), 2)
        else:
            lon_lat = positions(geometry.child("Point").child("pos"), 2)
        bins = read_bins(distribution, len(lon_lat))

    total = len(bins.rate) * ruptures_per_bin
    builder.require_room(total, source)
    for start in range(0, total, _PER_BATCH):
        serial = np.arange(start, min(start + _PER_BATCH, total))
        bin_index, plane, depth = np.unravel_index(
            serial, (len(bins.rate), len(plane_shares), len(depth_shares))
        )
        strike, dip, rake = (values[plane] for values in planes)
        magnitude = bins.magnitude[bin_index]
        depth_km = depths_km[depth]
        slope = np.radians(dip)
        area_km2 = rupture_area_km2(relation, magnitude, rake)
        width_km = np.minimum(
            np.sqrt(area_km2 / aspect_ratio), (lower_km - upper_km) / np.sin(slope)
        )
        # A rectangle that would stick out of the seismogenic layer slides along its dip.
        half_height_km = width_km * np.sin(slope) / 2
        centre_km = depth_km + (1 - 2 * down_dip[depth]) * half_height_km
        centre_km = centre_km.clip(upper_km + half_height_km, lower_km - half_height_km)
        lon, lat = lon_lat[bins.point[bin_index]].T
        lon, lat = travel(lon, lat, strike + 90, (centre_km - depth_km) / np.tan(slope))
        surfaces = patches.planes_about(
            lon, lat, centre_km, strike, dip, area_km2 / width_km, width_km
        )
        rate = bins.rate[bin_index] * plane_shares[plane] * depth_shares[depth]
        builder.add_tiled(
            source, *pieces_about(surfaces, dip, node.file), magnitude, depth_km, rate, rake=rake
        )
        builder.has_background = True
    return total > 0


def _share_down_dip(hypocentre: NrmlNode) -> float:
    """Return where a hypocentre lies in its rupture, from 0 at the top edge to 1 at the bottom."""
    return hypocentre.number(0, 1, "fixedDipFrac") if hypocentre.get("fixedDipFrac") else 0.5


def _shared_among_points(bins: Bins, shares: Floats) -> Bins:
    """Give each point of an area its share of every bin."""
    point = np.repeat(np.arange(len(shares)), len(bins.rate))
    return Bins(point, np.tile(bins.magnitude, len(shares)), np.outer(shares, bins.rate).ravel())


def _require_room(builder: ModelBuilder, source: Source, count: int) -> None:
    try:
        builder.require_room(count, source)
    except InputError as error:
        remedy = msg("Clip the source model to the region, or give a coarser `area_spacing_km`.")
        raise InputError(error.cause, remedy, file=builder.file, place=source.place) from None


def _choices(node: NrmlNode, tag: str, ranges: Mapping[str, tuple[float, float]]) -> Floats:
    """Return a distribution as a row of probabilities, and then a row for each attribute."""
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


def _spacing_of(
    geometry: NrmlNode, outline: "_Outline", setting_km: float, builder: ModelBuilder
) -> float:
    """Return the spacing of an area source's grid, and note where it is not the file's own."""
    stated_km = None
    if geometry.get("discretization"):
        stated_km = geometry.number(0.001, 10_000, "discretization")
    if setting_km != USUAL_SPACING_KM:
        if stated_km not in (None, setting_km):
            assumption = msg(
                "Sources: `area_spacing_km` of {km:g} km takes the place of the area sources' own "
                "discretization.",
                km=setting_km,
            )
            builder.assumptions.append(assumption)
        return setting_km
    if stated_km is None:
        assumption = msg(
            "Sources: area sources with no discretization are assumed to need a grid of {km:g} "
            "km, or a finer one where they are narrow; `area_spacing_km` sets it.",
            km=setting_km,
        )
        builder.assumptions.append(assumption)
    # A few points would heap a small or narrow area's earthquakes on its middle.
    fine_enough_km = max(outline.breadth_km / _STEPS_ACROSS, _FINEST_UNASKED_KM)
    return min(stated_km or setting_km, setting_km, fine_enough_km)


class _Outline:
    """An _Outline is a polygon in a gnomonic projection.

    There, great circles are straight and the 180th meridian is no edge.
    """

    def __init__(self, polygon: NrmlNode) -> None:
        polygon.allow_only("exterior", "interior")
        nodes = [polygon.child("exterior"), *polygon.children("interior")]
        rings = [
            unit(cartesian_km(*positions(node.child("LinearRing").child("posList"), 2).T))
            for node in nodes
        ]
        middle = rings[0].mean(axis=0)
        if any(
            len(ring) < 3 or (ring @ middle <= 0.5 * np.linalg.norm(middle)).any() for ring in rings
        ):
            raise polygon.error(
                msg("its outline has under three corners, or spans a third of the globe")
            )
        lon, lat = lon_lat_of(middle)
        self.axes = np.stack([heading(lon, lat, 90), heading(lon, lat, 0), unit(middle)])
        shell, *holes = (
            EARTH_RADIUS_KM * ring @ self.axes[:2].T / (ring @ self.axes[2:].T) for ring in rings
        )
        self.shape = shapely.Polygon(shell, holes)
        if not self.shape.is_valid or self.shape.area < 1e-6:
            cause = msg("its outline crosses itself or has no area")
            raise polygon.error(cause, msg("List the corners in order around it."))

    @property
    def breadth_km(self) -> float:
        """Return the width of a long belt, which for a square is half its side."""
        return float(2 * self.shape.area / self.shape.length)

    def cells(self, spacing_km: float) -> int:
        return int(np.prod(self._counts(spacing_km)))

    def grid(self, spacing_km: float) -> tuple[Floats, Floats]:
        """Return rows of longitude and latitude, and the share of the area that each stands for."""
        west, south, east, north = self.shape.bounds
        columns, rows = self._counts(spacing_km)
        x, y = np.meshgrid(
            np.linspace(west, east, 2 * columns + 1)[1::2],
            np.linspace(south, north, 2 * rows + 1)[1::2],
        )
        wide_km = (east - west) / columns
        high_km = (north - south) / rows
        x, y, covered = self._clip(x.ravel(), y.ravel(), wide_km, high_km)
        points = np.stack([x, y, np.full_like(x, EARTH_RADIUS_KM)], axis=1)
        areas = covered * np.linalg.norm(points, axis=1) ** -3
        return np.stack(lon_lat_of(points @ self.axes), axis=1), areas / areas.sum()

    def _clip(
        self, x: Floats, y: Floats, wide_km: float, high_km: float
    ) -> tuple[Floats, Floats, Floats]:
        """Return the middle of each cell's part inside the outline, and that part's share.

        Whole cells would make a slanting edge ragged.
        """
        reach_km = 0.51 * np.hypot(wide_km, high_km)
        near = shapely.contains_xy(self.shape.buffer(reach_km), x, y)
        x = x[near]
        y = y[near]
        edge = np.flatnonzero(~shapely.contains_xy(self.shape.buffer(-reach_km), x, y))
        covered = np.ones(len(x))
        cells = shapely.box(
            x[edge] - wide_km / 2,
            y[edge] - high_km / 2,
            x[edge] + wide_km / 2,
            y[edge] + high_km / 2,
        )
        parts = shapely.intersection(cells, self.shape)
        covered[edge] = shapely.area(parts) / (wide_km * high_km)
        cut = covered[edge] > 0
        x[edge[cut]], y[edge[cut]] = shapely.get_coordinates(shapely.centroid(parts[cut])).T
        return x[covered > 0], y[covered > 0], covered[covered > 0]

    def _counts(self, spacing_km: float) -> tuple[int, int]:
        west, south, east, north = self.shape.bounds
        columns = max(1, round((east - west) / spacing_km))
        rows = max(1, round((north - south) / spacing_km))
        return columns, rows
