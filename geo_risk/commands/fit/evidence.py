"""A ledger's records beside the shaking of their lines, in the form that makes trying a library quick."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from geo_risk.commands.fit import trial_library
from geo_risk.commands.fit.ledger import COUNTS, Ledger
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.runlog import Progress
from geo_risk.loss.closure.models import ClosureSums, InspectionAndRepair, stops_per_km
from geo_risk.loss.one_earthquake import LEVELS
from geo_risk.study.exposure.variants import Variant, damage_of
from geo_risk.vulnerability.library import Library

FIELDS = 40
_POOLED_LEVELS = 4
_SIZE = LEVELS.size // _POOLED_LEVELS
_LN_PGV = LEVELS.nodes[: _SIZE * _POOLED_LEVELS].reshape(_SIZE, -1).mean(axis=1)
_Kind = tuple[str, str, str]
"""A structure, a line class and a design."""


@dataclass(frozen=True)
class Predictions:
    """Each array's last axes are cases x residual fields."""

    closure: InspectionAndRepair
    closure_sums: Floats
    losses: dict[str, Floats]
    """Of all structures under "", and of each one that a record singles out."""
    counts: dict[str, Floats]


@dataclass(frozen=True)
class Evidence:
    rows: pd.DataFrame
    """The ledger's, with the `case` of each one's section and the `cost_case` of what its cost covers."""
    kinds: list[_Kind]
    amounts: csr_array
    """(Cases x fields) x (kinds x levels of shaking), in lengths of 100 m."""
    lengths_km: Floats
    """Of each case."""
    notes: list[str]
    """The runs' warnings."""

    @classmethod
    def of(cls, ledger: Ledger, progress: Progress | None = None) -> Self:
        """The shaking does not depend on the fitted numbers, so the prior's runs serve every trial."""
        prior, shaken = Library.model_validate(trial_library.document(trial_library.PRIOR)), {}
        quakes, lengths_km, notes = ledger.cases()["quake"].unique(), [], ledger.notes()
        for done, quake in enumerate(quakes):
            if progress:
                progress(msg("Shaking along the sections"), done, len(quakes))
            for routes, design, result in ledger.runs(quake, library=prior, samples=FIELDS):
                assert result._assets
                kinds = [(one.name, one.line_class, one.design) for one in result._assets.variants]
                notes += result._notes
                for section, names in routes.items():
                    lengths_km.append(
                        sum(result._outcomes[name].segments["length_m"].sum() for name in names)
                        / 1000
                    )
                    fine = np.sum([result._outcomes[name].shaken.amounts for name in names], axis=0)
                    pooled = (
                        fine[..., : _SIZE * _POOLED_LEVELS]
                        .reshape(FIELDS, len(kinds), _SIZE, -1)
                        .sum(axis=-1)
                    )
                    shaken[quake, section, design] = dict(
                        zip(kinds, pooled.swapaxes(0, 1), strict=True)
                    )
        kinds, empty = (
            sorted({kind for case in shaken.values() for kind in case}),
            np.zeros((FIELDS, _SIZE)),
        )
        amounts = vstack(
            [
                csr_array(np.hstack([case.get(kind, empty) for kind in kinds]))
                for case in shaken.values()
            ]
        )
        numbers, rows = {case: number for number, case in enumerate(shaken)}, ledger.rows

        def cases(column: str) -> list[int]:
            return [
                numbers.get(case, -1)
                for case in rows[["quake", column, "design"]].itertuples(index=False, name=None)
            ]

        rows = rows.assign(case=cases("section"), cost_case=cases("cost_section"))
        return cls(rows, kinds, csr_array(amounts), np.array(lengths_km), [*dict.fromkeys(notes)])

    def predicted(self, library: Library) -> Predictions:
        assert library.closure
        variants = [
            Variant(name, 1.0, np.ones(1), line_class, design)
            for name, line_class, design in self.kinds
        ]
        damage, names = (
            damage_of(variants, library.entries, library),
            np.array([kind[0] for kind in self.kinds]),
        )
        factors = [
            library.traits(line_class, design)[0].repair_factor
            for _, line_class, design in self.kinds
        ]
        days = [
            [factor * days for days in one.repair_days]
            for one, factor in zip(damage.structures, factors, strict=True)
        ]
        inspected = [name in library.structures for name in names]
        closure = InspectionAndRepair(library.closure, damage, days, inspected)
        losses = (
            np.array([one.loss_per_100m(own) for one, own in damage.on_own_scales(_LN_PGV)])
            * damage.costs[:, None]
        )
        sites = [-np.diff(reached, append=0) for reached in damage.fragilities(_LN_PGV)]
        counts = [
            [
                states
                @ [state.counts.get(what, 0) for state in one.states]
                * 100
                / one.reference_length_m
                for one, states in zip(damage.structures, sites, strict=True)
            ]
            for what in COUNTS
        ]
        scopes = self.rows["cost_structure"].unique().tolist()
        scoped = [losses * ((names == scope) | (scope == ""))[:, None] for scope in scopes]
        tables = np.concatenate([scoped, counts, closure.tables(_LN_PGV)])
        sums = iter(
            (self.amounts @ tables.reshape(len(tables), -1).T).T.reshape(len(tables), -1, FIELDS)
        )
        by_scope, by_count = ({key: next(sums) for key in keys} for keys in (scopes, COUNTS))
        closure_sums = np.array([*sums])
        stops = ClosureSums.unstack(closure_sums).stops
        stops *= stops_per_km(self.lengths_km)[:, None]
        return Predictions(closure, closure_sums, by_scope, by_count)
