"""This module reads the depth of a tsunami zone, as prefectures and MLIT write it."""

import re
from typing import Literal

from geo_risk.common.text import plain
from geo_risk.ground.zones.kinds import Depth

DEEPEST_M = 60.0
"""The highest tsunami that a prefecture assumes is 34 m, so a greater number is no depth."""
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)(cm|センチ(?:メートル)?|m|メートル)?")
_LEAD = re.compile(r"^(最大)?(津波)?(浸水深さ?|depth)?:?|[\s,、]")
_BETWEEN = r"(?:以上|を?超え?|より大)?(?:[~〜\-–—]|to|から)?"
_BELOW = r"(?:未満|以下|まで)"
_RANGE = re.compile(rf"#{_BETWEEN}#{_BELOW}?|#(?:<=?|≦|≤)[a-z]+(?:<=?|≦|≤)#")
_AT_MOST = re.compile(rf"(?:[~〜<≦≤]=?|under|below|lessthan|upto)#{_BELOW}?|#{_BELOW}")
_AT_LEAST = re.compile(
    r"#(?:(?:以上|を?超え?)[~〜-]?|[~〜+-]|ormore)|(?:[>≧≥]=?|over|above|morethan)#"
)
_DRY = re.compile(r"(浸水)?(なし|無し|しない)|非浸水|浸水域外|dry")


def depth_in(text: str, metres_per_unit: float = 1.0) -> Depth | Literal["dry"] | None:
    """Return the class of a number or of a range in words, or None if this is neither.

    >>> depth_in("0.3m以上1.0m未満"), depth_in("2.4"), depth_in("0")
    (Depth(low_m=0.3, high_m=1.0), Depth(low_m=1.0, high_m=3.0), 'dry')
    """
    words = _LEAD.sub("", plain(text).casefold())
    if _DRY.fullmatch(words):
        return "dry"
    amounts_m = _amounts_m(words, metres_per_unit)
    if not amounts_m or max(amounts_m) > DEEPEST_M:
        return None
    form = _AMOUNT.sub("#", words)
    if form == "#":
        return Depth.of(amounts_m[0]) if amounts_m[0] else "dry"
    if _RANGE.fullmatch(form) and amounts_m[0] < amounts_m[1]:
        return Depth(*amounts_m)
    if _AT_MOST.fullmatch(form):
        return Depth(0.0, amounts_m[0])
    if _AT_LEAST.fullmatch(form):
        return Depth(amounts_m[0], None)
    return None


def _amounts_m(words: str, metres_per_unit: float) -> list[float]:
    """Return the numbers in metres. One without a unit has that of the next, as in 30~50cm."""
    amounts_m: list[float] = []
    for number, unit in reversed(_AMOUNT.findall(words)):
        if unit:
            metres_per_unit = 1.0 if unit in ("m", "メートル") else 0.01
        amounts_m.insert(0, round(float(number) * metres_per_unit, 6))
    return amounts_m
