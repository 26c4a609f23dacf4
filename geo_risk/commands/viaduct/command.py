"""The risk of one rigid-frame viaduct."""

from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
import pandas as pd

from geo_risk.commands.registry import start_run
from geo_risk.commands.viaduct.comparison import ael_at_yield, comparison_tables
from geo_risk.commands.viaduct.design_case import SHOWN_GAL, DesignCase
from geo_risk.commands.viaduct.hazard import ViaductHazard, viaduct_hazard
from geo_risk.commands.viaduct.page import viaduct_page
from geo_risk.commands.viaduct.settings import ViaductOptions, ViaductSettings
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import Progress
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

EXAMPLES = tuple(builtin_layer(f"example-viaduct{kind}.toml") for kind in ("", "-frame", "-codes"))
_MUCH_EXTRAPOLATED = 0.1


@dataclass(repr=False, eq=False)
class ViaductResult(Result):
    """The content of each CSV file in `tables`, and each design's library entry in `structures`."""

    tables: dict[str, pd.DataFrame]
    structures: dict[str, Structure] = field(kw_only=True)

    def _compose(self, t: Words) -> Page:
        return viaduct_page(t, self.summary, self.tables)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in self.tables.items() if len(table)}

    def _files(self) -> dict[str, Content]:
        examples = {path.name: path.read_bytes() for path in EXAMPLES if self.settings.example}
        return {"library.toml": library_text(self.structures), **examples}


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
    """The annual expected loss and closure of one rigid-frame viaduct.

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
        A study.toml whose settings serve as defaults.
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
    models = {
        (name, way): LossModel(
            capacity_of(given, name, way, path, run.log, run.settings.encoding), given.response
        )
        for name in given.designs
        for way in given.design(name).directions
    }
    hazard = viaduct_hazard(run, given.hazard, path)
    replaced = run.settings.at or run.settings.catalogue
    assumed = {key: text for key, text in given.assumed.items() if key != "hazard"}
    for key, text in (assumed if replaced else given.assumed).items():
        run.log.assume(msg("Viaduct, {key}: {reason}", key=term(key), reason=term(text)))
    cases = [DesignCase(name, way, model, hazard, given) for (name, way), model in models.items()]

    designs, structures, governing = [], {}, []
    for name, entry in _entry_names(given).items():
        own = [case for case in cases if case.design == name]
        worst = max(own, key=lambda case: case.summary["ael"])
        _note_limits(run, own, worst)
        governing.append(worst)
        structures[entry] = _entry(worst, assumed)
        headline = {key: worst.summary[key] for key in ("direction", "ael", "annual_days")}
        headline["ael_by_strength_alone"] = ael_at_yield(
            governing[0], worst.model.capacity.yield_gal
        )
        designs.append(
            {
                "name": name,
                "library_entry": entry,
                **headline,
                "directions": [c.summary for c in own],
            }
        )
    parts = [case.tables() for case in cases]
    tables = {
        name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]
    }
    if len(governing) > 1:
        tables |= comparison_tables(governing)
    summary = run.summary(
        routes=[],
        name=given.name,
        unit="million JPY",
        ael=designs[0]["ael"],
        annual_days=designs[0]["annual_days"],
        length_m=given.length_m,
        years=given.years,
        beta=given.response.beta,
        hazard=hazard.summary,
        designs=designs,
        cautions=[given.assumed[key] for key in ("strength_factor",) if key in given.assumed],
    )
    return ViaductResult(summary, tables | _hazard_tables(hazard), structures=structures, _run=run)


def _entry_names(given: Viaduct) -> dict[str, str]:
    """Prefixed, so that no design takes the place of the built-in viaduct."""
    names = [f"viaduct_{slug(name)}" for name in given.designs]
    return {
        design: name if names.count(name) == 1 else f"{name}-{number}"
        for number, (design, name) in enumerate(zip(given.designs, names, strict=True), 1)
    }


def _note_limits(run: Run[ViaductSettings], own: list[DesignCase], worst: DesignCase) -> None:
    if len(own) > 1:
        run.log.assume(
            msg(
                "Viaduct: a design takes the figures of its costlier direction; the two are not added."
            )
        )
    if (share := worst.extrapolated_share) > _MUCH_EXTRAPOLATED and (points := worst.hazard.points):
        run.log.warn(
            Code.OUTSIDE_DATA,
            msg(
                "{design}: {share:.0%} of the expected cost comes from shaking outside the hazard's data "
                "({low:.0f} to {high:.0f} gal), where the curve is extrapolated.",
                design=worst.design,
                share=share,
                low=points.pga_gal[0],
                high=points.pga_gal[-1],
            ),
        )


def _entry(case: DesignCase, assumed: dict[str, str]) -> Structure:
    about = {
        "description": f"{case.viaduct.name or 'Rigid-frame viaduct'}: {case.design}, {case.direction} the line",
        "source": "geo-risk viaduct",
        "assumed": assumed
        | {"site_factor": f"Surface PGA is taken as {SITE_FACTOR:g} times bedrock PGA."},
    }
    return case.model.structure(case.viaduct.length_m).model_copy(update=about)


def _hazard_tables(hazard: ViaductHazard) -> dict[str, pd.DataFrame]:
    pga = hazard.pga_gal
    edges = pga / np.sqrt(pga[1] / pga[0])
    curve = pd.DataFrame({"pga_gal": edges, "annual_rate": hazard.rate_above})
    tables = {
        "pga_hazard": curve[curve["pga_gal"].between(*SHOWN_GAL)].iloc[::3].reset_index(drop=True)
    }
    if hazard.points:
        tables["hazard_points"] = pd.DataFrame(
            {"pga_gal": hazard.points.pga_gal, "annual_rate": hazard.points.rate}
        )
    return tables
