"""This module downloads a file. All use of the network goes through it."""

import contextlib
import io
import itertools
import logging
import os
import time
from collections.abc import Callable, Generator, Iterator
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import parse_number
from geo_risk.files.download_failures import (
    SILENCE_VARIABLE,
    CertificateError,
    DownloadError,
    ServerReply,
    TransientError,
    failure_of_reply,
    failure_of_request,
    stalled,
)
from geo_risk.files.office_network import Proxy, client_through, proxy_for, trusted_certificates
from geo_risk.files.transfer import Transfer

if TYPE_CHECKING:
    import httpx

SILENCE_S = 25.0
"""A transfer is given up when nothing has come for this long."""
NOTICE_S = 8.0
"""The user is told of a silence that lasts this long."""
LONGEST_S = 3600.0
"""A transfer that takes longer than this is given up."""
PAUSES_S = (2.0, 10.0)
"""These pauses come before the second and the third attempt."""
BETWEEN_REQUESTS_S = 0.1
MOST_BYTES = 500_000_000
_PROGRESS_INTERVAL_S = 0.25
_OPENING_BYTES = 8192
"""A reply is judged by this much, which holds a page's title."""
_LONGEST_SILENCE_S = 86400
_CONNECTING_SHARE = 0.8
"""Connecting times out before the silence does, since it calls for another remedy."""
_logger = logging.getLogger("geo_risk")


class _ShownStep(NamedTuple):
    """A _ShownStep is what the progress shows, with the parts done and the parts in all."""

    name: Message
    done: int = 0
    total: int = 1


class _Chunk(NamedTuple):
    content: bytes
    stated_bytes: int
    """This is the size of the whole file, or 0 if the server does not give it."""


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


def host_of(url: str) -> str:
    return urlsplit(url).hostname or ""


def _patience_s() -> float:
    text = os.environ.get(SILENCE_VARIABLE)
    if not text:
        return SILENCE_S
    seconds = parse_number(text)
    if seconds is None or not 0 < seconds <= _LONGEST_SILENCE_S:
        cause = msg(
            "the environment variable {variable} is {text!r}", variable=SILENCE_VARIABLE, text=text
        )
        raise DownloadError(cause, msg("Set it to a number of seconds, such as 600."))
    return seconds


