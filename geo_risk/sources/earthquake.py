"""This module makes a model of one earthquake, from a source, a place or a rupture file."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import parse_number
from geo_risk.files.gis.coordinate_systems import off_the_globe
from geo_risk.files.gis.vectors import read_json
from geo_risk.sources.builder import ModelBuilder, disc_radius_km
from geo_risk.sources.geometry import patches
from geo_risk.sources.geometry.long_planes import pieces_through
from geo_risk.sources.model import Source, SourceModel, Tectonic, default_group
from geo_risk.sources.nrml import geometry
from geo_risk.sources.nrml.nodes import NrmlNode, unread_warnings

_RUPTURE_TAGS = (
    "singlePlaneRupture",
    "multiPlanesRupture",
    "simpleFaultRupture",
    "complexFaultRupture",
)
_USUAL_DEPTH_KM = 10.0
GREAT_MAGNITUDE = 7.9
"""From this size on, an earthquake is taken to be on the boundary of the plates."""
_SHAKEMAP_REMEDY = msg(
    "It needs features with rings of longitude, latitude and depth in km, or with one point."
)
_RAKE_OF_MECHANISM = {"RS": 90, "NM": -90, "SS": 0}


class _Rupture(NamedTuple):
    patches: Floats
    depth_km: float
    magnitude: float
    rake: float


def only(model: SourceModel, rupture_id: int) -> SourceModel:
    """Return a model of that rupture alone, at a rate of 1, so that its AEL is its loss."""
    rupture = model.ruptures[rupture_id : rupture_id + 1]
    certain = replace(rupture, id=np.zeros(1, np.int32), rate=np.ones(1), other_rate=np.ones(1))
    return replace(model, ruptures=certain)


def renamed(model: SourceModel, source_id: str, name: str) -> SourceModel:
    """Return a model of one rupture, with another id and name for its source."""
    sources = list(model.sources)
    row = model.ruptures.source[0]
    sources[row] = replace(sources[row], id=source_id, name=name, japanese_name="")
    return replace(model, sources=tuple(sources))


def from_file(
    path: Path, magnitude: float | None, tectonic: str | None, log: RunLog
) -> SourceModel:
    """Read an NRML or ShakeMap rupture. `magnitude` overrides the file's."""
    if path.suffix.lower() in (".xml", ".nrml"):
        rupture = _from_nrml(path, log)
    else:
        rupture = _from_shakemap(path, magnitude, log)
    log.used("rupture", path)
    if magnitude:
        rupture = rupture._replace(magnitude=magnitude)
    return _model(f"{path.parent.name}/{path.name}", rupture, tectonic, path, log)


def at_place(
    lon: float,
    lat: float,
    depth_km: float | None,
    magnitude: float,
    tectonic: str | None,
    log: RunLog,
) -> SourceModel:
    """Return a model of one earthquake about an epicentre."""
    if depth_km is None:
        assumption = msg(
            "Earthquake: a depth of {km:g} km is assumed; `depth_km` sets it.", km=_USUAL_DEPTH_KM
        )
        log.assume(assumption)
        depth_km = _USUAL_DEPTH_KM
    rupture = _level_disc(lon, lat, depth_km, magnitude, None, log)
    return _model(f"{lon:g} E, {lat:g} N", rupture, tectonic, None, log)


def _model(
    name: str, rupture: _Rupture, kind: str | None, path: Path | None, log: RunLog
) -> SourceModel:
    surface, depth_km, magnitude, rake = rupture
    tectonic = Tectonic[kind.upper()] if kind else _likely_type(magnitude, depth_km, log)
    builder = ModelBuilder(path)
    source = Source("scenario", name, default_group(tectonic, "faults"), tectonic)
    builder.add_whole(source, surface, magnitude, depth_km, 1.0, rake=rake)
    return builder.build()


def _likely_type(magnitude: float, depth_km: float, log: RunLog) -> Tectonic:
    if depth_km > 45:
        kind = Tectonic.SLAB
    elif magnitude >= GREAT_MAGNITUDE or depth_km > 25:
        kind = Tectonic.INTERFACE
    else:
        kind = Tectonic.CRUSTAL
    assumption = msg(
        "Earthquake: its type is assumed to be {kind}, by depth and size; `tectonic` sets it.",
        kind=term(kind.name.lower()),
    )
    log.assume(assumption)
    return kind


def _level_disc(
    lon: float, lat: float, depth_km: float, magnitude: float, file: object, log: RunLog
) -> _Rupture:
    if not (abs(lon) <= 180 and abs(lat) < 90):
        raise off_the_globe(lon, lat, file, msg("the epicentre"))
    radius_km = disc_radius_km(min(magnitude, 10))
    assumption = msg(
        "Earthquake: its surface is assumed to be a level disc of {radius_km:.0f} km radius.",
        radius_km=radius_km,
    )
    log.assume(assumption)
    disc = patches.discs(lon, lat, depth_km, 0, 0, radius_km)
    return _Rupture(disc, depth_km, magnitude, rake=np.nan)


