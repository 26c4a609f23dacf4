"""A Job is long work in the background, with progress and a way to cancel it."""

import secrets
import threading
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeAlias

from geo_risk.common.messages import msg
from geo_risk.common.runlog import Progress
from geo_risk.report.words import Words

Worded: TypeAlias = Callable[[Words], dict[str, Any]]
"""A job's result is worded when a page asks for it, since the language may have changed."""
Work: TypeAlias = Callable[[Progress], Worded]


class Order(NamedTuple):
    """An Order is what a page asked for, which a new page needs in order to pick the job up."""

    path: str
    request: object


class Step(NamedTuple):
    """A Step is what the work is doing now, with its parts done and its parts in all."""

    name: str
    done: int
    total: int


class _CancelledError(Exception):
    pass


class Job:
    def __init__(self, work: Work, order: Order | None, after: "Job | None" = None) -> None:
        """Start the work on a thread of its own, once the job before it has stopped."""
        self.id = secrets.token_hex(8)
        self.state: Literal["running", "done", "cancelled", "failed"] = "running"
        self.step = Step(msg("Reading the input"), 0, 1)
        self.result: Worded | None = None
        self.error: Exception | None = None
        self.order = order
        """This is None once a page has shown the outcome."""
        self._collector: str | None = None
        self._collector_lock = threading.Lock()
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work, after), daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        """Make the work stop after its present block."""
        self._cancelled.set()

    def wait(self) -> None:
        self._thread.join()

    def give_to(self, window: str) -> bool:
        """Say whether this window gets the outcome. Only the first does, or each would add it."""
        with self._collector_lock:
            if self._collector is None:
                self._collector = window
            return self._collector == window

    def offer_again(self) -> None:
        """Let a new page have the outcome, since the one that got it may have left too soon."""
        with self._collector_lock:
            self._collector = None

    def _report(self, step: str, done: int, total: int) -> None:
        if self._cancelled.is_set():
            raise _CancelledError
        self.step = Step(step, done, total)

    def _run(self, work: Work, after: "Job | None") -> None:
        if after:
            after.wait()
        # The state is set last, since another thread reads the outcome as soon as it sees that.
        try:
            self.result = work(self._report)
            self.state = "done"
        except _CancelledError:
            self.state = "cancelled"
        except Exception as error:
            # The page must hear of any error.
            self.error = error
            self.state = "failed"
