"""This module reads fault and zone layers, whose attributes give magnitudes and rates."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, Self

import geopandas as gpd
import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import EARTH_RADIUS_KM, GRS80, cartesian_km
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code, Note
from geo_risk.common.text import parse_number
from geo_risk.files.documents import validate
from geo_risk.sources.builder import ModelBuilder, disc_radius_km, gutenberg_richter
from geo_risk.sources.features import LINES, POLYGONS, attributes_of, source_features
from geo_risk.sources.geometry import patches
from geo_risk.sources.geometry.long_planes import pieces_through
from geo_risk.sources.model import Correction, Group, Source, SourceModel, Tectonic, default_group


class _Attributes(BaseModel):
    """_Attributes are those that faults and zones have in common."""

    model_config = ConfigDict(defer_build=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    id: str
    name: str = ""
    group: str = ""
    tectonic: Literal["crustal", "interface", "slab"] = "crustal"
    correction: Literal["none", "north_east", "south_west"] = "none"
    annual_rate: float | None = Field(None, ge=0)
    recurrence_years: float | None = Field(None, gt=0)
    probability_30y: float | None = Field(None, ge=0, lt=1)
    weight: float = Field(1.0, ge=0)
    rake: float | None = Field(None, ge=-180, le=180)
    assumed: str = ""

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, field: ValidationInfo) -> Any:
        """Attribute tables often hold numbers as text, and words in any letter case."""
        if isinstance(value, bool):
            raise InputError(
                msg("{value} cannot be used", value=value), msg("Give a number or a word.")
            )
        if not isinstance(value, str) or field.field_name in ("id", "name", "group", "assumed"):
            return value
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", value):
            cause = msg("the comma in {value!r} may mark thousands or decimals", value=value)
            raise InputError(cause, msg("Write the number without it."))
        number = parse_number(value)
        return re.sub(r"[ -]", "_", value.lower()) if number is None else number

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if (self.annual_rate is None) == (self.recurrence_years is None):
            raise InputError(
                msg("the rate is missing or given twice"),
                msg("Give annual_rate or recurrence_years."),
            )
        return self

    @property
    def rates(self) -> tuple[float, float]:
        """Return the annual rates under Poisson and under renewal."""
        poisson = self.annual_rate or 0.0
        if self.recurrence_years:
            poisson = 1 / self.recurrence_years
        renewal = poisson if self.probability_30y is None else -np.log1p(-self.probability_30y) / 30
        return poisson * self.weight, renewal * self.weight

    def source(self, kind: str) -> Source:
        tectonic = Tectonic[self.tectonic.upper()]
        if self.group:
            group = Group(self.group, shallow=self.tectonic == "crustal")
        else:
            group = default_group(tectonic, kind)
        correction = Correction[self.correction.upper()]
        return Source(self.id, self.name or self.id, group, tectonic, correction)

    @property
    def rake_or_nan(self) -> float:
        return np.nan if self.rake is None else self.rake


class _Fault(_Attributes):
    magnitude: float = Field(ge=4, le=10)
    top_depth_km: float = Field(ge=0, le=700)
    width_km: float = Field(ge=0.001, le=500)
    dip: float = Field(gt=0, le=90)


class _Zone(_Attributes):
    min_magnitude: float = Field(ge=3, le=10)
    max_magnitude: float = Field(ge=3, le=10)
    b_value: float = Field(ge=0.01, le=3)
    depth_km: float = Field(ge=0, le=700)
    shape: Literal["point", "disc"] = "point"
    strike: float = Field(0.0, ge=0, le=360)
    dip: float = Field(0.0, ge=0, le=90)
    spacing_degrees: float = Field(0.1, ge=0.005, le=1)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_magnitude <= self.min_magnitude:
            raise InputError(
                msg("max_magnitude is not above min_magnitude"), msg("Mend one of them.")
            )
        return self


_FIELDS = sorted({*_Fault.model_fields, *_Zone.model_fields})


def read_sketch_layers(paths: Sequence[Path]) -> SourceModel:
    """Read the built-in sketch, whose planes stay flat.

    Their depths are guesses, and stored studies must replay to their numbers.
    """
    builder = ModelBuilder()
    for path in paths:
        builder.file = path
        add_layer(builder, source_features(path), path, flat=True)
    return builder.build()


def add_layer(
    builder: ModelBuilder, features: gpd.GeoDataFrame, path: Path, flat: bool = False
) -> None:
    """Add a layer's lines as the top edges of faults, and its polygons as zones."""
    assumed: dict[str, None] = {}
    names: set[str] = set()
    for number, (given, geometry) in enumerate(attributes_of(features, path), 1):
        place = msg("feature {number}", number=number)
        values = {"id": f"{path.stem}-{number}"} | given
        kind = None if geometry is None or geometry.is_empty else geometry.geom_type
        if kind in LINES:
            _add_fault(builder, validate(_Fault, values, path, place), geometry, flat)
        elif kind in POLYGONS:
            _add_zone(builder, validate(_Zone, values, path, place), geometry)
        else:
            remedy = msg("Draw a fault as a line and a zone as a polygon.")
            raise InputError(
                msg("this is neither a fault nor a zone"), remedy, file=path, place=place
            )
        listed = (name.strip() for name in str(values.get("assumed", "")).split(","))
        assumed |= dict.fromkeys(name for name in listed if name)
        names.update(given)
    if assumed:
        assumption = msg(
            "Sources: {file} holds assumed values of {names}.",
            file=path.name,
            names=[term(name) for name in assumed],
        )
        builder.assumptions.append(assumption)
    _warn_of_misspellings(builder, names, path)


