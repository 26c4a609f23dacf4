"""A corroding pier's probability of failure over its life."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from pydantic import BaseModel

from geo_risk.commands.corrosion.page import corrosion_page
from geo_risk.commands.corrosion.settings import CorrosionSettings
from geo_risk.commands.corrosion.sites import SiteStudy, site_hazards, warn_of_extrapolation
from geo_risk.commands.keywords import CorrosionOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.errors import listing
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import Progress, RunLog
from geo_risk.files.disk import read_text
from geo_risk.report.blocks import Page
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.run.result import Result
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike
from geo_risk.vulnerability.corrosion.case import PierCase, read_case
from geo_risk.vulnerability.corrosion.fragility import (
    MASS_LOSS_PERCENT,
    Fragility,
    Shaking,
    library_entry,
)
from geo_risk.vulnerability.corrosion.motions import Accelerogram, read_record, synthesise
from geo_risk.vulnerability.corrosion.section import rupture_governs_from
from geo_risk.vulnerability.library import library_text
from geo_risk.vulnerability.structure import Structure

EXAMPLE = builtin_layer("example-corrosion.toml")
_FEW_RECORDS = 7


@dataclass(repr=False, eq=False)
class CorrosionResult(Result):
    """Each table is the CSV file of its name. `structure` is the entry of library.toml."""

    lifetime: pd.DataFrame
    fragility: pd.DataFrame
    alternatives: pd.DataFrame
    hazards: pd.DataFrame
    structure: Structure

    def _compose(self, t: Words) -> Page:
        return corrosion_page(t, self.summary, self._tables())

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            name: getattr(self, name)
            for name in ("lifetime", "fragility", "alternatives", "hazards")
        }

    def _files(self) -> dict[str, Content]:
        files: dict[str, Content] = {
            "library.toml": library_text({self.summary["library_entry"]: self.structure})
        }
        if self.settings.example:
            files[EXAMPLE.name] = read_text(EXAMPLE)
        return files


def corrosion(
    file: PathLike | None = None,
    *,
    example: bool | None = None,
    records: PathLike | Sequence[PathLike] | None = None,
    target_probability: float | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[CorrosionOptions],
) -> CorrosionResult:
    """How corrosion raises a pier's probability of failure in earthquakes, at each of its sites.

    Parameters
    ----------
    file
        The pier's TOML file, which docs/how-to/corrosion.md describes.
    example
        Run the paper's case in place of a file. `save` then writes its input too.
    records
        Records in place of the synthetic ones: K-NET ASCII or CSV.
    target_probability
        Report the year in which this probability of failure is exceeded. By default the file's.
    study
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``seed``, or ``sources`` and ``ground`` for sites with no curve. The manual lists them all.

    Returns
    -------
    CorrosionResult
        With the `lifetime` and `fragility` tables, and in `structure` the pier's entry for a library.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> site = corrosion(example=True).summary["sites"][0]
    >>> site["probability_50y"] > site["probability_50y_sound"]
    True
    """
    with start_run(
        CorrosionSettings,
        study,
        progress,
        options,
        file=file,
        example=example,
        records=records,
        target_probability=target_probability,
    ) as run:
        return _corrosion(run)


def _corrosion(run: Run[CorrosionSettings]) -> CorrosionResult:
    path = run.settings.input_file(EXAMPLE)
    case = read_case(path)
    run.log.used("pier", path)
    _note_assumptions(case, run.log)
    motions, hazards, seed = _motions(run, case), site_hazards(run, case.sites), run.settings.seed
    shaking = Shaking(case.pier, case.dynamics, motions, seed)
    curves = list(run.runner.map(shaking, MASS_LOSS_PERCENT, msg("Time histories")))
    places = list(zip(case.sites, hazards, strict=True))
    for site, hazard in places:
        warn_of_extrapolation(site, hazard, curves[0], run.log)
    target = run.settings.target_probability or case.target_probability
    sites = list(
        run.runner.map(
            SiteStudy(case, curves, target, seed), places, msg("Corrosion over the years")
        )
    )
    structure = library_entry(case, curves)
    summary = run.summary(
        name=case.name,
        years=case.years,
        target_probability=target,
        trials=case.dynamics.trials,
        records=len(run.settings.records),
        cover_mm=case.pier.cover_mm,
        water_cement=case.pier.water_cement,
        rupture_governs_from_percent=rupture_governs_from(case.pier),
        library_entry=case.library.name,
        routes=[],
        sites=[site.entry for site in sites],
        fragility=[
            asdict(c.capacity) | {"median_pgv": c.median_pgv, "beta": c.beta} for c in curves
        ],
    )
    lifetime, alternatives, hazard_table = (
        pd.concat([getattr(site, name) for site in sites], ignore_index=True)
        for name in ("lifetime", "alternatives", "hazards")
    )
    return CorrosionResult(
        summary, lifetime, _points(curves), alternatives, hazard_table, structure, _run=run
    )


def _note_assumptions(case: PierCase, log: RunLog) -> None:
    for key, reason in case.assumed.items():
        log.assume(msg("{key}: {reason}.", key=term(key), reason=term(reason.rstrip("."))))
    parts = {
        "pier": case.pier,
        "chloride": case.chloride,
        "dynamics": case.dynamics,
        "library": case.library,
    }
    for key, part in parts.items():
        if defaults := _defaults_of(part):
            log.assume(
                msg("{key}: unchecked defaults for {values}.", key=term(key), values=defaults)
            )
    for site in case.sites:
        if defaults := _defaults_of(site):
            log.assume(
                msg(
                    "site {name}: unchecked defaults for {values}.", name=site.name, values=defaults
                )
            )
    log.assume(
        msg(
            "Capacity: the buckling strain and hinge length were not checked against the original papers; "
            "shear and bond never fail."
        )
    )
    log.credit(
        msg(
            "Method: Matsuzaki, Akiyama and Kuroda, on the lifetime seismic reliability of RC piers by the sea."
        )
    )


def _defaults_of(part: BaseModel) -> Message:
    """Empty if the file gives every value."""
    unset = part.model_dump(exclude=part.model_fields_set | {"name", "trials"}, exclude_none=True)
    return listing((f"{key} = {value}" for key, value in unset.items()), 30)


def _motions(run: Run[CorrosionSettings], case: PierCase) -> list[Accelerogram]:
    paths = run.settings.records
    if not paths:
        run.log.assume(
            msg(
                "Motions: {count} synthetic ones stand in for records.", count=case.dynamics.motions
            )
        )
        return synthesise(case.dynamics.motions, case.dynamics.ground_hz, run.settings.seed)
    motions = [read_record(path, run.settings.encoding, run.log) for path in paths]
    for path in paths:
        run.log.used("record", path)
    if len(paths) < _FEW_RECORDS:
        run.log.warn(
            Code.TOO_FEW_SAMPLES,
            msg(
                "Fewer than {count} records understate how much one earthquake differs from the next.",
                count=_FEW_RECORDS,
            ),
        )
    return motions


def _points(curves: Sequence[Fragility]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "mass_loss_percent": np.repeat(
                [c.capacity.mass_loss_percent for c in curves], len(curves[0].pgv)
            ),
            "pgv": np.concatenate([curve.pgv for curve in curves]),
            "failed_share": np.concatenate([curve.failed_share for curve in curves]),
        }
    )
