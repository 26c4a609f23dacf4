"""Adds up layers, active-fault traces and NRML files into one source model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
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
    _refuse_copies(files)
    builder = ModelBuilder()
    regions: set[str] = set()
    for done, file in enumerate(files, 1):
        builder.file = file
        if file.suffix.lower() in NRML_SUFFIXES:
            regions |= add_source_model(builder, file, rules)
        elif not len(features := source_features(file)):
            raise InputError(
                msg("the layer holds no features"), msg("Export it again, or remove it."), file=file
            )
        elif active_faults.recognises(features):
            active_faults.add_traces(builder, features, file, rules.rupture_spacing_km)
        else:
            add_layer(builder, features, file)
        log.progress(msg("Reading sources"), done, len(files))
    if len(nrml := [file.name for file in files if file.suffix.lower() in NRML_SUFFIXES]) > 1:
        warning = msg(
            "The rates of {names} are added up. If these are branches of a logic tree, give just one.",
            names=listing(nrml),
        )
        builder.warnings.append(Note(Code.SOURCES_ADDED_UP, warning))
    if regions and (
        absent := [
            name for name in rules.regions if region_key(name) not in map(region_key, regions)
        ]
    ):
        warning = msg(
            "`regions` names {absent}, which the source model lacks. Its regions are: {names}.",
            absent=listing(absent),
            names=listing(sorted(regions), 30),
        )
        builder.warnings.append(Note(Code.OPTION_IDLE, warning))
    builder.file = origin
    model = builder.build()
    if not model.ruptures.rate.any():
        raise InputError(
            msg("every source has a rate of 0"), msg("Give the sources their rates."), file=origin
        )
    if builder.has_background:
        return model
    if all(source.tectonic == Tectonic.CRUSTAL for source in model.sources):
        warning = msg(
            "The source model holds faults only. It lacks background earthquakes and subduction sources, "
            "so hazard and loss may be far too low."
        )
    else:
        warning = msg(
            "The source model holds faults only. It lacks background earthquakes, "
            "so hazard and loss may be far too low."
        )
    return replace(model, warnings=(*model.warnings, Note(Code.SOURCES_MISSING, warning)))


def _refuse_copies(files: Sequence[Path]) -> None:
    """A second copy of a layer, or its export in another format, would double its rates."""
    seen: dict[object, Path] = {}
    for file in files if len(files) > 1 else ():
        for key in (file.with_suffix(""), sha256(file)):
            if (first := seen.setdefault(key, file)) != file:
                remedy = msg("Keep one, or rename one if they hold different sources.")
                raise InputError(
                    msg("it looks like a copy of {name}", name=first.name), remedy, file=file
                )
