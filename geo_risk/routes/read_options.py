"""This module holds the options that say how users' files are to be read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    """A Reading holds the options for reading a file. Each field is the setting of its name."""

    crs: str | None = None
    encoding: str | None = None
    where: tuple[str, ...] = ()
    name_field: str | None = None
    start: str | None = None
    end: str | None = None
    max_gap_m: float = 0.0
    start_km: float | None = None
    keep_order: bool = False
    keep_direction: bool = False
    longest_way: bool = False
