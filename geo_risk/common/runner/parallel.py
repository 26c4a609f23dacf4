"""This module runs blocks of work: on local threads, or on a cluster."""

import contextlib
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, Protocol, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController

from geo_risk.common.messages import Message
from geo_risk.common.notes import Note
from geo_risk.common.runlog import RunLog
from geo_risk.common.runner.checkpoints import Checkpoints

Block = TypeVar("Block")
Part = TypeVar("Part")
Start: TypeAlias = Callable[[Any], Callable[[], Any]]
"""A Start starts a block, and gives a function that waits for its result."""
BLOCKS_PER_THREAD = 2
"""This many blocks are under way for each thread, so that it never waits for the next."""


class Workers(Protocol):
    """Workers are whatever runs the blocks."""

    def doing(
        self, work: Callable[[Any], Any]
    ) -> contextlib.AbstractContextManager[tuple[Start, int]]:
        """Give a way to start a block of this work, and the number to keep under way."""

    def close(self) -> object: ...


class Threads:
    """Threads are one pool for a whole run, so that steps which overlap share it."""

    def __init__(self, count: int | None = None) -> None:
        self._count = count or _usable_cores()
        self._pool = ThreadPoolExecutor(self._count)

    @contextlib.contextmanager
    def doing(self, work: Callable[[Any], Any]) -> Iterator[tuple[Start, int]]:
        def start(block: Any) -> Callable[[], Any]:
            return self._pool.submit(work, block).result

        # The blocks fill the cores, so libraries such as BLAS must not start threads of their own.
        with _thread_pools(len(sys.modules)).limit(limits=1):
            yield start, BLOCKS_PER_THREAD * self._count

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Runner:
    """A Runner hands blocks to its workers, and passes their progress and warnings to the log."""

    workers: Workers
    log: RunLog
    checkpoints: Checkpoints | None = None

    def map(
        self, work: Callable[[Block], Part], blocks: Sequence[Block], step: Message
    ) -> Iterator[Part]:
        """Yield the result of each block.

        Results come in the order of the blocks, so their sums do not depend on who computed them.
        Only a few blocks are under way at once, which bounds memory and lets Ctrl-C act soon.
        """
        saved = self.checkpoints.next_step() if self.checkpoints else None
        under_way: deque[Callable[[], tuple[Part, list[Note]]]] = deque()
        self.log.progress(step, 0, len(blocks))
        with self.workers.doing(partial(_with_warnings, work)) as (start, at_once):
            for done in range(len(blocks)):
                started = done + len(under_way)
                for index in range(started, min(done + at_once, len(blocks))):
                    if saved:
                        under_way.append(saved.recall(index, partial(start, blocks[index])))
                    else:
                        under_way.append(start(blocks[index]))
                wait = under_way.popleft()
                part, warnings = wait()
                for warning in warnings:
                    self.log.add(warning)
                yield part
                self.log.progress(step, done + 1, len(blocks))


def _with_warnings(work: Callable[[Block], Part], block: Block) -> tuple[Part, list[Note]]:
    """Run a block, and return its warnings with its result.

    So they travel with it, from another thread, another machine or a checkpoint.
    """
    log = RunLog()
    with log.listening():
        return work(block), log.warnings


@lru_cache(1)
def _thread_pools(_modules_loaded: int) -> ThreadpoolController:
    """Find the libraries with threads. That is slow, and only a new module can bring another."""
    return ThreadpoolController()


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
