"""Sizes past which input is refused. Each lies well above what a national network needs."""

import math
from dataclasses import dataclass

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg


@dataclass(frozen=True)
class Limit:
    most: int
    what: Message
    """What is counted, in the plural."""
    remedy: Message

    def check(self, amount: float, file: object = None, place: str | None = None) -> None:
        if amount > self.most:
            cause = msg(
                "{amount:,.0f} {what} is over the limit of {most:,}",
                amount=amount,
                what=self.what,
                most=self.most,
            )
            raise InputError(cause, self.remedy, file=file, place=place)


FILE_BYTES = Limit(1_000_000_000, msg("bytes"), msg("Clip the file to the area that you need."))
UNPACKED_BYTES = Limit(
    2_000_000_000, msg("bytes unpacked"), msg("Pack only the files that you need.")
)
SEGMENTS = Limit(
    2_000_000,
    msg("segments"),
    msg("Use a longer `segment_length_m`, or select lines with `where`."),
)
RUPTURES = Limit(
    20_000_000, msg("ruptures"), msg("Clip the source model to the region, or coarsen it.")
)
VERTICES = Limit(10_000_000, msg("vertices"), msg("Simplify the lines, or clip the file."))
FEATURES = Limit(1_000_000, msg("features or rows"), msg("Clip the file to what you need."))
CELLS = Limit(100_000_000, msg("cells"), msg("Keep the columns and rows that you need."))
NESTING = Limit(100, msg("levels of nesting"), msg("Export the file again."))
ARCHIVE_MEMBERS = Limit(
    100_000, msg("files in one archive"), msg("Pack only the files that you need.")
)

LARGEST, SMALLEST = 1e18, 1e-12
"""No amount, length or factor is real beyond these, and sums and ratios of such numbers stay finite."""


def require_sane(value: float, positive: bool = False) -> float:
    if abs(value) > LARGEST:
        raise InputError(
            msg("{value:g} is too large to be real", value=value),
            msg("Check the number and its unit."),
        )
    if positive and 0 < value < SMALLEST:
        raise InputError(
            msg("{value:g} is too small to be real", value=value),
            msg("Check the number and its unit."),
        )
    return value


def require_finite(content: object, place: str = "") -> None:
    """Of a result: numbers that each pass may still overflow together."""
    if isinstance(content, float) and not math.isfinite(content):
        cause = msg("the result {key} is no finite number", key=place)
        raise InputError(
            cause, msg("Check the inputs for numbers that are far too large or too small.")
        )
    if isinstance(content, dict | list):
        for key, part in (
            content.items() if isinstance(content, dict) else ((place, part) for part in content)
        ):
            require_finite(part, str(key))
