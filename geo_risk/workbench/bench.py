"""A Bench is what the workbench does with a project. Each piece of work calls one command."""

import contextlib
import copy
import hashlib
import io
import os
import zipfile
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self, TypeVar, cast

import geo_risk
from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.compare.command import QuickVerdict, quick_verdict
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.commands.corridor.area import LAYERS, Layer
from geo_risk.commands.corridor.command import Corridor
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.registry import Settings, start_run
from geo_risk.commands.route.command import RouteResult
from geo_risk.commands.route.settings import RouteSettings
from geo_risk.commands.scenario.command import Scenario
from geo_risk.commands.scenario.earthquakes import EarthquakeList
from geo_risk.commands.screen.estimate import Estimate, estimate
from geo_risk.common.errors import InputError
from geo_risk.common.folders import FETCHED, terrain_folder, track_folder, zones_folder
from geo_risk.common.messages import Message, msg, setting
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import Progress, RunLog
from geo_risk.files.documents import validate
from geo_risk.files.writing import write_whole
from geo_risk.ground.grid import Bounds
from geo_risk.report.words import Words
from geo_risk.routes.national.names import LineName
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.profile.ways import Way
from geo_risk.routes.structures.traits import ASSUMED_CLASS_FIELD, TraitNames
from geo_risk.shaking.official.fetched import curves_folder
from geo_risk.study.exposure.alternatives import NOTHING_SHARED, Shared
from geo_risk.study.exposure.line_classes import has_classes, stated_class
from geo_risk.study.hazard import fetched_or_sketch, ground_of, sources_of
from geo_risk.study.new_lines.standards import Standards, unit_costs
from geo_risk.study.run.in_memory import GeoJsonText
from geo_risk.study.run.loaded_data import LoadedData, file_stamps
from geo_risk.study.run.replay import Study, changed_in, with_paths, with_start_year
from geo_risk.study.run.run import Run
from geo_risk.study.settings.inputs import LineSettings
from geo_risk.workbench import moving_on
from geo_risk.workbench.alternatives import understood
from geo_risk.workbench.jobs import Job
from geo_risk.workbench.lines_file import BUILDING_FIELDS
from geo_risk.workbench.project import Project, ReportKind
from geo_risk.workbench.readings import FilesRead, without_unmet
from geo_risk.workbench.register import assets_file
from geo_risk.workbench.register.asset_estimates import EstimateWithAssets, estimate_with_assets
from geo_risk.workbench.register.dropped_register import Whereabouts, is_register
from geo_risk.workbench.register.line_assets import MEMBER, SentLines
from geo_risk.workbench.search import lines_and_stations
from geo_risk.workbench.settings import BenchSettings
from geo_risk.workbench.zones import on_page

Reported = TypeVar("Reported", bound=RouteResult)
_FILE_OPTIONS = LineSettings.model_fields.keys() - {"lang", "crs", "encoding", "track_map"}
"""These say how the command line's files are read, and end with that reading."""
_OPTIONS_BY_LINE = ("costs", "daily_revenue")
_OPTIONS_HEADING = (
    "# geo-risk serve starts from these options. Relative paths start at this file's folder.\n"
)
_ZIPPED_INPUTS = "study-inputs"
_EXPORTS = ("gpkg", "xlsx")
_TOKYO = (139.72, 35.63)
_SEARCH_SAMPLES = 10
"""Only the alignment of a safer line is wanted, so its assessment may be rough."""


@dataclass(frozen=True)
class DataInUse:
    """This is what the page needs to know of the ground and the library."""

    middle: tuple[float, float]
    """The map opens at this longitude and latitude."""
    structures: Sequence[str]
    trait_names: TraitNames
    has_classes: bool
    unit: str
    unit_costs: Mapping[str, float | None]
    """This has each structure that new track may take, with the cost that the user has given it."""


