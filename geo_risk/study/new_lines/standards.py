"""This module says what new track is built to: its way, its gradient, its structures, its costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from geo_risk.common.errors import InputError
from geo_risk.common.folders import OBSERVED
from geo_risk.common.messages import msg, term
from geo_risk.common.runlog import applied
from geo_risk.routes.profile.levels import Brief
from geo_risk.routes.profile.rules import Carrier
from geo_risk.routes.profile.ways import Way
from geo_risk.routes.structures.vocabulary import LineKind, Placement, Role, vocabulary
from geo_risk.study.run.loaded_data import kept
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.vulnerability.library import Library, load_library
from geo_risk.vulnerability.new_lines import NewLineClass, NewLines

_PLACEMENTS: dict[Carrier, tuple[Placement, ...]] = {
    Carrier.EMBANKMENT: ("ground",),
    Carrier.CUTTING: ("ground",),
    Carrier.VIADUCT: ("raised", "over_water"),
    Carrier.BRIDGE: ("over_water", "raised"),
    Carrier.BORED_TUNNEL: ("tunnel", "underground"),
    Carrier.SHALLOW_TUNNEL: ("underground", "tunnel"),
}
"""A library may make do with one kind of raised track, and one kind of tunnel."""
_CARRIER_OF_ROLE: dict[Role, Carrier] = {
    "earthwork": Carrier.EMBANKMENT,
    "raised": Carrier.VIADUCT,
    "tunnel": Carrier.BORED_TUNNEL,
}
_CUTTING = "cutting"
"""This is the usual word, which a library may have as a name or as an alias."""


@dataclass(frozen=True)
class Standards:
    """Standards are the library's rules for new lines, with the run's options on top."""

    run: Run[CommandSettings]
    new_lines: NewLines

    @classmethod
    def of(cls, run: Run[CommandSettings]) -> Self:
        """A library that says nothing of new lines borrows all but the mixes from the default."""
        if run.library.new_lines:
            return cls(run, run.library.new_lines)
        lender = kept("lender", OBSERVED, None, run.log, lambda log: load_library(OBSERVED, log))
        assert lender.new_lines
        return cls(run, lender.new_lines)

    def of_class(self, line_class: str) -> NewLineClass:
        """Return a class's entry, or else that of the usual class for the same kind of line."""
        classes = self.new_lines.classes
        class_for = self.run.library.class_for
        kinds: tuple[LineKind, ...] = ("high_speed", "city", "countryside")
        kind = next((kind for kind in kinds if class_for.get(kind) == line_class), None)
        usual_class = vocabulary().usual_class_for[kind if kind and line_class else "city"]
        return classes.get(line_class) or classes.get(usual_class) or next(iter(classes.values()))

    def brief(self, line_class: str, way: Way) -> Brief:
        applied("max_gradient", "unit_costs")
        settings = self.run.group(StructureSettings)
        max_gradient = settings.max_gradient or self.of_class(line_class).max_gradient
        return Brief(way, max_gradient, self.new_lines.profile, self.cost_by_carrier)

    @cached_property
    def structure_of(self) -> dict[Carrier, str]:
        """This has the library's structure for each carrier, or "" if it has none."""
        library = self.run.library
        structures = {}
        for carrier, placements in _PLACEMENTS.items():
            names = [library.structure_for[placement] for placement in placements]
            structures[carrier] = next(filter(None, names), "")
        if cutting := library.structure_names.known(_CUTTING):
            structures[Carrier.CUTTING] = cutting
        return structures

    def carrier_of(self, mix: Mapping[str, float]) -> Carrier | None:
        """Return what some known structures are, or None if they are of several kinds."""
        carriers = {self._carrier_of_structure(name) for name, share in mix.items() if share}
        return carriers.pop() if len(carriers) == 1 else None

    def _carrier_of_structure(self, name: str) -> Carrier | None:
        role = self.run.library.structures[name].role
        if role == "earthwork" and _CUTTING in name:
            return Carrier.CUTTING
        return _CARRIER_OF_ROLE[role] if role else None

    @cached_property
    def cost_by_carrier(self) -> dict[Carrier, float]:
        """These are the user's unit costs, or else the library's weights."""
        costs = unit_costs(self.run)
        if costs is None:
            return self.new_lines.profile.weights.by_carrier()
        dearest = max(costs.values())
        return {carrier: costs.get(name, dearest) for carrier, name in self.structure_of.items()}


def unit_costs(run: Run[CommandSettings]) -> dict[str, float] | None:
    """Return the cost of a km of each of the library's structures, or None if none is given.

    A structure without a cost takes that of the first one of its role that has one.
    """
    words = run.group(StructureSettings).unit_costs
    if not words:
        return None
    library = run.library
    names = library.structure_names
    given = {names.find(word, place="unit_costs"): cost for word, cost in words.items()}
    costs = {}
    for name in library.structures:
        model = name if name in given else _priced_of_same_role(name, given, library)
        if model:
            costs[name] = given[model]

    in_use = [name for name in library.structure_for.values() if name]
    if unpriced := [name for name in dict.fromkeys(in_use) if name not in costs]:
        cause = msg("there is no cost for {names}", names=[term(name) for name in unpriced])
        remedy = msg("Give at least one each for earthwork, raised track and tunnel.")
        raise InputError(cause, remedy, place="unit_costs")
    if borrowed := [name for name in dict.fromkeys([*in_use, _CUTTING]) if name not in given]:
        pairs = [
            msg("{name}: {text}", name=term(name), text=f"{costs[name]:,g}")
            for name in borrowed
            if name in costs
        ]
        assumption = msg(
            "Unit costs: a structure without one is assumed to cost as much as another of its "
            "kind ({pairs}).",
            pairs=pairs,
        )
        if pairs:
            run.log.assume(assumption)
    return costs


def _priced_of_same_role(name: str, given: Mapping[str, float], library: Library) -> str | None:
    role = library.structures[name].role
    alike = [other for other in library.structures if library.structures[other].role == role]
    return next((other for other in alike if role and other in given), None)
