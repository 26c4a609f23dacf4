"""This module finds the sections between two stations, on a line that may have loops.

A position counts the stations along the route, so section 0 runs from position 0 to position 1. A
loop has the same station at two positions, and a trip may pass from one of them to the other.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from typing import NamedTuple, TypeAlias


class SectionStep(NamedTuple):
    """A SectionStep is a section, and the direction in which a trip takes it."""

    section: int
    backward: bool


Way: TypeAlias = frozenset[SectionStep]


class StopOrder:
    """A StopOrder holds the keys of a route's stations. An end without a station is blank."""

    def __init__(self, keys: Sequence[str]) -> None:
        self._keys = keys
        self._positions: dict[str, list[int]] = defaultdict(list)
        for position, key in enumerate(keys):
            if key:
                self._positions[key].append(position)
        # Only an end can close a loop. Elsewhere, one name may be that of two stations.
        self._loops = [
            (first, last)
            for positions in self._positions.values()
            for first, last in combinations(positions, 2)
            if first == 0 or last == len(keys) - 1
        ]
        self._forward_steps = _forward_steps(keys)

    @property
    def first_sections(self) -> list[int]:
        """Return for each section the first one between the same two stations, or else itself.

        A ring that starts between two stations has such a pair, as has a tail that is run twice.
        """
        return [step.section for step in self._forward_steps]

    def ways(self, from_key: str, to_key: str) -> list[Way]:
        """Return the ways between two stations, the shortest first, and forward before backward."""
        ways = set()
        ends = product(self._positions.get(from_key, []), self._positions.get(to_key, []))
        for start, end in ends:
            for legs in self._legs(start, end):
                steps = [step for leg in legs for step in self._steps(*leg)]
                reached = [self._keys[position] for leg in legs for position in _run(*leg)[1:]]
                passes_an_end = bool({from_key, to_key} & set(reached[:-1]))
                turns_back = len(sections_of(frozenset(steps))) < len(steps)
                if steps and not passes_an_end and not turns_back:
                    ways.add(frozenset(steps))
        return sorted(ways, key=_rank)

    def loop_sections(self) -> set[int]:
        """Return the sections that lie on a loop, as opposed to a tail."""
        sections: set[int] = set()
        for first, last in self._loops:
            steps = set(self._steps(first, last))
            sections |= {
                section for section, backward in steps if (section, not backward) not in steps
            }
        return sections

    def _legs(self, start: int, end: int) -> Iterator[list[tuple[int, int]]]:
        """Yield the run along the route, and each pair of runs that meet where a loop closes."""
        yield [(start, end)]
        for first, last in self._loops:
            yield [(start, first), (last, end)]
            yield [(start, last), (first, end)]

    def _steps(self, start: int, end: int) -> list[SectionStep]:
        if start <= end:
            return self._forward_steps[start:end]
        return [
            SectionStep(section, not backward)
            for section, backward in self._forward_steps[end:start]
        ]


def sections_of(way: Way) -> frozenset[int]:
    return frozenset(step.section for step in way)


def _forward_steps(keys: Sequence[str]) -> list[SectionStep]:
    """Return the step over each section. A later one between two stations counts as the first."""
    step_between: dict[tuple[str, str], SectionStep] = {}
    steps = []
    for section, (start, end) in enumerate(pairwise(keys)):
        if start and end and (start, end) not in step_between:
            step_between[end, start] = SectionStep(section, backward=True)
            step_between[start, end] = SectionStep(section, backward=False)
        steps.append(step_between.get((start, end), SectionStep(section, backward=False)))
    return steps


def _run(start: int, end: int) -> range:
    return range(start, end + 1) if start <= end else range(start, end - 1, -1)


def _rank(way: Way) -> tuple[int, int, list[SectionStep]]:
    return len(way), sum(step.backward for step in way), sorted(way)
