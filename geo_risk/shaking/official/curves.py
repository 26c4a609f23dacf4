"""J-SHIS's finished hazard curves: one per 1 km mesh, of exceedance probabilities of bedrock PGV."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats, Ints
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

CREDIT = msg(
    "Hazard curves: J-SHIS, National Research Institute for Earth Science and Disaster Resilience (NIED)."
)
_PGV_RANGE_CM_S = (0.01, 5000.0)
_LEVELS = LatticeAxis.covering(
    math.log(_PGV_RANGE_CM_S[0] / 2), math.log(_PGV_RANGE_CM_S[1] * 2), 0.02
)
_ROUNDING = 2e-7
_STEEPEST_SLOPE = 2.0


@dataclass(frozen=True)
class PublishedCurve:
    pgv_cm_s: Floats
    rates: dict[str, Floats]
    """Annual rates of exceedance by earthquake code; infinite where the probability is 1."""

    def level_rates(self, code: str) -> Floats:
        """The rate of each level. Shaking past the last listed PGV counts as that PGV, and below the first as none."""
        ln_pgv, rates = np.log(self.pgv_cm_s), self.rates[code]
        known = np.isfinite(rates) & (rates > 0)
        if not known.any():
            return np.zeros(_LEVELS.size)
        x, y = ln_pgv[known], np.log(rates[known])
        edges = np.maximum(_LEVELS.nodes - _LEVELS.step / 2, ln_pgv[0])
        # A probability of 1 hides the rate, so the curve is carried on along its first slope.
        slope = min((y[0] - y[1]) / (x[1] - x[0]), _STEEPEST_SLOPE) if len(x) > 1 else 0
        above = np.exp(np.interp(edges, x, y) + slope * np.maximum(x[0] - edges, 0))
        if (beyond := ln_pgv[ln_pgv > x[-1]]).size:
            above *= np.interp(edges, [x[-1], beyond[0]], [1, 0])
        return np.asarray(-np.diff(above * (edges <= ln_pgv[-1]), append=0))


@dataclass(frozen=True)
class PublishedHazard:
    """The curves of some points."""

    groups: tuple[str, ...]
    rates: Floats
    """Source groups x meshes x levels."""
    mesh_of_point: Ints

    @classmethod
    def at(
        cls,
        path: Path,
        lon: Floats,
        lat: Floats,
        describe: Describe,
        case: str,
        longest_years: int,
        log: RunLog,
    ) -> Self:
        files, mesh_of_point = curve_files_at(path, lon, lat, describe, case, log)
        curves = []
        for done, one in enumerate(files, 1):
            curves.append(
                _curve_of_replies(one) if one.replies else read_curve(one.file, one.years)
            )
            _require_reach(curves[-1], one.file, longest_years)
            assumption = msg(
                "Hazard: the {years}-year probabilities of J-SHIS's {edition} edition ({case} case) are assumed to "
                "be Poisson: rate = -ln(1 - P) / {years}.",
                years=one.years,
                edition=one.edition[1:],
                case=one.case,
            )
            log.assume(assumption)
            log.progress(msg("Reading hazard curves"), done, len(files))
        for file in dict.fromkeys(file for one in files for file in one.paths):
            log.used("hazard_curves", file)
        log.credit(CREDIT)
        kinds = sorted({f"{one.case}-T{one.years}" for one in files})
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
                    "Hazard: where a probability is 1, the rate is assumed to follow the curve's first slope."
                )
            )
        total = np.array([curve.level_rates(ALL) for curve in curves])
        if not all(SHALLOW in curve.rates for curve in curves):
            assumption = msg(
                "Intensity: the curves lack {column}, so the relation of subduction earthquakes is assumed.",
                column=SHALLOW,
            )
            log.assume(assumption)
            return cls(("All earthquakes",), total[None], mesh_of_point)
        shallow = np.minimum([curve.level_rates(SHALLOW) for curve in curves], total)
        return cls(("Subduction", "Shallow"), np.array([total - shallow, shallow]), mesh_of_point)

    def of(self, points: slice) -> tuple[Floats, HazardCurves]:
        """Level rates as `GroundMotion.level_rates` gives them, and the hazard curves that they make."""
        rates = self.rates[:, self.mesh_of_point[points]]
        return rates, HazardCurves(_LEVELS, exceedance(rates[1:].sum(axis=0)), exceedance(rates[0]))


def read_curve(member: StoredFile, years: int) -> PublishedCurve:
    lines = [plain(line.replace('"', "")) for line in decode(member.read(), member).splitlines()]
    headers = [
        n
        for n, line in enumerate(lines)
        if {"BV", ALL} <= set(re.split(r"[#\s,;|]+", line.upper()))
    ]
    if not headers:
        raise InputError(
            msg("no header line names the columns BV and {column}", column=ALL), REMEDY, file=member
        )
    header = lines[headers[0]]
    delimiter = next((mark for mark in ";\t|," if mark in header), None)
    names = [name.strip("# ").upper() for name in header.rstrip(",;|").split(delimiter)]
    wanted = [name for name in ("BV", ALL, SHALLOW) if name in names]
    if wanted[:2] != ["BV", ALL] or any(names.count(name) > 1 for name in wanted):
        cause = msg("the header is not understood")
        raise InputError(cause, REMEDY, file=member, place=msg("line {line}", line=headers[0] + 1))
    rows: list[list[float]] = []
    for number, line in enumerate(lines[headers[0] + 1 :], headers[0] + 2):
        if line.strip(",;| \t") and not line.startswith("#") and line != header:
            cells = line.rstrip(",;| \t").split(delimiter)
            try:
                rows.append(_row(cells, names, wanted, rows[-1] if rows else None))
            except InputError as error:
                raise InputError(
                    error.cause, REMEDY, file=member, place=msg("line {line}", line=number)
                ) from None
    return _curve(rows, wanted[1:], years, member, REMEDY)


def _curve_of_replies(one: CurveFile) -> PublishedCurve:
    curves = {}
    for code, reply in one.replies.items():
        rows: list[list[float]] = []
        for number, cells in enumerate(zip(reply.pgv, reply.probabilities, strict=True), 1):
            try:
                rows.append(_row([*cells], ["BV", code], ["BV", code], rows[-1] if rows else None))
            except InputError as error:
                place = msg("mesh {code}, value {number}", code=reply.mesh, number=number)
                raise InputError(error.cause, REPLY_REMEDY, file=reply.file, place=place) from None
        curves[code] = _curve(rows, [code], one.years, reply.file, REPLY_REMEDY)
    if not all(np.array_equal(curve.pgv_cm_s, curves[ALL].pgv_cm_s) for curve in curves.values()):
        cause = msg("its levels of PGV differ from those of {other}", other=one.file)
        raise InputError(cause, REPLY_REMEDY, file=one.replies[SHALLOW].file)
    return PublishedCurve(
        curves[ALL].pgv_cm_s, {code: curve.rates[code] for code, curve in curves.items()}
    )


def _curve(
    rows: list[list[float]], codes: list[str], years: int, file: StoredFile, remedy: Message
) -> PublishedCurve:
    """Each row holds a PGV, and a probability for each code."""
    pgv, *columns = np.array([row for row in rows if row[0] > 0]).reshape(-1, len(codes) + 1).T
    with np.errstate(divide="ignore"):
        rates = [-np.log1p(-np.minimum.accumulate(column)) / years for column in columns]
    if codes[0] == ALL and (np.isfinite(rates[0]) & (rates[0] > 0)).sum() < 2:
        raise InputError(
            msg("the curve has fewer than two probabilities between 0 and 1"), remedy, file=file
        )
    return PublishedCurve(pgv, dict(zip(codes, rates, strict=True)))


def _row(
    cells: list[str], names: list[str], wanted: list[str], before: list[float] | None
) -> list[float]:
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
    if row[0] and not _PGV_RANGE_CM_S[0] <= row[0] <= _PGV_RANGE_CM_S[1]:
        raise InputError(msg("{pgv:g} is no PGV in cm/s", pgv=row[0]))
    if wrong := [value for value in row[1:] if not 0 <= value <= 1]:
        raise InputError(msg("{value:g} is no probability between 0 and 1", value=wrong[0]))
    if before and row[0] <= before[0] * (1 + _ROUNDING):
        raise InputError(
            msg(
                "PGV goes from {earlier:g} to {pgv:g}, and should rise",
                earlier=before[0],
                pgv=row[0],
            )
        )
    if before and any(
        now > then + _ROUNDING for now, then in zip(row[1:], before[1:], strict=True)
    ):
        raise InputError(msg("a probability of exceedance rises with PGV"))
    return row


def _require_reach(curve: PublishedCurve, member: StoredFile, years: int) -> None:
    """A curve that was cut short would cap the shaking, and so understate the loss."""
    if curve.rates[ALL][-1] > 1 / max(years, 2475):
        cause = msg(
            "the curve ends at {pgv:g} cm/s, short of the {years:,}-year shaking",
            pgv=curve.pgv_cm_s[-1],
            years=max(years, 2475),
        )
        raise InputError(
            cause, msg("Use the whole file, and no `return_periods` beyond its end."), file=member
        )
