"""One earthquake: from the source model, from a magnitude and a place, or from a rupture file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, parse_number
from geo_risk.files.gis.coordinate_systems import off_the_globe
from geo_risk.files.gis.vectors import read_json
from geo_risk.sources.builder import ModelBuilder, disc_radius_km
from geo_risk.sources.geometry import patches
from geo_risk.sources.geometry.long_planes import pieces_through
from geo_risk.sources.model import Source, SourceModel, Tectonic, default_group
from geo_risk.sources.nrml import geometry
from geo_risk.sources.nrml.nodes import NrmlNode, unread_warnings

_RUPTURES = (
    "singlePlaneRupture",
    "multiPlanesRupture",
    "simpleFaultRupture",
    "complexFaultRupture",
)
_USUAL_DEPTH_KM = 10.0
_SHAKEMAP_REMEDY = msg(
    "It needs features with rings of longitude, latitude and depth in km, or with one point."
)
_Shape = tuple[Floats, float, float, float]
"""Patches, depth, magnitude and rake."""


def find_source(model: SourceModel, word: str) -> int:
    """By id, or else by name."""
    for texts in (
        [source.id for source in model.sources],
        [source.name for source in model.sources],
    ):
        for same in (str.casefold, key_of):
            if len(found := [i for i, text in enumerate(texts) if same(text) == same(word)]) == 1:
                return found[0]
    alike = [
        f"{s.id} ({s.name})" for s in model.sources if key_of(word) in key_of(s.name) + key_of(s.id)
    ]
    if alike:
        remedy = msg("Use one of: {names}.", names=listing(alike, 12))
    else:
        remedy = msg("The page of `geo-risk assess` lists the ids that matter.")
    raise InputError(
        msg("the source model has no single source {word!r}", word=word), remedy, place="source"
    )


def only(model: SourceModel, rupture_id: int) -> SourceModel:
    """A model of that rupture alone, at a rate of 1, so that its AEL is its loss."""
    rupture = model.ruptures[rupture_id : rupture_id + 1]
    return replace(
        model,
        ruptures=replace(rupture, id=np.zeros(1, np.int32), rate=np.ones(1), other_rate=np.ones(1)),
    )


def from_file(
    path: Path, magnitude: float | None, tectonic: str | None, log: RunLog
) -> SourceModel:
    """An NRML or ShakeMap rupture. `magnitude` overrides the file's."""
    is_xml = path.suffix.lower() in (".xml", ".nrml")
    surface, depth_km, stated, rake = (
        _from_nrml(path, log) if is_xml else _from_shakemap(path, magnitude, log)
    )
    log.used("rupture", path)
    return _model(
        f"{path.parent.name}/{path.name}",
        (surface, depth_km, magnitude or stated, rake),
        tectonic,
        path,
        log,
    )


def at_place(
    lon: float,
    lat: float,
    depth_km: float | None,
    magnitude: float,
    tectonic: str | None,
    log: RunLog,
) -> SourceModel:
    if depth_km is None:
        log.assume(
            msg(
                "Earthquake: a depth of {km:g} km is assumed; `depth_km` sets it.",
                km=_USUAL_DEPTH_KM,
            )
        )
        depth_km = _USUAL_DEPTH_KM
    return _model(
        f"{lon:g} E, {lat:g} N",
        _around(lon, lat, depth_km, magnitude, None, log),
        tectonic,
        None,
        log,
    )


def _model(
    name: str, rupture: _Shape, kind: str | None, path: Path | None, log: RunLog
) -> SourceModel:
    surface, depth_km, magnitude, rake = rupture
    tectonic = Tectonic[kind.upper()] if kind else _likely_type(magnitude, depth_km, log)
    builder = ModelBuilder(path)
    source = Source("scenario", name, default_group(tectonic, "faults"), tectonic)
    builder.add_whole(source, surface, magnitude, depth_km, 1.0, rake=rake)
    return builder.build()


def _likely_type(magnitude: float, depth_km: float, log: RunLog) -> Tectonic:
    kind = Tectonic.SLAB if depth_km > 45 else Tectonic.CRUSTAL
    if depth_km <= 45 and (magnitude >= 7.9 or depth_km > 25):
        kind = Tectonic.INTERFACE
    assumption = msg(
        "Earthquake: its type is assumed to be {kind}, by depth and size; `tectonic` sets it.",
        kind=term(kind.name.lower()),
    )
    log.assume(assumption)
    return kind


