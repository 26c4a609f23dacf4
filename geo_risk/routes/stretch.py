"""A Stretch says where some part of a route lies, in the terms that a reader knows it by."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Stretch:
    start_km: float
    end_km: float
    branch: int = 0
    """The main line is 0."""
    from_station: str = ""
    to_station: str = ""
    """A station is empty where the route has none, or where the stretch lies beyond the last."""

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self:
        """Read a row of a table, which has branches and stations only if some route does."""
        return cls(
            row["start_km"],
            row["end_km"],
            row.get("branch") or 0,
            row.get("from_station") or "",
            row.get("to_station") or "",
        )