def _warn_of_misspellings(builder: ModelBuilder, names: set[str], path: Path) -> None:
    """An unknown attribute is no error, but a misspelt one would pass as its default."""
    for name in sorted(names.difference(_FIELDS)):
        if close := get_close_matches(name, _FIELDS, n=1, cutoff=0.82):
            warning = msg(
                "{file}: the attribute {name!r} is not read. Did you mean {close!r}?",
                file=path.name,
                name=name,
                close=close[0],
            )
            builder.warnings.append(Note(Code.INPUT_NOT_UNDERSTOOD, warning))


def _add_fault(builder: ModelBuilder, fault: _Fault, trace: Any, flat: bool) -> None:
    lines = [shapely.get_coordinates(line) for line in shapely.get_parts(trace)]
    start = np.concatenate([line[:-1] for line in lines])
    end = np.concatenate([line[1:] for line in lines])
    chord_km = np.linalg.norm(cartesian_km(*start.T) - cartesian_km(*end.T), axis=1)
    has_length = chord_km > 1e-6
    if not has_length.any():
        raise InputError(
            msg("the fault has no length"), msg("Draw it again."), file=builder.file, place=fault.id
        )
    lon, lat = start[has_length].T
    far_ends = end[has_length].T
    strike = GRS80.inv(lon, lat, *far_ends)[0]
    half_angle = np.arcsin(np.minimum(chord_km[has_length] / (2 * EARTH_RADIUS_KM), 1))
    length_km = 2 * EARTH_RADIUS_KM * half_angle
    corners = patches.plane_corners(
        lon, lat, fault.top_depth_km, length_km, fault.width_km, strike, fault.dip
    )
    if flat:
        surface = patches.planes_through(*corners)
    else:
        surface = pieces_through(corners, builder.file).patches
    depth_km = fault.top_depth_km + fault.width_km * np.sin(np.radians(fault.dip)) / 2
    builder.add_whole(
        fault.source("faults"), surface, fault.magnitude, depth_km, *fault.rates, fault.rake_or_nan
    )


def _add_zone(builder: ModelBuilder, zone: _Zone, outline: Any) -> None:
    source = zone.source("zones")
    _require_simple(outline, builder.file, source.place)
    magnitudes, shares = gutenberg_richter(zone.min_magnitude, zone.max_magnitude, zone.b_value)
    cells = shapely.envelope(outline).area / zone.spacing_degrees**2
    builder.require_room(cells * len(magnitudes), source)
    lon, lat, weights = _zone_cells(outline, zone.spacing_degrees)
    radius_km = disc_radius_km(magnitudes) if zone.shape == "disc" else np.zeros_like(magnitudes)
    surfaces = patches.discs(
        lon[:, None], lat[:, None], zone.depth_km, zone.strike, zone.dip, radius_km
    )
    poisson, renewal = (rate * np.outer(weights, shares) for rate in zone.rates)
    builder.add_each(
        source,
        surfaces,
        np.tile(magnitudes, len(lon)),
        zone.depth_km,
        poisson,
        renewal,
        zone.rake_or_nan,
    )
    builder.has_background = True


def _require_simple(outline: Any, file: object, place: Message) -> None:
    if not outline.is_valid:
        cause = msg("its outline is not valid ({detail})", detail=shapely.is_valid_reason(outline))
        raise InputError(
            cause, msg("Draw it so that it does not cross itself."), file=file, place=place
        )
    west, _, east, _ = shapely.bounds(shapely.get_parts(outline)).T
    if (east - west > 180).any():
        remedy = msg("Split it at the 180th meridian.")
        raise InputError(msg("it spans over 180 degrees"), remedy, file=file, place=place)


def _zone_cells(outline: Any, spacing_degrees: float) -> tuple[Floats, Floats, Floats]:
    """Return grid points inside a polygon, and the share of its area that each stands for."""
    west, south, east, north = outline.bounds
    columns, rows = (max(1, round(span / spacing_degrees)) for span in (east - west, north - south))
    lon, lat = np.meshgrid(
        west + (np.arange(columns) + 0.5) * (east - west) / columns,
        south + (np.arange(rows) + 0.5) * (north - south) / rows,
    )
    inside = shapely.contains_xy(outline, lon, lat)
    if inside.any():
        lon = lon[inside]
        lat = lat[inside]
    else:
        lon, lat = shapely.get_coordinates(outline.centroid).T
    areas = np.cos(np.radians(lat))
    return lon, lat, areas / areas.sum()
