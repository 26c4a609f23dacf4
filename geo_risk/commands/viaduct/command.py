"""This command works out the risk of one rigid-frame viaduct."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Unpack

import pandas as pd

from geo_risk.commands.keywords import ViaductOptions
from geo_risk.commands.registry import start_run
from geo_risk.commands.viaduct.design_case import DesignCase, compare_designs
from geo_risk.commands.viaduct.findings import DesignFindings, ViaductFindings, viaduct_tables
from geo_risk.commands.viaduct.hazard import viaduct_hazard
from geo_risk.commands.viaduct.page import viaduct_page
from geo_risk.commands.viaduct.settings import ViaductSettings
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import Progress, RunLog
from geo_risk.common.text import slug
from geo_risk.report.blocks import Page
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.run.result import Result
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike, Points, TableLike
from geo_risk.vulnerability.library import library_text
from geo_risk.vulnerability.structure import Structure
from geo_risk.vulnerability.viaduct.capacity import capacity_of
from geo_risk.vulnerability.viaduct.fragility import SITE_FACTOR, LossModel
from geo_risk.vulnerability.viaduct.inputs import Viaduct, read_viaduct

EXAMPLES = (
    builtin_layer("example-viaduct.toml"),
    builtin_layer("example-viaduct-frame.toml"),
    builtin_layer("example-viaduct-codes.toml"),
)
_MOST_EXTRAPOLATED_SHARE = 0.1


@dataclass(repr=False, eq=False)
class ViaductResult(Result):
    """`tables` holds the content of each CSV file, and `structures` each design's library entry."""

    tables: dict[str, pd.DataFrame]
    structures: dict[str, Structure] = field(kw_only=True)
    _findings: ViaductFindings = field(kw_only=True)

    @property
    def _unit(self) -> str:
        return self._findings.unit

    def _compose(self, t: Words) -> Page:
        return viaduct_page(t, self._findings)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in self.tables.items() if len(table)}

    def _files(self) -> dict[str, Content]:
        files: dict[str, Content] = {"library.toml": library_text(self.structures)}
        if self.settings.example:
            files |= {path.name: path.read_bytes() for path in EXAMPLES}
        return files


def viaduct(
    file: PathLike | None = None,
    *,
    example: bool | None = None,
    at: "Points | None" = None,
    catalogue: "TableLike | None" = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[ViaductOptions],
) -> ViaductResult:
    """Work out the annual expected loss and closure of one rigid-frame viaduct.

    Parameters
    ----------
    file
        The viaduct's TOML file, which docs/how-to/viaduct.md describes.
    example
        Run the paper's case in place of a file. `save` then writes its input too.
    at
        Put it in the hazard of this place, given as a list of one longitude and latitude.
    catalogue
        Take that hazard from this historical catalogue, and not from ``sources`` and ``ground``.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``sources``, ``ground`` or ``exports``. The manual lists them all.

    Returns
    -------
    ViaductResult
        With its `tables`, and in `structures` each design's entry for a library.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> round(viaduct(example=True).summary["annual_days"], 2)
    0.26
    """
    with start_run(
        ViaductSettings,
        study,
        progress,
        options,
        file=file,
        example=example,
        at=at,
        catalogue=catalogue,
    ) as run:
        return _viaduct(run)


