"""The server's addresses. docs/how-to/workbench.md describes the one that programs may rely on."""

import json
import re
import secrets
import tempfile
import threading
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import orjson
import pandas as pd
from pydantic import Field
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

import geo_risk
from geo_risk.commands.corridor.area import LAYERS
from geo_risk.commands.registry import Settings
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, spelled_as
from geo_risk.common.runlog import Progress
from geo_risk.files.documents import Strict, validate
from geo_risk.report.maps.views import graded
from geo_risk.report.words import Words
from geo_risk.routes.national.network import fetched_network
from geo_risk.workbench import answers, downloads, page, search, uploads
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.jobs import Job
from geo_risk.workbench.project import PageView

_FLAGS = Settings.flags()
_DOWNLOADS = {
    "report.html": "text/html",
    "segments.geojson": "application/geo+json",
    "study.zip": "application/zip",
}
_LONGEST_QUERY = 100
_TILES = "https://cyberjapandata.gsi.go.jp"


class _Area(Strict):
    west: float = Field(ge=-180, le=180)
    south: float = Field(ge=-85, le=85)
    east: float = Field(ge=-180, le=180)
    north: float = Field(ge=-85, le=85)


class _CorridorRequest(Strict):
    start: tuple[float, float]
    end: tuple[float, float]
    max_detour: float | None = None
    min_radius_m: float | None = None
    avoid_liquefaction: bool = False
    avoid_faults: bool = False
    line_class: str | None = None
    design: str | None = None


class _NamedLine(Strict):
    name: str
    of: str


class _Choices(Strict):
    occurrence: Literal["poisson", "renewal"]


class _Values(Strict):
    values: list[float] = Field(min_length=1)


@dataclass(frozen=True)
class Call:
    request: Request
    body: bytes
    t: Words

    def json(self) -> Any:
        try:
            return json.loads(self.body)
        except (ValueError, RecursionError) as error:
            raise InputError(
                msg("this is not JSON ({error})", error=str(error)), msg("Reload the page.")
            ) from None

    def query(self, name: str) -> str:
        return self.request.query_params.get(name, "")


