"""Runs blocks of work: on local threads, or on a cluster."""

import contextlib
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, Protocol, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController

from geo_risk.common.checkpoints import Checkpoints
from geo_risk.common.messages import Message
from geo_risk.common.runlog import RunLog

Block = TypeVar("Block")
Part = TypeVar("Part")
Start: TypeAlias = Callable[[Any], Callable[[], Any]]
"""Starts a block, and gives a function that waits for its result."""
_JOBS_BEHIND = 12


class Workers(Protocol):
    def doing(self, work: Callable[[Any], Any]) -> contextlib.AbstractContextManager[tuple[Start, int]]:
        """How to start a block, and how many to keep under way."""


@dataclass(frozen=True)
class Threads:
    count: int | None = None

    @contextlib.contextmanager
    def doing(self, work: Callable[[Any], Any]) -> Iterator[tuple[Start, int]]:
        count = self.count or _usable_cores()
        pool = ThreadPoolExecutor(count)
        try:
            with _thread_pools(len(sys.modules)).limit(limits=1):
                yield (lambda block: pool.submit(work, block).result), 2 * count
        finally:
            pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Runner:
    workers: Workers
    log: RunLog
    checkpoints: Checkpoints | None = None

    def map(self, work: Callable[[Block], Part], blocks: Sequence[Block], step: Message) -> Iterator[Part]:
        """Yield results in the order of the blocks, so that their sums do not depend on who computed them.

        Only a few blocks are under way at once, which bounds memory and lets Ctrl-C act promptly.
        """
        saved = self.checkpoints.next_step() if self.checkpoints else None
        under_way: deque[Callable[[], Part]] = deque()
        self.log.progress(step, 0, len(blocks))
        with self.workers.doing(work) as (start, at_once):
            for done in range(len(blocks)):
                for index in range(done + len(under_way), min(done + at_once, len(blocks))):
                    under_way.append(
                        saved.recall(index, partial(start, blocks[index])) if saved else start(blocks[index])
                    )
                yield under_way.popleft()()
                self.log.progress(step, done + 1, len(blocks))


def side_by_side(first: Callable[[], Block], second: Callable[[], Part]) -> tuple[Block, Part]:
    """Two jobs that are too short for a runner. Only the first may log: the second is on another thread."""
    with ThreadPoolExecutor(1) as beside:
        later = beside.submit(second)
        return first(), later.result()


@contextlib.contextmanager
def following() -> Iterator[Callable[[Callable[[], object]], None]]:
    """Takes jobs for a second thread, which does them in order and is never far behind. All are done at the end."""
    waiting: deque[Future[object]] = deque()

    def follow(job: Callable[[], object]) -> None:
        waiting.append(beside.submit(job))
        if len(waiting) > _JOBS_BEHIND:
            waiting.popleft().result()

    with ThreadPoolExecutor(1) as beside:
        yield follow
        for job in waiting:
            job.result()


@lru_cache(1)
def _thread_pools(_modules_loaded: int) -> ThreadpoolController:
    """Finding the libraries is slow, and only a new module can bring another."""
    return ThreadpoolController()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
