"""Array types, and the decorators of compiled loops."""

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
    """As a stable `argsort` gives it, by two of NumPy's vectorised sorts, which are several times quicker.

    >>> stable_order(np.array([2.0, 1.0, 2.0, 1.0])).tolist()
    [1, 3, 0, 2]
    """
    order = np.argsort(values)
    ranks = np.cumsum(np.diff(values[order], prepend=-np.inf) != 0, dtype=np.int64)
    return np.asarray(np.sort(ranks << 32 | order) & 0xFFFFFFFF)


def ranges(first: Ints, count: Ints) -> Ints:
    """So many numbers from each first one on.

    >>> ranges(np.array([7, 2, 4]), np.array([2, 0, 3])).tolist()
    [7, 8, 4, 5, 6]
    """
    return np.asarray(np.repeat(first - count.cumsum() + count, count) + np.arange(count.sum()))


def compiled(function: Function) -> Function:
    """Compile a loop once, keep it on disk, and let it run on several threads. Python calls it; other loops cannot."""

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
        except (
            Exception
        ):  # the loops raise nothing, so their files are damaged or cannot be written
            on_disk = False
            _forget(function)
        return loop(False)(*arguments)

    return cast(Function, call)


@cache
def _announce_compiling() -> None:
    """Say so, once, when a loop of ours is not on disk yet. The wait would otherwise look like a hang."""
    from numba.core import event

    class Notice(event.Listener):
        is_given = False

        def on_start(self, started: Any) -> None:
            if not self.is_given and started.data["dispatcher"].py_func.__module__.startswith(
                "geo_risk."
            ):
                self.is_given = True
                text = msg(
                    "Compiling the calculation for this computer. Later runs will start faster."
                )
                logging.getLogger("geo_risk").info(text)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Notice())


def _forget(function: Callable[..., Any]) -> None:
    """Empty the index of a loop's files, so that the next process compiles it and keeps it again."""
    import numba

    with contextlib.suppress(Exception):
        numba.njit(cache=True)(function).recompile()


def compiled_part(function: Function) -> Function:
    """A function that compiled loops call. From Python it runs as it is written."""
    from numba.extending import register_jitable

    return register_jitable(**_NUMBA_OPTIONS)(function)