def _from_nrml(path: Path, log: RunLog) -> _Rupture:
    root = NrmlNode.root_of(path)
    if not root.children(*_RUPTURE_TAGS):
        tag = next((child.tag for child in root.children()), root.tag)
        raise root.unsupported(msg("<{tag}> as a rupture is not supported", tag=tag), _RUPTURE_TAGS)
    node = root.child(*_RUPTURE_TAGS)
    rake = node.child("rake").number(-180, 180) if node.children("rake") else np.nan
    surface, depth_km = geometry.read_surface(node)
    magnitude = node.child("magnitude").number(2, 10)
    for hypocentre in node.children("hypocenter"):
        hypocentre.set_aside()
        assumption = msg(
            "Earthquake: its depth is that of its middle, {km:.1f} km; <hypocenter> is not used.",
            km=depth_km,
        )
        log.assume(assumption)
    for warning in unread_warnings(root, path):
        log.warn(Code.INPUT_LEFT_OUT, warning)
    return _Rupture(surface, depth_km, magnitude, rake)


def _from_shakemap(path: Path, magnitude: float | None, log: RunLog) -> _Rupture:
    """Read ShakeMap's rupture.json, which holds either planes or a point."""
    document = read_json(path)
    try:
        metadata: Any = document.get("metadata") or {}
        shapes = [feature["geometry"] for feature in document["features"]]
        # ShakeMap writes a rake of 0 where the mechanism is unknown.
        if metadata.get("rake"):
            rake = float(metadata["rake"])
        else:
            rake = _RAKE_OF_MECHANISM.get(metadata.get("mech"), np.nan)
        planes = [shape for shape in shapes if shape["type"] != "Point"]
        if not planes:
            lon, lat, depth_km = _hypocentre(metadata, shapes, path)
            magnitude = magnitude or _magnitude(metadata, path)
            return _level_disc(lon, lat, depth_km, magnitude, path, log)
        polygons = []
        for plane in planes:
            if plane["type"] == "MultiPolygon":
                polygons.extend(plane["coordinates"])
            else:
                polygons.append(plane["coordinates"])
        rings = (ring for polygon in polygons for ring in polygon)
        quads = np.concatenate([_quadrilaterals(ring, path) for ring in rings])
        magnitude = magnitude or _magnitude(metadata, path)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = msg("this is no ShakeMap rupture.json ({error})", error=str(error))
        raise InputError(cause, _SHAKEMAP_REMEDY, file=path) from None
    corners = cartesian_km(*quads.T)
    with np.errstate(invalid="ignore", divide="ignore"):
        surface = patches.planes_through(*corners)
    areas = surface[:, patches.HALF_LENGTH] * surface[:, patches.HALF_WIDTH]
    if not (areas > 0).all():
        raise InputError(
            msg("a part of the rupture has no area"),
            msg("Check the order of its corners."),
            file=path,
        )
    surface = pieces_through(corners, path).patches
    depth_km = float(np.average(quads[..., 2].mean(axis=1), weights=areas))
    return _Rupture(surface, depth_km, magnitude, rake)


def _magnitude(metadata: dict[str, Any], path: Path) -> float:
    """Return the magnitude in the metadata, which may lack one.

    ShakeMap adds the origin to the files that it writes. Those that it reads need only a reference.
    """
    if magnitude := parse_number(str(metadata.get("mag"))):
        return magnitude
    remedy = msg("Give `magnitude`, as Mw. ShakeMap keeps it in the event.xml beside this file.")
    if hint := parse_number(str(metadata.get("magnitude"))):
        remedy = msg(
            "Give `magnitude`, as Mw. The file mentions {hint:g}, but not under ShakeMap's key.",
            hint=hint,
        )
    raise InputError(msg("the rupture has no magnitude"), remedy, file=path, place="metadata.mag")


def _hypocentre(
    metadata: dict[str, Any], points: list[Any], path: Path
) -> tuple[float, float, float]:
    """Return longitude, latitude and depth from the metadata, or else from the one point."""
    place = [metadata.get(key) for key in ("lon", "lat", "depth")]
    if None in place and len(points) == 1:
        of_point = dict(enumerate(np.ravel(points[0]["coordinates"]).tolist()))
        place = [
            of_point.get(index) if value is None else value for index, value in enumerate(place)
        ]
    if None in place:
        remedy = msg("Add them, or give `magnitude`, `at` and `depth_km` in place of the file.")
        raise InputError(
            msg("the rupture has no plane, and no longitude, latitude and depth"), remedy, file=path
        )
    lon, lat, depth_km = np.array(place, float).tolist()
    return lon, lat, depth_km


def _quadrilaterals(ring: Any, path: Path) -> Floats:
    """Cut up a ring, which lists its top edge, its bottom edge backwards, and its start again."""
    points = np.array(ring, float)[:-1]
    has_two_edges = points.shape[1:] == (3,) and len(points) >= 4 and len(points) % 2 == 0
    if not has_two_edges or not (np.abs(points) <= [180, 90, 800]).all():
        cause = msg("this is no ShakeMap rupture.json (a ring is not a top edge and a bottom edge)")
        raise InputError(cause, _SHAKEMAP_REMEDY, file=path)
    half = len(points) // 2
    top = points[:half]
    bottom = points[half:][::-1]
    return np.stack([top[:-1], top[1:], bottom[:-1], bottom[1:]], axis=1)
