"""These are the server's addresses. docs/how-to/workbench.md describes the one for programs."""

import contextlib
import secrets
import threading
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Literal, get_args

import pandas as pd
from pydantic import Field, FiniteFloat
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

import geo_risk
from geo_risk.commands.corridor.area import LAYERS, Layer
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg, spelled_as
from geo_risk.common.runlog import Progress
from geo_risk.files.documents import Strict
from geo_risk.files.writing import temporary_folder
from geo_risk.report.maps.views import graded
from geo_risk.report.words import Words
from geo_risk.routes.national.names import LineName
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.profile.ways import Way
from geo_risk.study.exposure.alternatives import Shared
from geo_risk.workbench import (
    answers,
    data_archives,
    downloads,
    page,
    railways,
    reports,
    search,
    uploads,
)
from geo_risk.workbench.alternatives import ListedLines, Sharing, sharing_among
from geo_risk.workbench.answers import Answer
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.earthquakes import choices
from geo_risk.workbench.endpoints import BLANK_BODY, FLAGS, Call, Upload, route, upload_route
from geo_risk.workbench.jobs import Job, Order, Worded, Work
from geo_risk.workbench.lines_file import without_lines
from geo_risk.workbench.project import PageView, ReportKind
from geo_risk.workbench.safer_line import Rival, Trial
from geo_risk.workbench.wording import warnings_for_page
from geo_risk.workbench.zones import project_maps

_LONGEST_QUERY = 100
_TILE_SERVER = "https://cyberjapandata.gsi.go.jp"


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
    avoid_tsunami: bool = False
    avoid_landslide: bool = False
    way: Way | None = None
    """This is the chosen line's way of building. A rival's own comes first."""
    rivals: list[Rival] = Field(default_factory=list)
    """The first of these lines that joins the same places is the one to beat."""


class _NamedLine(Strict):
    name: str
    of: str
    """This is the line's operator."""
    start: str | None = None
    end: str | None = None


class _Station(Strict):
    name: str
    at: tuple[FiniteFloat, FiniteFloat]


class _Choices(Strict):
    """These are the options that the page can set. It sends only those that change."""

    occurrence: Literal["poisson", "renewal"] = "poisson"
    start_year: int | None = None
    hazard_curves: Literal["fetched"] | None = None
    max_gradient: float | None = None
    unit_costs: dict[str, float] | None = None


class _Values(Strict):
    values: list[float] = Field(min_length=1)


