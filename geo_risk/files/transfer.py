"""A Transfer runs one request on a thread, so that whoever waits for it can give up at any time.

No timeout of a socket could do that, since looking up a name has none.
"""

import contextlib
import queue
import threading
from collections.abc import Callable, Generator
from typing import Generic, TypeVar

Part = TypeVar("Part")

_MOST_PARTS_WAITING = 64
_POLL_S = 0.1


class Transfer(Generic[Part]):
    """A Transfer hands over the parts that a generator yields. Its thread writes no file."""

    def __init__(self, parts: Callable[[], Generator[Part, None, None]]) -> None:
        self._arrived: queue.Queue[Part | Exception] = queue.Queue(_MOST_PARTS_WAITING)
        self._abandoned = threading.Event()
        threading.Thread(target=self._run, args=(parts,), daemon=True).start()

    def next_part(self, timeout_s: float) -> Part | None:
        """Return the next part, or None if none comes in time. StopIteration marks the end."""
        try:
            part = self._arrived.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if isinstance(part, Exception):
            raise part
        return part

    def close(self) -> None:
        """Let the thread end as soon as it has anything to hand over."""
        self._abandoned.set()

    def _run(self, parts: Callable[[], Generator[Part, None, None]]) -> None:
        try:
            with contextlib.closing(parts()) as generator:
                for part in generator:
                    if not self._hand_over(part):
                        return
        except Exception as error:  # the waiting thread raises it
            self._hand_over(error)
        else:
            self._hand_over(StopIteration())

    def _hand_over(self, part: Part | Exception) -> bool:
        while not self._abandoned.is_set():
            with contextlib.suppress(queue.Full):
                self._arrived.put(part, timeout=_POLL_S)
                return True
        return False
