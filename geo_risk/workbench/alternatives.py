"""This module tells the page which of its lines are alternatives, by the rule of the commands."""

from collections.abc import Sequence
from dataclasses import dataclass

from geo_risk.files.documents import Strict
from geo_risk.routes.structures.traits import TraitNames
from geo_risk.study.exposure.alternatives import Outline, Shared, groups_of_alternatives
from geo_risk.study.exposure.line_classes import traits_to_share
from geo_risk.study.settings.inputs import StructureSettings


class ListedLine(Strict):
    outline: Outline
    """This is as the line's estimate gave it."""
    is_ticked: bool


class ListedLines(Strict):
    lines: list[ListedLine]


@dataclass(frozen=True)
class Sharing:
    traits: list[Shared]
    """Each line is to be estimated with these traits of its alternatives."""
    groups: list[list[int]]
    """The lines at these positions are ticked, and join the same places."""


def sharing_among(
    lines: Sequence[ListedLine], settings: StructureSettings, names: TraitNames
) -> Sharing:
    """A line that is not ticked changes no other. It has the figures that a tick would give it."""
    positions = [position for position, line in enumerate(lines) if line.is_ticked]
    ticked = [lines[position].outline for position in positions]
    shared_by_position = dict(zip(positions, traits_to_share(ticked, settings, names), strict=True))
    for position, line in enumerate(lines):
        if not line.is_ticked:
            *_, if_ticked = traits_to_share([*ticked, line.outline], settings, names)
            shared_by_position[position] = if_ticked
    groups = [[positions[member] for member in group] for group in groups_of_alternatives(ticked)]
    traits = [shared_by_position[position] for position in range(len(lines))]
    return Sharing(traits, groups)


def understood(shared: Shared, names: TraitNames) -> Shared:
    """Return what a request says is shared, without any name that the library does not have."""
    known = {trait: name for trait, name in vars(shared).items() if name in names.words(trait)}
    return Shared(**known)
