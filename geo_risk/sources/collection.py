"""This module adds up layers, active-fault traces and NRML files into one source model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog, sha256
from geo_risk.sources import active_faults
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.features import source_features
from geo_risk.sources.layers import add_layer
from geo_risk.sources.model import SourceModel, Tectonic
from geo_risk.sources.nrml.read import ReadingRules, add_source_model
from geo_risk.sources.nrml.regions import region_key

NRML_SUFFIXES = (".xml", ".nrml")
SUFFIXES = (".geojson", ".json", ".gpkg", *NRML_SUFFIXES)


def read_model(
    files: Sequence[Path], rules: ReadingRules, origin: Path, log: RunLog
) -> SourceModel:
    """Return one model of all the sources in these files."""
    _refuse_copies(files)
    builder = ModelBuilder()
    regions: set[str] = set()
    for done, file in enumerate(files, 1):
        builder.file = file
        if file.suffix.lower() in NRML_SUFFIXES:
            regions |= add_source_model(builder, file, rules)
        else:
            _add_features(builder, file, rules)
        log.progress(msg("Reading sources"), done, len(files))
    builder.warnings += _nrml_warnings(files, regions, rules)
    builder.file = origin
    model = builder.build()
    if not model.ruptures.rate.any():
        raise InputError(
            msg("every source has a rate of 0"), msg("Give the sources their rates."), file=origin
        )
    if builder.has_background:
        return model
    note = Note(Code.SOURCES_MISSING, _faults_only(model))
    return replace(model, warnings=(*model.warnings, note))


def _add_features(builder: ModelBuilder, file: Path, rules: ReadingRules) -> None:
    features = source_features(file)
    if not len(features):
        remedy = msg("Export it again, or remove it.")
        raise InputError(msg("the layer holds no features"), remedy, file=file)
    if active_faults.recognises(features):
        active_faults.add_traces(builder, features, file, rules.rupture_spacing_km)
    else:
        add_layer(builder, features, file)


def _nrml_warnings(files: Sequence[Path], regions: set[str], rules: ReadingRules) -> list[Note]:
    """Warn of NRML files that are added up, and of mapped regions that none of them has."""
    notes = []
    names = [file.name for file in files if file.suffix.lower() in NRML_SUFFIXES]
    if len(names) > 1:
        warning = msg(
            "The rates of {names} are added up. If these are branches of a logic tree, give just "
            "one.",
            names=listing(names),
        )
        notes.append(Note(Code.SOURCES_ADDED_UP, warning))
    keys = {region_key(region) for region in regions}
    absent = [name for name in rules.regions if region_key(name) not in keys]
    if regions and absent:
        warning = msg(
            "`regions` names {absent}, which the source model lacks. Its regions are: {names}.",
            absent=listing(absent),
            names=listing(sorted(regions), 30),
        )
        notes.append(Note(Code.OPTION_IDLE, warning))
    return notes


def _faults_only(model: SourceModel) -> Message:
    if all(source.tectonic == Tectonic.CRUSTAL for source in model.sources):
        return msg(
            "The source model holds faults only. It lacks background earthquakes and subduction "
            "sources, so hazard and loss may be far too low."
        )
    return msg(
        "The source model holds faults only. It lacks background earthquakes, "
        "so hazard and loss may be far too low."
    )


def _refuse_copies(files: Sequence[Path]) -> None:
    """Refuse a second copy or export of a layer, which would double its rates."""
    if len(files) < 2:
        return
    seen: dict[object, Path] = {}
    for file in files:
        for key in (file.with_suffix(""), sha256(file)):
            first = seen.setdefault(key, file)
            if first != file:
                cause = msg("it looks like a copy of {name}", name=first.name)
                remedy = msg("Keep one, or rename one if they hold different sources.")
                raise InputError(cause, remedy, file=file)
