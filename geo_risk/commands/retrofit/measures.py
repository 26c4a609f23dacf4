"""The library's options as they apply to the routes, and the loss that each would leave."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from geo_risk.commands.retrofit.plan import RetrofitMeasure
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of
from geo_risk.files.documents import validate
from geo_risk.loss.tables import by_name
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.exposure.variants import (
    Variant,
    by_traits,
    damage_of,
    note_standing,
    with_equipment,
)
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.library import Library
from geo_risk.vulnerability.options import RetrofitOption, stronger
from geo_risk.vulnerability.structure import Structure


def measures_for(
    segments: pd.DataFrame, run: Run[RetrofitSettings]
) -> tuple[list[RetrofitMeasure], Library]:
    """The measures, and the library with an entry for the outcome of each."""
    library, path = run.library, run.settings.library
    present = [
        name for name in library.structures if np.any(segments.get(f"share_{name}", 0) > 1e-9)
    ]
    structures = {
        name: entry.model_copy(update={"share": library.shares.get(name)})
        for name, entry in library.structures.items()
    }
    measures = []
    for name, option in library.options.items():
        for structure in (one for one in option.structure if one in present):
            becomes = option.becomes or _unused(f"{structure}_after_{name}", [*structures])
            if option.median_factor:
                fields = stronger(structures[structure], option.median_factor)
                fields["description"] = (
                    f"{structure} after {name}, with a median factor of {option.median_factor:g}"
                )
                fields["assumed"] |= {
                    f"{name} {what}": reason for what, reason in option.assumed.items()
                }
                structures[becomes] = validate(
                    Structure, fields, path, f"options > {name} > median_factor"
                )
            else:
                note_standing(becomes, structures[becomes], run.log, but="concrete")
            _note_option(name, option, run.log)
            measures.append(RetrofitMeasure(name, structure, becomes, option.cost_per_100m))
    if not measures:
        remedy = msg(
            'Add to a `library` file a table [options.NAME] with structure = "{name}", '
            "cost_per_100m, and either median_factor or becomes.",
            name=present[0],
        )
        cause = msg("the library has no strengthening option for {names}", names=listing(present))
        raise InputError(cause, remedy, file=path, place="options")
    if left := [name for name in present if all(measure.structure != name for measure in measures)]:
        run.log.warn(
            Code.LIBRARY_LACKS,
            msg(
                "Left as they are, since the library has no strengthening option for them: {names}.",
                names=listing(map(term, left)),
            ),
        )
    return measures, library.model_copy(update={"structures": structures})


def _note_option(name: str, option: RetrofitOption, log: RunLog) -> None:
    for what, reason in option.assumed.items():
        log.assume(
            msg(
                "Option {name}: {what} assumed ({reason}).",
                name=name,
                what=term(what),
                reason=term(reason),
            )
        )


def _unused(name: str, taken: Sequence[str]) -> str:
    """Route files match names loosely, so a new name must differ by more than case or punctuation."""
    keys = {*map(key_of, taken)}
    return next(
        new for n in count(1) if key_of(new := name if n == 1 else f"{name}_{n}") not in keys
    )


def ael_if_wholly(
    exposure: Exposure, measures: Sequence[RetrofitMeasure], library: Library
) -> dict[str, Floats]:
    """Each segment's AEL as each structure before and after. AEL adds up, so one pass prices every plan."""
    names, segments = (
        dict.fromkeys(name for one in measures for name in (one.structure, one.becomes)),
        exposure.segments,
    )
    owners, variants = [], []
    for name in names:
        shares = with_equipment({name: np.ones(len(segments))}, library)
        own = by_traits(
            [Variant(part, 1.0, share) for part, share in shares.items()], segments, library
        )
        owners += [name] * len(own)
        variants += own
    trial = replace(
        exposure, variants=variants, damage=damage_of(variants, library.entries, library)
    )
    ael = np.concatenate(
        [route.per_segment.ael_by_structure for route in trial.expected_losses(with_events=False)]
    )
    return by_name(owners, ael.T)
