"""These records say what a tsunami zone or a landslide zone is, whatever it was read from."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Peril: TypeAlias = Literal["tsunami", "landslide"]
PERILS: tuple[Peril, ...] = ("tsunami", "landslide")

SlopeKind: TypeAlias = Literal["steep_slope", "debris_flow", "slide", "unstated"]
SLOPE_KINDS: tuple[SlopeKind, ...] = ("steep_slope", "debris_flow", "slide", "unstated")

DEPTH_BREAKS_M = (0.3, 0.5, 1.0, 3.0, 5.0, 10.0, 20.0)
"""These divide the depth classes of the national portal's legend."""
UNSTATED = "unstated"


@dataclass(frozen=True)
class Depth:
    """A Depth is the class of a tsunami zone. Without either bound, the depth is unstated."""

    low_m: float | None = None
    high_m: float | None = None

    @classmethod
    def of(cls, depth_m: float) -> "Depth":
        """Return the class of the national legend that holds a depth."""
        low_m = max((bound for bound in DEPTH_BREAKS_M if bound <= depth_m), default=0.0)
        high_m = min((bound for bound in DEPTH_BREAKS_M if bound > depth_m), default=None)
        return cls(low_m, high_m)

    @property
    def label(self) -> str:
        """Return the class as the output files give it, in words that no spreadsheet converts."""
        if self.low_m is None:
            return UNSTATED
        if self.high_m is None:
            return f"{self.low_m:g} m or more"
        return f"{self.low_m:g} to {self.high_m:g} m"

    @property
    def severity(self) -> tuple[float, float]:
        """Where zones overlap, the greatest of these counts."""
        if self.low_m is None:
            return (-1.0, -1.0)
        return (self.low_m, float("inf") if self.high_m is None else self.high_m)


@dataclass(frozen=True)
class Slope:
    """A Slope is the kind of a landslide zone. In a special zone, buildings may be destroyed."""

    kind: SlopeKind = "unstated"
    is_special: bool = False

    @property
    def label(self) -> str:
        """Return the kind as the output files give it."""
        return f"{self.kind}_special" if self.is_special else self.kind

    @property
    def severity(self) -> tuple[float, float]:
        """Where zones overlap, the greatest of these counts. Among kinds it only breaks a tie."""
        return (float(self.is_special), -SLOPE_KINDS.index(self.kind))


ZoneClass: TypeAlias = Depth | Slope