class Api:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._one_at_a_time = {
            kind: threading.Lock() for kind in ("estimate", "layer", "reading", "job")
        }

    def app(self) -> Starlette:
        plain: list[tuple[str, str, Callable[[Call], Any]]] = [
            ("GET", "/", self.page),
            ("GET", "/code/{token}/{path:path}", self.code),
            ("GET", "/api/project", self.project),
            ("PUT", "/api/project", self.save),
            ("POST", "/api/estimate", self.estimate),
            ("POST", "/api/legend", self.legend),
            ("POST", "/api/layers/{kind}", self.layer),
            ("PUT", "/api/view", self.view),
            ("PUT", "/api/options", self.options),
            ("GET", "/api/search", self.search),
            ("GET", "/api/places", lambda call: search.places(call.query("q")[:_LONGEST_QUERY])),
            ("POST", "/api/line", self.line),
            ("POST", "/api/needs", self.needs),
            ("POST", "/api/data", self.data),
            ("POST", "/api/corridor", self.corridor),
            ("POST", "/api/comparison", self.comparison),
            ("GET", "/api/jobs/{id}", self.job),
            ("DELETE", "/api/jobs/{id}", self.job),
            ("GET", "/comparison/{name}", self.download),
        ]
        routes = [
            Route(path, self._endpoint(work), methods=[method]) for method, path, work in plain
        ]
        with_files = {"/api/files": self._read, "/api/archives": self._import}
        routes += [
            Route(path, self._upload_endpoint(work), methods=["POST"])
            for path, work in with_files.items()
        ]
        return Starlette(routes=routes)

    def _words(self, request: Request) -> Words:
        """A page opens in the language that was last chosen, or else in the browser's."""
        wishes = [request.query_params.get("lang")]
        if request.url.path == "/":
            of_browser = re.findall(r"\b(en|ja)\b", request.headers.get("accept-language", ""))
            in_options = self.bench.settings.lang if self.bench.settings.lang != "en" else None
            wishes += [
                self.bench.chosen_lang,
                self.bench.project.view.now.lang,
                in_options,
                *of_browser,
            ]
        return Words(
            next((lang for lang in wishes if lang in ("en", "ja")), self.bench.settings.lang)
        )

    def _endpoint(self, work: Callable[[Call], Any]) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            t = self._words(request)
            is_program = (
                request.url.path == "/api/estimate" and "profiles" not in request.query_params
            )
            try:
                call = Call(request, await request.body(), t)
            except InputError as error:
                return _json(answers.of_error(error, t)[0], 413)
            except ClientDisconnect:
                return Response(status_code=400)
            return await run_in_threadpool(
                _answered, partial(work, call), t, "program" if is_program else "page"
            )

        return endpoint

    def page(self, call: Call) -> Response:
        nonce = secrets.token_urlsafe(16)
        policy = (
            f"default-src 'none'; script-src 'self' 'nonce-{nonce}'; style-src 'unsafe-inline'; "
            f"img-src data: {_TILES}; connect-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
        )
        return HTMLResponse(
            page.render(self.bench, call.t, nonce, call.query("token")),
            headers={"Content-Security-Policy": policy},
        )

    def code(self, call: Call) -> Response:
        if not (module := page.MODULES.get(call.request.path_params["path"])):
            raise HTTPException(404)
        return Response(
            module.read_bytes(), media_type="text/javascript"
        )  # Windows' own table of types may be wrong

    def project(self, call: Call) -> Any:
        document, revision = self.bench.project.read()
        opened, self.bench.opened = self.bench.opened, None
        reading: answers.Answer | None = (
            answers.of_reading(opened, call.t) | {"lines": []} if opened else None
        )
        return {
            "document": document,
            "revision": revision,
            "reading": reading,
            "view": self.bench.project.view.now.model_dump(),
        }

    def save(self, call: Call) -> Any:
        return {
            "revision": self.bench.project.save(
                call.json(), call.query("revision"), call.query("window")
            )
        }

    def estimate(self, call: Call) -> Any:
        if not call.body.strip():
            raise InputError(
                msg("no route is given"), msg("Send GeoJSON lines as the request's body.")
            )
        with self._one_at_a_time["estimate"]:
            found = self.bench.estimate(call.body, call.query("like"))
        return answers.of_estimate(
            found, call.t, self.bench.data_warnings if call.query("profiles") else None
        )

    def view(self, call: Call) -> Any:
        self.bench.project.view.change(
            validate(PageView, call.json()).model_dump(exclude_unset=True)
        )
        return {}

    def options(self, call: Call) -> Any:
        self.bench.set_occurrence(validate(_Choices, call.json()).occurrence)
        return {}

    def search(self, call: Call) -> Any:
        network = fetched_network()
        found = (
            search.lines_and_stations(call.query("q")[:_LONGEST_QUERY], network) if network else []
        )
        return {"found": found, "has_network": bool(network)}

    def line(self, call: Call) -> Any:
        line = validate(_NamedLine, call.json())
        return answers.of_reading(
            self.bench.read([], {"line": line.name, "operator": line.of}), call.t
        )

    def needs(self, call: Call) -> Any:
        return downloads.offer(validate(downloads.DataRequest, call.json()), self.bench, call.t)

    def data(self, call: Call) -> Any:
        return self._start(
            partial(
                downloads.download, validate(downloads.DataRequest, call.json()), self.bench, call.t
            )
        )

    def legend(self, call: Call) -> Any:
        values = pd.Series(validate(_Values, call.json()).values, name="ael_per_km")
        return asdict(
            graded(values, call.t("AEL per km, {unit}", unit=call.t.name(self.bench.unit)))
        )

    def layer(self, call: Call) -> Any:
        if (kind := call.request.path_params["kind"]) not in (*LAYERS, "network"):
            raise HTTPException(404)
        area = validate(_Area, call.json())
        bounds = area.west, area.south, area.east, area.north
        if kind == "network":
            return search.in_view(bounds, fetched_network())
        with self._one_at_a_time["layer"]:
            return self.bench.layer(kind, bounds, call.t)

    def _upload_endpoint(
        self, work: Callable[[dict[str, Path], dict[str, str], Words], Any]
    ) -> Callable[[Request], Awaitable[Response]]:
        def on_stored(given: list[tuple[str, Any]], fields: dict[str, str], t: Words) -> Any:
            with (
                tempfile.TemporaryDirectory(prefix="geo-risk-") as folder,
                self._one_at_a_time["reading"],
            ):
                return work(uploads.stored(given, Path(folder).resolve()), fields, t)

        async def endpoint(request: Request) -> Response:
            t = self._words(request)
            try:
                async with request.form() as form:
                    parts = form.multi_items()
                    given = [
                        (one.filename or "", one.file)
                        for _, one in parts
                        if isinstance(one, UploadFile)
                    ]
                    fields = {name: value for name, value in parts if isinstance(value, str)}
                    return await run_in_threadpool(
                        _answered, partial(on_stored, given, fields, t), t, "dialog"
                    )
            except InputError as error:
                return _json(answers.of_error(error, t)[0], 413)
            except ClientDisconnect:
                return Response(status_code=400)

        return endpoint

    def _read(self, paths: dict[str, Path], fields: dict[str, str], t: Words) -> Any:
        return answers.of_reading(self.bench.read(*uploads.arguments(paths, fields)), t)

    def _import(self, paths: dict[str, Path], _fields: dict[str, str], _t: Words) -> Any:
        if not paths:
            raise InputError(msg("there is no such file"), msg("Reload the page."))
        imported = geo_risk.fetch(archives=[*paths.values()]).imported
        self.bench.load()
        return {"imported": imported}

    def corridor(self, call: Call) -> Any:
        options = validate(_CorridorRequest, call.json()).model_dump()
        return self._start(
            lambda progress: answers.of_corridor(self.bench.corridor(options, progress), call.t)
        )

    def comparison(self, call: Call) -> Any:
        lang: Literal["en", "ja"] = "ja" if call.t.lang == "ja" else "en"
        work = partial(self.bench.compare, call.body or b" ", bool(call.query("several")), lang)

        def compared(progress: Progress) -> Any:
            result = work(progress)
            texts = {
                one: answers.of_comparison(result, Words(one), self.bench.data_warnings)
                for one in ("en", "ja")
            }
            self.bench.project.view.change(
                {"comparison": (last := {"of_lines": call.query("digest"), "by_language": texts})}
            )
            return last

        return self._start(compared)

    def _start(self, work: Callable[[Progress], Any]) -> Any:
        """A new job replaces the one under way."""

        def with_flags(progress: Progress) -> Any:
            with spelled_as(_FLAGS):
                return work(progress)

        with self._one_at_a_time["job"]:
            if self.bench.job:
                self.bench.job.cancel()
            self.bench.job = Job(with_flags, self.bench.job)
            return {"id": self.bench.job.id}

    def job(self, call: Call) -> Any:
        job = self.bench.job
        if not job or job.id != call.request.path_params["id"]:
            return {"state": "cancelled"}
        if call.request.method == "DELETE":
            job.cancel()
        if job.state == "failed":
            return {"state": "failed", **answers.of_error(job.outcome, call.t)[0]}
        state, (step, done, total) = job.state, job.progress
        return {
            "state": state,
            "step": call.t.say(step),
            "done": done,
            "total": total,
            "result": job.outcome if state == "done" else None,
        }

    def download(self, call: Call) -> Response:
        name = call.request.path_params["name"]
        path = (
            self.bench.project.study_archive
            if name == "study.zip"
            else self.bench.project.comparison_folder / name
        )
        if name not in _DOWNLOADS or not path.is_file():
            raise HTTPException(404)
        disposition = "inline" if call.query("inline") else f'attachment; filename="{name}"'
        # The sandbox gives the report an origin of its own, which the guard refuses.
        headers = {
            "Content-Disposition": disposition,
            "Content-Security-Policy": "sandbox allow-scripts allow-modals allow-popups",
        }
        return Response(path.read_bytes(), media_type=_DOWNLOADS[name], headers=headers)


def _answered(work: Callable[[], Any], t: Words, reader: answers.Reader) -> Response:
    with spelled_as(_FLAGS):
        try:
            answer = work()
            return answer if isinstance(answer, Response) else _json(answer)
        except HTTPException:
            raise
        except Exception as error:
            return _json(*answers.of_error(error, t, reader))


def _json(answer: Any, status: int = 200) -> Response:
    return Response(
        orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY),
        status,
        media_type="application/json",
    )
