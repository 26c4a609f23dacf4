"""Which of a file's layers or folders are read."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from geo_risk.common.account import Kind
from geo_risk.common.runlog import account_of
from geo_risk.files.choices import chosen

LAYER_FIELD = "_layer"
"""The layer, folder or sheet that a feature comes from, where its file has several."""
WITHIN = "/"
"""Between the name of a folder or an archive's member, and that of a layer in it."""


def chosen_layers(path: Path, names: Sequence[str], kind: Kind = "layers") -> list[str]:
    """All of them, unless the user names some. To name a folder is to name all that it holds."""
    aliases = {name: _ways_to_name(name) for name in names}
    wanted = set(
        chosen().among(
            "layers", [*dict.fromkeys(one for ways in aliases.values() for one in ways if one)]
        )
    )
    taken = [name for name in names if not wanted or wanted.intersection(aliases[name])]
    account = account_of(path)
    account.used(kind, filter(None, taken))
    account.passed_over(kind, filter(None, sorted(set(names) - set(taken))))
    return taken


def numbered(names: Iterable[str]) -> list[str]:
    """Equal names, told apart."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def _ways_to_name(name: str) -> list[str]:
    steps = name.split(WITHIN)
    return [*(WITHIN.join(steps[:depth]) for depth in range(len(steps), 0, -1)), *steps]
