"""This module defines the array types, some array helpers, and the decorators of compiled loops."""

import contextlib
import logging
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from geo_risk.common.messages import msg

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

_NUMBA_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy"}
Function = TypeVar("Function", bound=Callable[..., Any])


def stable_order(values: Floats) -> Ints:
    """Return the order that a stable `argsort` gives.

    It uses two of NumPy's vectorised sorts, which are several times quicker.

    >>> stable_order(np.array([2.0, 1.0, 2.0, 1.0])).tolist()
    [1, 3, 0, 2]
    """
    order = np.argsort(values)
    ranks = np.cumsum(np.diff(values[order], prepend=-np.inf) != 0, dtype=np.int64)
    # With its rank in the upper 32 bits, an index sorts by value first and by position second.
    return np.asarray(np.sort(ranks << 32 | order) & 0xFFFFFFFF)


def ranges(first: Ints, count: Ints) -> Ints:
    """Return `count` consecutive numbers from each of `first` on, all in one array.

    >>> ranges(np.array([7, 2, 4]), np.array([2, 0, 3])).tolist()
    [7, 8, 4, 5, 6]
    """
    starts_in_result = count.cumsum() - count
    return np.asarray(np.repeat(first - starts_in_result, count) + np.arange(count.sum()))


def groups_of(keys: Ints) -> list[Ints]:
    """Return the positions that hold each distinct key, from the lowest key to the highest.

    >>> [group.tolist() for group in groups_of(np.array([7, 2, 7]))]
    [[1], [0, 2]]
    """
    if not len(keys):
        return []
    order = keys.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def runs_in(chosen: Bools) -> list[slice]:
    """Return the unbroken runs of True."""
    changes = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(changes[::2], changes[1::2], strict=True)]


def compiled(function: Function) -> Function:
    """Compile a loop once, keep it on disk, and let it run on several threads.

    Python can call the result, but other compiled loops cannot.
    """

    @cache
    def loop(on_disk: bool) -> Any:
        import numba

        _announce_compiling()
        return numba.njit(cache=on_disk, nogil=True, **_NUMBA_OPTIONS)(function)

    on_disk = True

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal on_disk
        try:
            return loop(on_disk)(*arguments)
        except MemoryError:
            raise
        except Exception:
            # The loops raise nothing, so their files are damaged or cannot be written.
            on_disk = False
            _forget(function)
        return loop(on_disk)(*arguments)

    return cast(Function, call)


@cache
def _announce_compiling() -> None:
    """Tell the user, once, when a loop of ours is compiled, or the wait would look like a hang."""
    from numba.core import event

    class Notice(event.Listener):
        is_given = False

        def on_start(self, started: Any) -> None:
            if self.is_given:
                return
            module = started.data["dispatcher"].py_func.__module__
            if module.startswith("geo_risk."):
                self.is_given = True
                notice = msg(
                    "Compiling the calculation for this computer. Later runs will start faster."
                )
                logging.getLogger("geo_risk").info(notice)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Notice())


def _forget(function: Callable[..., Any]) -> None:
    """Empty the index of a loop's files, so that the next process compiles and keeps it again."""
    import numba

    with contextlib.suppress(Exception):
        numba.njit(cache=True)(function).recompile()


def compiled_part(function: Function) -> Function:
    """Mark a function that compiled loops call. From Python it runs as it is written."""
    from numba.extending import register_jitable

    return register_jitable(**_NUMBA_OPTIONS)(function)
