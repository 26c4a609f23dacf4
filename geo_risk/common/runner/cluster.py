"""This module runs blocks of work on the workers of a Dask scheduler."""

import contextlib
import io
import logging
import pickle
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import geo_risk
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.runlog import RunLog
from geo_risk.common.runner.parallel import BLOCKS_PER_THREAD, Start

_LARGE_BYTES = 500_000
_TIMEOUT_SECONDS = 20
_CHECK_EVERY_SECONDS = 1.0
_RETURN_SECONDS = 60
"""A run waits this long for a worker once the last has gone, since Dask may restart one."""
_logger = logging.getLogger("geo_risk")


class _SentArray(NamedTuple):
    array: object
    """The array is kept so that no other can get its `id`."""
    future: Any


class Cluster:
    """A Cluster is a connection to a Dask scheduler whose workers have this version."""

    def __init__(self, address: str, log: RunLog) -> None:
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
        self._address = address
        self._log = log
        self._sent_by_id: dict[str, _SentArray] = {}
        self._deserted_at: float | None = None
        """The last worker was found to have gone at this time, by `time.monotonic`."""
        self._check_lock = threading.Lock()
        self._require_same_version()

    @contextlib.contextmanager
    def doing(self, work: Callable[[Any], Any]) -> Iterator[tuple[Start, int]]:
        """Send the work to the workers, and give a way to start its blocks there."""
        with self._failures_explained():
            pickled, arrays = self._pickled(work)
            sent_work = self._send(pickled)
            threads = sum(self._client.nthreads().values())

        def start(block: Any) -> Callable[[], Any]:
            with self._failures_explained():
                future = self._client.submit(_run, sent_work, arrays, block, pure=False)
            return partial(self._result_of, future)

        yield start, BLOCKS_PER_THREAD * max(threads, 1)

    def close(self) -> None:
        self._close()

    def _result_of(self, future: Any) -> Any:
        """Wait for a block. Dask itself would wait for ever if there were no worker."""
        # The result is fetched on another thread, since a worker can also go while it is sent.
        fetching: Future[Any] = Future()

        def fetch() -> None:
            try:
                fetching.set_result(future.result())
            except BaseException as error:
                fetching.set_exception(error)

        threading.Thread(target=fetch, daemon=True).start()
        with self._failures_explained():
            while not wait([fetching], _CHECK_EVERY_SECONDS).done:
                self._check_workers()
                if self._deserted_at is not None:
                    # The workbench shows only progress, and is cancelled through it.
                    self._log.progress(msg("The last Dask worker has gone; waiting for one"), 0, 1)
            if self._deserted_at is not None:
                self._check_workers()
            return fetching.result()

    def _check_workers(self) -> None:
        """Say when the last worker has gone or one is back, and stop if none comes in time."""
        with self._check_lock:
            if self._client.nthreads():
                if self._deserted_at is not None:
                    self._deserted_at = None
                    self._require_same_version()
                    _logger.info(msg("A Dask worker is back, and the run goes on."))
            elif self._deserted_at is None:
                self._deserted_at = time.monotonic()
                text = msg(
                    "The last Dask worker has gone. The run waits {seconds} seconds for another.",
                    seconds=_RETURN_SECONDS,
                )
                _logger.warning(text)
            elif time.monotonic() - self._deserted_at > _RETURN_SECONDS:
                cause = msg(
                    "the last Dask worker at {address} has gone, and none came back",
                    address=self._address,
                )
                raise _stopped(cause, msg("Start a 'dask worker'."))

    @contextlib.contextmanager
    def _failures_explained(self) -> Iterator[None]:
        """Give the cluster's own failures a remedy. The errors of a block pass as they are."""
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            cause = msg("one Dask worker after another died on the same block")
            remedy = msg("Look at the workers' logs, and give them more memory if it ran out.")
            raise _stopped(cause, remedy) from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                raise
            cause = msg("the Dask scheduler at {address} has gone", address=self._address)
            raise _stopped(cause, msg("Start 'dask scheduler' and a 'dask worker'.")) from None

    def _require_same_version(self) -> None:
        versions = self._client.run(lambda: __import__("geo_risk").__version__, on_error="return")
        if any(version != geo_risk.__version__ for version in versions.values()):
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


def _stopped(cause: Message, first_step: Message) -> InputError:
    remedy = msg(
        "{step} Then run the same command, which resumes from its finished blocks. "
        "Without `scheduler`, it resumes on this computer.",
        step=first_step,
    )
    return InputError(cause, remedy, place="scheduler")


def _run(pickled_work: bytes, arrays: dict[str, Any], block: Any) -> Any:
    """On a worker, put the large arrays back into the work, and run one block."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, array_id: str) -> Any:
            return arrays[array_id]

    with threadpool_limits(1):
        work = Unpickler(io.BytesIO(pickled_work)).load()
        return work(block)
