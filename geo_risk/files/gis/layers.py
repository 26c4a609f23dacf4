"""This module decides which of a file's layers or folders are read."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from geo_risk.common.account import Kind
from geo_risk.common.runlog import account_of
from geo_risk.files.choices import chosen

LAYER_FIELD = "_layer"
"""This field names a feature's layer, folder or sheet, where its file has several."""
WITHIN = "/"
"""This stands between the name of a folder or an archive's member, and that of a layer in it."""
COMPANION_MARK = "geo-risk's companion to the segments"
"""This opens the description of a GeoPackage's layer that is read only if the user names it."""


def chosen_layers(
    path: Path, names: Sequence[str], kind: Kind = "layers", companions: Collection[str] = ()
) -> list[str]:
    """Return the layers that the user names, or else all but the companions.

    A folder stands for all that it holds.
    """
    aliases = {name: _ways_to_name(name) for name in names}
    all_aliases = dict.fromkeys(alias for ways in aliases.values() for alias in ways if alias)
    wanted = set(chosen().among("layers", list(all_aliases)))
    if wanted:
        taken = [name for name in names if wanted.intersection(aliases[name])]
    else:
        taken = [name for name in names if name not in companions] or list(names)
    account = account_of(path)
    account.used(kind, filter(None, taken))
    account.passed_over(kind, filter(None, sorted(set(names) - set(taken))))
    return taken


def numbered(names: Iterable[str]) -> list[str]:
    """Tell equal names apart, as "Line" and "Line (2)"."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def _ways_to_name(name: str) -> list[str]:
    """Return the names that choose a layer: for a/b/c they are a/b/c, a/b, a, b and c."""
    steps = name.split(WITHIN)
    paths = [WITHIN.join(steps[:depth]) for depth in range(len(steps), 0, -1)]
    return paths + steps