class Api:
    """An Api has a method for each address. Requests of one heavy kind are served one at a time."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._estimate_lock = threading.Lock()
        self._like_terms_lock = threading.Lock()
        self._layer_lock = threading.Lock()
        self._zones_lock = threading.Lock()
        self._earthquakes_lock = threading.Lock()
        self._upload_lock = threading.Lock()
        self._job_lock = threading.Lock()
        self._options_lock = threading.Lock()

    def app(self) -> Starlette:
        addresses: list[tuple[str, str, Callable[[Call], object]]] = [
            ("GET", "/", self.page),
            ("GET", "/code/{token}/{path:path}", self.code),
            ("GET", "/api/project", self.project),
            ("PUT", "/api/project", self.save),
            ("POST", "/api/estimate", self.estimate),
            ("POST", "/api/alternatives", self.alternatives),
            ("POST", "/api/like-terms", self.like_terms),
            ("GET", "/api/stamp", self.data_stamp),
            ("POST", "/api/legend", self.legend),
            ("POST", "/api/layers/{kind}", self.layer),
            ("PUT", "/api/view", self.view),
            ("PUT", "/api/options", self.options),
            ("GET", "/api/moving-on", self.changes_of_moving_on),
            ("POST", "/api/moving-on", self.move_on),
            ("GET", "/api/zones", self.zone_maps),
            ("DELETE", "/api/zones/{peril}", self.remove_zone_files),
            ("GET", "/api/search", self.search_network),
            ("GET", "/api/places", self.search_places),
            ("POST", "/api/station", self.lines_at_station),
            ("GET", "/api/railway", self.railway),
            ("POST", "/api/line", self.named_line),
            ("POST", "/api/needs", self.needs),
            ("POST", "/api/data", self.fetch_data),
            ("POST", "/api/check", self.check_connection),
            ("POST", "/api/corridor", self.corridor),
            ("POST", "/api/earthquakes", self.earthquakes),
            ("GET", "/api/intensity-maps", self.intensity_maps),
            ("DELETE", "/api/intensity-maps", self.remove_intensity_map),
            ("GET", "/api/scenario-map", partial(reports.scenario_map, self.bench.project)),
            ("GET", "/api/jobs/{id}", self.job),
            ("DELETE", "/api/jobs/{id}", self.job),
            ("POST", "/api/jobs/{id}/shown", self.job_shown),
        ]
        for kind in get_args(ReportKind):
            download = partial(reports.download, kind, self.bench.project)
            addresses.append(("POST", f"/api/{kind}", partial(self.report, kind)))
            addresses.append(("GET", f"/{kind}/{{name}}", download))
        routes = [route(method, path, work, self.bench) for method, path, work in addresses]
        routes.append(upload_route("/api/files", self.read_files, self.bench))
        routes.append(upload_route("/api/archives", self.import_archives, self.bench))
        routes.append(upload_route("/api/zones", self.add_zone_files, self.bench))
        routes.append(upload_route("/api/intensity-maps", self.add_intensity_map, self.bench))
        return Starlette(routes=routes)

    def page(self, call: Call) -> Response:
        nonce = secrets.token_urlsafe(16)
        policy = (
            f"default-src 'none'; script-src 'self' 'nonce-{nonce}'; style-src 'unsafe-inline'; "
            f"img-src data: {_TILE_SERVER}; connect-src 'self'; frame-ancestors 'none'; "
            "base-uri 'none'; form-action 'none'"
        )
        html = page.render(self.bench, call.t, nonce, call.query("token"))
        return HTMLResponse(html, headers={"Content-Security-Policy": policy})

    def code(self, call: Call) -> Response:
        module = page.MODULES.get(call.in_path("path"))
        if not module:
            raise HTTPException(HTTPStatus.NOT_FOUND)
        # The type is stated, since Windows' own table of types may be wrong.
        return Response(module.read_bytes(), media_type="text/javascript")

    def project(self, call: Call) -> Answer:
        """Send the project. The first window also hears how the command line's files were read."""
        document, revision = self.bench.project.read()
        unshown = self.bench.unshown_reading
        self.bench.unshown_reading = None
        reading = None
        if unshown:
            reading = answers.of_files(unshown, without_lines(), call.t)
            # The lines and the assets are in the project already.
            reading |= {"lines": [], "laid": []}
        return {
            "document": document,
            "revision": revision,
            "reading": reading,
            "view": self.bench.project.view.now.model_dump(),
            "job": self._job_to_pick_up(),
        }

    def _job_to_pick_up(self) -> Answer | None:
        """Return the job whose outcome no page has shown yet, whether or not it has ended."""
        job = self.bench.job
        order = job.order if job else None
        if not (job and order):
            return None
        job.offer_again()
        return {"id": job.id, "path": order.path, "request": order.request}

    def save(self, call: Call) -> Answer:
        project = self.bench.project
        revision = project.save(call.json(), call.query("revision"), call.query("window"))
        return {"revision": revision}

    def estimate(self, call: Call) -> Answer:
        if not call.body.strip():
            remedy = msg("Send GeoJSON lines as the request's body.")
            raise InputError(msg("no route is given"), remedy)
        shared = Shared(call.query("like"), call.query("electrified"), call.query("railway_kind"))
        with self._estimate_lock:
            if not call.query("profiles"):
                estimate = self.bench.estimate(call.body, shared)
                return answers.of_estimate_for_program(estimate, call.t)
            result = self.bench.estimate_with_assets(call.body, shared)
        of_assets = {"assets": result.assets, "ties": result.ties}
        return answers.of_estimate_for_page(result.estimate, call.t) | of_assets

    def alternatives(self, call: Call) -> Sharing:
        lines = call.body_as(ListedLines).lines
        return sharing_among(lines, self.bench.settings, self.bench.data.trait_names)

    def like_terms(self, call: Call) -> Answer:
        with self._like_terms_lock:
            verdict = self.bench.judge(call.body or BLANK_BODY)
        return {"ael": verdict.ael_on_like_terms}

    def data_stamp(self, _call: Call) -> Answer:
        return {"stamp": self.bench.data_stamp()}

    def legend(self, call: Call) -> Answer:
        t = call.t
        values = pd.Series(call.body_as(_Values).values, name="ael_per_km")
        title = t("AEL per km, {unit}", unit=t.name(self.bench.data.unit))
        return asdict(graded(values, title))

    def layer(self, call: Call) -> Layer | search.NetworkView:
        kind = call.in_path("kind")
        if kind not in (*LAYERS, "network", "zones"):
            raise HTTPException(HTTPStatus.NOT_FOUND)
        area = call.body_as(_Area)
        bounds = (area.west, area.south, area.east, area.north)
        if kind == "network":
            return search.in_view(bounds, fetched_network())
        with self._zones_lock if kind == "zones" else self._layer_lock:
            return self.bench.layer(kind, bounds, call.t)

    def view(self, call: Call) -> Answer:
        changes = call.body_as(PageView).model_dump(exclude_unset=True)
        self.bench.project.view.change(changes)
        return {}

    def options(self, call: Call) -> Answer:
        changes = call.body_as(_Choices).model_dump(exclude_unset=True)
        with self._options_lock:
            self.bench.set_options(changes)
        return {}

    def changes_of_moving_on(self, call: Call) -> list[str]:
        return [call.t.say(change) for change in self.bench.changes_of_moving_on()]

    def move_on(self, _call: Call) -> Answer:
        with self._options_lock:
            self.bench.move_on()
        return {}

    def zone_maps(self, call: Call) -> Answer:
        return {"maps": project_maps.maps_in_use(self.bench, call.t), "notes": []}

    def add_zone_files(self, upload: Upload) -> Answer:
        peril = project_maps.peril_named(upload.fields.get("peril", ""))
        crs = upload.fields.get("crs", "").strip()
        with self._stored(upload) as paths, self._options_lock:
            notes = project_maps.add_files(peril, list(paths.values()), crs, self.bench)
        maps = project_maps.maps_in_use(self.bench, upload.t)
        return {"maps": maps, "notes": warnings_for_page(notes, upload.t)}

    def remove_zone_files(self, call: Call) -> Answer:
        with self._options_lock:
            project_maps.remove_files(project_maps.peril_named(call.in_path("peril")), self.bench)
        return self.zone_maps(call)

    def search_network(self, call: Call) -> search.NameSearch:
        query = call.query("q")[:_LONGEST_QUERY]
        network = fetched_network()
        if not network:
            return search.NameSearch(has_network=False)
        return search.lines_and_stations(query, network)

    def search_places(self, call: Call) -> list[search.PlacedHit]:
        return search.places(call.query("q")[:_LONGEST_QUERY])

    def lines_at_station(self, call: Call) -> list[search.RailwayHit]:
        station = call.body_as(_Station)
        network = fetched_network()
        return search.lines_at(station.name, *station.at, network) if network else []

    def railway(self, call: Call) -> railways.Stops:
        return railways.stops_of(call.query("name"), fetched_network())

    def named_line(self, call: Call) -> Answer:
        line = call.body_as(_NamedLine)
        name = LineName(line.of, line.name)
        reading = self.bench.read_named(name, line.start or None, line.end or None)
        return railways.of_reading(name, reading, call.t)

    def needs(self, call: Call) -> list[downloads.DownloadOffer]:
        return downloads.offers(call.body_as(downloads.DataRequest), self.bench, call.t)

    def read_files(self, upload: Upload) -> Answer:
        with self._stored(upload) as paths:
            fields = dict(upload.fields)
            chosen_name = fields.pop("chosen_line", "")
            routes, options, may_hide_register = uploads.arguments(paths, fields)
            if may_hide_register and (registers := self.bench.registers_among(routes, options)):
                if len(registers) > 1:
                    names = listing(path.name for path in registers)
                    cause = msg("each of these is a register of assets: {names}", names=names)
                    raise InputError(cause, msg("Drop them in one at a time."))
                options["assets"] = registers[0]
                routes.remove(registers[0])
            reading = self.bench.read_with_register(routes, options, chosen_name)
            return answers.of_files(reading, self.bench.project.read().document, upload.t)

    def import_archives(self, upload: Upload) -> Answer:
        """Take the files that are publishers' data into the cache, and say which those were."""
        with self._stored(upload) as paths:
            if not paths:
                raise InputError(msg("there is no such file"), msg("Reload the page."))
            data = {name: path for name, path in paths.items() if data_archives.is_data(path)}
            imported = []
            if data:
                archives = data_archives.to_import(list(data.values()))
                imported = geo_risk.fetch(archives=archives).imported
                self.bench.load()
        return {"imported": imported, "files": list(data)}

    @contextlib.contextmanager
    def _stored(self, upload: Upload) -> Iterator[dict[str, Path]]:
        """Keep the files of an upload in a temporary folder, and give their paths by name."""
        with temporary_folder() as folder, self._upload_lock:
            yield uploads.stored(upload.files, folder.resolve())

    def fetch_data(self, call: Call) -> Answer:
        request = call.body_as(downloads.DataRequest)
        return self._start_job(call, partial(downloads.download, request, self.bench), call.json())

    def check_connection(self, call: Call) -> Answer:
        return {"report": downloads.connection_report(call.t)}

    def corridor(self, call: Call) -> Answer:
        request = call.body_as(_CorridorRequest)
        options = request.model_dump(exclude={"rivals", "way"})
        rivals = (line for line in request.rivals if line.joins(request.start, request.end))
        rival = next(rivals, None)

        def find_line(progress: Progress) -> Worded:
            if rival is None:
                result = self.bench.corridor(options, request.way, progress)
                return partial(answers.of_corridor, result, request.way)
            result = self.bench.corridor(options | rival.search_options, rival.way, progress)
            found = answers.best_line_of(result, rival.way)
            line = rival.with_own_traits(found, self.bench.data.trait_names)
            trial = Trial.of(self.bench.judge(rival.beside(line)))
            return partial(answers.of_trial, line, trial, result)

        return self._start_job(call, find_line, call.json())

    def earthquakes(self, call: Call) -> Answer:
        with self._earthquakes_lock:
            return choices.of_list(self.bench.earthquakes(call.body), call.t)

    def intensity_maps(self, _call: Call) -> list[str]:
        return [path.name for path in choices.intensity_maps(self.bench.project)]

    def add_intensity_map(self, upload: Upload) -> Answer:
        with self._stored(upload) as paths:
            kept = choices.keep_intensity_map(list(paths.values()), self.bench.project)
        return {"name": kept.name}

    def remove_intensity_map(self, call: Call) -> list[str]:
        choices.intensity_map(call.query("name"), self.bench.project).unlink()
        return self.intensity_maps(call)

    def report(self, kind: ReportKind, call: Call) -> Answer:
        return self._start_job(call, reports.work_of(kind, call, self.bench))

    def _start_job(self, call: Call, work: Work, request: object = None) -> Answer:
        """Start a job in place of the one under way, and return its id.

        If a page has started it, a new page gets the `request` back, and picks the job up.
        """
        order = Order(call.request.url.path, request) if call.query("window") else None

        def work_with_flags(progress: Progress) -> Worded:
            with spelled_as(FLAGS):
                return work(progress)

        with self._job_lock:
            earlier_job = self.bench.job
            if earlier_job:
                earlier_job.cancel()
            job = Job(work_with_flags, order, after=earlier_job)
            self.bench.job = job
        return {"id": job.id}

    def job(self, call: Call) -> Answer:
        """Send the state of a job. DELETE also cancels it."""
        job = self.bench.job
        if not job or job.id != call.in_path("id"):
            return {"state": "cancelled"}
        if call.request.method == "DELETE":
            job.cancel()
        # The job goes on meanwhile, so each of these is read once.
        state = job.state
        step = job.step
        if state == "failed" and job.error:
            return {"state": state, **answers.of_error(job.error, call.t).answer}
        result = None
        if state == "done" and job.result and job.give_to(call.query("window")):
            result = job.result(Words(call.t.lang, self.bench.data.unit))
        return {
            "state": state,
            "step": call.t.say(step.name),
            "done": step.done,
            "total": step.total,
            "result": result,
        }

    def job_shown(self, call: Call) -> Answer:
        """Note that a page has shown a job's outcome, so that no later page picks it up."""
        job = self.bench.job
        if job and job.id == call.in_path("id"):
            job.order = None
        return {}