def _viaduct(run: Run[ViaductSettings]) -> ViaductResult:
    path = run.settings.input_file(EXAMPLES[0])
    given = read_viaduct(path)
    run.log.used("viaduct", path)
    models = {name: _loss_models(run, given, name, path) for name in given.designs}
    hazard = viaduct_hazard(run, given.hazard, path)
    _note_assumptions(run, given)

    designs = []
    structures = {}
    governing_cases = []
    for name, entry_name in _entry_names(given).items():
        cases = [
            DesignCase(name, direction, model, hazard, given)
            for direction, model in models[name].items()
        ]
        governing = max(cases, key=lambda case: case.findings.ael)
        _note_limits(cases, governing, run.log)
        governing_cases.append(governing)
        structures[entry_name] = _library_entry(governing)
        design = DesignFindings(
            name=name,
            library_entry=entry_name,
            direction=governing.direction,
            ael=governing.findings.ael,
            annual_days=governing.findings.annual_days,
            ael_by_strength_alone=governing_cases[0].ael_at_yield(governing.findings.yield_gal),
            directions=[case.findings for case in cases],
        )
        designs.append(design)

    cautions = [given.assumed["strength_factor"]] if "strength_factor" in given.assumed else []
    findings = ViaductFindings(
        name=given.name,
        ael=designs[0].ael,
        annual_days=designs[0].annual_days,
        length_m=given.length_m,
        years=given.years,
        beta=given.response.beta,
        hazard=hazard.origin,
        designs=designs,
        cautions=cautions,
        hazard_curve=hazard.shown_curve,
        hazard_points=hazard.points,
        comparison=compare_designs(governing_cases) if len(designs) > 1 else None,
    )
    tables = viaduct_tables(findings)
    summary = run.summary(findings)
    return ViaductResult(summary, tables, structures=structures, _run=run, _findings=findings)


def _loss_models(
    run: Run[ViaductSettings], given: Viaduct, design: str, path: Path
) -> dict[str, LossModel]:
    """Return the loss model of each direction of a design."""
    models = {}
    for direction in given.design(design).directions:
        capacity = capacity_of(given, design, direction, path, run.log, run.settings.encoding)
        models[direction] = LossModel(capacity, given.response)
    return models


def _entry_names(given: Viaduct) -> dict[str, str]:
    """Name each design's library entry, with a prefix that keeps it off the built-in viaduct."""
    names = [f"viaduct_{slug(design)}" for design in given.designs]
    entry_names = {}
    for number, (design, name) in enumerate(zip(given.designs, names, strict=True), 1):
        entry_names[design] = name if names.count(name) == 1 else f"{name}-{number}"
    return entry_names


def _assumed_of_structure(given: Viaduct) -> dict[str, str]:
    return {key: reason for key, reason in given.assumed.items() if key != "hazard"}


def _note_assumptions(run: Run[ViaductSettings], given: Viaduct) -> None:
    hazard_is_replaced = run.settings.at or run.settings.catalogue
    assumed = _assumed_of_structure(given) if hazard_is_replaced else given.assumed
    for key, reason in assumed.items():
        run.log.assume(msg("Viaduct, {key}: {reason}", key=term(key), reason=term(reason)))


def _note_limits(directions: Sequence[DesignCase], governing: DesignCase, log: RunLog) -> None:
    if len(directions) > 1:
        assumption = msg(
            "Viaduct: a design takes the figures of its costlier direction; the two are not added."
        )
        log.assume(assumption)
    share = governing.extrapolated_share
    points = governing.hazard.points
    if points and share > _MOST_EXTRAPOLATED_SHARE:
        warning = msg(
            "{design}: {share:.0%} of the expected cost comes from shaking outside the hazard's "
            "data ({low:.0f} to {high:.0f} gal), where the curve is extrapolated.",
            design=governing.design,
            share=share,
            low=points.pga_gal[0],
            high=points.pga_gal[-1],
        )
        log.warn(Code.OUTSIDE_DATA, warning)


def _library_entry(case: DesignCase) -> Structure:
    name = case.viaduct.name or "Rigid-frame viaduct"
    site_factor = f"Surface PGA is taken as {SITE_FACTOR:g} times bedrock PGA."
    about = {
        "description": f"{name}: {case.design}, {case.direction} the line",
        "source": "geo-risk viaduct",
        "assumed": _assumed_of_structure(case.viaduct) | {"site_factor": site_factor},
    }
    return case.model.structure(case.viaduct.length_m).model_copy(update=about)
