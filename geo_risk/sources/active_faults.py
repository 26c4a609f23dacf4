"""This module reads GEM Global Active Faults, and gives each trace one size of earthquake."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import GRS80, chainage_m
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.text import parse_number
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.features import LINES, attributes_of, field_name
from geo_risk.sources.geometry.floating import Sizes, add_floating
from geo_risk.sources.geometry.sheets import Sheet
from geo_risk.sources.model import Source, Tectonic, default_group
from geo_risk.sources.scaling import moment_n_m
from geo_risk.sources.trace_notes import Doubt, Guess, TraceNotes, Unusable

Triple: TypeAlias = tuple[float | None, float | None, float | None]

CREDIT = msg("Sources: GEM Global Active Faults Database (Styron and Pagani 2020), CC BY-SA 4.0.")
RIGIDITY_PA = 3e10
UPPER_KM = 0.0
LOWER_KM = 15.0
MAX_MAGNITUDE = 8.0
_BLANKS = ("", "none", "nan", "null")
_LEAST_LENGTH_M = 100
_STEEPEST_DIP_FOR_SHORTENING = 80
"""Shortening says nothing of the slip on a fault that is nearly vertical."""
_RATES = ("net_slip_rate", "strike_slip_rate", "dip_slip_rate", "vert_slip_rate", "shortening_rate")
_RANGES = dict.fromkeys(_RATES, (-300, 300)) | {
    "average_dip": (1, 90),
    "dip": (1, 90),
    "average_rake": (-180, 360),
    "upper_seis_depth": (0, 100),
    "lower_seis_depth": (0.5, 100),
}
"""Values outside these ranges are taken for mistakes. The fastest plates move 240 mm a year."""
_STYLES = {
    "reverse": (90, 45),
    "thrust": (90, 25),
    "blind": (90, 25),
    "normal": (-90, 60),
    "dextral": (180, 90),
    "sinistral": (0, 90),
    "strike": (0, 90),
}
"""The first word of slip_type names the main sense of slip, which gives a usual rake and dip."""
_COMPASS = (
    "N", "NNE", "NE", "ENE",
    "E", "ESE", "SE", "SSE",
    "S", "SSW", "SW", "WSW",
    "W", "WNW", "NW", "NNW",
)  # fmt: skip
_METHOD = msg(
    "Sources: each GEM trace is assumed to release all its slip in crustal earthquakes of one "
    "size, with a rigidity of {rigidity:g} GPa and the magnitude that Wells and Coppersmith "
    "(1994) give for its area, at most {highest:g}.",
    rigidity=RIGIDITY_PA / 1e9,
    highest=MAX_MAGNITUDE,
)


def parse_triple(value: object) -> Triple | None:
    """Return a cell's three values, or None if it is unreadable. A lone number stands for all.

    >>> parse_triple("(1.5,,2)")
    (1.5, None, 2.0)
    """
    text = str(value).strip()
    words = [word.strip() for word in re.sub(r"^[(\[](.*)[)\]]$", r"\1", text).split(",")]
    if len(words) != 3:
        # In brackets, one comma separates two values; elsewhere it is a decimal comma.
        lone = words if text.startswith(("(", "[")) else [text]
        words = lone * 3
    is_readable = all(parse_number(word) is not None or word.lower() in _BLANKS for word in words)
    if len(words) != 3 or not is_readable:
        return None
    return parse_number(words[0]), parse_number(words[1]), parse_number(words[2])


def likeliest_comes_last(triples: Iterable[Triple]) -> bool:
    """Return whether a file has the 2017 order, which is (min, max, most likely).

    Today's order is (most likely, min, max). Nothing in a file says which it has, and some tuples
    fit neither. So the tuples that fit just one order vote.
    """
    votes = 0
    for first, second, third in triples:
        if second is None:
            votes += (first is None) - (third is None)
        elif first is not None and third is not None:
            votes += (first <= third <= second) - (second <= first <= third)
    return votes > 0


def recognises(features: gpd.GeoDataFrame) -> bool:
    """Return whether a layer is in GEM's format.

    A layer that states its own magnitudes is of the built-in format, even if it has slip rates.
    """
    names = {field_name(column) for column in _unprefixed(features).columns}
    return not names.isdisjoint(_RATES) and names.isdisjoint(("magnitude", "max_magnitude"))


def _unprefixed(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Drop the two letters that some of GEM's catalogues put first, as in ns_net_slip_rate."""
    names = {column: field_name(column) for column in features.columns}
    prefixes = {name[:3] for name in names.values() if name[2:3] == "_" and name[3:] in _RATES}
    if len(prefixes) != 1:
        return features
    bare = {column: name[3:] for column, name in names.items() if name[:3] in prefixes}
    renamed = {column: name for column, name in bare.items() if name not in names.values()}
    return features.rename(columns=renamed)


