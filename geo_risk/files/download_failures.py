"""This module says why a download failed and what helps, which in an office is seldom to wait."""

import html
import re
import ssl
from collections.abc import Iterator
from http import HTTPStatus
from typing import NamedTuple

from geo_risk.common.messages import Message, msg
from geo_risk.common.text import printable

SILENCE_VARIABLE = "GEO_RISK_SILENCE_S"
TRY_LATER = msg("Try again later.")
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)
_REFUSING_STATUSES = (401, 403, 503)
_STATUSES_OF_FILTERS = (451, 511)
_WORDS_OF_FILTERS = re.compile(
    r"blocked|(web|url|content) ?filter|(security|company|access|corporate|use) policy|"
    r"access control configuration|i-filter|intersafe|zscaler|fortiguard|"
    r"ブロック|フィルタ|規制され|規制中|禁止されて|セキュリティポリシー",
    re.IGNORECASE,
)
_TITLE = re.compile(r"<title[^>]*>([^<]*)", re.IGNORECASE)
_LONGEST_TITLE = 80
_OUT_OF_DATE = re.compile(r"expired|not yet valid|validity period", re.IGNORECASE)
"""OpenSSL, Windows and macOS have different codes for this, but use these words."""


class DownloadError(OSError):
    """A download failed, or brought something else than was asked for."""

    def __init__(self, cause: Message, remedy: Message = TRY_LATER) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy


class NotFoundError(DownloadError):
    """The server has nothing at this address."""


class TransientError(DownloadError):
    """A download failed in a way that another attempt may not."""


class CertificateError(DownloadError):
    """The server's certificate is not trusted."""


class ServerReply(NamedTuple):
    """A ServerReply is the beginning of what a server has answered."""

    status: int
    opening: bytes
    redirected_to: str | None = None
    """This is the host that answered, if it is not the one that was asked."""

    @property
    def is_page(self) -> bool:
        """Say whether this is a web page, which none of the data is."""
        return self.opening.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<")

    @property
    def text(self) -> str:
        # Japanese filters still write their pages in the older encodings.
        texts = [self.opening.decode(name, "replace") for name in ("utf-8", "euc_jp", "cp932")]
        return min(texts, key=lambda text: text.count("\ufffd"))


def failure_of_reply(reply: ServerReply, host: str) -> DownloadError | None:
    """Return what is wrong with a reply, or None if it may be the file that was asked for."""
    status = reply.status
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        return _proxy_login(host)
    if _is_block_page(reply):
        return _block_page(reply, host)
    if status == HTTPStatus.OK:
        return None
    if status == HTTPStatus.NOT_FOUND:
        cause = msg("the server answered 404, so the file is not at this address")
        remedy = msg("If this lasts, the publisher has moved the file. Please report it.")
        return NotFoundError(cause, remedy)
    if status == HTTPStatus.FORBIDDEN:
        remedy = msg(
            "That is how it limits requests, so wait an hour. If it never works, ask your IT "
            "department whether {host} is blocked.",
            host=host,
        )
        return DownloadError(msg("the server answered 403"), remedy)
    cause = msg("the server answered {status}", status=status)
    return TransientError(cause) if status in _TRANSIENT_STATUSES else DownloadError(cause)


def _is_block_page(reply: ServerReply) -> bool:
    if reply.status in _STATUSES_OF_FILTERS:
        return True
    if reply.is_page and (reply.status == HTTPStatus.OK or reply.redirected_to):
        return True
    return reply.status in _REFUSING_STATUSES and bool(_WORDS_OF_FILTERS.search(reply.text))


def _block_page(reply: ServerReply, host: str) -> DownloadError:
    cause = msg("a web page came in place of the data")
    title = _TITLE.search(reply.text)
    if title and title[1].strip():
        words = " ".join(html.unescape(title[1]).split())
        cause = msg(
            "a web page titled “{title}” came in place of the data",
            title=printable(words[:_LONGEST_TITLE]),
        )
    return DownloadError(cause, remedy_for_stand_in(host))


def remedy_for_stand_in(host: str) -> Message:
    """Return what helps if something else has come in place of the data."""
    return msg(
        "An office's web filter does this when it blocks a site or wants you to sign in. Open the "
        "address in a browser to read the page, and ask your IT department to allow {host}.",
        host=host,
    )


def _proxy_login(host: str) -> DownloadError:
    remedy = msg(
        "Set the environment variable HTTPS_PROXY to http://USER:PASSWORD@PROXY:PORT. If the proxy "
        "takes only your Windows login (NTLM or Kerberos), ask your IT department to let {host} "
        "through without a login.",
        host=host,
    )
    return DownloadError(msg("the proxy asks for a login, or has refused yours (407)"), remedy)


