"""This module turns results and errors into the JSON that the server sends, in a given language."""

import logging
from collections.abc import Iterable
from enum import Enum, auto
from http import HTTPStatus
from typing import Any, NamedTuple

import orjson

from geo_risk.commands.corridor.command import Corridor
from geo_risk.commands.corridor.page import left_in_zones
from geo_risk.commands.fetch.archives import ArchiveError
from geo_risk.commands.fetch.cache.lock import CacheError
from geo_risk.commands.route.command import RouteResult, editable_lines
from geo_risk.commands.screen.estimate import Estimate
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note, Topic, most_pressing
from geo_risk.common.records import as_rows
from geo_risk.files.download_failures import DownloadError
from geo_risk.report.appendix import accounts_table
from geo_risk.report.blocks import Table
from geo_risk.report.output import exports, gis
from geo_risk.report.words import Words
from geo_risk.routes.features.building import BUILD_FIELD, DRAWN_FIELD, MOVED_FIELD
from geo_risk.routes.profile.ways import Way
from geo_risk.study.maps.zones import zone_title
from geo_risk.workbench.lines_file import Document
from geo_risk.workbench.project import ChangedElsewhereError
from geo_risk.workbench.readings import FilesRead
from geo_risk.workbench.register.line_assets import MEMBER
from geo_risk.workbench.safer_line import Trial
from geo_risk.workbench.wording import for_page, warnings_for_page
from geo_risk.workbench.zones import on_page

Answer = dict[str, Any]
_SHOWN_FIRST = (Code.PROFILE_DOUBTFUL, Code.ROAD)


class Reader(Enum):
    """The Reader of an error decides how it is worded."""

    PAGE = auto()
    DIALOG = auto()
    """The dialog for a file has fields of its own, which an error may name."""
    RAILWAY = auto()
    """A line of the national network has From and To, which an error may name."""
    PROGRAM = auto()
    """A program gets the message whole."""


class Refusal(NamedTuple):
    answer: Answer
    status: HTTPStatus


def of_estimate_for_program(estimate: Estimate, t: Words) -> Answer:
    """Return an estimate with all its notes, whole and in the order of summary.json."""
    log = estimate.log
    return _figures_of(estimate) | {
        "warnings": _said(t, log.warnings),
        "assumptions": _said(t, log.assumptions),
        "credits": _said(t, log.credits),
    }


def of_estimate_for_page(estimate: Estimate, t: Words) -> Answer:
    """Return an estimate with its profiles. The page folds the `assumptions` away."""
    log = estimate.log
    publisher_notes = [note for note in log.warnings if note.code.topic is Topic.PUBLISHER]
    folded = [*log.assumptions, *log.credits, *publisher_notes]
    doubts = [note for note in log.warnings if note.code in _SHOWN_FIRST]
    others = [note for note in log.warnings if note.code not in _SHOWN_FIRST]
    return _figures_of(estimate) | {
        "doubts": warnings_for_page(doubts, t),
        "warnings": warnings_for_page(others, t),
        "assumptions": [for_page(message, t) for message in folded],
        "profiles": estimate.profiles(t),
        "outlines": list(estimate.outlines.values()),
        "zones": on_page.of_line(estimate, t),
    }


def _figures_of(estimate: Estimate) -> Answer:
    findings = estimate.findings
    features = gis.line_features(exports.marked(estimate.segments, estimate.stamp), b",")
    crossings = None
    if estimate.crossings is not None:
        crossings = orjson.Fragment(estimate.crossings.to_json(orient="records"))
    return {
        "format": exports.RESULT_FORMAT,
        "routes": as_rows(findings.routes),
        "unit": findings.unit,
        "library": estimate.library,
        "occurrence": findings.occurrence,
        "sketch_data": estimate.stamp.sketch_data,
        "segments": {
            "type": "FeatureCollection",
            "features": orjson.Fragment(b"[" + features + b"]"),
        },
        "fault_crossings": crossings,
    }


def of_reading(result: RouteResult, t: Words) -> Answer:
    """Return the lines that were read, with tables and notes on what was understood."""
    log = result._run.log
    tables = [result._compose(t).table, accounts_table(t, log.accounts.values())]
    notes = [*most_pressing([*_chainage_notes(result), *log.warnings]), *log.assumptions]
    return {
        "lines": editable_lines(result),
        "tables": [_of_table(table, t) for table in tables if table],
        "notes": [for_page(note, t, in_dialog=True) for note in notes],
    }


def of_files(reading: FilesRead, document: Document, t: Words) -> Answer:
    """Return what `of_reading` does, with the assets of new lines and of the project's own."""
    answer = of_reading(reading.shown, t)
    if not reading.with_register:
        return answer
    laid_on = reading.laid_on(document)
    sentences = [t("A register of assets was read.")]
    if reading.are_offered:
        sentences.append(
            t("The project has none of its lines, so these come from the national data.")
        )
    if replaced := [line["properties"]["name"] for line in laid_on if MEMBER in line]:
        sentences.append(
            t("It takes the place of the assets that these lines have: {names}.", names=replaced)
        )
    log = reading.shown._run.log
    # The project's own lines were read from memory, and are no news.
    of_files = [account for path, account in log.accounts.items() if path not in log.in_memory]
    # The page puts its tick boxes into the first table.
    tables = [
        reading.shown._compose(t).table if reading.lines else None,
        _holdings_table(reading.shown, t),
        accounts_table(t, of_files),
    ]
    return answer | {
        "answer": [t.paragraph(*sentences)],
        "tables": [_of_table(table, t) for table in tables if table],
        "lines": reading.new_lines(),
        "laid": [
            {"name": line["properties"]["name"], "assets": reading.assets_for(line)}
            for line in laid_on
        ],
    }