def _around(
    lon: float, lat: float, depth_km: float, magnitude: float, file: object, log: RunLog
) -> _Shape:
    if not (abs(lon) <= 180 and abs(lat) < 90):
        raise off_the_globe(lon, lat, file, msg("the epicentre"))
    radius_km = disc_radius_km(min(magnitude, 10))
    assumption = msg(
        "Earthquake: its surface is assumed to be a level disc of {radius_km:.0f} km radius.",
        radius_km=radius_km,
    )
    log.assume(assumption)
    return patches.discs(lon, lat, depth_km, 0, 0, radius_km), depth_km, magnitude, np.nan


def _from_nrml(path: Path, log: RunLog) -> _Shape:
    root = NrmlNode.root_of(path)
    if not root.children(*_RUPTURES):
        tag = next((child.tag for child in root.children()), root.tag)
        raise root.unsupported(msg("<{tag}> as a rupture is not supported", tag=tag), _RUPTURES)
    node = root.child(*_RUPTURES)
    rake = node.child("rake").number(-180, 180) if node.children("rake") else np.nan
    (surface, depth_km), magnitude = (
        geometry.read_surface(node),
        node.child("magnitude").number(2, 10),
    )
    for hypocentre in node.children("hypocenter"):
        hypocentre.set_aside()
        log.assume(
            msg(
                "Earthquake: its depth is that of its middle, {km:.1f} km; <hypocenter> is not used.",
                km=depth_km,
            )
        )
    for warning in unread_warnings(root, path):
        log.warn(Code.INPUT_LEFT_OUT, warning)
    return surface, depth_km, magnitude, rake


def _from_shakemap(path: Path, magnitude: float | None, log: RunLog) -> _Shape:
    """Each ring lists its top edge, then its bottom edge backwards, then its first point again."""
    document = read_json(path)
    try:
        about: Any = document.get("metadata") or {}
        shapes = [feature["geometry"] for feature in document["features"]]
        # ShakeMap writes a rake of 0 where the mechanism is unknown.
        rake = (
            float(about["rake"])
            if about.get("rake")
            else {"RS": 90, "NM": -90, "SS": 0}.get(about.get("mech"), np.nan)
        )
        if not (planes := [shape for shape in shapes if shape["type"] != "Point"]):
            return _around(
                *_hypocentre(about, shapes, path), magnitude or _magnitude(about, path), path, log
            )
        polygons = [
            p
            for s in planes
            for p in (s["coordinates"] if s["type"] == "MultiPolygon" else [s["coordinates"]])
        ]
        quads = np.concatenate(
            [_quadrilaterals(ring, path) for polygon in polygons for ring in polygon]
        )
        magnitude = magnitude or _magnitude(about, path)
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
    return surface, float(np.average(quads[..., 2].mean(axis=1), weights=areas)), magnitude, rake


def _magnitude(about: dict[str, Any], path: Path) -> float:
    """ShakeMap adds the origin to the files that it writes. Those that it reads need only a reference."""
    if magnitude := parse_number(str(about.get("mag"))):
        return magnitude
    remedy = msg("Give `magnitude`, as Mw. ShakeMap keeps it in the event.xml beside this file.")
    if hint := parse_number(str(about.get("magnitude"))):
        remedy = msg(
            "Give `magnitude`, as Mw. The file mentions {hint:g}, but not under ShakeMap's key.",
            hint=hint,
        )
    raise InputError(msg("the rupture has no magnitude"), remedy, file=path, place="metadata.mag")


def _hypocentre(about: dict[str, Any], points: list[Any], path: Path) -> tuple[float, float, float]:
    """The metadata's, or else the point's own."""
    place = [about.get(key) for key in ("lon", "lat", "depth")]
    if None in place and len(points) == 1:
        own = dict(enumerate(np.ravel(points[0]["coordinates"]).tolist()))
        place = [own.get(index) if value is None else value for index, value in enumerate(place)]
    if None in place:
        remedy = msg("Add them, or give `magnitude`, `at` and `depth_km` in place of the file.")
        raise InputError(
            msg("the rupture has no plane, and no longitude, latitude and depth"), remedy, file=path
        )
    lon, lat, depth_km = np.array(place, float).tolist()
    return lon, lat, depth_km


def _quadrilaterals(ring: Any, path: Path) -> Floats:
    points = np.array(ring, float)[:-1]
    if (
        points.shape[1:] != (3,)
        or len(points) < 4
        or len(points) % 2
        or not (np.abs(points) <= [180, 90, 800]).all()
    ):
        cause = msg("this is no ShakeMap rupture.json (a ring is not a top edge and a bottom edge)")
        raise InputError(cause, _SHAKEMAP_REMEDY, file=path)
    top, bottom = points[: len(points) // 2], points[len(points) // 2 :][::-1]
    return np.stack([top[:-1], top[1:], bottom[:-1], bottom[1:]], axis=1)
