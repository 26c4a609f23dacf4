"""This module keeps account of what a reader took from a user's file, and what it left.

A reader lists all that it finds, and whatever uses a part says so. What nobody has used by the end
of the run is left, so a part cannot be dropped by oversight.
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
    """An Account lists the parts of one file, such as its sheets and columns, as used or left."""

    name: str
    _is_used: dict[Kind, dict[str, bool]] = field(default_factory=dict)
    _remedy_of_suspect: dict[str, Message] = field(default_factory=dict)
    _passed_over: set[str] = field(default_factory=set)

    def found(self, kind: Kind, names: Iterable[str]) -> None:
        """List some parts, which count as left until they are used."""
        for name in names:
            self._is_used.setdefault(kind, {}).setdefault(name, False)

    def used(self, kind: Kind, names: Iterable[str]) -> None:
        """List some parts as used."""
        for name in names:
            self._is_used.setdefault(kind, {})[name] = True

    def leave(self, kind: Kind, names: Iterable[str]) -> None:
        """List as left some parts that were taken, and then not needed."""
        for name in names:
            self._is_used.setdefault(kind, {})[name] = False

    def passed_over(self, kind: Kind, names: Iterable[str]) -> None:
        """List some parts that are left by the user's own choice, and so need no warning."""
        names = list(names)
        self.found(kind, names)
        self._passed_over.update(names)

    def suspect(self, column: str, remedy: Message) -> None:
        """List a column that could change the answer. If it is left, that is a warning."""
        self.found("columns", [column])
        self._remedy_of_suspect.setdefault(column, remedy)

    def parts(self, used: bool) -> dict[Kind, list[str]]:
        """Return the names of the parts that are used, or of those that are left."""
        parts = {}
        for kind, is_used in self._is_used.items():
            if names := [name for name in is_used if is_used[name] == used]:
                parts[kind] = names
        return parts

    def as_data(self) -> dict[str, dict[Kind, list[str]]]:
        """Return the account as summary.json has it."""
        return {"read": self._listed(used=True), "left": self._listed(used=False)}

    def warnings(self) -> Iterator[Note]:
        """Yield a warning for the sheets, the layers and each suspect column that are left."""
        left = self.parts(used=False)
        if sheets := self._not_passed_over(left.get("sheets", [])):
            warning = msg(
                "{file}: these sheets are not read: {names}. `sheets` chooses them.",
                file=self.name,
                names=_quoted(sheets),
            )
            yield Note(Code.INPUT_LEFT_OUT, warning)
        if layers := self._not_passed_over(left.get("layers", []) + left.get("folders", [])):
            warning = msg(
                "{file}: these layers are not read: {names}. `layers` chooses them.",
                file=self.name,
                names=_quoted(layers),
            )
            yield Note(Code.INPUT_LEFT_OUT, warning)
        for column in left.get("columns", []):
            if remedy := self._remedy_of_suspect.get(column):
                warning = msg(
                    "{file}: the column {column!r} is not used. {remedy}",
                    file=self.name,
                    column=column,
                    remedy=remedy,
                )
                yield Note(Code.INPUT_LEFT_OUT, warning)

    def _listed(self, used: bool) -> dict[Kind, list[str]]:
        return {
            kind: [say(name) for name in names[:_MOST_LISTED]]
            for kind, names in self.parts(used).items()
        }

    def _not_passed_over(self, names: list[str]) -> list[str]:
        return [name for name in names if name not in self._passed_over]


def _quoted(names: list[str]) -> Message:
    return listing(map(repr, names), 30)
