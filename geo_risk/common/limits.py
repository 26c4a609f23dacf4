"""Input is refused past these sizes. Each lies well above what a national network needs."""

import math
from dataclasses import dataclass

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg


@dataclass(frozen=True)
class Limit:
    most: int
    what: Message
    """This names what is counted, in the plural."""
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

# No amount, length or factor is real beyond these. Sums and ratios within them stay finite.
MOST_SPAN_KM = 1000.0
"""The two ends of a corridor lie at most this far apart."""
LARGEST = 1e18
SMALLEST = 1e-12


def require_sane(value: float, positive: bool = False) -> float:
    """Return the value, unless it is too large to be real, or with `positive` too near zero."""
    if abs(value) > LARGEST:
        cause = msg("{value:g} is too large to be real", value=value)
    elif positive and 0 < value < SMALLEST:
        cause = msg("{value:g} is too small to be real", value=value)
    else:
        return value
    raise InputError(cause, msg("Check the number and its unit."))


def require_finite(content: object, place: str = "") -> None:
    """Check all the numbers of a result, since inputs that each pass may overflow together."""
    if isinstance(content, float) and not math.isfinite(content):
        cause = msg("the result {key} is no finite number", key=place)
        remedy = msg("Check the inputs for numbers that are far too large or too small.")
        raise InputError(cause, remedy)
    if isinstance(content, dict):
        for key, value in content.items():
            require_finite(value, str(key))
    elif isinstance(content, list):
        for item in content:
            require_finite(item, place)
