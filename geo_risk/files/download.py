"""This module downloads a file. This is the only code that touches the network."""

import io
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING
from urllib.parse import urlsplit

import geo_risk
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.runlog import RunLog

if TYPE_CHECKING:
    import httpx

SILENCE_S = 120.0
"""A server that sends nothing for this long has timed out."""
LONGEST_S = 3600.0
"""A transfer that takes longer than this is given up."""
PAUSES_S = (2.0, 10.0)
"""These pauses come before the second and the third attempt."""
BETWEEN_REQUESTS_S = 0.1
MOST_BYTES = 500_000_000
_PROGRESS_INTERVAL_S = 0.25
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)
_CAUSE_BY_STATUS = {
    403: msg("the server answered 403, which is how it limits requests; wait a while"),
    404: msg("the server answered 404, so the file is not at this address"),
}


class DownloadError(OSError):
    """A download failed, or brought something else than was asked for."""

    def __init__(self, cause: Message) -> None:
        super().__init__(cause)
        self.cause = cause


class NotFoundError(DownloadError):
    """The server has nothing at this address."""


class _TransientError(DownloadError):
    """A download failed in a way that another attempt may not."""


def require_web_address(url: str) -> None:
    if not _is_web_address(url):
        cause = msg("{url!r} is no web address", url=url)
        raise InputError(cause, msg("Give one that starts with https:// or http://."))


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_server = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and has_server and url.isprintable()


class Connection:
    """A Connection asks for one file at a time, and stays open between them."""

    def __init__(self, log: RunLog) -> None:
        import httpx

        # Zips gain nothing from packing in transit, and the size limit then counts what arrives.
        headers = {"User-Agent": f"geo-risk/{geo_risk.__version__}", "Accept-Encoding": "identity"}
        self._client = httpx.Client(headers=headers, timeout=SILENCE_S, follow_redirects=True)
        self.log = log

    def close(self) -> None:
        self._client.close()

    def download(self, url: str, target: Path) -> None:
        """Save a file. A failure may leave part of it, so `target` belongs in a staging folder."""
        self.log.progress(msg("Downloading {name}", name=target.name), 0, 1)
        with target.open("wb") as stream:
            self._download_with_retries(url, stream, target.name, self.log)

    def content(self, url: str, name: str, pauses: int = 1) -> bytes:
        """Return the content of one among many small files, and pause to spare the server."""
        stream = io.BytesIO()
        self._download_with_retries(url, stream, name, RunLog())
        time.sleep(pauses * BETWEEN_REQUESTS_S)
        return stream.getvalue()

    def _download_with_retries(self, url: str, stream: IO[bytes], name: str, log: RunLog) -> None:
        for pause_s in (*PAUSES_S, None):
            try:
                stream.seek(0)
                stream.truncate()
                _attempt(self._client, url, partial(_receive, stream, name, log))
                return
            except _TransientError as error:
                if pause_s is None:
                    attempts = len(PAUSES_S) + 1
                    cause = msg("{cause}, in {count} attempts", cause=error.cause, count=attempts)
                    raise DownloadError(cause) from None
                step = msg("{name}: {cause}; trying again", name=name, cause=error.cause)
                self._pause(pause_s, step)

    def _pause(self, pause_s: float, step: Message) -> None:
        """Wait while reporting progress, since that is where a download can be cancelled."""
        for _ in range(int(pause_s / _PROGRESS_INTERVAL_S) + 1):
            self.log.progress(step, 0, 1)
            time.sleep(min(pause_s, _PROGRESS_INTERVAL_S))


def _attempt(client: "httpx.Client", url: str, receive: Callable[["httpx.Response"], None]) -> None:
    """Send one request, and turn any failure into a DownloadError."""
    import httpx

    try:
        with client.stream("GET", url) as response:
            if response.status_code != 200:
                raise _error_of_status(response.status_code)
            receive(response)
    except httpx.TimeoutException:
        cause = msg("the server was silent for {seconds:g} s", seconds=SILENCE_S)
        raise _TransientError(cause) from None
    except (httpx.ReadError, httpx.RemoteProtocolError):
        raise _TransientError(msg("the transfer was cut off")) from None
    except httpx.TransportError as error:
        cause = msg("the server cannot be reached ({error})", error=str(error))
        raise _TransientError(cause) from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise DownloadError(msg("the request failed ({error})", error=str(error))) from None


def _error_of_status(status: int) -> DownloadError:
    cause = _CAUSE_BY_STATUS.get(status) or msg("the server answered {status}", status=status)
    if status in _TRANSIENT_STATUSES:
        return _TransientError(cause)
    if status == 404:
        return NotFoundError(cause)
    return DownloadError(cause)


def _receive(stream: IO[bytes], name: str, log: RunLog, response: "httpx.Response") -> None:
    """Write a response to the stream, within the limits of size and time."""
    content_length = response.headers.get("Content-Length", "")
    stated_bytes = int(content_length) if content_length.isdecimal() else 0
    received_bytes = 0
    deadline = time.monotonic() + LONGEST_S
    for chunk in response.iter_bytes():
        received_bytes += len(chunk)
        total_bytes = max(received_bytes, stated_bytes)
        if total_bytes > MOST_BYTES:
            cause = msg("the file is over the limit of {most:,} bytes", most=MOST_BYTES)
            raise DownloadError(cause)
        if time.monotonic() > deadline:
            cause = msg("the transfer took over {minutes:g} minutes", minutes=LONGEST_S / 60)
            raise DownloadError(cause)
        stream.write(chunk)
        megabytes = received_bytes / 1e6
        step = msg("Downloading {name}: {megabytes:.1f} MB", name=name, megabytes=megabytes)
        log.progress(step, received_bytes, total_bytes)