def _holdings_table(result: RouteResult, t: Words) -> Table:
    assert result._register
    unit = t.name(result._run.library.unit)
    headers = [
        t("Route"),
        t("Assets"),
        t("Listed, km"),
        t("Not listed, km"),
        t("Value, {unit}", unit=unit),
    ]
    rows = []
    for route in result._register.routes:
        holdings = route.holdings
        value = f"{holdings.total_value:,.0f}" if holdings.total_value else "–"
        lengths = [f"{holdings.listed_km:.2f}", f"{holdings.unlisted_km:.2f}"]
        rows.append([route.route, f"{holdings.count:,}", *lengths, value])
    return Table("", headers, rows)


def _chainage_notes(result: RouteResult) -> list[Note]:
    """Tell of the routes that had a chainage of their own, which editable lines do not keep."""
    names = [route.name for route in result._layout.routes.values() if route.stationing is not None]
    if not names:
        return []
    text = msg("Here chainage starts at 0, also on {names}.", names=listing(names))
    return [Note(Code.CHAINAGE_ORIGIN, text, routes=names)]


def _of_table(table: Table, t: Words) -> Answer:
    def shown(cell: str) -> str:
        return for_page(cell, t, in_dialog=True) if isinstance(cell, Message) else cell

    return {
        "headers": _said(t, table.headers),
        "rows": [[shown(cell) for cell in row] for row in table.rows],
        "note": t.say(table.note),
    }


def of_report(result: RouteResult, t: Words) -> dict[str, list[str]]:
    page = result._completed(t, result._compose(t))
    return {
        "answer": [for_page(paragraph, t) for paragraph in page.answer],
        "notes": warnings_for_page(result._run.log.warnings, t),
    }


def best_line_of(result: Corridor, way: Way | None) -> Answer:
    """Return the best alignment as a drawn line, with the way that the search was given."""
    best = result._corridor.corridor.best
    line = next(line for line in editable_lines(result) if line["properties"]["name"] == best)
    properties = line["properties"] | {DRAWN_FIELD: True}
    properties.pop(MOVED_FIELD, None)
    if way:
        properties[BUILD_FIELD] = way
    return line | {"properties": properties}


def of_corridor(result: Corridor, way: Way | None, t: Words) -> Answer:
    """Return the best alignment, and the first sentence of the report's answer."""
    answer = t.paragraph(t.say(result._compose(t).answer[0]), *_of_zones(result, t))
    # With unit costs the best line is the cheapest, which need not be a safe one.
    is_safer = not result.settings.unit_costs
    return {"line": best_line_of(result, way), "is_safer": is_safer, "answer": answer}


def of_trial(line: Answer, trial: Trial, result: Corridor, t: Words) -> Answer:
    """Return a found line, and how it has done against the line that it might replace."""
    answer = trial.in_words(t)
    if about_zones := _of_zones(result, t):
        of_shaking = t("As to shaking alone: {text}", text=answer)
        answer = t.paragraph(*about_zones, of_shaking)
    if result.settings.unit_costs:
        aim = t("Since unit costs are given, the search also weighed the cost of building.")
        answer = t.paragraph(answer, aim)
    return {"line": line, "is_safer": trial.is_safer, "answer": answer}


def _of_zones(result: Corridor, t: Words) -> list[str]:
    """Say what became of the wish to avoid zones."""
    findings = result._corridor
    sentences = []
    for peril in findings.corridor.perils_to_avoid:
        left = left_in_zones(t, peril, findings.best_first[0])
        sentences += left or [t("{name}: the line found keeps clear.", name=zone_title(t, peril))]
    return sentences


def of_error(error: Exception, t: Words, reader: Reader = Reader.PAGE) -> Refusal:
    """Return what the user is told of an error. An unforeseen one also goes to the console."""
    if isinstance(error, InputError):
        return _of_input_error(error, t, reader)
    if isinstance(error, ArchiveError):
        reason = for_page(error.reason, t)
        text = t(
            "The download failed: {cause}. {remedy} What was finished is kept.",
            cause=reason,
            remedy=for_page(error.remedy, t),
        )
        return Refusal({"error": text, "address": error.url}, HTTPStatus.BAD_GATEWAY)
    if isinstance(error, CacheError):
        # Here the folder's path is what the user needs.
        return Refusal({"error": t.say(error.cause)}, HTTPStatus.INSUFFICIENT_STORAGE)
    if isinstance(error, DownloadError):
        return Refusal({"error": for_page(error.cause, t)}, HTTPStatus.BAD_GATEWAY)
    if isinstance(error, OSError | MemoryError):
        system_reason = error.strerror if isinstance(error, OSError) else None
        cause = system_reason or t("there is too little memory or disk space")
        text = t("Stopped: {cause}. Earlier results are untouched.", cause=cause)
    else:
        logging.getLogger("uvicorn.error").error("A fault of geo-risk:", exc_info=error)
        text = t("geo-risk failed. Please report it, with what its console window shows.")
    return Refusal({"error": text}, HTTPStatus.INTERNAL_SERVER_ERROR)


def _of_input_error(error: InputError, t: Words, reader: Reader) -> Refusal:
    if reader is Reader.PROGRAM:
        text = error.said(t.lang)
    else:
        in_dialog = reader is Reader.DIALOG
        text = for_page(error, t, in_dialog, with_ends=reader is Reader.RAILWAY)
    is_conflict = isinstance(error, ChangedElsewhereError)
    return Refusal({"error": text}, HTTPStatus.CONFLICT if is_conflict else HTTPStatus.BAD_REQUEST)


def _said(t: Words, messages: Iterable[str]) -> list[str]:
    return [t.say(message) for message in messages]
