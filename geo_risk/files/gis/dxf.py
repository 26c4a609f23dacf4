"""This module reads the entities of a DXF drawing, in the units of the stated coordinate system."""

import re
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Transformer

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import account_of, warn
from geo_risk.files import unsupported_formats
from geo_risk.files.disk import StoredFile, decode, read_bytes
from geo_risk.files.gis import gdal
from geo_risk.files.gis.coordinate_systems import are_degrees, parse_crs
from geo_risk.files.gis.counting import Tally, check_dxf
from geo_risk.files.gis.layers import LAYER_FIELD, chosen_layers


class _Unit(NamedTuple):
    name: str
    metres: float


_UNIT_BY_INSUNITS = {
    1: _Unit("in", 0.0254),
    2: _Unit("ft", 0.3048),
    4: _Unit("mm", 0.001),
    5: _Unit("cm", 0.01),
    6: _Unit("m", 1.0),
    7: _Unit("km", 1000.0),
    21: _Unit("US survey ft", 1200 / 3937),
}
_FIRST_SECTION = re.compile(r"\s*(999[ \r]*\n.*\n\s*)*(0)\s*\n\s*SECTION\s")
"""Comments, which have the code 999, may come first. The second group is the section's start."""
_BLANK_COMMENTS = f"999\n{'-' * 200}\n" * 50
"""GDAL picks a driver by the start of a file, so a copy starts with nothing of the user's."""
_EMPTY_HEADER = "0\nSECTION\n2\nHEADER\n0\nENDSEC\n"
# Half a degree keeps an arc's length to 3 parts in a million.
_GDAL_CONFIG = {"DXF_ENCODING": "UTF-8", "OGR_ARC_STEPSIZE": "0.5"}
_DRAWN_KINDS = re.compile(r"Line|Polyline|Circle|Arc|Ellipse|Spline|Point|BlockReference")
_WINDOWS_CODE_PAGE = re.compile(r"ANSI_(9[345]\d|125[013-8])")
_ESCAPED_CHARACTER = re.compile(r"\\U\+(?!00[01])([0-9A-Fa-f]{4})")
_AREA_MARGIN_DEGREES = 3


def read_entities(path: Path, crs: str | None, encoding: str | None) -> gpd.GeoDataFrame:
    """Return what is drawn on the chosen layers, without texts and other annotations."""
    check_dxf(StoredFile(path))
    text = _text_of(path, encoding)
    entities = _without_annotations(_parse(text, path), path)
    entities = _on_chosen_layers(entities, path)
    if crs and len(entities):
        shapes = entities.geometry.to_numpy()
        unit_code = _header_value(text, "INSUNITS")
        scale = _scale(unit_code, shapely.get_coordinates(shapes), parse_crs(crs), path)
        entities.geometry = shapely.transform(shapes, lambda xy: xy * scale)
    return entities


def _text_of(path: Path, encoding: str | None) -> str:
    """Return the text of a drawing from its first section on."""
    data = read_bytes(path)
    if data.startswith((b"AutoCAD Binary DXF", b"AC10")):
        remedy = msg("Export the centre line as LandXML, or as DXF in text form.")
        raise unsupported_formats.refusal("Binary DXF, DWG", remedy, path)
    declared = _header_value(data[:10_000].decode("latin-1"), "DWGCODEPAGE")
    code_page = _WINDOWS_CODE_PAGE.fullmatch(declared.upper())
    if code_page and not encoding:
        encoding = f"cp{code_page[1]}"
    text = decode(data, path, encoding)
    first_section = _FIRST_SECTION.match(text[:10_000])
    if not first_section:
        cause = msg("this is no {suffix} file", suffix=path.suffix)
        raise InputError(cause, msg("Export it again."), file=path)
    text = text[first_section.start(2) :]
    # Older drawings spell other scripts as \U+6A4B.
    return _ESCAPED_CHARACTER.sub(lambda escape: chr(int(escape[1], 16)), text)


def _header_value(text: str, name: str) -> str:
    match = re.search(rf"\${name}\s*\n\s*\d+\s*\n\s*(\S+)", text[:100_000])
    return match[1] if match else ""


