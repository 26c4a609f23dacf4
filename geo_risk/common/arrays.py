"""Array types, and the decorator of compiled loops."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

_LOADS_BARE = ((0, 68),)
"""The versions of numba on which `_load_bare` is tested."""
Function = TypeVar("Function", bound=Callable[..., Any])


def stable_order(values: Floats) -> Ints:
    """As a stable `argsort` gives it, by two of NumPy's vectorised sorts, which are several times quicker.

    >>> stable_order(np.array([2.0, 1.0, 2.0, 1.0])).tolist()
    [1, 3, 0, 2]
    """
    order = np.argsort(values)
    ranks = np.cumsum(np.diff(values[order], prepend=-np.inf) != 0, dtype=np.int64)
    return np.asarray(np.sort(ranks << 32 | order) & 0xFFFFFFFF)


def compiled(function: Function) -> Function:
    """Compile a loop once, keep it on disk, and let it run on several threads."""
    import numba

    options: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        loop = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder for the compiled code
        return cast(Function, numba.njit(**options)(function))
    if numba.version_info.short in _LOADS_BARE:
        loop._cache.load_overload = partial(_load_bare, loop._cache)
    _forgive_damage(loop._cache)
    return cast(Function, loop)


def start_runtime() -> None:
    """The first compiled loop would do this. It takes a moment, which a caller that is waiting anyway can spend."""
    import numba

    if numba.version_info.short in _LOADS_BARE:
        from numba.core.registry import cpu_target
        from numba.core.runtime.nrt import rtsys

        rtsys.initialize(cpu_target.target_context)


def _load_bare(cache: Any, signature: Any, context: Any) -> Any:
    """Numba first loads its whole compiler, which takes a third of a second. Finished code needs only the runtime."""
    start_runtime()
    return cache._load_overload(signature, context)


def _forgive_damage(cache: Any) -> None:
    """Numba raises if its files are damaged or its disk is full. Either should cost only the time to compile."""
    load, save = cache.load_overload, cache.save_overload

    def load_or_forget(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                cache.flush()
            return None

    def save_if_possible(*arguments: Any) -> None:
        with contextlib.suppress(Exception):
            save(*arguments)

    cache.load_overload, cache.save_overload = load_or_forget, save_if_possible
