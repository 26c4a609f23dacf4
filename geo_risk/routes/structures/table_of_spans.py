"""A route's structures as a table of chainages, which can be corrected and read again."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.routes.cut import gaps_of
from geo_risk.routes.route import Route, Span, Stationing

_INSIDE_M = 1e-4


def table_of_spans(routes: Iterable[Route]) -> pd.DataFrame:
    """A row without a structure states nothing: there the input gives a mix of several, or nothing at all."""
    table = pd.DataFrame([row for route in routes for row in _rows(route)])
    return (
        table.astype({"built": "Int64"})
        if table["built"].notna().any()
        else table.drop(columns="built")
    )


def _rows(route: Route) -> Iterator[dict[str, Any]]:
    stationing, rows = route.stationing or Stationing(), list[dict[str, Any]]()
    for span in sorted(
        [*route.spans, *(Span(*gap, {}) for gap in gaps_of(route))], key=lambda span: span.start_m
    ):
        names = [name for name, share in span.mix.items() if share]
        source = "map" if span.mapped else "stated" if names else "assumed"
        said = {
            "structure": names[0] if len(names) == 1 else "",
            "structure_source": source,
            "built": span.built,
        }
        start_km, end_km = (
            stationing.at(np.array([span.start_m + _INSIDE_M, span.end_m - _INSIDE_M])) / 1000
        ).round(3)
        if rows and said.items() <= rows[-1].items() and rows[-1]["end_km"] == start_km:
            rows[-1]["end_km"] = end_km
        elif start_km != end_km:
            rows.append({"route": route.name, "start_km": start_km + 0.0, "end_km": end_km, **said})
    return iter(rows)