def _parse(text: str, path: Path) -> gpd.GeoDataFrame:
    # GDAL heeds the encoding only in a drawing that has a header.
    has_header = re.search(r"\n\s*HEADER\s", text[:10_000])
    start = _BLANK_COMMENTS if has_header else _BLANK_COMMENTS + _EMPTY_HEADER
    with (
        gdal.scratch_file("copy.dxf", start + text) as copy,
        gdal.reading(path, msg("Export it again."), **_GDAL_CONFIG),
    ):
        return gdal.read_counted(copy, Tally(path), encoding="UTF-8")


def _without_annotations(entities: gpd.GeoDataFrame, path: Path) -> gpd.GeoDataFrame:
    kinds = entities["SubClasses"].fillna("").astype(str)
    is_text = entities["Text"].notna()
    is_on_layout = entities["PaperSpace"].isin([1, True])
    is_of_other_kind = (kinds != "") & ~kinds.str.contains(_DRAWN_KINDS)
    is_annotation = is_text | is_on_layout | is_of_other_kind | kinds.str.contains("Dimension")
    if is_annotation.any():
        left = msg("texts, dimensions, hatches and layouts: {count}", count=is_annotation.sum())
        account_of(path).found("features", [left])
    return entities.loc[~is_annotation, ["Layer", "geometry"]].fillna({"Layer": "0"})


def _on_chosen_layers(entities: gpd.GeoDataFrame, path: Path) -> gpd.GeoDataFrame:
    layers = list(entities["Layer"].unique())
    taken = chosen_layers(path, layers)
    entities = entities[entities["Layer"].isin(taken)].reset_index(drop=True)
    if len(layers) > 1:
        entities[LAYER_FIELD] = entities["Layer"]
        if len(taken) == len(layers):
            warning = msg(
                "{file}: every layer of the drawing is read. `layers` chooses the centre line.",
                file=path,
            )
            warn(Code.INPUT_INTERPRETED, warning)
    return entities


def _scale(unit_code: str, points: Floats, system: CRS, path: Path) -> float:
    """Return the factor from the drawing's unit to that of the coordinate system.

    Templates say millimetres or inches whatever is drawn in them, so the place of the drawing has
    a say too.
    """
    if not system.is_projected or are_degrees(points, system):
        return 1.0
    axis = system.axis_info[0]
    system_unit = _Unit(axis.unit_name, axis.unit_conversion_factor)
    unit = system_unit
    if unit_code.isdecimal():
        unit = _UNIT_BY_INSUNITS.get(int(unit_code), system_unit)
    scale = float(unit.metres / system_unit.metres)
    if abs(scale - 1) < 1e-5:
        scale = 1.0
    # Whatever is shrunk a lot lands near the origin and fits, so that shows nothing.
    elif _fits(points, system) and (scale < 0.1 or not _fits(points * scale, system)):
        warning = msg(
            "{file}: its header gives the unit {unit}, but the coordinates fit {system} unscaled, "
            "and are so read.",
            file=path,
            unit=unit.name,
            system=system.name,
        )
        warn(Code.INPUT_CONTRADICTS, warning)
        account_of(path).found("units", [unit.name])
        return 1.0
    if not _fits(points * scale, system):
        cause = msg(
            "read in the unit {unit}, the drawing lies outside {system}",
            unit=unit.name,
            system=system.name,
        )
        remedy = msg("Check `crs`, and export the drawing in that system's coordinates.")
        raise InputError(cause, remedy, file=path)
    if scale != 1:
        warning = msg(
            "{file}: the drawing is read in the unit {unit}, as its header says.",
            file=path,
            unit=unit.name,
        )
        warn(Code.INPUT_INTERPRETED, warning)
    account_of(path).used("units", [unit.name])
    return scale


def _fits(points: Floats, system: CRS) -> bool:
    """Tell whether the middle of the points lies in or near the area that a system is meant for."""
    if not system.area_of_use or not len(points):
        return True
    x, y = np.median(points, axis=0)
    lon, lat = Transformer.from_crs(system, LON_LAT, always_xy=True).transform(x, y)
    west, south, east, north = system.area_of_use.bounds
    fits_lat = south - _AREA_MARGIN_DEGREES <= lat <= north + _AREA_MARGIN_DEGREES
    fits_lon = west - _AREA_MARGIN_DEGREES <= lon <= east + _AREA_MARGIN_DEGREES
    crosses_antimeridian = west > east
    return bool(fits_lat and (fits_lon or crosses_antimeridian))
