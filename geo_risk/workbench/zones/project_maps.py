"""This module says which maps of zones a project uses, and adds or removes the user's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import shapely

from geo_risk.commands.registry import start_run
from geo_risk.commands.route.settings import RouteSettings
from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import FETCHED, NO_MAP
from geo_risk.common.messages import msg
from geo_risk.common.notes import Note
from geo_risk.files.gis.layers import LAYER_FIELD
from geo_risk.ground.zones.kinds import PERILS, Peril
from geo_risk.report.words import Words
from geo_risk.routes.areas import read_polygons
from geo_risk.study.zones.maps import zones_near
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.uploads import without_side_files
from geo_risk.workbench.zones.kept_files import KeptZoneFiles


@dataclass(frozen=True)
class MapInUse:
    in_use: str
    can_remove: bool


def maps_in_use(bench: Bench, t: Words) -> dict[Peril, MapInUse]:
    return {peril: _map_in_use(peril, bench, t) for peril in PERILS}


def peril_named(word: str) -> Peril:
    for peril in PERILS:
        if word == peril:
            return peril
    raise InputError(msg("the page cannot set this"), msg("Reload the page."), place=word)


def add_files(peril: Peril, files: Sequence[Path], crs: str, bench: Bench) -> list[Note]:
    """Keep the files in the project, unless one cannot be read, and return the reader's notes.

    `crs` is the coordinate system of files that declare none, or is empty.
    """
    if not files:
        raise InputError(msg("there is no such file"), msg("Reload the page."))
    if crs:
        files = [_in_degrees(peril, path, crs, bench) for path in without_side_files(files)]
    lines = _lines_of(bench)
    notes = []
    for path in without_side_files(files):
        notes += _notes_of_reading(peril, path, lines, bench)
    kept = _kept(peril, bench)
    if not kept.holds(_path_in_use(peril, bench)):
        # Files that the options have since passed over must not come back unseen.
        kept.remove()
    bench.set_options({peril: kept.add(files)})
    return notes


def remove_files(peril: Peril, bench: Bench) -> None:
    """Go back to the fetched tiles. Only the project's own copies are deleted."""
    bench.set_options({peril: None})
    _kept(peril, bench).remove()


def _map_in_use(peril: Peril, bench: Bench, t: Words) -> MapInUse:
    path = _path_in_use(peril, bench)
    if path is None or path == FETCHED:
        return MapInUse(t("The national portal's tiles, where they have been downloaded"), False)
    if path == NO_MAP:
        return MapInUse(t("none"), True)
    kept = _kept(peril, bench)
    return MapInUse(t.say(listing(kept.names)) if kept.holds(path) else path.name, True)


def _path_in_use(peril: Peril, bench: Bench) -> Path | None:
    return bench.settings.tsunami if peril == "tsunami" else bench.settings.landslide


def _kept(peril: Peril, bench: Bench) -> KeptZoneFiles:
    return KeptZoneFiles(peril, bench.project.zones_folder / peril)


def _in_degrees(peril: Peril, path: Path, crs: str, bench: Bench) -> Path:
    """Write a file's polygons as a GeoPackage, which keeps its coordinate system with it."""
    settings = bench.settings.model_copy(update={"hazard_curves": None})
    with start_run(RouteSettings, settings, None, {"crs": crs}) as run:
        polygons = read_polygons(path, run.reading, run.log, role=peril)
    layers = polygons.pop(LAYER_FIELD) if LAYER_FIELD in polygons else [path.stem] * len(polygons)
    copy = path.parent / "in-degrees" / f"{path.stem}.gpkg"
    copy.parent.mkdir(exist_ok=True)
    # A layer's name may say which kind of zone it holds.
    for name, layer in polygons.groupby(pd.Series(layers).astype(str), sort=False):
        with_values = layer.dropna(axis="columns", how="all")
        # GeoPackage would take a column called fid for its key, which parts of one feature share.
        with_values.to_file(copy, layer=str(name), FID="geo_risk_fid")
    return copy


def _lines_of(bench: Bench) -> list[shapely.Geometry]:
    features = bench.project.read().document["features"]
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    return [shapely.force_2d(shape) for shape in shapes if shape.length]


def _notes_of_reading(
    peril: Peril, path: Path, lines: Sequence[shapely.Geometry], bench: Bench
) -> list[Note]:
    """Read a file. Without lines its notes wait, since they would say that it covers none."""
    settings = bench.settings.model_copy(update={peril: path, "hazard_curves": None})
    with start_run(RouteSettings, settings, None, {}) as run:
        zones_near(run, peril, lines or [shapely.Point(bench.data.middle).buffer(1e-3)])
        return list(run.log.warnings) if lines else []
