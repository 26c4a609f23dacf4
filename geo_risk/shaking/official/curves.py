"""This module reads J-SHIS's curves of the chance that bedrock PGV is exceeded, by 1 km mesh."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import parse_number, plain
from geo_risk.files.disk import StoredFile, decode
from geo_risk.ground.base import Describe
from geo_risk.shaking.hazard import HazardCurves, exceedance
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.official.curve_files import ALL, REMEDY, SHALLOW, CurveFile, curve_files_at
from geo_risk.shaking.official.replies import REMEDY as REPLY_REMEDY
from geo_risk.shaking.official.replies import read_replies

CREDIT = msg(
    "Hazard curves: J-SHIS, National Research Institute for Earth Science and Disaster Resilience "
    "(NIED)."
)
UNDIVIDED = "All earthquakes"
"""This is the only source group of curves that do not tell the sources apart."""
_PGV_RANGE_CM_S = (0.01, 5000.0)
_LEVELS = LatticeAxis.covering(
    math.log(_PGV_RANGE_CM_S[0] / 2), math.log(_PGV_RANGE_CM_S[1] * 2), 0.02
)
_ROUNDING = 2e-7
_STEEPEST_SLOPE = 2.0
_LEAST_REACH_YEARS = 2475
"""A curve must reach this return period, even if no longer one is asked for."""


@dataclass(frozen=True)
class PublishedCurve:
    """A PublishedCurve holds the curves of one mesh."""

    pgv_cm_s: Floats
    rates: dict[str, Floats]
    """These are annual rates of exceedance by earthquake code, infinite for a probability of 1."""

    def level_rates(self, code: str) -> Floats:
        """Return the annual rate of each level.

        Shaking past the last listed PGV counts as that PGV, and shaking below the first as none.
        """
        ln_pgv = np.log(self.pgv_cm_s)
        rates = self.rates[code]
        known = np.isfinite(rates) & (rates > 0)
        if not known.any():
            return np.zeros(_LEVELS.size)
        x = ln_pgv[known]
        y = np.log(rates[known])
        edges = np.maximum(_LEVELS.nodes - _LEVELS.step / 2, ln_pgv[0])
        # A probability of 1 hides the rate, so the curve is carried on along its first slope.
        slope = min((y[0] - y[1]) / (x[1] - x[0]), _STEEPEST_SLOPE) if len(x) > 1 else 0
        above = np.exp(np.interp(edges, x, y) + slope * np.maximum(x[0] - edges, 0))
        if (beyond := ln_pgv[ln_pgv > x[-1]]).size:
            above *= np.interp(edges, [x[-1], beyond[0]], [1, 0])
        return np.asarray(-np.diff(above * (edges <= ln_pgv[-1]), append=0))


@dataclass(frozen=True)
class PublishedHazard:
    """A PublishedHazard holds the curves of some points."""

    groups: tuple[str, ...]
    rates: Floats
    """The rates are source groups x meshes x levels."""
    mesh_of_point: Ints
    stand_in_km: Floats
    """This is the distance to the mesh whose curve stands in, or 0 if a point's mesh has one."""
    edition_year: int

    @classmethod
    def at(
        cls,
        path: Path,
        lon: Floats,
        lat: Floats,
        describe: Describe,
        is_over_water: Bools,
        case: str,
        longest_years: int,
        log: RunLog,
    ) -> Self:
        found = curve_files_at(path, lon, lat, is_over_water, describe, case, log)
        files, mesh_of_point, stand_in_km = found
        edition_year = int(files[0].edition[1:5])
        curves = []
        for done, curve_file in enumerate(files, 1):
            if curve_file.replies:
                curves.append(_curve_of_replies(curve_file))
            else:
                curves.append(read_curve(curve_file.file, curve_file.years))
            _require_reach(curves[-1], curve_file.file, longest_years)
            assumption = msg(
                "Hazard: the {years}-year probabilities of J-SHIS's {edition} edition ({case} "
                "case) are assumed to be Poisson: rate = -ln(1 - P) / {years}.",
                years=curve_file.years,
                edition=curve_file.edition[1:],
                case=curve_file.case,
            )
            log.assume(assumption)
            log.progress(msg("Reading hazard curves"), done, len(files))
        for file in dict.fromkeys(file for curve_file in files for file in curve_file.paths):
            log.used("hazard_curves", file)
        log.credit(CREDIT)
        kinds = sorted({f"{curve_file.case}-T{curve_file.years}" for curve_file in files})
        if len(kinds) > 1:
            log.warn(
                Code.CURVES_MIXED,
                msg(
                    "The hazard curves used are of different cases or periods: {names}.",
                    names=listing(kinds),
                ),
            )
        if any(np.isinf(curve.rates[ALL]).any() for curve in curves):
            log.assume(
                msg(
                    "Hazard: where a probability is 1, the rate is assumed to follow the curve's "
                    "first slope."
                )
            )
        total = np.array([curve.level_rates(ALL) for curve in curves])
        if not all(SHALLOW in curve.rates for curve in curves):
            assumption = msg(
                "Intensity: the curves lack {column}, so the relation of subduction earthquakes "
                "is assumed.",
                column=SHALLOW,
            )
            log.assume(assumption)
            return cls((UNDIVIDED,), total[None], mesh_of_point, stand_in_km, edition_year)
        shallow = np.minimum([curve.level_rates(SHALLOW) for curve in curves], total)
        rates = np.array([total - shallow, shallow])
        return cls(("Subduction", "Shallow"), rates, mesh_of_point, stand_in_km, edition_year)

    def of(self, points: slice) -> tuple[Floats, HazardCurves]:
        """Return level rates as `GroundMotion.level_rates` does, and the curves that they make."""
        rates = self.rates[:, self.mesh_of_point[points]]
        shallow = exceedance(rates[1:].sum(axis=0))
        return rates, HazardCurves(_LEVELS, shallow, subduction=exceedance(rates[0]))