class Connection:
    """A Connection asks for one file at a time, and stays open between them.

    It sets nothing up until the first file is asked for. While it waits it keeps reporting
    progress, since that is where a download can be cancelled.
    """

    def __init__(self, log: RunLog) -> None:
        self.log = log
        self.notes: list[Note] = []
        """These tell of settings of the computer that were passed over."""
        self._clients: dict[Proxy | None, httpx.Client] = {}
        self._step = _ShownStep(msg("Connecting"))

    def close(self) -> None:
        while self._clients:
            _, client = self._clients.popitem()
            client.close()

    def report(self, name: Message, done: int = 0, total: int = 1) -> None:
        """Show a step, which goes on being shown while a request waits."""
        self._step = _ShownStep(name, done, total)
        self.log.progress(*self._step)

    def download(self, url: str, target: Path) -> None:
        """Save a file. A failure may leave part of it, so `target` belongs in a staging folder."""

        def report_size(received_bytes: int, total_bytes: int) -> None:
            megabytes = received_bytes / 1e6
            step = msg(
                "Downloading {name}: {megabytes:.1f} MB", name=target.name, megabytes=megabytes
            )
            self.report(step, received_bytes, total_bytes)

        self.report(msg("Downloading {name}", name=target.name))
        with target.open("wb") as stream:
            self._with_retries(target.name, partial(self._receive, url, stream, report_size))

    def content(self, url: str, name: str, pauses: int = 1) -> bytes:
        """Return the content of one among many small files, and pause to spare the server."""
        stream = io.BytesIO()
        receive = partial(self._receive, url, stream, lambda *_: self.log.progress(*self._step))
        try:
            self._with_retries(name, receive)
        finally:
            time.sleep(pauses * BETWEEN_REQUESTS_S)
        return stream.getvalue()

    def opening(self, url: str) -> bytes:
        """Return the first kilobytes of a file, in one attempt, and leave the rest."""
        with contextlib.closing(self._chunks(url)) as chunks:
            return next(chunks).content

    def _with_retries(self, name: str, attempt: Callable[[], None]) -> None:
        for pause_s in (*PAUSES_S, None):
            try:
                attempt()
                return
            except TransientError as error:
                if pause_s is None:
                    attempts = len(PAUSES_S) + 1
                    cause = msg("{cause}, in {count} attempts", cause=error.cause, count=attempts)
                    raise DownloadError(cause, error.remedy) from None
                step = msg("{name}: {cause}; trying again", name=name, cause=error.cause)
                self._pause(pause_s, step)

    def _pause(self, pause_s: float, step: Message) -> None:
        for _ in range(int(pause_s / _PROGRESS_INTERVAL_S) + 1):
            self.log.progress(*self._step._replace(name=step))
            time.sleep(min(pause_s, _PROGRESS_INTERVAL_S))

    def _receive(self, url: str, stream: IO[bytes], report: Callable[[int, int], None]) -> None:
        """Write a file to the stream from its start, within the limits of size and time."""
        stream.seek(0)
        stream.truncate()
        received_bytes = 0
        deadline = time.monotonic() + LONGEST_S
        with contextlib.closing(self._chunks(url)) as chunks:
            for chunk in chunks:
                received_bytes += len(chunk.content)
                total_bytes = max(received_bytes, chunk.stated_bytes)
                if total_bytes > MOST_BYTES:
                    cause = msg("the file is over the limit of {most:,} bytes", most=MOST_BYTES)
                    raise DownloadError(cause, msg("Check the address."))
                if time.monotonic() > deadline:
                    minutes = LONGEST_S / 60
                    cause = msg("the transfer took over {minutes:g} minutes", minutes=minutes)
                    raise DownloadError(cause)
                stream.write(chunk.content)
                report(received_bytes, total_bytes)

    def _chunks(self, url: str) -> Generator[_Chunk, None, None]:
        """Yield a file as it arrives. The first chunk is its whole opening."""
        patience_s = _patience_s()
        with contextlib.closing(Transfer(partial(self._request, url, patience_s))) as transfer:
            while True:
                try:
                    yield self._wait_for_chunk(transfer, host_of(url), patience_s)
                except StopIteration:
                    return

    def _wait_for_chunk(self, transfer: Transfer[_Chunk], host: str, patience_s: float) -> _Chunk:
        started = time.monotonic()
        is_told = False
        while (chunk := transfer.next_part(min(_PROGRESS_INTERVAL_S, patience_s))) is None:
            silence_s = time.monotonic() - started
            if silence_s >= patience_s:
                # The request may still hold its client, so the next one gets another.
                self.close()
                raise stalled(patience_s)
            step = self._step
            if silence_s >= NOTICE_S:
                notice = msg(
                    "Nothing has come from {host} for {seconds:.0f} s", host=host, seconds=silence_s
                )
                step = step._replace(name=notice)
                if not is_told:
                    _logger.info(notice)
                    is_told = True
            self.log.progress(*step)
        return chunk

    def _request(self, url: str, patience_s: float) -> Generator[_Chunk, None, None]:
        """Send one request, and turn any failure into a DownloadError. A Transfer runs this."""
        import httpx

        host = host_of(url)
        proxy = proxy_for(url)
        # The socket's own timeout only ends the thread of a transfer that has been given up.
        timeout = httpx.Timeout(2 * patience_s, connect=_CONNECTING_SHARE * patience_s)
        try:
            with self._client_for(proxy).stream("GET", url, timeout=timeout) as response:
                yield from _checked_chunks(response, host)
        except Exception as error:
            failure = failure_of_request(error, host, proxy.shown if proxy else None)
            if isinstance(failure, CertificateError):
                for note in self.notes:
                    failure.remedy = msg("{remedy} {note}", remedy=failure.remedy, note=note)
            raise failure from None

    def _client_for(self, proxy: Proxy | None) -> "httpx.Client":
        if proxy not in self._clients:
            trusted, notes = trusted_certificates()
            self.notes = [Note(Code.DOWNLOAD, note) for note in notes]
            self._clients[proxy] = client_through(proxy, trusted)
        return self._clients[proxy]


def _checked_chunks(response: "httpx.Response", host: str) -> Iterator[_Chunk]:
    """Yield the body of a response, once its status and its opening show that it is data."""
    content_length = response.headers.get("Content-Length", "")
    stated_bytes = int(content_length) if content_length.isdecimal() else 0
    body = response.iter_bytes()
    opening = b""
    for content in body:
        opening += content
        if len(opening) >= _OPENING_BYTES:
            break
    redirected_to = response.url.host if response.history and response.url.host != host else None
    reply = ServerReply(response.status_code, opening[:_OPENING_BYTES], redirected_to)
    if failure := failure_of_reply(reply, host):
        raise failure
    for content in itertools.chain([opening], body):
        yield _Chunk(content, stated_bytes)
