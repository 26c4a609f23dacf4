"""The evidence sets a ledger's records beside their shaking, so that a library is tried quickly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from geo_risk.commands.fit.figures import COUNTS
from geo_risk.commands.fit.ledger import Ledger
from geo_risk.commands.fit.trial_library import PRIOR, library_of
from geo_risk.commands.scenario.command import Scenario
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import Progress
from geo_risk.loss.closure.models import ClosureSums, InspectionAndRepair, stops_per_km
from geo_risk.loss.exposure import DamageFunctions
from geo_risk.loss.one_earthquake import LEVELS
from geo_risk.study.exposure.variants import Variant, damage_of
from geo_risk.vulnerability.library import Library

_FIELDS = 40
"""Each earthquake is drawn under so many residual fields."""
_POOLED_LEVELS = 4
"""So many of the loss engine's levels of shaking make one level here."""
_LEVEL_COUNT = LEVELS.size // _POOLED_LEVELS
_LN_PGV = LEVELS.nodes[: _LEVEL_COUNT * _POOLED_LEVELS].reshape(_LEVEL_COUNT, -1).mean(axis=1)


class _StructureKind(NamedTuple):
    """Lengths of line that agree in these three share a damage function."""

    structure: str
    line_class: str
    design: str


class _ShakenSection(NamedTuple):
    length_km: float
    amounts: dict[_StructureKind, Floats]
    """Each kind has its lengths of 100 m, as residual fields x levels of shaking."""


@dataclass(frozen=True)
class Predictions:
    """Predictions are what a library expects. Each array ends in cases x residual fields."""

    closure: InspectionAndRepair
    closure_sums: Floats
    losses: dict[str, Floats]
    """The loss of all structures is under "", beside each structure that a record singles out."""
    counts: dict[str, Floats]


@dataclass(frozen=True)
class Evidence:
    """Evidence holds the records, and the shaking of each case: a section in one earthquake."""

    rows: pd.DataFrame
    """The ledger's rows gain the `case` of their section and the `cost_case` that their cost
    covers. Either is -1 where there is none."""
    kinds: list[_StructureKind]
    amounts: csr_array
    """These are lengths of 100 m, as (cases x fields) x (kinds x levels of shaking)."""
    lengths_km: Floats
    """Each case has the length of its section."""
    notes: list[Note]
    """These are the warnings of the ledger and of its runs."""
    has_one_crew: bool = False
    """If so, predictions ignore a library's `crew_km`, and a fit leaves it out."""

    @classmethod
    def of(cls, ledger: Ledger, progress: Progress | None = None) -> Self:
        """Run each case once, with the priors: the shaking does not depend on the unknowns."""
        library = library_of(PRIOR)
        quakes = ledger.cases()["quake"].unique()
        notes = list(ledger.log.warnings)
        shaken = {}
        for done, quake in enumerate(quakes):
            if progress:
                progress(msg("Shaking along the sections"), done, len(quakes))
            for routes, design, result in ledger.runs(quake, library=library, samples=_FIELDS):
                notes += result._notes
                for section, route_names in routes.items():
                    shaken[quake, section, design] = _shaken_section(result, route_names)

        case_numbers = {case: number for number, case in enumerate(shaken)}

        def cases_of(section_column: str) -> list[int]:
            cases = ledger.rows[["quake", section_column, "design"]]
            return [case_numbers.get(case, -1) for case in cases.itertuples(index=False, name=None)]

        sections = list(shaken.values())
        kinds = sorted({kind for section in sections for kind in section.amounts})
        rows = ledger.rows.assign(case=cases_of("section"), cost_case=cases_of("cost_section"))
        notes += _costs_without_structure(rows, sections)
        return cls(
            rows=rows,
            kinds=kinds,
            amounts=_stacked_amounts(sections, kinds),
            lengths_km=np.array([section.length_km for section in sections]),
            notes=list(dict.fromkeys(notes)),
        )

    def predicted(self, library: Library) -> Predictions:
        """Return the losses, counts and closure sums that this library gives each case."""
        variants = [
            Variant(kind.structure, 1.0, np.ones(1), kind.line_class, kind.design)
            for kind in self.kinds
        ]
        damage = damage_of(variants, library.entries, library)
        closure = self._closure_model(library, damage)
        scopes = self.rows["cost_structure"].unique().tolist()

        # All tables go through one product with the amounts, which is the slow step.
        loss_tables = self._loss_tables(damage, scopes)
        tables = np.concatenate([loss_tables, _count_tables(damage), closure.tables(_LN_PGV)])
        flat_sums = self.amounts @ tables.reshape(len(tables), -1).T
        sums = flat_sums.T.reshape(len(tables), -1, _FIELDS)
        losses, counts, closure_sums = np.split(sums, [len(scopes), len(scopes) + len(COUNTS)])

        closure_sums = closure_sums.copy()
        stops = ClosureSums.unstack(closure_sums).stops
        stops *= stops_per_km(self.lengths_km)[:, None]
        return Predictions(
            closure,
            closure_sums,
            losses=dict(zip(scopes, losses, strict=True)),
            counts=dict(zip(COUNTS, counts, strict=True)),
        )

    def longest_closures(self) -> dict[str, float]:
        """Return the longest closure by shaking of each class of line that has any."""
        rows = self.rows[self.rows["days"].notna()]
        rows = rows[(rows["days_basis"] != "at most") & (rows["cause"] != "landslide")]
        classes = [self._line_class(case) for case in rows["case"]]
        longest = rows["days"].groupby(np.array(classes, str)).max()
        return {str(line_class): float(days) for line_class, days in longest.items()}

    def _line_class(self, case: int) -> str:
        """Return the class that most of a case's section has."""
        first_field = self.amounts[[case * _FIELDS]].toarray()
        by_kind = pd.Series(first_field.reshape(len(self.kinds), -1).sum(axis=1))
        return str(by_kind.groupby([kind.line_class for kind in self.kinds]).sum().idxmax())

    def _closure_model(self, library: Library, damage: DamageFunctions) -> InspectionAndRepair:
        """Return the library's rule for reopening, for all the kinds of structure at once."""
        assert library.closure
        repair_days = []
        for kind, structure in zip(self.kinds, damage.structures, strict=True):
            line_class, _ = library.traits(kind.line_class, kind.design)
            repair_days.append([line_class.repair_factor * days for days in structure.repair_days])
        inspected = [kind.structure in library.structures for kind in self.kinds]
        rule = library.closure
        if self.has_one_crew:
            rule = rule.model_copy(update={"crew_km": None})
        return InspectionAndRepair(rule, damage, repair_days, inspected)

    def _loss_tables(self, damage: DamageFunctions, scopes: Sequence[str]) -> Floats:
        """Return the loss of 100 m, as scopes x kinds x levels. The scope "" covers every kind."""
        unit_losses = [
            structure.loss_per_100m(ln_pgv) for structure, ln_pgv in damage.on_own_scales(_LN_PGV)
        ]
        losses = np.array(unit_losses) * damage.costs[:, None]
        tables = []
        for scope in scopes:
            is_covered = np.array([scope in ("", kind.structure) for kind in self.kinds])
            tables.append(np.where(is_covered[:, None], losses, 0))
        return np.array(tables)