def read_curve(member: StoredFile, years: int) -> PublishedCurve:
    """Read the curves in one of J-SHIS's CSV files."""
    lines = [plain(line.replace('"', "")) for line in decode(member.read(), member).splitlines()]
    header_lines = [
        index
        for index, line in enumerate(lines)
        if {"BV", ALL} <= set(re.split(r"[#\s,;|]+", line.upper()))
    ]
    if not header_lines:
        raise InputError(
            msg("no header line names the columns BV and {column}", column=ALL), REMEDY, file=member
        )
    header = lines[header_lines[0]]
    delimiter = next((mark for mark in ";\t|," if mark in header), None)
    names = [name.strip("# ").upper() for name in header.rstrip(",;|").split(delimiter)]
    wanted = [name for name in ("BV", ALL, SHALLOW) if name in names]
    if wanted[:2] != ["BV", ALL] or any(names.count(name) > 1 for name in wanted):
        cause = msg("the header is not understood")
        raise InputError(
            cause, REMEDY, file=member, place=msg("line {line}", line=header_lines[0] + 1)
        )
    rows: list[list[float]] = []
    for number, line in enumerate(lines[header_lines[0] + 1 :], header_lines[0] + 2):
        if line.strip(",;| \t") and not line.startswith("#") and line != header:
            cells = line.rstrip(",;| \t").split(delimiter)
            try:
                rows.append(_read_row(cells, names, wanted, rows[-1] if rows else None))
            except InputError as error:
                raise InputError(
                    error.cause, REMEDY, file=member, place=msg("line {line}", line=number)
                ) from None
    return _curve(rows, wanted[1:], years, member, REMEDY)


def require_curve_of(path: Path, mesh_code: int) -> None:
    """Check that a file is a reply with a curve of this mesh, such as a run can use."""
    file = StoredFile(path)
    reply = next(read_replies(file), None)
    if isinstance(reply, InputError):
        raise reply
    if reply is None or reply.mesh[:8] != str(mesh_code):
        raise InputError(msg("it holds no curve of mesh {code}", code=mesh_code), file=path)
    years = int(reply.request.get("period", "T30")[1:])
    _curve_of_replies(CurveFile(file, "", "", years, mesh_code, False, {ALL: reply}))


