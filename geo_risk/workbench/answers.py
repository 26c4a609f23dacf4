"""Results and errors as the page's JSON, in its language."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import orjson

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.corridor.command import Corridor
from geo_risk.commands.fetch.archives import ArchiveError
from geo_risk.commands.route.command import RouteResult
from geo_risk.commands.route.editable import editable_lines
from geo_risk.commands.screen.estimate import Estimate
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.records import as_rows
from geo_risk.files.download import DownloadError
from geo_risk.report.appendix import accounts_table
from geo_risk.report.blocks import Table
from geo_risk.report.output import exports, gis
from geo_risk.report.words import Words
from geo_risk.workbench.project import ChangedElsewhereError
from geo_risk.workbench.wording import for_page

Answer = dict[str, Any]
Reader = Literal["page", "dialog", "program"]


def of_estimate(found: Estimate, t: Words, of_data: Sequence[str] | None) -> Answer:
    """For programs, or, with the warnings that are `of_data` and not of the lines, for the page."""
    findings = found.findings
    log = found.log
    features = gis.line_features(exports.marked(found.segments, found.stamp), b",")
    crossings = (
        None
        if found.crossings is None
        else orjson.Fragment(found.crossings.to_json(orient="records"))
    )
    return {
        "format": exports.RESULT_FORMAT,
        "routes": as_rows(findings.routes),
        "unit": findings.unit,
        "library": found.library,
        "occurrence": findings.occurrence,
        "sketch_data": found.stamp.sketch_data,
        "segments": {
            "type": "FeatureCollection",
            "features": orjson.Fragment(b"[" + features + b"]"),
        },
        "fault_crossings": crossings,
        **(
            {kind: _said(t, getattr(log, kind)) for kind in ("warnings", "assumptions", "credits")}
            if of_data is None
            else {
                "warnings": [for_page(text, t) for text in log.warnings if text not in of_data],
                "assumptions": [
                    for_page(text, t) for text in (*log.assumptions, *log.credits, *of_data)
                ],
                "profiles": found.profiles(t),
            }
        ),
    }


def of_reading(result: RouteResult, t: Words) -> Answer:
    log, lines, page = result._run.log, editable_lines(result), result._compose(t)
    notes: list[Message] = [*log.warnings, *log.assumptions]
    if names := [line["properties"]["name"] for line in lines if line["had_chainage"]]:
        notes.insert(0, msg("Here chainage starts at 0, also on {names}.", names=listing(names)))
    tables = [page.table, accounts_table(t, log.accounts.values())]
    return {
        "lines": lines,
        "tables": [_table(t, table) for table in tables if table],
        "notes": [for_page(text, t, in_dialog=True) for text in notes],
    }


def of_comparison(result: Assessment, t: Words, of_data: Sequence[str]) -> dict[str, list[str]]:
    notes = [for_page(text, t) for text in result._notes if text not in of_data]
    return {"answer": _said(t, result._compose(t).answer), "notes": notes}


def of_corridor(result: Corridor, t: Words) -> Answer:
    best, page = result.summary["corridor"]["best"], result._compose(t)
    return {
        "lines": [line for line in editable_lines(result) if line["properties"]["name"] == best],
        "answer": _said(t, page.answer[:1]),
    }


def of_error(error: Exception, t: Words, reader: Reader = "page") -> tuple[Mapping[str, str], int]:
    """With its HTTP status. A program gets the message whole."""
    if isinstance(error, InputError):
        text = error.said(t.lang) if reader == "program" else for_page(error, t, reader == "dialog")
        return {"error": text}, 409 if isinstance(error, ChangedElsewhereError) else 400
    if isinstance(error, ArchiveError):
        text = t(
            "The download failed: {cause}. What was finished is kept.",
            cause=for_page(error.reason, t),
        )
        return {"error": text, "address": error.url}, 502
    if isinstance(error, DownloadError):
        return {"error": for_page(error.cause, t)}, 502
    if isinstance(error, OSError | MemoryError):
        cause = getattr(error, "strerror", None) or t("there is too little memory or disk space")
        return {"error": t("Stopped: {cause}. Earlier results are untouched.", cause=cause)}, 500
    logging.getLogger("uvicorn.error").error("A fault of geo-risk:", exc_info=error)
    return {
        "error": t("geo-risk failed. Please report it, with what its console window shows.")
    }, 500


def _said(t: Words, texts: Iterable[str]) -> list[str]:
    return [*map(t.say, texts)]


def _table(t: Words, table: Table) -> Answer:
    return {
        "headers": _said(t, table.headers),
        "rows": [
            [
                for_page(cell, t, in_dialog=True) if isinstance(cell, Message) else cell
                for cell in row
            ]
            for row in table.rows
        ],
        "note": t.say(table.note),
    }
