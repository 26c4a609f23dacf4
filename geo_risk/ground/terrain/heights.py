"""This module says what every source of heights gives, and keeps the blocks that were last read."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from geo_risk.common.arrays import Floats

HIGHEST_M = 9000.0
_LOWEST_M = -500.0
BLOCK_SIDE = 256
_BLOCKS_KEPT = 128
"""So many blocks take 32 MB."""

Key = TypeVar("Key")
Block = TypeVar("Block")


class Heights(NamedTuple):
    metres: Floats
    """There is a height for each point, or NaN where it is missing."""
    damaged_tiles: tuple[str, ...] = ()


class Terrain(Protocol):
    is_from_gsi: bool
    uses_stated_crs: bool

    def heights_at(self, lon_lat: Floats) -> Heights: ...


def only_possible(metres: Floats) -> Floats:
    """Put NaN for the values at which no land lies, since they can only mark missing data."""
    return np.where((metres >= _LOWEST_M) & (metres <= HIGHEST_M), metres, np.nan)


class RecentBlocks(Generic[Key, Block]):
    """RecentBlocks keeps a fixed number of blocks, for all the threads that share a terrain."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[Key, Block] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Key, read: Callable[[], Block]) -> Block:
        with self._lock:
            if key not in self._blocks:
                self._blocks[key] = read()
            self._blocks.move_to_end(key)
            if len(self._blocks) > _BLOCKS_KEPT:
                self._blocks.popitem(last=False)
            return self._blocks[key]
