"""The entities of a DXF drawing, in the units of the stated coordinate system."""

import re
from pathlib import Path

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

_START = re.compile(r"\s*(999[ \r]*\n.*\n\s*)*(0)\s*\n\s*SECTION\s")
_OWN_START = f"999\n{'-' * 200}\n" * 50
# Half a degree keeps an arc's length to 3 parts in a million.
_CONFIG = {"DXF_ENCODING": "UTF-8", "OGR_ARC_STEPSIZE": "0.5"}
_UNITS = {1: ("in", 0.0254), 2: ("ft", 0.3048), 4: ("mm", 0.001), 5: ("cm", 0.01), 6: ("m", 1.0), 7: ("km", 1000.0),
          21: ("US survey ft", 1200 / 3937)}  # fmt: skip
"""By the header's $INSUNITS."""
_DRAWN = re.compile(r"Line|Polyline|Circle|Arc|Ellipse|Spline|Point|BlockReference")


def read_entities(path: Path, crs: str | None, encoding: str | None) -> gpd.GeoDataFrame:
    check_dxf(StoredFile(path))
    text = _text_of(path, encoding)
    # GDAL heeds the encoding only in a drawing that has a header.
    header = (
        "" if re.search(r"\n\s*HEADER\s", text[:10_000]) else "0\nSECTION\n2\nHEADER\n0\nENDSEC\n"
    )
    with (
        gdal.scratch_file("copy.dxf", _OWN_START + header + text) as copy,
        gdal.reading(path, msg("Export it again."), **_CONFIG),
    ):
        entities = gdal.streamed(copy, Tally(path), encoding="UTF-8")
    kinds = entities["SubClasses"].fillna("").astype(str)
    is_note = entities["Text"].notna() | entities["PaperSpace"].isin([1, True])
    is_note |= (kinds != "") & ~kinds.str.contains(_DRAWN) | kinds.str.contains("Dimension")
    if is_note.any():
        account_of(path).found(
            "features",
            [msg("texts, dimensions, hatches and layouts: {count}", count=is_note.sum())],
        )
    entities = entities.loc[~is_note, ["Layer", "geometry"]].fillna({"Layer": "0"})
    names = list(entities["Layer"].unique())
    entities = entities[entities["Layer"].isin(taken := chosen_layers(path, names))].reset_index(
        drop=True
    )
    if len(names) > 1:
        entities[LAYER_FIELD] = entities["Layer"]
    if len(taken) == len(names) > 1:
        warn(
            Code.INPUT_INTERPRETED,
            msg(
                "{file}: every layer of the drawing is read. `layers` chooses the centre line.",
                file=path,
            ),
        )
    if crs and len(entities):
        points = shapely.get_coordinates(entities.geometry.to_numpy())
        scale = _scale(_header(text, "INSUNITS"), points, parse_crs(crs), path)
        entities.geometry = shapely.transform(entities.geometry.to_numpy(), lambda xy: xy * scale)
    return entities


def _text_of(path: Path, encoding: str | None) -> str:
    data = read_bytes(path)
    if data.startswith((b"AutoCAD Binary DXF", b"AC10")):
        raise unsupported_formats.refusal(
            "Binary DXF, DWG",
            msg("Export the centre line as LandXML, or as DXF in text form."),
            path,
        )
    page = re.fullmatch(
        r"ANSI_(9[345]\d|125[013-8])",
        _header(data[:10_000].decode("latin-1"), "DWGCODEPAGE").upper(),
    )
    text = decode(data, path, encoding or (f"cp{page[1]}" if page else None))
    if not (start := _START.match(text[:10_000])):
        raise InputError(
            msg("this is no {suffix} file", suffix=path.suffix), msg("Export it again."), file=path
        )
    # Older drawings spell other scripts as \U+6A4B.
    return re.sub(
        r"\\U\+(?!00[01])([0-9A-Fa-f]{4})",
        lambda code: chr(int(code[1], 16)),
        text[start.start(2) :],
    )


def _header(text: str, name: str) -> str:
    found = re.search(rf"\${name}\s*\n\s*\d+\s*\n\s*(\S+)", text[:100_000])
    return found[1] if found else ""


def _scale(code: str, points: Floats, system: CRS, path: Path) -> float:
    """Templates say millimetres or inches whatever is drawn in them, so the place of the drawing has a say too."""
    if not system.is_projected or are_degrees(points, system):
        return 1.0
    own = system.axis_info[0]
    unit, metres = _UNITS.get(
        int(code) if code.isdecimal() else 0, (own.unit_name, own.unit_conversion_factor)
    )
    scale = float(metres / own.unit_conversion_factor)
    if abs(scale - 1) < 1e-5:
        scale = 1.0
    elif _fits(points, system) and (scale < 0.1 or not _fits(points * scale, system)):
        text = msg(
            "{file}: its header gives the unit {unit}, but the coordinates fit {system} unscaled, and are so read.",
            file=path,
            unit=unit,
            system=system.name,
        )
        warn(Code.INPUT_CONTRADICTS, text)
        account_of(path).found("units", [unit])
        return 1.0
    if not _fits(points * scale, system):
        cause = msg(
            "read in the unit {unit}, the drawing lies outside {system}",
            unit=unit,
            system=system.name,
        )
        raise InputError(
            cause,
            msg("Check `crs`, and export the drawing in that system's coordinates."),
            file=path,
        )
    if scale != 1:
        warn(
            Code.INPUT_INTERPRETED,
            msg(
                "{file}: the drawing is read in the unit {unit}, as its header says.",
                file=path,
                unit=unit,
            ),
        )
    account_of(path).used("units", [unit])
    return scale


def _fits(points: Floats, system: CRS) -> bool:
    if not system.area_of_use or not len(points):
        return True
    lon, lat = Transformer.from_crs(system, LON_LAT, always_xy=True).transform(
        *np.median(points, axis=0)
    )
    west, south, east, north = system.area_of_use.bounds
    return bool(south - 3 <= lat <= north + 3 and (west > east or west - 3 <= lon <= east + 3))