@dataclass
class Bench:
    project: Project
    settings: Settings
    chosen_lang: str | None = None
    """This is the language that the command line gave, if it gave one."""
    loaded: LoadedData = field(default_factory=LoadedData)
    data: DataInUse = field(init=False)
    """`load` sets this."""
    notes: list[Note] = field(default_factory=list)
    """These tell of the options that the workbench started with."""
    unshown_reading: FilesRead | None = None
    """This is the reading of the command line's files, if they were new to the project."""
    job: Job | None = None

    @classmethod
    def open(cls, folder: Path, study: Path | None, options: Mapping[str, Any]) -> Self:
        """Load the data, and take the command line's files into the project."""
        project = Project(folder)
        # A file of lines that cannot be used must stop the server before anything is written.
        document, _ = project.read()
        if not (study or project.options_file.exists()) and moving_on.may_be_old(document):
            write_whole(project.options_file, moving_on.OPTIONS_OF_OLD_PROJECT)
        is_resumed = not study and project.options_file.exists()
        if is_resumed:
            study = project.options_file
        with start_run(BenchSettings, study, None, options) as run:
            given = _with_files_on_disk(cast(Settings, run.all_settings), run.log, project)
            inherited = run.inherited

        file_options = {
            name: value for name, value in changed_in(given).items() if name in _FILE_OPTIONS
        }
        defaults = {name: Settings.model_fields[name].default for name in file_options}
        chosen_lang = given.lang if options.get("lang") else None
        bench = cls(project, given.model_copy(update=defaults), chosen_lang)
        bench.load()
        bench._use_file_options(file_options)

        if is_resumed and inherited:
            names = [setting(name) for name in inherited]
            text = msg("Kept from {file}: {names}.", file=project.options_file, names=names)
            bench.notes.append(Note(Code.STUDY_SETTINGS_INHERITED, text))
        in_force = changed_in(bench.settings)
        has_new_options = any(inherited.get(name) != value for name, value in in_force.items())
        if has_new_options or not is_resumed:
            bench._save_options()
        return bench

    def load(self) -> None:
        """Read the library, the ground and the sources, unless they are loaded and unchanged."""
        with self.loaded.in_use(), start_run(CompareSettings, self.settings, None, {}) as run:
            # Only the library can tell whether `line_class` is good, and which class it stands for.
            if line_class := stated_class(run):
                self.settings = self.settings.model_copy(update={"line_class": line_class})
            middle = ground_of(run).middle() or _TOKYO
            sources_of(run)
            library = run.library
            given_costs = {
                library.structure_names.find(word, place="unit_costs"): cost
                for word, cost in (self.settings.unit_costs or {}).items()
            }
            priced = {*Standards.of(run).structure_of.values(), *given_costs}
            self.data = DataInUse(
                middle=middle,
                structures=list(library.structures),
                trait_names=library.trait_names,
                has_classes=has_classes(library),
                unit=library.unit,
                unit_costs={
                    name: given_costs.get(name) for name in library.structures if name in priced
                },
            )

    def _use_file_options(self, file_options: Mapping[str, Any]) -> None:
        """Read the lines that the command line names, or say that it names none."""
        if file_options.keys() & {"routes", "line", "operator", "assets"}:
            options = {**file_options, "crs": self.settings.crs, "encoding": self.settings.encoding}
            paths = options.pop("routes", ())
            self._add_to_project(self.read_with_register(paths, options))
        elif file_options:
            names = [setting(name) for name in file_options]
            text = msg("No file is named, so these have no effect: {names}.", names=names)
            self.notes.append(Note(Code.OPTION_IDLE, text))

    def _add_to_project(self, reading: FilesRead) -> None:
        """Add the lines that the project does not have yet.

        So the same command again adds no second copy, and leaves the edits to the first alone.
        A register takes the place of the assets that its lines had.
        """
        document, revision = self.project.read()
        original = copy.deepcopy(document)
        features = document["features"]
        for feature in reading.laid_on(document):
            feature[MEMBER] = reading.assets_for(feature)
        taken_names = {feature["properties"]["name"] for feature in features}
        by_origin = {feature.get("origin"): feature for feature in features}
        for line in reading.new_lines():
            assets = line.pop(MEMBER, None)
            origin = _origin_of(line)
            if origin not in by_origin:
                name = _free_name(line["properties"]["name"], taken_names)
                taken_names.add(name)
                by_origin[origin], *stations = _features_of(line, name, origin)
                features += [by_origin[origin], *stations]
            if assets:
                by_origin[origin][MEMBER] = assets
        if document != original:
            self.project.save(document, revision)
            self.unshown_reading = reading

    def _save_options(self) -> None:
        study = Study(self.settings, changed_in(self.settings), _OPTIONS_HEADING)
        write_whole(self.project.options_file, study.text(self.project.folder).encode())

    def set_options(self, changes: Mapping[str, Any]) -> None:
        """Change options of the project. None gives one its default, and a bad value is refused."""
        self._use(with_start_year(validate(Settings, changed_in(self.settings) | dict(changes))))

    def _use(self, settings: Settings) -> None:
        with self.loaded.in_use(), start_run(CompareSettings, settings, None, {}) as run:
            unit_costs(run)
        self.settings = settings
        self.load()
        self._save_options()

    def changes_of_moving_on(self) -> list[Message]:
        project = self.project
        spare_file = project.unused_file(project.options_file)
        return moving_on.changes_of(self.settings, project.read().document, spare_file.name)

    def move_on(self) -> None:
        """Let an old project build new lines. The marks come first, since alone they do nothing."""
        if not moving_on.takes_all_as_existing(self.settings):
            return
        project = self.project
        document, revision = project.read()
        marked = moving_on.with_drawn_marked(document)
        if marked != document:
            project.save(marked, revision)
        if not project.options_file.exists():
            self._save_options()
        write_whole(project.unused_file(project.options_file), project.options_file.read_bytes())
        self._use(moving_on.moved_on(self.settings))
        self.notes = [note for note in self.notes if note.code is not Code.STUDY_SETTINGS_INHERITED]

    def read(self, paths: Sequence[Path | GeoJsonText], options: Mapping[str, Any]) -> RouteResult:
        """Read route files. Only `options` give them a coordinate system or an encoding."""
        with self.loaded.in_use():
            study = cast(Any, self._for_reading)
            return geo_risk.route(cast(Any, list(paths)), study=study, **options)

    @property
    def _without_curves(self) -> Settings:
        return self.settings.model_copy(update={"hazard_curves": None})

    @property
    def _for_reading(self) -> Settings:
        return self.settings.model_copy(update=dict.fromkeys(("crs", "encoding", "hazard_curves")))

    def _trial_reading(
        self, options: Mapping[str, Any]
    ) -> contextlib.AbstractContextManager[Run[RouteSettings]]:
        """Start a run that only looks into a file, and whose notes nobody sees."""
        return start_run(RouteSettings, self._for_reading, None, options)

    def registers_among(self, paths: Sequence[Path], options: Mapping[str, Any]) -> list[Path]:
        with self.loaded.in_use(), self._trial_reading(options) as run:
            return [path for path in paths if is_register(path, run)]

    def read_with_register(
        self, paths: Sequence[Path], options: Mapping[str, Any], chosen_name: str = ""
    ) -> FilesRead:
        """Read lines, a register, or both.

        A register alone is laid on the project's lines, or on the chosen one if it names none.
        """
        if "assets" not in options:
            return FilesRead(self.read(paths, options))
        if paths or options.keys() & {"line", "operator"}:
            return self._read_both(paths, options)

        document, _ = assets_file.split(self.project.read().document, self.project.lines_file)
        names = [feature["properties"]["name"] for feature in document["features"]]
        with self.loaded.in_use(), self._trial_reading(options) as run:
            whereabouts = Whereabouts.of(options["assets"], names, run)
        if lines := whereabouts.among(document, chosen_name):
            return FilesRead(None, self.read([GeoJsonText(lines)], options))
        offered = self._read_both([], {**options, **whereabouts.in_network()})
        return replace(offered, are_offered=True)

    def _read_both(self, paths: Sequence[Path], options: Mapping[str, Any]) -> FilesRead:
        with_register = self.read(paths, options)
        settings = with_register.settings
        choices: dict[str, Sequence[str]] = {
            "sheets": settings.sheets,
            "layers": settings.layers,
            "columns": [f"{role}={header}" for role, header in (settings.columns or {}).items()],
        }
        of_lines = {name: value for name, value in options.items() if name != "assets"}
        while True:
            try:
                return FilesRead(self.read(paths, of_lines | choices), with_register)
            except InputError as error:
                # A choice that was meant for the register alone is now met by no file.
                choices = without_unmet(choices, error)

    def read_named(
        self, name: LineName, start: str | None = None, end: str | None = None
    ) -> RouteResult:
        """Read a line or service of the national network, whole or between two stations."""
        return self.read([], {"line": str(name), "start": start, "end": end})

    def estimate(self, lines: bytes, shared: Shared = NOTHING_SHARED) -> Estimate:
        """Estimate the risk of some GeoJSON lines, whose alternatives may share some traits."""
        shared = understood(shared, self.data.trait_names)
        with self.loaded.in_use():
            return estimate(GeoJsonText(lines), self.settings, shared)

    def estimate_with_assets(self, line: bytes, shared: Shared) -> EstimateWithAssets:
        """Estimate a line of the page, which may carry assets."""
        shared = understood(shared, self.data.trait_names)
        with self.loaded.in_use():
            return estimate_with_assets(SentLines.of(line), self.settings, shared)

    def judge(self, lines: bytes) -> QuickVerdict:
        """Set the alternatives among some GeoJSON lines against each other, without sampling."""
        sent = SentLines.of(lines)
        with self.loaded.in_use(), sent.among(self.settings) as settings:
            return quick_verdict(GeoJsonText(sent.content), settings)

    def data_stamp(self) -> str:
        """Return a text that changes whenever the options, the data or the program do."""
        settings = self.settings
        paths = [value for _, value in settings if isinstance(value, Path) and value.is_absolute()]
        if not settings.sources:
            paths.append(fetched_or_sketch("sources"))
        if not (settings.ground or settings.vs30):
            paths.append(fetched_or_sketch("ground"))
        if settings.track_map in (None, FETCHED):
            paths.append(track_folder())
        if _may_be_fetched(settings.terrain):
            paths.append(terrain_folder())
        if any(_may_be_fetched(path) for path in (settings.tsunami, settings.landslide)):
            paths.append(zones_folder())
        if settings.hazard_curves == FETCHED or not settings.sources:
            paths.append(curves_folder())
        options = settings.model_copy(update={"lang": "en"}).saved()
        state = [geo_risk.__version__, options, [(path, file_stamps(path)) for path in paths]]
        return hashlib.sha256(ascii(state).encode()).hexdigest()[:16]

    def warm_up(self) -> None:
        """Make a search and an estimate before anybody waits for one.

        The first search builds its index, and the first estimate loads or compiles the engine.
        """
        if network := fetched_network():
            lines_and_stations("-", network)
        lon, lat = self.data.middle
        coordinates = f"[[{lon:f}, {lat:f}], [{lon:f}, {lat + 0.01:f}]]"
        short_line = f'{{"type": "LineString", "coordinates": {coordinates}}}'
        with contextlib.suppress(InputError):
            self.estimate(short_line.encode())

    def layer(self, kind: str, bounds: Bounds, t: Words) -> Layer:
        """Return the zones or one of `LAYERS` for an area, and whether the sketch went into it."""
        # Finished curves give no map of risk, but the other layers need no hazard.
        settings = self.settings if kind == "risk" else self._without_curves
        with self.loaded.in_use(), start_run(CorridorSettings, settings, None, {}) as run:
            layer_of = on_page.in_view if kind == "zones" else LAYERS[kind]
            layer = layer_of(bounds, run, t)
        return layer | {"sketch_data": run.sketch_data}

    def corridor(self, options: Mapping[str, Any], way: Way | None, progress: Progress) -> Corridor:
        """Look for a safer line that is built in this way, unless no line can be new."""
        quick_options: dict[str, Any] = {"samples": _SEARCH_SAMPLES, **options}
        if not moving_on.takes_all_as_existing(self.settings):
            quick_options["build"] = way
        # The revenue may be given for named lines, which this run does not have.
        settings = self.settings.model_copy(update={"daily_revenue": None})
        with self.loaded.in_use():
            return geo_risk.corridor(study=cast(Any, settings), progress=progress, **quick_options)

    def compare(
        self, lines: bytes, are_several: bool, lang: Literal["en", "ja"], progress: Progress
    ) -> Assessment:
        """Compare GeoJSON lines, or assess a single one, and save the result in the project."""
        command = geo_risk.compare if are_several else geo_risk.assess
        return self._report("comparison", command, lines, {"lang": lang}, progress)

    def report_on_company(
        self,
        kind: Literal["finance", "retrofit"],
        lines: bytes,
        options: Mapping[str, Any],
        progress: Progress,
    ) -> Assessment:
        """Run `finance` or `retrofit` on GeoJSON lines, and save the result in the project."""
        command: Callable[..., Assessment] = getattr(geo_risk, kind)
        return self._report(kind, command, lines, options, progress)

    def earthquakes(self, lines: bytes) -> EarthquakeList:
        """List the earthquakes that can be named, with what they cost any GeoJSON lines."""
        # The list has only repairs, and the revenue may be given for lines that are not ticked.
        unused = dict.fromkeys(["daily_revenue", "passengers"])
        settings = self._without_curves.model_copy(update=unused)
        with self.loaded.in_use():
            if not lines.strip():
                return geo_risk.earthquakes(study=cast(Any, settings))
            sent = SentLines.of(lines)
            with sent.among(settings) as study:
                return geo_risk.earthquakes(GeoJsonText(sent.content), study=cast(Any, study))

    def scenario(self, lines: bytes, options: Mapping[str, Any], progress: Progress) -> Scenario:
        """Run one earthquake on GeoJSON lines, and save the result in the project."""
        return self._report("scenario", geo_risk.scenario, lines, options, progress)

    def _report(
        self,
        kind: ReportKind,
        command: Callable[..., Reported],
        lines: bytes,
        options: Mapping[str, Any],
        progress: Progress,
    ) -> Reported:
        sent = SentLines.of(lines)
        # A user without a terminal has no other way to ask for these formats.
        exports = list(dict.fromkeys([*self.settings.exports, *_EXPORTS]))
        if sent.assets:
            options = {**options, "assets": sent.layer}
        study = self._without_unticked()
        if kind == "scenario":
            # One earthquake needs the source model, even where the annual loss rests on curves.
            study = study.model_copy(update={"hazard_curves": None})
        routes = GeoJsonText(sent.content)
        result = command(routes, study=study, progress=progress, exports=exports, **options)
        progress(msg("Writing the output"), 0, 1)
        result.save(self.project.report_folder(kind))
        write_whole(self.project.study_archive(kind), _study_archive(result))
        return result

    def _without_unticked(self) -> Settings:
        """Return the settings without what they give by name to the lines that are not ticked."""
        unticked = self.project.view.now.unticked
        features = self.project.read().document["features"]
        left_out = {line["properties"]["name"] for line in features if line.get("id") in unticked}
        changes = {}
        for option in _OPTIONS_BY_LINE:
            amounts = getattr(self.settings, option)
            if isinstance(amounts, dict):
                kept = {name: amount for name, amount in amounts.items() if name not in left_out}
                changes[option] = kept or None
        return self.settings.model_copy(update=changes)


