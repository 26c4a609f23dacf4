"""Downloads a file. This is the only code that touches the network."""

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
PAUSES_S = (2.0, 10.0)
"""Before the second and the third attempt."""
BETWEEN_REQUESTS_S, _TICK_S = 0.1, 0.25
MOST_BYTES = 500_000_000
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_MEANINGS = {
    403: msg("the server answered 403, which is how it limits requests; wait a while"),
    404: msg("the server answered 404, so the file is not at this address"),
}


class DownloadError(OSError):
    """A download that failed, or that brought something else than was asked for."""

    def __init__(self, cause: Message) -> None:
        super().__init__(cause)
        self.cause = cause


class NotFoundError(DownloadError):
    """The server has nothing at this address."""


class _PassingError(DownloadError):
    """A failure that another attempt may not meet."""


def require_web_address(url: str) -> None:
    try:
        parts = urlsplit(url)
        usable = (
            parts.scheme in ("http", "https")
            and parts.hostname
            and parts.port != 0
            and url.isprintable()
        )
    except ValueError:
        usable = False
    if not usable:
        raise InputError(
            msg("{url!r} is no web address", url=url),
            msg("Give one that starts with https:// or http://."),
        )


class Connection:
    """Asks for one file at a time, and keeps the line to the server open between them."""

    def __init__(self, log: RunLog) -> None:
        import httpx

        # Zips gain nothing from packing in transit, and the size limit then counts what arrives.
        headers = {"User-Agent": f"geo-risk/{geo_risk.__version__}", "Accept-Encoding": "identity"}
        self._client, self.log = (
            httpx.Client(headers=headers, timeout=SILENCE_S, follow_redirects=True),
            log,
        )

    def close(self) -> None:
        self._client.close()

    def download(self, url: str, target: Path) -> None:
        """After a failure `target` may hold part of the file, so it belongs in a staging folder."""
        self.log.progress(msg("Downloading {name}", name=target.name), 0, 1)
        with target.open("wb") as stream:
            self._patiently(url, stream, target.name, self.log)

    def content(self, url: str, name: str, pauses: int = 1) -> bytes:
        """Of one among many small files. It pauses, to spare the server."""
        self._patiently(url, stream := io.BytesIO(), name, RunLog())
        time.sleep(pauses * BETWEEN_REQUESTS_S)
        return stream.getvalue()

    def _patiently(self, url: str, stream: IO[bytes], name: str, log: RunLog) -> None:
        for pause_s in (*PAUSES_S, None):
            try:
                stream.seek(0)
                stream.truncate()
                _attempt(self._client, url, partial(_receive, stream, name, log))
                return
            except _PassingError as error:
                if pause_s is None:
                    cause = msg(
                        "{cause}, in {count} attempts", cause=error.cause, count=len(PAUSES_S) + 1
                    )
                    raise DownloadError(cause) from None
                for _ in range(
                    int(pause_s / _TICK_S) + 1
                ):  # progress is where a download is cancelled
                    self.log.progress(
                        msg("{name}: {cause}; trying again", name=name, cause=error.cause), 0, 1
                    )
                    time.sleep(min(pause_s, _TICK_S))


def _attempt(client: "httpx.Client", url: str, receive: Callable[["httpx.Response"], None]) -> None:
    import httpx

    try:
        with client.stream("GET", url) as response:
            if (status := response.status_code) != 200:
                failure = (
                    _PassingError
                    if status in _PASSING_STATUSES
                    else NotFoundError
                    if status == 404
                    else DownloadError
                )
                raise failure(
                    _MEANINGS.get(status) or msg("the server answered {status}", status=status)
                )
            receive(response)
    except httpx.TimeoutException:
        raise _PassingError(
            msg("the server was silent for {seconds:g} s", seconds=SILENCE_S)
        ) from None
    except (httpx.ReadError, httpx.RemoteProtocolError):
        raise _PassingError(msg("the transfer was cut off")) from None
    except httpx.TransportError as error:
        raise _PassingError(
            msg("the server cannot be reached ({error})", error=str(error))
        ) from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise DownloadError(msg("the request failed ({error})", error=str(error))) from None


def _receive(stream: IO[bytes], name: str, log: RunLog, response: "httpx.Response") -> None:
    stated = response.headers.get("Content-Length", "")
    total, done = int(stated) if stated.isdecimal() else 0, 0
    deadline = time.monotonic() + LONGEST_S
    for chunk in response.iter_bytes():
        done += len(chunk)
        if max(done, total) > MOST_BYTES:
            raise DownloadError(
                msg("the file is over the limit of {most:,} bytes", most=MOST_BYTES)
            )
        if time.monotonic() > deadline:
            raise DownloadError(
                msg("the transfer took over {minutes:g} minutes", minutes=LONGEST_S / 60)
            )
        stream.write(chunk)
        log.progress(
            msg("Downloading {name}: {megabytes:.1f} MB", name=name, megabytes=done / 1e6),
            done,
            max(total, done),
        )
