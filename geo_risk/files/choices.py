"""This module holds the user's choices of how files are read.

One set of choices serves every file of a run, and each file takes those that fit it.
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field

from geo_risk.common.errors import InputError, choices
from geo_risk.common.messages import msg
from geo_risk.common.runlog import applied
from geo_risk.common.text import plain


@dataclass(frozen=True)
class Choices:
    """Each public field of the Choices is the setting of the same name."""

    sheets: Sequence[str] = ()
    layers: Sequence[str] = ()
    columns: Mapping[str, str] | None = None
    ignore_qualifiers: bool = False
    _offered: dict[str, dict[str, None]] = field(default_factory=dict, init=False)
    """These are the names that the files have had, for "sheets", "layers" and each role."""
    _met: set[tuple[str, str]] = field(default_factory=set, init=False)
    """These are the choices that some file has met, as a setting and a name or role."""

    def among(self, setting: str, names: Sequence[str]) -> list[str]:
        """Return the chosen ones of a file's sheets or layers.

        None are chosen if the choice is meant for another file.
        """
        self._offer(setting, names)
        wanted = {_folded(name): name for name in getattr(self, setting)}
        chosen_names = [name for name in names if _folded(name) in wanted]
        for name in chosen_names:
            self._meet(setting, wanted[_folded(name)])
        return chosen_names

    def column(self, role: str, headers: Sequence[Iterable[str]]) -> int | None:
        """Return the place of the column that is chosen for a role.

        `headers` has the names that each column goes by, with the usual one first.
        """
        wanted = self._columns.get(role)
        if wanted is None:
            return None
        for place, names in enumerate(map(list, headers)):
            self._offer(role, names[:1])
            if _folded(wanted) in map(_folded, names):
                self._meet("columns", role)
                return place
        return None

    def is_waived(self, role: str) -> bool:
        """Tell whether the user says that no column has this role."""
        if self._columns.get(role) != "":
            return False
        self._meet("columns", role)
        return True

    def require_met(self) -> None:
        """Refuse a choice that no file has met, so that a slip cannot pass as the default."""
        for setting in ("sheets", "layers"):
            if setting not in self._offered:
                continue
            for name in getattr(self, setting):
                if (setting, name) not in self._met:
                    cause = msg("no file has {name!r}", name=name)
                    raise InputError(cause, choices(name, self._offered[setting]), place=setting)
        for role, header in self._columns.items():
            if ("columns", role) not in self._met and role in self._offered:
                cause = msg("no file has {name!r}", name=header)
                raise InputError(cause, choices(header, self._offered[role]), place="columns")

    def unmet_roles(self) -> list[str]:
        """Return the roles whose chosen column no file has had."""
        return [role for role in self._columns if ("columns", role) not in self._met]

    @contextlib.contextmanager
    def in_force(self) -> Iterator[None]:
        """Make these the choices that `chosen` returns."""
        token = _IN_FORCE.set(self)
        try:
            yield
        finally:
            _IN_FORCE.reset(token)

    @property
    def _columns(self) -> Mapping[str, str]:
        return self.columns or {}

    def _offer(self, setting_or_role: str, names: Iterable[str]) -> None:
        self._offered.setdefault(setting_or_role, {}).update(dict.fromkeys(names))

    def _meet(self, setting: str, name: str) -> None:
        self._met.add((setting, name))
        applied(setting)


_IN_FORCE: ContextVar[Choices | None] = ContextVar("choices", default=None)


def chosen() -> Choices:
    """Return the choices that are in force, which outside a run are empty."""
    return _IN_FORCE.get() or Choices()


def _folded(name: str) -> str:
    return "".join(plain(name).casefold().split())
