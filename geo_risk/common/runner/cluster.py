"""Workers on a Dask scheduler."""

import contextlib
import io
import pickle
import warnings
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import geo_risk
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runner.parallel import Start

_LARGE_BYTES = 500_000
_TIMEOUT_SECONDS = 20


class Cluster:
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
        versions = set(
            self._client.run(lambda: __import__("geo_risk").__version__, on_error="return").values()
        )
        if versions != {geo_risk.__version__}:
            cause = msg("not every worker has geo-risk {version}", version=geo_risk.__version__)
            raise InputError(cause, msg("Install it on all of them."), place="scheduler")
        self._sent: dict[int, tuple[Any, Any]] = {}

    @contextlib.contextmanager
    def doing(self, work: Callable[[Any], Any]) -> Iterator[tuple[Start, int]]:
        """Large arrays, such as the source model's, travel once for the whole run."""
        arrays: dict[str, Any] = {}

        def by_reference(value: Any) -> str | None:
            if not isinstance(value, np.ndarray) or value.nbytes < _LARGE_BYTES:
                return None
            if id(value) not in self._sent:
                self._sent[id(value)] = value, self._send(value)
            arrays[str(id(value))] = self._sent[id(value)][1]
            return str(id(value))

        stream = io.BytesIO()
        type("Packer", (pickle.Pickler,), {"persistent_id": staticmethod(by_reference)})(
            stream
        ).dump(work)
        packed = self._send(stream.getvalue())
        threads = sum(self._client.nthreads().values())
        yield (
            (lambda block: self._client.submit(_run, packed, arrays, block, pure=False).result),
            2 * max(threads, 1),
        )

    def close(self) -> None:
        self._close()

    def _send(self, value: Any) -> Any:
        # As a task and not by scatter: the scheduler keeps a task's input, so it outlives any worker.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return self._client.submit(pickle.loads, pickle.dumps(value), pure=False)


def _run(packed: bytes, arrays: dict[str, Any], block: Any) -> Any:
    unpacker = type(
        "Unpacker", (pickle.Unpickler,), {"persistent_load": staticmethod(arrays.__getitem__)}
    )
    with threadpool_limits(1):
        return unpacker(io.BytesIO(packed)).load()(block)
