"""This command works out a corroding pier's probability of failure over its life."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Unpack

import pandas as pd
from pydantic import BaseModel

from geo_risk.commands.corrosion.findings import CorrosionFindings, PierAtSite
from geo_risk.commands.corrosion.page import corrosion_page
from geo_risk.commands.corrosion.settings import CorrosionSettings
from geo_risk.commands.corrosion.sites import SiteStudy, sites_in_hazard, warn_of_extrapolation
from geo_risk.commands.keywords import CorrosionOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.errors import listing
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code
from geo_risk.common.records import as_rows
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
_FEWEST_RECORDS = 7
_MOST_LISTED_DEFAULTS = 30


@dataclass(repr=False, eq=False)
class CorrosionResult(Result):
    """Each table is the CSV file of its name. `structure` is the entry of library.toml."""

    lifetime: pd.DataFrame
    fragility: pd.DataFrame
    alternatives: pd.DataFrame
    hazards: pd.DataFrame
    structure: Structure
    _findings: CorrosionFindings = field(kw_only=True)

    def _compose(self, t: Words) -> Page:
        return corrosion_page(t, self._findings)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "lifetime": self.lifetime,
            "fragility": self.fragility,
            "alternatives": self.alternatives,
            "hazards": self.hazards,
        }

    def _files(self) -> dict[str, Content]:
        library = library_text({self._findings.library_entry: self.structure})
        files: dict[str, Content] = {"library.toml": library}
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
    """Find how corrosion raises a pier's probability of failure in earthquakes, at each site.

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
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``seed``, or ``sources`` and ``ground`` for sites with no curve.
        The manual lists them all.

    Returns
    -------
    CorrosionResult
        With the `lifetime` and `fragility` tables, and in `structure` the pier's library entry.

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
    seed = run.settings.seed
    motions = _motions(run, case)
    places = sites_in_hazard(run, case.sites)

    shaking = Shaking(case.pier, case.dynamics, motions, seed)
    curves = list(run.runner.map(shaking, MASS_LOSS_PERCENT, msg("Time histories")))
    for site, hazard in places:
        warn_of_extrapolation(site, hazard, curves[0], run.log)

    target_probability = run.settings.target_probability or case.target_probability
    site_study = SiteStudy(case, curves, target_probability, seed)
    sites = list(run.runner.map(site_study, places, msg("Corrosion over the years")))

    structure = library_entry(case, curves)
    findings = CorrosionFindings(
        name=case.name,
        years=case.years,
        target_probability=target_probability,
        trials=case.dynamics.trials,
        records=len(run.settings.records),
        cover_mm=case.pier.cover_mm,
        water_cement=case.pier.water_cement,
        rupture_governs_from_percent=rupture_governs_from(case.pier),
        library_entry=case.library.name,
        sites=sites,
        fragility=curves,
    )
    return CorrosionResult(
        run.summary(findings),
        lifetime=_lifetime_table(sites),
        fragility=_fragility_table(curves),
        alternatives=_alternatives_table(sites),
        hazards=_hazard_table(sites),
        structure=structure,
        _run=run,
        _findings=findings,
    )


def _note_assumptions(case: PierCase, log: RunLog) -> None:
    for key, reason in case.assumed.items():
        log.assume(msg("{key}: {reason}.", key=term(key), reason=term(reason.rstrip("."))))
    sections_of_file = {
        "pier": case.pier,
        "chloride": case.chloride,
        "dynamics": case.dynamics,
        "library": case.library,
    }
    for key, section in sections_of_file.items():
        if defaults := _defaults_of(section):
            log.assume(
                msg("{key}: unchecked defaults for {values}.", key=term(key), values=defaults)
            )
    for site in case.sites:
        if defaults := _defaults_of(site):
            assumption = msg(
                "site {name}: unchecked defaults for {values}.", name=site.name, values=defaults
            )
            log.assume(assumption)
    capacity = msg(
        "Capacity: the buckling strain and hinge length were not checked against the original "
        "papers; shear and bond never fail."
    )
    log.assume(capacity)
    method = msg(
        "Method: Matsuzaki, Akiyama and Kuroda, on the lifetime seismic reliability of RC piers "
        "by the sea."
    )
    log.credit(method)


def _defaults_of(section: BaseModel) -> Message:
    """List the values that the file leaves to their defaults. It is empty if there are none."""
    not_assumed = section.model_fields_set | {"name", "trials"}
    defaults = section.model_dump(exclude=not_assumed, exclude_none=True)
    return listing((f"{key} = {value}" for key, value in defaults.items()), _MOST_LISTED_DEFAULTS)


def _motions(run: Run[CorrosionSettings], case: PierCase) -> list[Accelerogram]:
    paths = run.settings.records
    if not paths:
        count = case.dynamics.motions
        run.log.assume(msg("Motions: {count} synthetic ones stand in for records.", count=count))
        return synthesise(count, case.dynamics.ground_hz, run.settings.seed)
    motions = [read_record(path, run.settings.encoding, run.log) for path in paths]
    for path in paths:
        run.log.used("record", path)
    if len(paths) < _FEWEST_RECORDS:
        warning = msg(
            "Fewer than {count} records understate how much one earthquake differs from the next.",
            count=_FEWEST_RECORDS,
        )
        run.log.warn(Code.TOO_FEW_SAMPLES, warning)
    return motions


def _lifetime_table(sites: Sequence[PierAtSite]) -> pd.DataFrame:
    tables = [
        pd.DataFrame({"site": site.name, "year": site.lifetime.years, **asdict(site.lifetime)})
        for site in sites
    ]
    return pd.concat(tables, ignore_index=True)


def _fragility_table(curves: Sequence[Fragility]) -> pd.DataFrame:
    tables = []
    for curve in curves:
        columns = {
            "mass_loss_percent": curve.capacity.mass_loss_percent,
            "pgv": curve.pgv,
            "failed_share": curve.failed_share,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _alternatives_table(sites: Sequence[PierAtSite]) -> pd.DataFrame:
    rows = as_rows(alternative for site in sites for alternative in site.alternatives)
    return pd.DataFrame(rows).astype({"target_year": float})


def _hazard_table(sites: Sequence[PierAtSite]) -> pd.DataFrame:
    tables = []
    for site in sites:
        curves = {"bedrock_pgv": site.seismic_hazard, "airborne_chloride": site.chloride_hazard}
        for kind, curve in curves.items():
            columns = {
                "site": site.name,
                "kind": kind,
                "level": curve.levels,
                "probability": curve.probability,
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
