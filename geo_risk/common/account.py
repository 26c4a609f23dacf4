"""What a reader took from a user's file, and what it left.

A reader lists all that it finds, and whatever uses a part says so. What nobody has used by the end of the run is
left, so a part cannot be dropped by oversight.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg, say
from geo_risk.common.notes import Code, Note

Kind: TypeAlias = Literal[
    "files", "sheets", "layers", "folders", "columns", "rows", "features", "units", "datum"
]
_MOST_LISTED = 200


@dataclass
class Account:
    name: str
    _parts: dict[Kind, dict[str, bool]] = field(default_factory=dict)
    """Whether each is used."""
    _suspects: dict[str, Message] = field(default_factory=dict)
    _chosen_away: set[str] = field(default_factory=set)

    def found(self, kind: Kind, names: Iterable[str]) -> None:
        """These count as left until they are used."""
        for name in names:
            self._parts.setdefault(kind, {}).setdefault(name, False)

    def used(self, kind: Kind, names: Iterable[str]) -> None:
        for name in names:
            self._parts.setdefault(kind, {})[name] = True

    def leave(self, kind: Kind, names: Iterable[str]) -> None:
        """For parts that were taken, and then not needed."""
        for name in names:
            self._parts.setdefault(kind, {})[name] = False

    def suspect(self, column: str, remedy: Message) -> None:
        """A column that looks as if it could change the answer. If it is left, that is a warning."""
        self.found("columns", [column])
        self._suspects.setdefault(column, remedy)

    def parts(self, used: bool) -> dict[Kind, list[str]]:
        found = {
            kind: [name for name, one in names.items() if one == used]
            for kind, names in self._parts.items()
        }
        return {kind: names for kind, names in found.items() if names}

    def as_data(self) -> dict[str, dict[Kind, list[str]]]:
        """For summary.json."""
        return {
            key: {
                kind: [*map(say, names[:_MOST_LISTED])] for kind, names in self.parts(used).items()
            }
            for key, used in (("read", True), ("left", False))
        }

    def warnings(self) -> Iterator[Note]:
        left, file = self.parts(used=False), self.name
        if names := [name for name in left.get("sheets", []) if name not in self._chosen_away]:
            text = _quoted(names)
            yield Note(
                Code.INPUT_LEFT_OUT,
                msg(
                    "{file}: these sheets are not read: {names}. `sheets` chooses them.",
                    file=file,
                    names=text,
                ),
            )
        if names := [
            name
            for name in left.get("layers", []) + left.get("folders", [])
            if name not in self._chosen_away
        ]:
            text = _quoted(names)
            yield Note(
                Code.INPUT_LEFT_OUT,
                msg(
                    "{file}: these layers are not read: {names}. `layers` chooses them.",
                    file=file,
                    names=text,
                ),
            )
        for column in left.get("columns", []):
            if remedy := self._suspects.get(column):
                yield Note(
                    Code.INPUT_LEFT_OUT,
                    msg(
                        "{file}: the column {column!r} is not used. {remedy}",
                        file=file,
                        column=column,
                        remedy=remedy,
                    ),
                )

    def passed_over(self, kind: Kind, names: Iterable[str]) -> None:
        """Left by the user's own choice: they are listed, with no warning."""
        self.found(kind, names := list(names))
        self._chosen_away.update(names)


def _quoted(names: list[str]) -> Message:
    return listing(map(repr, names), 30)
