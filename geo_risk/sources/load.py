"""This module opens a source model of any kind."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice
from pathlib import Path
from typing import Literal

from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import SKETCH, builtin_layer, is_in_cache
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied, sha256
from geo_risk.files.archives import contents, is_archive
from geo_risk.files.disk import all_files_under, files_under
from geo_risk.files.table_checksums import (
    checksum_of_lines,
    checksum_of_tables,
    line_of_bytes,
    lines_of_tables,
)
from geo_risk.sources import collection
from geo_risk.sources.cache import cached_model
from geo_risk.sources.jshis import read as jshis
from geo_risk.sources.jshis.later_years import LISTED_YEAR
from geo_risk.sources.layers import read_sketch_layers
from geo_risk.sources.model import SourceModel
from geo_risk.sources.nrml.read import ReadingRules
from geo_risk.sources.nrml.scattered import USUAL_SPACING_KM

_OTHER_GEODATA = (
    ".csv",
    ".zip",
    ".gz",
    ".tgz",
    ".tar",
    ".shp",
    ".kml",
    ".kmz",
    ".fgb",
    ".parquet",
    ".hdf5",
)
_MOST_LINES_TRIED = 2_000_000
"""The search for an older study's files gives up after this much work, which takes a second."""
_SKETCH_LAYERS = ("tokyo-faults.geojson", "tokyo-zones.geojson")
_SKETCH_CREDIT = msg(
    "Sketch sources: rates after the Headquarters for Earthquake Research Promotion and NIED."
)


@dataclass(frozen=True)
class SourceRules:
    """SourceRules say how sources become ruptures and rates. Each is the setting of its name."""

    occurrence: Literal["poisson", "renewal"] = "poisson"
    probability_case: Literal["AVR", "MAX"] = "AVR"
    crustal_max_magnitude: float = 7.3
    other_max_magnitude: float = 7.5
    rupture_spacing_km: float = 2.0
    area_spacing_km: float = USUAL_SPACING_KM
    regions: Mapping[str, str] | None = None
    start_year: int = LISTED_YEAR


def load_sources(path: Path, rules: SourceRules, log: RunLog) -> SourceModel:
    """Return the model at a path, and pass its notes to the log, also if it was cached."""
    if path == SKETCH:
        model = _load_sketch(log)
    elif is_jshis(path):
        model = _load_jshis(path, rules, log)
    else:
        model = _load_collection(path, rules, log)
    for source in model.sources:
        if source.japanese_name:
            log.japanese_names[source.name] = source.japanese_name
    for note in model.warnings:
        log.add(note)
    for assumption in model.assumptions:
        log.assume(assumption)
    for credit in model.credits:
        log.credit(credit)
    return model.with_other_occurrence() if rules.occurrence == "renewal" else model


def is_jshis(path: Path) -> bool:
    """Return whether a path is read as J-SHIS's model, and not as layers or NRML."""
    if path == SKETCH:
        return False
    return _are_jshis(files_under(path))


def model_files(files: Sequence[Path]) -> list[Path]:
    """Return those of a folder's files that are read as its source model."""
    return _jshis_files(files) if _are_jshis(files) else _collection_files(files)


