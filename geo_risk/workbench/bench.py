"""What the workbench does: each method calls one command."""

import contextlib
import hashlib
import io
import os
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, cast

import geo_risk
from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.commands.corridor.area import Layer, layer_of
from geo_risk.commands.corridor.command import Corridor
from geo_risk.commands.registry import Settings, start_run
from geo_risk.commands.route.command import RouteResult
from geo_risk.commands.route.editable import editable_lines
from geo_risk.commands.screen.estimate import Estimate, estimate
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg, setting
from geo_risk.common.runlog import Progress
from geo_risk.files.writing import write_whole
from geo_risk.ground.grid import Bounds
from geo_risk.report.words import Words
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.structures.traits import AS_ALTERNATIVES, WORDS
from geo_risk.study.exposure.line_classes import has_classes
from geo_risk.study.hazard import ground_of, sources_of
from geo_risk.study.run.in_memory import GeoJsonText
from geo_risk.study.run.loaded_data import LoadedData
from geo_risk.study.run.replay import Study, changed_in
from geo_risk.study.settings.inputs import LineSettings
from geo_risk.workbench.jobs import Job
from geo_risk.workbench.project import Project
from geo_risk.workbench.search import lines_and_stations

_OF_FILES = [
    name
    for name in LineSettings.model_fields
    if name not in ("lang", "crs", "encoding", "track_map")
]
"""These say how FILE is read, and end with that reading."""
_OPTIONS_HEADING = (
    "# geo-risk serve starts from these options. Relative paths start at this file's folder.\n"
)
_TOKYO = 139.72, 35.63
_SEARCH_SAMPLES = 10
"""Only the alignment is wanted, so its assessment may be rough."""