def _curve_of_replies(curve_file: CurveFile) -> PublishedCurve:
    curves = {}
    for code, reply in curve_file.replies.items():
        rows: list[list[float]] = []
        for number, cells in enumerate(zip(reply.pgv, reply.probabilities, strict=True), 1):
            try:
                rows.append(
                    _read_row(list(cells), ["BV", code], ["BV", code], rows[-1] if rows else None)
                )
            except InputError as error:
                place = msg("mesh {code}, value {number}", code=reply.mesh, number=number)
                raise InputError(error.cause, REPLY_REMEDY, file=reply.file, place=place) from None
        curves[code] = _curve(rows, [code], curve_file.years, reply.file, REPLY_REMEDY)
    if not all(np.array_equal(curve.pgv_cm_s, curves[ALL].pgv_cm_s) for curve in curves.values()):
        cause = msg("its levels of PGV differ from those of {other}", other=curve_file.file)
        raise InputError(cause, REPLY_REMEDY, file=curve_file.replies[SHALLOW].file)
    return PublishedCurve(
        curves[ALL].pgv_cm_s, {code: curve.rates[code] for code, curve in curves.items()}
    )


def _curve(
    rows: list[list[float]], codes: list[str], years: int, file: StoredFile, remedy: Message
) -> PublishedCurve:
    """Return the curve of rows that each hold a PGV, and a probability for each code."""
    pgv, *columns = np.array([row for row in rows if row[0] > 0]).reshape(-1, len(codes) + 1).T
    with np.errstate(divide="ignore"):
        rates = [-np.log1p(-np.minimum.accumulate(column)) / years for column in columns]
    if codes[0] == ALL and (np.isfinite(rates[0]) & (rates[0] > 0)).sum() < 2:
        raise InputError(
            msg("the curve has fewer than two probabilities between 0 and 1"), remedy, file=file
        )
    return PublishedCurve(pgv, dict(zip(codes, rates, strict=True)))


def _read_row(
    cells: list[str], names: list[str], wanted: list[str], before: list[float] | None
) -> list[float]:
    """Return the wanted numbers of a row, which must follow on from the row before."""
    if len(cells) != len(names):
        raise InputError(
            msg(
                "there are {count} values under {headers} headers",
                count=len(cells),
                headers=len(names),
            )
        )
    row = []
    for text in (cells[names.index(name)] for name in wanted):
        if (value := parse_number(text)) is None:
            raise InputError(msg("{text!r} is not a number", text=text.strip()[:40]))
        row.append(value)
    pgv, *probabilities = row
    if pgv and not _PGV_RANGE_CM_S[0] <= pgv <= _PGV_RANGE_CM_S[1]:
        raise InputError(msg("{pgv:g} is no PGV in cm/s", pgv=pgv))
    if wrong := [value for value in probabilities if not 0 <= value <= 1]:
        raise InputError(msg("{value:g} is no probability between 0 and 1", value=wrong[0]))
    if before:
        earlier_pgv, *earlier_probabilities = before
        if pgv <= earlier_pgv * (1 + _ROUNDING):
            cause = msg(
                "PGV goes from {earlier:g} to {pgv:g}, and should rise",
                earlier=earlier_pgv,
                pgv=pgv,
            )
            raise InputError(cause)
        pairs = zip(probabilities, earlier_probabilities, strict=True)
        if any(probability > earlier + _ROUNDING for probability, earlier in pairs):
            raise InputError(msg("a probability of exceedance rises with PGV"))
    return row


def _require_reach(curve: PublishedCurve, member: StoredFile, years: int) -> None:
    """Refuse a curve that was cut short, which would cap the shaking and understate the loss."""
    years = max(years, _LEAST_REACH_YEARS)
    if curve.rates[ALL][-1] > 1 / years:
        cause = msg(
            "the curve ends at {pgv:g} cm/s, short of the {years:,}-year shaking",
            pgv=curve.pgv_cm_s[-1],
            years=years,
        )
        raise InputError(
            cause, msg("Use the whole file, and no `return_periods` beyond its end."), file=member
        )
