"""This module runs blocks of work on the workers of a Dask scheduler."""

import contextlib
import io
import pickle
import warnings
import weakref
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import geo_risk
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runner.parallel import BLOCKS_PER_THREAD, Start

_LARGE_BYTES = 500_000
_TIMEOUT_SECONDS = 20


class _SentArray(NamedTuple):
    array: object
    """The array is kept so that no other can get its `id`."""
    future: Any


class Cluster:
    """A Cluster is a connection to a Dask scheduler whose workers have this version."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            remedy = msg('Install the extra, in a clone: pip install ".[cluster]".')
            raise InputError(msg("Dask is not installed"), remedy, place="scheduler") from None
        try:
            self._client: Any = Client(address, timeout=_TIMEOUT_SECONDS, set_as_default=False)
            self._close = weakref.finalize(self, self._client.close)
            self._client.wait_for_workers(1, timeout=_TIMEOUT_SECONDS)
        except (OSError, ValueError) as error:
            remedy = msg(
                "Check the address, and that 'dask scheduler' and a 'dask worker' are running."
            )
            cause = msg(
                "no workers answer at {address} ({error})", address=address, error=str(error)
            )
            raise InputError(cause, remedy, place="scheduler") from None
        self._require_same_version()
        self._sent_by_id: dict[str, _SentArray] = {}

    @contextlib.contextmanager
    def doing(self, work: Callable[[Any], Any]) -> Iterator[tuple[Start, int]]:
        """Send the work to the workers, and give a way to start its blocks there."""
        pickled, arrays = self._pickled(work)
        sent_work = self._send(pickled)

        def start(block: Any) -> Callable[[], Any]:
            future = self._client.submit(_run, sent_work, arrays, block, pure=False)
            wait: Callable[[], Any] = future.result
            return wait

        threads = sum(self._client.nthreads().values())
        yield start, BLOCKS_PER_THREAD * max(threads, 1)

    def close(self) -> None:
        self._close()

    def _require_same_version(self) -> None:
        versions = self._client.run(lambda: __import__("geo_risk").__version__, on_error="return")
        if set(versions.values()) != {geo_risk.__version__}:
            cause = msg("not every worker has geo-risk {version}", version=geo_risk.__version__)
            raise InputError(cause, msg("Install it on all of them."), place="scheduler")

    def _pickled(self, work: Callable[[Any], Any]) -> tuple[bytes, dict[str, Any]]:
        """Pickle the work without its large arrays, and return their futures by their ids.

        So large arrays, such as the source model's, travel once for the whole run.
        """
        arrays: dict[str, Any] = {}

        def id_of_large_array(value: Any) -> str | None:
            if not isinstance(value, np.ndarray) or value.nbytes < _LARGE_BYTES:
                return None
            array_id = str(id(value))
            if array_id not in self._sent_by_id:
                self._sent_by_id[array_id] = _SentArray(value, self._send(value))
            arrays[array_id] = self._sent_by_id[array_id].future
            return array_id

        class Pickler(pickle.Pickler):
            def persistent_id(self, value: Any) -> str | None:
                return id_of_large_array(value)

        stream = io.BytesIO()
        Pickler(stream).dump(work)
        return stream.getvalue(), arrays

    def _send(self, value: Any) -> Any:
        """Put a value on the cluster, and return its future."""
        # It goes as a task and not by scatter: the scheduler keeps a task's input, so the value
        # outlives any worker.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return self._client.submit(pickle.loads, pickle.dumps(value), pure=False)


def _run(pickled_work: bytes, arrays: dict[str, Any], block: Any) -> Any:
    """On a worker, put the large arrays back into the work, and run one block."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, array_id: str) -> Any:
            return arrays[array_id]

    with threadpool_limits(1):
        work = Unpickler(io.BytesIO(pickled_work)).load()
        return work(block)
