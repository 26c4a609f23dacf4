"""This module makes the reports that the page orders, and sends their files."""

from dataclasses import replace
from http import HTTPStatus
from pathlib import Path
from typing import Literal

import orjson
from starlette.exceptions import HTTPException
from starlette.responses import Response

from geo_risk.commands.route.command import RouteResult
from geo_risk.common.runlog import Progress
from geo_risk.files.documents import Strict, validate
from geo_risk.files.writing import write_whole
from geo_risk.report.output.folder import is_of_result
from geo_risk.workbench import answers
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.earthquakes import choices
from geo_risk.workbench.earthquakes.on_map import earthquake_on_map
from geo_risk.workbench.endpoints import BLANK_BODY, Call
from geo_risk.workbench.jobs import Worded, Work
from geo_risk.workbench.project import Project, ReportKind
from geo_risk.workbench.wording import LANGUAGES

_MEDIA_TYPE_BY_DOWNLOAD = {
    "report.html": "text/html",
    "assets.csv": "text/csv",
    "results.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "segments.geojson": "application/geo+json",
    "segments.gpkg": "application/geopackage+sqlite3",
    "study.zip": "application/zip",
}


class _CompanyFigures(Strict):
    """These are the options that the page's form gives to `finance` and `retrofit`."""

    company_revenue: float | None = None
    budget_per_year: float | None = None
    programme_years: int | None = None


def work_of(kind: ReportKind, call: Call, bench: Bench) -> Work:
    """Return the work that makes a report on the lines of a request, and notes it in the view."""
    lines = call.body or BLANK_BODY
    lang: Literal["en", "ja"] = "ja" if call.t.lang == "ja" else "en"
    stated = {name: call.query(name) for name in _CompanyFigures.model_fields if call.query(name)}
    figures = validate(_CompanyFigures, stated).model_dump(exclude_none=True)

    def make(progress: Progress) -> Worded:
        stamp = bench.data_stamp()
        result: RouteResult
        if kind == "comparison":
            result = bench.compare(lines, bool(call.query("several")), lang, progress)
        elif kind == "scenario":
            result = _run_earthquake(lines, lang, call, bench, progress)
        else:
            result = bench.report_on_company(kind, lines, {**figures, "lang": lang}, progress)
        folder = bench.project.report_folder(kind)
        files = [name for name in _MEDIA_TYPE_BY_DOWNLOAD if is_of_result(folder / name)]
        report = {
            "of_lines": call.query("digest"),
            "of_data": stamp,
            "figures": figures,
            "files": [*files, "study.zip"],
            "by_language": {
                language: answers.of_report(result, replace(result._words, lang=language))
                for language in LANGUAGES
            },
        }
        bench.project.view.change({kind: report})
        return lambda _: report

    return make


def _run_earthquake(
    lines: bytes, lang: str, call: Call, bench: Bench, progress: Progress
) -> RouteResult:
    choice = {"source": call.query("source"), "map": call.query("map")}
    options = choices.options_of(choice["source"], choice["map"], bench.project)
    result = bench.scenario(lines, {**options, "lang": lang}, progress)
    content = orjson.dumps(earthquake_on_map(result, choice), option=orjson.OPT_SERIALIZE_NUMPY)
    write_whole(bench.project.scenario_map_file, content)
    return result


def scenario_map(project: Project, _call: Call) -> Response:
    """Send what the map shows of the last earthquake, or null if that file has gone."""
    path = project.scenario_map_file
    return Response(path.read_bytes() if path.is_file() else b"null", media_type="application/json")


def download(kind: ReportKind, project: Project, call: Call) -> Response:
    """Send a file of the last report of a kind."""
    name = call.in_path("name")
    path = _path_of(name, kind, project)
    if name not in _MEDIA_TYPE_BY_DOWNLOAD or not path.is_file():
        raise HTTPException(HTTPStatus.NOT_FOUND)
    saved_name = name if kind == "comparison" else f"{kind}-{name}"
    if call.query("outdated"):
        saved_name = f"outdated-{saved_name}"
    disposition = "inline" if call.query("inline") else f'attachment; filename="{saved_name}"'
    # The sandbox gives the report an origin of its own, which the guard refuses.
    headers = {
        "Content-Disposition": disposition,
        "Content-Security-Policy": "sandbox allow-scripts allow-modals allow-popups",
    }
    return Response(path.read_bytes(), media_type=_MEDIA_TYPE_BY_DOWNLOAD[name], headers=headers)


def _path_of(name: str, kind: ReportKind, project: Project) -> Path:
    if name == "study.zip":
        return project.study_archive(kind)
    return project.report_folder(kind) / name