@dataclass
class Bench:
    project: Project
    settings: Settings
    loaded: LoadedData = field(default_factory=LoadedData)
    middle: tuple[float, float] = _TOKYO
    structures: Sequence[str] = ()
    has_classes: bool = False
    sketch: bool = False
    unit: str = ""
    notes: list[Message] = field(default_factory=list)
    data_warnings: Sequence[Message] = ()
    opened: RouteResult | None = None
    """The reading of the command line's files, if they were new to the project."""
    job: Job | None = None
    chosen_lang: str | None = None
    """That of the command line, if it gave one."""

    @classmethod
    def open(cls, folder: Path, study: Path | None, options: Mapping[str, Any]) -> Self:
        """Loads the data, and takes the command line's files into the project."""
        project = Project(folder)
        project.read()
        resumed = not study and project.options_file.exists()
        with start_run(
            CompareSettings, project.options_file if resumed else study, None, options
        ) as run:
            given, inherited = cast(Settings, run.all_settings), run.inherited
        of_files = {name: value for name, value in changed_in(given).items() if name in _OF_FILES}
        defaults = {name: Settings.model_fields[name].default for name in of_files}
        bench = cls(project, given.model_copy(update=defaults))
        bench.chosen_lang = options.get("lang") and given.lang
        bench.load()
        if of_files.keys() & {"routes", "line", "operator"}:
            bench._take_in(
                of_files.pop("routes", ()),
                of_files | {"crs": given.crs, "encoding": given.encoding},
            )
        elif of_files:
            bench.notes.append(
                msg(
                    "No file is named, so these have no effect: {names}.",
                    names=[*map(setting, of_files)],
                )
            )
        if resumed and inherited:
            text = msg(
                "Kept from {file}: {names}.",
                file=project.options_file,
                names=[*map(setting, inherited)],
            )
            bench.notes.append(text)
        if not resumed or any(
            inherited.get(name) != value for name, value in changed_in(bench.settings).items()
        ):
            bench._save_options()
        return bench

    def _save_options(self) -> None:
        saved = Study(self.settings, changed_in(self.settings), _OPTIONS_HEADING)
        write_whole(self.project.options_file, saved.text(self.project.folder).encode())

    def set_occurrence(self, occurrence: str) -> None:
        self.settings = self.settings.model_copy(update={"occurrence": occurrence})
        self._save_options()

    def load(self) -> None:
        with self.loaded.in_use(), start_run(CompareSettings, self.settings, None, {}) as run:
            self.middle = ground_of(run).middle() or _TOKYO
            sources_of(run)
            self.structures, self.has_classes = [*run.library.structures], has_classes(run.library)
            self.data_warnings = run.log.warnings
            self.sketch, self.unit = bool(run.log.sketched), run.library.unit

    def _take_in(self, paths: Sequence[Path], options: Mapping[str, Any]) -> None:
        """The same command again adds no second copy, and leaves the edits to the first alone."""
        result = self.read(paths, options)
        document, revision = self.project.read()
        features, taken = (
            document["features"],
            {one["properties"]["name"] for one in document["features"]},
        )
        known = {feature.get("origin") for feature in features}
        for line in editable_lines(result):
            origin = hashlib.sha256(repr(line).encode()).hexdigest()[:16]
            if origin not in known:
                self.opened, name, number = result, line["properties"]["name"], 1
                while line["properties"]["name"] in taken:
                    line["properties"]["name"] = f"{name} ({(number := number + 1)})"
                taken.add(line["properties"]["name"])
                features += _features(line, origin)
        if self.opened:
            self.project.save(document, revision)

    def read(self, paths: Sequence[Path], options: Mapping[str, Any]) -> RouteResult:
        plain = self.settings.model_copy(
            update={"crs": None, "encoding": None, "hazard_curves": None}
        )
        with self.loaded.in_use():
            return geo_risk.route([*paths], study=cast(Any, plain), **options)

    def estimate(self, lines: bytes, like: str = "") -> Estimate:
        """For an alternative, `like` is the class of its fellows, or any other word if they have none."""
        shared = (
            ""
            if not like or self.settings.separate_classes
            else like
            if like in WORDS["line_class"]
            else AS_ALTERNATIVES
        )
        with self.loaded.in_use():
            return estimate(GeoJsonText(lines), self.settings, shared)

    def warm_up(self) -> None:
        """The first estimate loads or compiles the engine, so one is made before anybody waits for it."""
        lon, lat = self.middle
        if network := fetched_network():
            lines_and_stations("-", network)
        with contextlib.suppress(InputError):
            self.estimate(
                b'{"type": "LineString", "coordinates": [[%f, %f], [%f, %f]]}'
                % (lon, lat, lon, lat + 0.01)
            )

    def layer(self, kind: str, bounds: Bounds, t: Words) -> Layer:
        with self.loaded.in_use():
            return layer_of(kind, bounds, self.settings, t)

    def corridor(self, options: Mapping[str, Any], progress: Progress) -> Corridor:
        quick: dict[str, Any] = {"samples": _SEARCH_SAMPLES, **options}
        settings = self.settings.model_copy(update={"daily_revenue": None})  # it may name lines
        with self.loaded.in_use():
            return geo_risk.corridor(study=cast(Any, settings), progress=progress, **quick)

    def compare(self, lines: bytes, several: bool, lang: Any, progress: Progress) -> Assessment:
        """One line alone is assessed."""
        command = geo_risk.compare if several else geo_risk.assess
        result = command(
            GeoJsonText(lines), study=cast(Any, self.settings), progress=progress, lang=lang
        )
        progress(msg("Writing the output"), 0, 1)
        result.save(self.project.comparison_folder)
        write_whole(self.project.study_archive, _study_archive(result))
        return result


def _features(line: Mapping[str, Any], origin: str) -> list[dict[str, Any]]:
    shape = {"type": "LineString", "coordinates": line["coordinates"]}
    stations = (
        {
            "type": "Feature",
            "of": origin,
            "properties": {"name": name},
            "geometry": {"type": "Point", "coordinates": at},
        }
        for name, *at in line["stations"]
    )
    return [
        {
            "type": "Feature",
            "id": origin,
            "origin": origin,
            "properties": line["properties"],
            "geometry": shape,
        },
        *stations,
    ]


def _study_archive(result: Assessment) -> bytes:
    """With the lines, and with full paths to the data, so that it replays wherever on this machine it is unpacked."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study.toml", result._run.study().text(Path(os.sep)))
        for path, content in result._run.log.in_memory.items():
            archive.writestr(path.name, content)
    return stream.getvalue()