def _shaken_section(result: Scenario, route_names: Sequence[str]) -> _ShakenSection:
    """Add up the routes of a section, and pool their levels of shaking."""
    assert result._assets
    kinds = [
        _StructureKind(variant.name, variant.line_class, variant.design)
        for variant in result._assets.variants
    ]
    outcomes = [result._outcomes[name] for name in route_names]
    length_m = sum(outcome.segments["length_m"].sum() for outcome in outcomes)
    fine = np.sum([outcome.shaken.amounts for outcome in outcomes], axis=0)
    fine = fine[..., : _LEVEL_COUNT * _POOLED_LEVELS]
    pooled = fine.reshape(_FIELDS, len(kinds), _LEVEL_COUNT, -1).sum(axis=-1)
    return _ShakenSection(length_m / 1000, dict(zip(kinds, pooled.swapaxes(0, 1), strict=True)))


def _costs_without_structure(rows: pd.DataFrame, sections: Sequence[_ShakenSection]) -> list[Note]:
    """Return a note on each cost of a structure that its section lacks, which nothing can fit."""
    is_cost = rows["cost_bn_yen"].notna() & (rows["cost_case"] >= 0)
    notes = []
    for cost in rows[is_cost & (rows["cost_structure"] != "")].itertuples():
        amounts = sections[cost.cost_case].amounts
        present = {kind.structure for kind in amounts if amounts[kind].any()}
        if cost.cost_structure not in present:
            text = msg(
                "The cost of {structure} on {name} in {quake} has no effect, as that section has "
                "none. Give its line an attribute structure.",
                structure=term(cost.cost_structure),
                name=cost.cost_section,
                quake=cost.quake,
            )
            notes.append(Note(Code.INPUT_LEFT_OUT, text))
    return notes


def _stacked_amounts(
    sections: Sequence[_ShakenSection], kinds: Sequence[_StructureKind]
) -> csr_array:
    absent = np.zeros((_FIELDS, _LEVEL_COUNT))
    blocks = [
        csr_array(np.hstack([section.amounts.get(kind, absent) for kind in kinds]))
        for section in sections
    ]
    return csr_array(vstack(blocks))


def _count_tables(damage: DamageFunctions) -> Floats:
    """Return the mean of each count in 100 m, as counts x kinds x levels."""
    tables = np.zeros((len(COUNTS), len(damage.structures), _LEVEL_COUNT))
    for kind, reached in enumerate(damage.fragilities(_LN_PGV)):
        structure = damage.structures[kind]
        state_chances = -np.diff(reached, append=0)
        for row, column in enumerate(COUNTS):
            state_counts = [state.counts.get(column, 0) for state in structure.states]
            tables[row, kind] = state_chances @ state_counts * 100 / structure.reference_length_m
    return tables