def model_files_with(folder: Path, checksum: str) -> list[Path]:
    """Return the files in a folder whose model has this checksum, or none if no such set is found.

    A study of format 3 or earlier has only that checksum, and does not name the files.
    """
    files = all_files_under(folder)
    for family in (_jshis_files(files), _collection_files(files)):
        of_bytes = {file: line_of_bytes(file) for file in family}
        of_tables = {file: lines_of_tables(file) for file in family}
        for chosen in islice(_likely_sets(family), _MOST_LINES_TRIED // (len(family) + 20)):
            byte_lines = [of_bytes[file] for file in chosen]
            table_lines = [line for file in chosen for line in of_tables[file]]
            if checksum in (checksum_of_lines(byte_lines), checksum_of_lines(table_lines)):
                return sorted(chosen)
    return []


def _likely_sets(files: Sequence[Path]) -> Iterator[Sequence[Path]]:
    """Yield sets of files that a folder may once have held, the likelier ones first."""
    yield files
    for folder in dict.fromkeys(file.parent for file in files):
        yield [file for file in files if file.parent == folder]
    for edition in dict.fromkeys(file.name.partition("-PRM")[0] for file in files):
        yield [file for file in files if file.name.startswith(edition)]
    oldest_first = sorted(files, key=lambda file: file.stat().st_mtime_ns)
    for count in range(len(files) - 1, 0, -1):
        yield oldest_first[:count]
    for count in range(len(files) - 1, 0, -1):
        yield from combinations(files, count)


def _jshis_files(files: Sequence[Path]) -> list[Path]:
    # Ground meshes (Z-V...) may share the folder or the archive.
    return [file for file in files if _may_hold_tables(file) and not file.name.startswith("Z-V")]


def _collection_files(files: Sequence[Path]) -> list[Path]:
    return [file for file in files if file.suffix.lower() in collection.SUFFIXES]


def _are_jshis(files: Sequence[Path]) -> bool:
    named = any(file.name.upper().startswith("P-Y") and _may_hold_tables(file) for file in files)
    return named or not any(file.suffix.lower() in collection.SUFFIXES for file in files)


def _may_hold_tables(file: Path) -> bool:
    return file.suffix.lower() == ".csv" or is_archive(file)


def _is_source_table(name: str) -> bool:
    return name.lower().endswith(".csv") and not name.startswith("Z-V")


def _load_sketch(log: RunLog) -> SourceModel:
    paths = [builtin_layer(name) for name in _SKETCH_LAYERS]
    for path in paths:
        log.used("sources", path)
    log.sketch("sources")
    log.credit(_SKETCH_CREDIT)
    # The sketch's chances are rounded from those that the 2017 model lists.
    return replace(read_sketch_layers(paths), start_year=LISTED_YEAR)


def _load_jshis(path: Path, rules: SourceRules, log: RunLog) -> SourceModel:
    files = _jshis_files(files_under(path))
    tables = [
        member
        for file in files
        for member in contents(file, _is_source_table)
        if _is_source_table(member.name)
    ]
    if not tables:
        remedy = msg(
            "Give J-SHIS's P-Y2017-PRM.zip or its folder, a fault or zone layer (.geojson, "
            ".gpkg), or an OpenQuake source model (.xml). Only J-SHIS's model is read from a zip."
        )
        raise InputError(msg("this holds no source model"), remedy, file=path)
    if unread := _names_under(path, (".geojson", ".gpkg", ".xml", ".nrml")):
        warning = msg(
            "The sources in {file} are read as J-SHIS's model, so these files are not read: "
            "{names}.",
            file=path.name,
            names=listing(unread),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
    digests = _log_checksums(path, files, log)
    log.credit(jshis.CREDIT)
    applied("probability_case", "crustal_max_magnitude", "other_max_magnitude")
    options = jshis.Options(
        rules.probability_case,
        rules.crustal_max_magnitude,
        rules.other_max_magnitude,
        rules.start_year,
    )
    return cached_model(
        f"{digests} {options}", lambda: jshis.read_model(tables, options, path, log)
    )


def _load_collection(path: Path, rules: SourceRules, log: RunLog) -> SourceModel:
    files = _collection_files(files_under(path))
    applied("rupture_spacing_km", "area_spacing_km")
    if any(file.suffix.lower() in collection.NRML_SUFFIXES for file in files):
        applied("regions")
    if unread := _names_under(path, _OTHER_GEODATA):
        warning = msg(
            "The sources in {file} are read as layers and NRML, so these files are not read: "
            "{names}.",
            file=path.name,
            names=listing(unread),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
    digests = _log_checksums(path, files, log)
    reading = ReadingRules(
        rules.rupture_spacing_km, rules.area_spacing_km, dict(rules.regions or {})
    )
    return cached_model(
        f"{digests} {reading}", lambda: collection.read_model(files, reading, path, log)
    )


def _log_checksums(path: Path, files: list[Path], log: RunLog) -> list[str]:
    """Log the input, and return a line for each file that changes when the file does."""
    digests = sorted(map(line_of_bytes, files))
    log.used("sources", path, checksum_of_lines(digests) if path.is_dir() else None)
    # The cache packs what is imported in its own way, so there the tables are what counts.
    checksum_of = checksum_of_tables if is_in_cache(path) else sha256
    if path.is_dir():
        log.check_by_parts(path, {file: checksum_of(file) for file in files})
    if is_in_cache(path) and path.is_dir():
        lines = [line for file in files for line in lines_of_tables(file)]
        log.check_by_values(path, checksum_of_lines(lines))
    elif is_in_cache(path):
        log.check_by_values(path, checksum_of(path))
    return digests


def _names_under(path: Path, suffixes: tuple[str, ...]) -> list[str]:
    return [file.name for file in all_files_under(path) if file.suffix.lower() in suffixes]
