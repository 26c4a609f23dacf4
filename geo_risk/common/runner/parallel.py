"""Runs blocks of work: on local threads, or on a cluster."""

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
"""Starts a block, and gives a function that waits for its result."""


class Workers(Protocol):
    def doing(
        self, work: Callable[[Any], Any]
    ) -> contextlib.AbstractContextManager[tuple[Start, int]]:
        """How to start a block, and how many to keep under way."""

    def close(self) -> object: ...


class Threads:
    """One pool for a whole run, so that steps which overlap share its threads."""

    def __init__(self, count: int | None = None) -> None:
        self._count = count or _usable_cores()
        self._pool = ThreadPoolExecutor(self._count)

    @contextlib.contextmanager
    def doing(self, work: Callable[[Any], Any]) -> Iterator[tuple[Start, int]]:
        with _thread_pools(len(sys.modules)).limit(limits=1):
            yield (lambda block: self._pool.submit(work, block).result), 2 * self._count

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Runner:
    workers: Workers
    log: RunLog
    checkpoints: Checkpoints | None = None

    def map(
        self, work: Callable[[Block], Part], blocks: Sequence[Block], step: Message
    ) -> Iterator[Part]:
        """Yield results in the order of the blocks, so that their sums do not depend on who computed them.

        Only a few blocks are under way at once, which bounds memory and lets Ctrl-C act promptly.
        """
        saved = self.checkpoints.next_step() if self.checkpoints else None
        under_way: deque[Callable[[], tuple[Part, list[Note]]]] = deque()
        self.log.progress(step, 0, len(blocks))
        with self.workers.doing(partial(_with_warnings, work)) as (start, at_once):
            for done in range(len(blocks)):
                for index in range(done + len(under_way), min(done + at_once, len(blocks))):
                    under_way.append(
                        saved.recall(index, partial(start, blocks[index]))
                        if saved
                        else start(blocks[index])
                    )
                part, warnings = under_way.popleft()()
                for warning in warnings:
                    self.log.add(warning)
                yield part
                self.log.progress(step, done + 1, len(blocks))


def _with_warnings(work: Callable[[Block], Part], block: Block) -> tuple[Part, list[Note]]:
    """A block's warnings travel with its result, from another thread, another machine or a checkpoint."""
    log = RunLog()
    with log.listening():
        return work(block), log.warnings


@lru_cache(1)
def _thread_pools(_modules_loaded: int) -> ThreadpoolController:
    """Finding the libraries is slow, and only a new module can bring another."""
    return ThreadpoolController()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
