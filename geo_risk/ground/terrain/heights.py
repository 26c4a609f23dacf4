"""This module says what every source of heights gives, and keeps the blocks that were last read."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from geo_risk.common.arrays import Floats

LOWEST_M = -500.0
HIGHEST_M = 9000.0
"""No land lies outside these heights, so a value beyond them marks no data."""
BLOCK_SIDE = 256
_BLOCKS_KEPT = 128
"""So many blocks take 32 MB."""


class Heights(NamedTuple):
    metres: Floats
    """There is a height for each point, or NaN where it is missing."""
    damaged_tiles: tuple[str, ...] = ()


class Terrain(Protocol):
    def heights_at(self, lon_lat: Floats) -> Heights: ...


class RecentBlocks:
    """RecentBlocks keeps a fixed number of blocks, for all the threads that share a terrain."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[Hashable, NDArray[Any] | None] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, read: Callable[[], NDArray[Any] | None]) -> NDArray[Any] | None:
        with self._lock:
            if key not in self._blocks:
                self._blocks[key] = read()
            self._blocks.move_to_end(key)
            if len(self._blocks) > _BLOCKS_KEPT:
                self._blocks.popitem(last=False)
            return self._blocks[key]
