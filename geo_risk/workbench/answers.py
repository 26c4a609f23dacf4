"""Results and errors as the page's JSON, in its language."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.corridor.command import Corridor
from geo_risk.commands.route.command import RouteResult
from geo_risk.commands.route.editable import editable_lines
from geo_risk.commands.screen.estimate import Estimate
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.report.blocks import Table
from geo_risk.report.output import exports, gis
from geo_risk.report.sections.accounts import accounts_table
from geo_risk.report.words import Words
from geo_risk.workbench.project import ChangedElsewhereError

Answer = dict[str, Any]


def of_estimate(found: Estimate, t: Words, with_profiles: bool) -> Answer:
    summary = found.summary
    features = gis.line_features(exports.marked(found.segments, summary), b",")
    crossings = None if found.crossings is None else orjson.Fragment(found.crossings.to_json(orient="records"))
    return {
        **{key: summary[key] for key in ("format", "routes", "unit", "library", "occurrence", "sketch_data")},
        "segments": {"type": "FeatureCollection", "features": orjson.Fragment(b"[" + features + b"]")},
        "fault_crossings": crossings,
        **{kind: _said(t, getattr(found.log, kind)) for kind in ("warnings", "assumptions", "credits")},
        **({"profiles": found.profiles(t)} if with_profiles else {}),
    }


def of_reading(result: RouteResult, t: Words, hidden: str = "") -> Answer:
    """`hidden` is the folder of the uploads, which means nothing to the user."""
    log, lines, page = result._run.log, editable_lines(result), result._compose(t)
    notes = [*log.warnings, *log.assumptions]
    if names := [line["properties"]["name"] for line in lines if line["had_chainage"]]:
        notes.insert(0, msg("Here chainage starts at 0, also on {names}.", names=listing(names)))
    tables = [page.table, accounts_table(t, log.accounts.values())]
    return {
        "lines": lines,
        "tables": [_table(t, table) for table in tables if table],
        "notes": [text.replace(hidden, "") for text in _said(t, notes)],
    }


def of_comparison(result: Assessment, t: Words) -> Answer:
    return {"answer": _said(t, result._page.answer), "notes": _said(t, result._notes)}


def of_corridor(result: Corridor, t: Words) -> Answer:
    best, page = result.summary["corridor"]["best"], result._compose(t)
    return {
        "lines": [line for line in editable_lines(result) if line["properties"]["name"] == best],
        "answer": _said(t, page.answer[:1]),
    }


def of_error(error: Exception, t: Words, hidden: str = "") -> tuple[Mapping[str, str], int]:
    """With its HTTP status."""
    if isinstance(error, InputError):
        return {"error": error.said(t.lang).replace(hidden, "")}, 409 if isinstance(
            error, ChangedElsewhereError
        ) else 400
    cause = (str(error) or type(error).__name__).replace(hidden, "")
    if isinstance(error, OSError | MemoryError):
        return {"error": t("Stopped: {cause}. Earlier results are untouched.", cause=cause)}, 500
    logging.getLogger("uvicorn.error").error("A fault of geo-risk:", exc_info=error)
    return {"error": t("geo-risk failed: {cause}. Please report it, with what the terminal shows.", cause=cause)}, 500


def _said(t: Words, texts: Iterable[str]) -> list[str]:
    return [*map(t.say, texts)]


def _table(t: Words, table: Table) -> Answer:
    return {
        "headers": _said(t, table.headers),
        "rows": [_said(t, row) for row in table.rows],
        "note": t.say(table.note),
    }
