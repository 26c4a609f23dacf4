"""This module lists a year's closures by route, and for the portfolio."""

from typing import Any

import pandas as pd

from geo_risk.common.records import as_json
from geo_risk.study.findings import RiskFindings


def closure_tables(findings: RiskFindings) -> dict[str, pd.DataFrame]:
    """Return closures.csv and closure_curves.csv, unless no route has days closed."""
    rows: list[dict[str, Any]] = []
    for route in findings.routes:
        row = {"route": route.name, "ael": route.ael, "var_99": route.loss.var_99}
        for record in (route.closure, route.revenue, route.riders):
            if record:
                row |= as_json(record)
        rows.append(row)
    portfolio = findings.portfolio
    if portfolio and portfolio.closure:
        row = {"route": portfolio.name, "ael": portfolio.ael, "var_99": portfolio.loss.var_99}
        rows.append(row | as_json(portfolio.closure))

    points = []
    for listed in rows:
        curve = listed.get("closure_curve") or ()
        points += [{"route": listed["route"], **point} for point in curve]
    if not points:
        return {}
    figures = pd.DataFrame(rows).drop(columns=["closure_curve", "left_out"], errors="ignore")
    return {"closures": with_marks_as_text(figures), "closure_curves": pd.DataFrame(points)}


def with_marks_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Put each row's figures that are beyond the records into one cell, with spaces between."""
    marks = table.filter(regex="beyond_records$")
    return table.assign(**{name: marks[name].map(" ".join, na_action="ignore") for name in marks})
