"""This module applies the library's options to the structures of the routes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.records import IfKnown
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of
from geo_risk.files.documents import validate
from geo_risk.study.exposure.variants import note_standing
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.library import Library
from geo_risk.vulnerability.options import RetrofitOption, stronger
from geo_risk.vulnerability.structure import Structure


@dataclass(frozen=True)
class RetrofitMeasure:
    """A measure is one option on one structure."""

    option: str
    structure: str
    becomes: str
    cost_per_100m: float
    cost_per_column: IfKnown[float]


def measures_for(
    to_strengthen: Sequence[str], run: Run[RetrofitSettings]
) -> tuple[list[RetrofitMeasure], Library]:
    """Return the measures, and the library with an entry for the outcome of each."""
    library = run.library
    path = run.settings.library
    on_routes = [name for name in library.structures if name in to_strengthen]
    structures = {
        name: entry.model_copy(update={"share": library.shares.get(name)})
        for name, entry in library.structures.items()
    }
    measures = []
    for name, option in library.options.items():
        for structure in option.structure:
            if structure not in on_routes:
                continue
            becomes = option.becomes or _unused_name(f"{structure}_after_{name}", structures)
            if option.median_factor:
                entry = structures[structure]
                structures[becomes] = _strengthened_entry(structure, entry, name, option, path)
            else:
                note_standing(becomes, structures[becomes], run.log, but="concrete")
            _note_option(name, option, run.log)
            costs = (option.cost_per_100m, option.cost_per_column)
            measures.append(RetrofitMeasure(name, structure, becomes, *costs))
    if not measures:
        raise _no_options(on_routes, path)
    _warn_of_structures_without_option(on_routes, measures, run.log)
    return measures, library.model_copy(update={"structures": structures})


def _strengthened_entry(
    structure: str, entry: Structure, option_name: str, option: RetrofitOption, path: Path | None
) -> Structure:
    """Return the entry that an option with a median factor makes of a structure."""
    assert option.median_factor
    fields = stronger(entry, option.median_factor)
    fields["description"] = (
        f"{structure} after {option_name}, with a median factor of {option.median_factor:g}"
    )
    for what, reason in option.assumed.items():
        fields["assumed"][f"{option_name} {what}"] = reason
    return validate(Structure, fields, path, f"options > {option_name} > median_factor")


def _unused_name(name: str, taken: Iterable[str]) -> str:
    """Route files match names loosely, so a new one must differ beyond case and punctuation."""
    taken_keys = {key_of(other) for other in taken}
    new_name = name
    number = 1
    while key_of(new_name) in taken_keys:
        number += 1
        new_name = f"{name}_{number}"
    return new_name


def _note_option(name: str, option: RetrofitOption, log: RunLog) -> None:
    for what, reason in option.assumed.items():
        assumption = msg(
            "Option {name}: {what} assumed ({reason}).",
            name=name,
            what=term(what),
            reason=term(reason),
        )
        log.assume(assumption)


def _no_options(structures: Sequence[str], path: Path | None) -> InputError:
    cause = msg("the library has no strengthening option for {names}", names=listing(structures))
    remedy = msg(
        'Add to a `library` file a table [options.NAME] with structure = "{name}", '
        "cost_per_100m, and either median_factor or becomes.",
        name=structures[0],
    )
    return InputError(cause, remedy, file=path, place="options")


def _warn_of_structures_without_option(
    structures: Sequence[str], measures: Sequence[RetrofitMeasure], log: RunLog
) -> None:
    with_option = {measure.structure for measure in measures}
    if without_option := [name for name in structures if name not in with_option]:
        warning = msg(
            "Left as they are, since the library has no strengthening option for them: {names}.",
            names=listing(map(term, without_option)),
        )
        log.warn(Code.LIBRARY_LACKS, warning)