def add_traces(
    builder: ModelBuilder, features: gpd.GeoDataFrame, path: Path, spacing_km: float
) -> None:
    """Add each usable trace to the builder, with notes on what was left out or guessed."""
    rows = list(attributes_of(_unprefixed(features), path))
    triples = (
        parse_triple(values[name]) for values, _ in rows for name in _RANGES if name in values
    )
    reader = _FaultReader(builder, likeliest_comes_last(filter(None, triples)), spacing_km)
    for number, (values, geometry) in enumerate(rows, 1):
        reader.add(str(values.get("catalog_id", f"{path.stem}-{number}")), values, geometry)
    left_out = reader.notes.left_out()
    if not reader.used:
        remedy = msg("Give the traces a net_slip_rate in mm a year.")
        raise InputError(
            msg("no trace can be used: {left_out}", left_out=left_out), remedy, file=path
        )
    if left_out:
        warning = msg(
            "{file}: of {total} traces, these are left out: {left_out}.",
            file=path.name,
            total=len(rows),
            left_out=left_out,
        )
        builder.warnings.append(Note(Code.INPUT_LEFT_OUT, warning))
    builder.warnings += reader.notes.warnings(path.name)
    if reader.likeliest_last:
        order = msg(
            "Sources: the tuples of {file} are read as (min, max, most likely).", file=path.name
        )
    else:
        order = msg(
            "Sources: the tuples of {file} are read as (most likely, min, max).", file=path.name
        )
    builder.assumptions += [_METHOD, order, *reader.notes.assumptions(path.name)]
    builder.credits.append(CREDIT)