def stalled(seconds: float) -> DownloadError:
    remedy = msg(
        "Try again. If your office scans each download for viruses before it passes it on, set "
        "the environment variable {variable} to 600, to wait that many seconds.",
        variable=SILENCE_VARIABLE,
    )
    return DownloadError(msg("the server was silent for {seconds:g} s", seconds=seconds), remedy)


def failure_of_request(error: Exception, host: str, proxy: str | None) -> Exception:
    """Return an error of the HTTP client as a DownloadError. Any other comes back as it is."""
    import httpx
    import socksio

    for underlying in _chain_of(error):
        if isinstance(underlying, ssl.SSLCertVerificationError):
            return _untrusted_certificate(underlying, host)
        if isinstance(underlying, ssl.SSLError) and _is_failed_handshake(underlying):
            return _failed_handshake(underlying, host, proxy)
    if isinstance(error, httpx.ProxyError | socksio.SOCKSError):
        return _refusal_of_proxy(str(error), host, proxy)
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
        # After a timeout, more attempts would keep the user waiting for over a minute.
        kind = TransientError if isinstance(error, httpx.ConnectError) else DownloadError
        return kind(*_unreachable(str(error), host, proxy))
    if isinstance(error, httpx.NetworkError | httpx.RemoteProtocolError):
        return TransientError(msg("the transfer was cut off"))
    if isinstance(error, httpx.TooManyRedirects):
        return DownloadError(msg("the request is redirected in circles"), remedy_for_stand_in(host))
    if isinstance(error, httpx.HTTPError | httpx.InvalidURL | UnicodeError):
        return DownloadError(msg("the request failed ({error})", error=str(error)))
    return error


def _chain_of(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def _is_failed_handshake(error: ssl.SSLError) -> bool:
    """Tell a disagreement from a connection that was only cut."""
    is_cut = isinstance(error, ssl.SSLEOFError | ssl.SSLZeroReturnError | ssl.SSLSyscallError)
    return not is_cut


def _untrusted_certificate(error: ssl.SSLCertVerificationError, host: str) -> DownloadError:
    detail = str(getattr(error, "verify_message", None) or error)
    if _OUT_OF_DATE.search(detail):
        cause = msg("the certificate of {host} is not valid on today's date", host=host)
        remedy = msg("Check this computer's clock. If it is right, tell your IT department.")
        return DownloadError(cause, remedy)
    cause = msg(
        "this computer does not trust the certificate of {host} ({error})", host=host, error=detail
    )
    remedy = msg(
        "An office that inspects secure connections signs them with a certificate of its own. Ask "
        "your IT department to install that root certificate on this computer, or to give you it "
        "as a PEM file, which you name in the environment variable SSL_CERT_FILE."
    )
    return CertificateError(cause, remedy)


def _failed_handshake(error: ssl.SSLError, host: str, proxy: str | None) -> DownloadError:
    cause = msg("no secure connection could be made ({error})", error=str(error))
    if proxy and proxy.startswith("https:"):
        remedy = msg("Check HTTPS_PROXY: even there, a proxy's address mostly starts with http://.")
    else:
        remedy = msg("Ask your IT department not to inspect connections to {host}.", host=host)
    return DownloadError(cause, remedy)


def _refusal_of_proxy(answer: str, host: str, proxy: str | None) -> DownloadError:
    """Explain a proxy's refusal of a tunnel, of which the client passes on only the first line."""
    status_text = answer.partition(" ")[0]
    status = int(status_text) if status_text.isdecimal() else None
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        return _proxy_login(host)
    cause = msg(
        "the proxy {proxy} did not connect to {host}: {answer}",
        proxy=proxy,
        host=host,
        answer=printable(answer.rstrip(".")),
    )
    if status is None:
        remedy = msg("Check that this is a SOCKS5 proxy, and the login in its address.")
        return DownloadError(cause, remedy)
    if status in _TRANSIENT_STATUSES:
        remedy = msg("If this lasts, ask your IT department whether {host} is blocked.", host=host)
        return TransientError(cause, remedy)
    return DownloadError(cause, msg("Ask your IT department to allow {host}.", host=host))


def _unreachable(detail: str, host: str, proxy: str | None) -> tuple[Message, Message]:
    if proxy:
        cause = msg("the proxy {proxy} cannot be reached ({error})", proxy=proxy, error=detail)
        remedy = msg(
            "Check its address in the environment variable HTTPS_PROXY, or in the system's proxy "
            "settings. Outside the office, remove it."
        )
        return cause, remedy
    cause = msg("the server cannot be reached ({error})", error=detail)
    remedy = msg(
        "Check that you are online. In an office, ask your IT department for the proxy that leads "
        "to {host}, and set the environment variable HTTPS_PROXY to http://PROXY:PORT. A proxy "
        "that the browser finds by a script (PAC) is not found otherwise.",
        host=host,
    )
    return cause, remedy
