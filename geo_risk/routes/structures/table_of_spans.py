"""This module lists a route's structures by chainage, to be corrected and read again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geo_risk.routes.cut import by_route, gaps_of, line_slices
from geo_risk.routes.pieces import taken_apart
from geo_risk.routes.route import Route, Span, Stationing

_INSIDE_M = 1e-4
"""Chainage is read this far inside a span, since it may jump at the span's very end."""


class _SpanRow(NamedTuple):
    route: str
    start_km: float
    end_km: float
    structure: str
    structure_source: str
    built: float | None
    design: str


def table_of_spans(routes: Sequence[Route], segments: pd.DataFrame) -> pd.DataFrame:
    """Return the table. A row has no structure where the input gives a mix, or nothing at all.

    New track also has its design, since a line that is stated throughout no longer seems new. A
    separate piece stands under its full name, and other branches are not listed.
    """
    rows = []
    for route, own_segments in zip(routes, by_route(segments), strict=True):
        rows_of_lines = line_slices(own_segments)
        for branch, line in taken_apart(route).items():
            rows += _rows(line, own_segments.iloc[rows_of_lines[branch]])
    table = pd.DataFrame(rows)
    if not table["design"].any():
        table = table.drop(columns="design")
    if table["built"].notna().any():
        return table.astype({"built": "Int64"})
    return table.drop(columns="built")


def _rows(route: Route, segments: pd.DataFrame) -> list[_SpanRow]:
    gaps = [Span(start_m, end_m, {}) for start_m, end_m in gaps_of(route)]
    rows: list[_SpanRow] = []
    for span in sorted([*route.spans, *gaps], key=lambda span: span.start_m):
        row = _row_of(span, route, _design_if_new(span, route, segments))
        if rows and _continues(rows[-1], row):
            rows[-1] = rows[-1]._replace(end_km=row.end_km)
        elif row.start_km != row.end_km:
            rows.append(row)
    return rows


def _design_if_new(span: Span, route: Route, segments: pd.DataFrame) -> str:
    middle_m = (span.start_m + span.end_m) / 2
    is_new = any(new.start_m <= middle_m <= new.end_m for new in route.new)
    if not is_new or "design" not in segments:
        return ""
    starts_km = segments["start_km"].to_numpy()
    row = np.searchsorted(starts_km, middle_m / 1000, side="right") - 1
    return str(segments["design"].array[row])


def _row_of(span: Span, route: Route, design: str) -> _SpanRow:
    stationing = route.stationing or Stationing()
    ends_m = stationing.at(np.array([span.start_m + _INSIDE_M, span.end_m - _INSIDE_M]))
    start_km, end_km = (ends_m / 1000).round(3)
    names = [name for name, share in span.mix.items() if share]
    if span.mapped:
        source = "map"
    elif span.profiled:
        source = "profile"
    elif names:
        source = "stated"
    else:
        source = "assumed"
    structure = names[0] if len(names) == 1 else ""
    # Adding 0 turns -0.0 into 0.0.
    return _SpanRow(route.name, start_km + 0.0, end_km, structure, source, span.built, design)


def _continues(earlier: _SpanRow, later: _SpanRow) -> bool:
    says_the_same = earlier._replace(start_km=later.start_km, end_km=later.end_km) == later
    return says_the_same and earlier.end_km == later.start_km
