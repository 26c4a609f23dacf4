"""This module defines one row of an owner's register."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class ListedAsset:
    """A ListedAsset is one structure, as the register states it. Its spans say where it lies."""

    number: int
    """This is its position in the register. IDs may repeat, but numbers do not."""
    asset_id: str
    name: str
    structure: str
    design: str
    """It is empty if the register does not decide it, and then the line's design applies."""
    is_design_assumed: bool
    built: int | None
    is_strengthened: bool | None
    column_count: int | None
    value: float | None
    """This is the replacement value, in the library's unit."""
    cells: dict[str, str]
    """These are all the row's cells, under the user's own headers."""
