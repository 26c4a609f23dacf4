"""This module tells the kind of each tectonic region.

NRML lets a model call them anything, so a name is mapped, standard, guessed or refused.
"""

import re
from collections.abc import Iterable, Mapping

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.text import plain

_STANDARD = {
    "activeshallowcrust": "crustal",
    "stableshallowcrust": "crustal",
    "stablecontinentalcrust": "crustal",
    "subductioninterface": "interface",
    "subductionintraslab": "slab",
    "subductioninslab": "slab",
}
_STABLE = r"(?<!un)stable|(?<!non)craton|shield|^(ssc|scr|scc)$"
_CRUSTAL = (
    "crust|shallow|craton|continental|volcan|geothermal|spreading|transform|oceanic"
    f"|^(asc|acr)$|{_STABLE}"
)


def region_key(name: str) -> str:
    """Return a name without case, spaces, hyphens and underscores, which tell no regions apart."""
    return re.sub(r"[\s_-]", "", plain(name).casefold())


def is_stable(name: str) -> bool:
    return bool(re.search(_STABLE, region_key(name)))


def kinds_of(
    names: Iterable[str], mapped: Mapping[str, str], file: object
) -> tuple[dict[str, str], list[Message]]:
    """Return the kind of each name, and an assumption for each guess.

    One error names all that stay unknown.
    """
    known = _STANDARD | {region_key(name): kind for name, kind in mapped.items()}
    kinds = {}
    guesses = []
    unknown = []
    for name in dict.fromkeys(names):
        if region_key(name) in known:
            kinds[name] = known[region_key(name)]
        elif kind := _guess(region_key(name)):
            kinds[name] = kind
            guess = msg(
                "Sources: the tectonic region {region!r} is assumed to be {kind}, by its name; "
                "`regions` sets it.",
                region=name,
                kind=term(kind),
            )
            guesses.append(guess)
        else:
            unknown.append(repr(name))
    if unknown:
        cause = msg("these tectonic regions are unknown: {names}", names=listing(unknown, 30))
        remedy = msg("Say what each is with `regions`: NAME=crustal, NAME=interface or NAME=slab.")
        raise InputError(cause, remedy, file=file)
    return kinds, guesses


def _guess(key: str) -> str | None:
    """Guess a region's kind from its words. Return None if they point at no kind, or at two."""
    interface = re.search("interface|interplate|megathrust", key)
    slab = "slab" in key
    if interface and slab:
        return None
    if slab:
        return "slab"
    if interface:
        return "interface"
    crustal = re.search(_CRUSTAL, key)
    if re.search("deep|intermediatedepth|vrancea", key):
        return None if crustal else "slab"
    return "crustal" if crustal and not re.search("(?<!non)subduct", key) else None
