"""Point, multi-point and area sources: rectangles about hypocentres."""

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


USUAL_SPACING_KM = 10.0
"""The default of `area_spacing_km`. Every study stores it, so at this value it is only an upper bound."""
_STEPS_ACROSS = 5
_FINEST_UNASKED_KM = 1.0


def spacing_of(
    geometry: NrmlNode, outline: "Outline", setting_km: float, builder: ModelBuilder
) -> float:
    stated_km = (
        geometry.number(0.001, 10_000, "discretization") if geometry.get("discretization") else None
    )
    if setting_km != USUAL_SPACING_KM:
        if stated_km not in (None, setting_km):
            assumption = msg(
                "Sources: `area_spacing_km` of {km:g} km takes the place of the area sources' own discretization.",
                km=setting_km,
            )
            builder.assumptions.append(assumption)
        return setting_km
    if stated_km is None:
        assumption = msg(
            "Sources: area sources with no discretization are assumed to need a grid of {km:g} km, or a finer one "
            "where they are narrow; `area_spacing_km` sets it.",
            km=setting_km,
        )
        builder.assumptions.append(assumption)
    # A few points would heap a small or narrow area's earthquakes on its middle.
    return min(
        stated_km or setting_km,
        setting_km,
        max(outline.breadth_km / _STEPS_ACROSS, _FINEST_UNASKED_KM),
    )


class Outline:
    """A polygon in a gnomonic projection, where great circles are straight and the 180th meridian is no edge."""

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
        """The width of a long belt, and half the side of a square."""
        return float(2 * self.shape.area / self.shape.length)

    def cells(self, spacing_km: float) -> int:
        return int(np.prod(self._counts(spacing_km)))

    def grid(self, spacing_km: float) -> tuple[Floats, Floats]:
        """Rows of longitude and latitude, and the share of the area that each stands for."""
        (west, south, east, north), (columns, rows) = self.shape.bounds, self._counts(spacing_km)
        x, y = np.meshgrid(
            np.linspace(west, east, 2 * columns + 1)[1::2],
            np.linspace(south, north, 2 * rows + 1)[1::2],
        )
        x, y, covered = self._clip(
            x.ravel(), y.ravel(), (east - west) / columns, (north - south) / rows
        )
        points = np.stack([x, y, np.full_like(x, EARTH_RADIUS_KM)], axis=1)
        areas = covered * np.linalg.norm(points, axis=1) ** -3
        return np.stack(lon_lat_of(points @ self.axes), axis=1), areas / areas.sum()

    def _clip(
        self, x: Floats, y: Floats, wide_km: float, high_km: float
    ) -> tuple[Floats, Floats, Floats]:
        """The middle and the share of each cell's part inside. Whole cells would make a slanting edge ragged."""
        reach_km = 0.51 * np.hypot(wide_km, high_km)
        near = shapely.contains_xy(self.shape.buffer(reach_km), x, y)
        x, y = x[near], y[near]
        edge, covered = (
            np.flatnonzero(~shapely.contains_xy(self.shape.buffer(-reach_km), x, y)),
            np.ones(len(x)),
        )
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
        return max(1, round((east - west) / spacing_km)), max(
            1, round((north - south) / spacing_km)
        )