class _FaultReader:
    """A _FaultReader turns one trace after another into ruptures, and gathers the notes."""

    def __init__(self, builder: ModelBuilder, likeliest_last: bool, spacing_km: float) -> None:
        self.builder = builder
        self.likeliest_last = likeliest_last
        self.spacing_km = spacing_km
        self.notes = TraceNotes()
        self.used = 0
        # These three describe the trace that is being read.
        self.name = ""
        self.values: dict[str, Any] = {}
        self.guesses: set[tuple[Guess, str | float]] = set()

    def add(self, code: str, values: dict[str, Any], geometry: Any) -> None:
        self.name = str(values.get("name", code))
        self.values = values
        self.guesses = set()
        style = re.split(r"[\s_-]", str(values.get("slip_type", "")).lower())[0]
        if style in ("subduction", "spreading"):
            self.notes.unusable[Unusable.PLATE_BOUNDARY].append(self.name)
            return
        parts = _parts(geometry)
        # A ring has no strike, and a speck has no earthquakes.
        lines = [line for line in parts if chainage_m(line[[0, -1]])[-1] >= _LEAST_LENGTH_M]
        rake, dip = self._mechanism(style)
        slip_mm = self._slip_mm(dip)
        if not lines or not slip_mm:
            reason = Unusable.NO_SLIP_RATE if lines else Unusable.NO_LINE
            self.notes.unusable[reason].append(self.name)
            return
        if len(lines) < len(parts):
            self.notes.doubts[Doubt.SHORT_PARTS, _LEAST_LENGTH_M].append(self.name)
        group = default_group(Tectonic.CRUSTAL, "faults")
        source = Source(code, self.name, group, Tectonic.CRUSTAL)
        upper_km, lower_km = self._depths_km()
        for line in lines:
            sheet = Sheet.below_trace(self._dipping_right(line, dip), dip, upper_km, lower_km)
            self._add_sheet(source, sheet, slip_mm, rake)
        self.used += 1
        self.notes.guesses.update(sorted(self.guesses))

    def _add_sheet(self, source: Source, sheet: Sheet, slip_mm: float, rake: float) -> None:
        fault_km2 = sheet.length_km * sheet.width_km
        # Wells and Coppersmith's regression over all types of slip.
        area_km2 = np.array([min(fault_km2, 10 ** ((MAX_MAGNITUDE - 4.07) / 0.98))])
        magnitude = 4.07 + 0.98 * np.log10(area_km2)
        rate = RIGIDITY_PA * (fault_km2 * 1e6) * (slip_mm / 1e3) / moment_n_m(magnitude)
        sizes = Sizes(magnitude, rate, area_km2, aspect_ratio=1.0, rake=rake)
        add_floating(self.builder, source, sheet, sizes, self.spacing_km)

    def _number(self, field: str) -> float | None:
        """Return the most likely value of a field, or None if it has no usable one."""
        if field not in self.values:
            return None
        triple = parse_triple(self.values[field])
        if triple is None:
            self.notes.doubts[Doubt.UNREADABLE, field].append(self.name)
            return None

        likeliest, *others = triple[::-1] if self.likeliest_last else triple
        bounds = [bound for bound in others if bound is not None]
        # The 2017 edition writes an unknown slip rate as 0.
        is_unknown_rate = likeliest == 0 and field in _RATES and min(bounds, default=0) > 0
        if likeliest is None or is_unknown_rate:
            if not bounds:
                return None
            likeliest = sum(bounds) / len(bounds)
            self.guesses.add((Guess.MEAN_OF_BOUNDS, field))

        lowest, highest = _RANGES[field]
        if not lowest <= likeliest <= highest:
            self.notes.doubts[Doubt.UNREADABLE, field].append(self.name)
            return None
        is_outside_bounds = len(bounds) == 2 and not min(bounds) <= likeliest <= max(bounds)
        if is_outside_bounds and field != "average_rake":
            self.notes.doubts[Doubt.OUTSIDE_BOUNDS, field].append(self.name)
        return likeliest

    def _mechanism(self, style: str) -> tuple[float, float]:
        """Return the rake and the dip, taking the style's usual ones where the trace has none."""
        usual_rake, usual_dip = _STYLES.get(style, (math.nan, 90))
        rake = self._number("average_rake")
        dip = self._number("average_dip") or self._number("dip")
        if rake is None and style in _STYLES:
            self.guesses.add((Guess.RAKE, ""))
        if dip is None:
            self.guesses.add((Guess.DIP, usual_dip))
        rake = usual_rake if rake is None else (rake + 180) % 360 - 180
        return rake, dip or usual_dip

    def _slip_mm(self, dip: float) -> float:
        if net := self._number("net_slip_rate"):
            return abs(net)
        along, down, throw, heave = (self._number(field) or 0.0 for field in _RATES[1:])
        if not down:
            down = throw / math.sin(math.radians(dip))
        if not down and dip <= _STEEPEST_DIP_FOR_SHORTENING:
            down = heave / math.cos(math.radians(dip))
        self.guesses.add((Guess.NET_SLIP, ""))
        return math.hypot(along, down)

    def _depths_km(self) -> tuple[float, float]:
        upper = self._number("upper_seis_depth")
        lower = self._number("lower_seis_depth")
        if (LOWER_KM if lower is None else lower) < (upper or UPPER_KM) + 0.5:
            self.notes.doubts[Doubt.NO_WIDTH, ""].append(self.name)
            upper = None
            lower = None
        if upper is None:
            self.guesses.add((Guess.UPPER_DEPTH, UPPER_KM))
        if lower is None:
            self.guesses.add((Guess.LOWER_DEPTH, LOWER_KM))
        return upper or UPPER_KM, lower or LOWER_KM

    def _dipping_right(self, line: Floats, dip: float) -> Floats:
        """Return the line in the direction that has the fault dip to its right."""
        azimuth = _azimuth(self.values.get("dip_dir", ""))
        rightness = 0.0
        if azimuth is not None:
            strike = GRS80.inv(*line[0], *line[-1])[0]
            rightness = math.sin(math.radians(azimuth - strike))
        if abs(rightness) < 0.1 and dip < 90:
            self.guesses.add((Guess.DIP_SIDE, ""))
        return line[::-1] if rightness <= -0.1 else line


def _parts(geometry: Any) -> list[Floats]:
    """Return the unbroken parts of a trace."""
    if geometry is None or geometry.is_empty or geometry.geom_type not in LINES:
        return []
    if geometry.geom_type == "MultiLineString":
        geometry = shapely.line_merge(geometry)
    return [
        shapely.get_coordinates(part) for part in shapely.get_parts(geometry) if not part.is_empty
    ]


def _azimuth(value: object) -> float | None:
    """Read an azimuth from degrees, or from a point of the compass in letters or in words."""
    letters = re.sub(r"ORTH|OUTH|AST|EST|[\s_-]", "", str(value).upper())
    return 22.5 * _COMPASS.index(letters) if letters in _COMPASS else parse_number(str(value))