def _may_be_fetched(path: Path | None) -> bool:
    """A study's saved heights or zones may fall back on the fetched ones."""
    return path in (None, FETCHED) or path.suffix == ".json"


def _origin_of(line: Mapping[str, Any]) -> str:
    """Return a checksum of what was read. Older projects know their lines by it too."""
    added_since = (ASSUMED_CLASS_FIELD, "electrified", "railway_kind", *BUILDING_FIELDS)
    properties = {key: value for key, value in line["properties"].items() if key not in added_since}
    as_read = {**line, "properties": properties}
    return hashlib.sha256(repr(as_read).encode()).hexdigest()[:16]


def _with_files_on_disk(settings: Settings, log: RunLog, project: Project) -> Settings:
    """Copy the inputs of a zipped study into the project, since later runs need them too."""

    def on_disk(path: Path) -> Path:
        if path not in log.in_memory:
            return path
        unpacked = project.folder / _ZIPPED_INPUTS / path
        write_whole(unpacked, log.in_memory[path])
        return unpacked

    return with_paths(settings, on_disk)


def _free_name(name: str, taken_names: Collection[str]) -> str:
    """Return the name, with a number after it if it is taken.

    >>> _free_name("North", {"North", "North (2)"})
    'North (3)'
    """
    free_name = name
    number = 1
    while free_name in taken_names:
        number += 1
        free_name = f"{name} ({number})"
    return free_name


def _features_of(line: Mapping[str, Any], name: str, origin: str) -> list[dict[str, Any]]:
    """Return an editable line and its stations as features of lines.geojson."""
    line_feature = {
        "type": "Feature",
        "id": origin,
        "origin": origin,
        "properties": line["properties"] | {"name": name},
        "geometry": {"type": "LineString", "coordinates": line["coordinates"]},
    }
    station_features = [
        {
            "type": "Feature",
            "of": origin,
            "properties": {"name": station, "station_of": name},
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
        }
        for station, lon, lat in line["stations"]
    ]
    return [line_feature, *station_features]


def _study_archive(result: RouteResult) -> bytes:
    """Return a zip of the study and its lines.

    The paths to the data are full ones, so it replays wherever on this machine it is unpacked.
    """
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study.toml", result._run.study().text(Path(os.sep)))
        for path, content in result._run.log.in_memory.items():
            archive.writestr(path.name, content)
    return stream.getvalue()
