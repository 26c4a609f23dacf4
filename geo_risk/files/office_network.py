"""This module finds how this computer reaches a server: by which proxy, and trusting whom."""

import os
import ssl
import urllib.request
from dataclasses import dataclass
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import geo_risk
from geo_risk.common.messages import Message, msg
from geo_risk.common.text import printable
from geo_risk.files.download_failures import DownloadError

if TYPE_CHECKING:
    import httpx

_PROXY_SCHEMES = ("http", "https", "socks5", "socks5h")
_CERTIFICATE_FILE = "SSL_CERT_FILE"
_CERTIFICATE_FOLDER = "SSL_CERT_DIR"


@dataclass(frozen=True, repr=False)
class Proxy:
    """A Proxy's address may hold a password, so only `shown` goes into messages."""

    address: str

    @property
    def scheme(self) -> str:
        return self.address.partition("://")[0].lower()

    @property
    def shown(self) -> str:
        return without_login(self.address).rstrip("/")


def without_login(address: str) -> str:
    """Return an address without its user and password, even if these are not written properly."""
    scheme, _, rest = address.partition("://")
    return printable(f"{scheme.lower()}://{rest.rpartition('@')[2]}")


def proxy_for(url: str) -> Proxy | None:
    """Return the proxy that the environment, or else the system's settings, give for an address.

    httpx can do this itself, but it overlooks the exceptions in Windows' settings, and fails on
    any variable that it cannot use, even one for other addresses.
    """
    parts = urlsplit(url)
    proxies = urllib.request.getproxies()
    address = (proxies.get(parts.scheme) or proxies.get("all") or "").strip().strip('"')
    if not address or urllib.request.proxy_bypass(parts.netloc.rpartition("@")[2]):
        return None
    if "://" not in address:
        address = f"http://{address}"
    # Linux desktops write the scheme without its version.
    return Proxy(address.replace("socks://", "socks5://", 1))


def trusted_certificates() -> tuple[ssl.SSLContext, list[Message]]:
    """Return the certificates to trust, and a note on each variable that names none.

    The system's store has the office's own. Mozilla's serve where that store is empty.
    """
    import certifi
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(cafile=certifi.where())
    unusable = []
    if file := os.environ.get(_CERTIFICATE_FILE):
        try:
            context.load_verify_locations(cafile=file)
        except (OSError, ValueError):
            unusable.append(_CERTIFICATE_FILE)
    if folders := os.environ.get(_CERTIFICATE_FOLDER):
        if any(map(os.path.isdir, folders.split(os.pathsep))):
            context.load_verify_locations(capath=folders)
        else:
            unusable.append(_CERTIFICATE_FOLDER)
    notes = [
        msg(
            "The environment variable {variable} is passed over, since no certificates in PEM "
            "form are at {path}. Correct it or remove it.",
            variable=variable,
            path=printable(os.environ[variable]),
        )
        for variable in unusable
    ]
    return context, notes


def client_through(proxy: Proxy | None, trusted: ssl.SSLContext) -> "httpx.Client":
    """Return an HTTP client that goes through this proxy, or through none."""
    import httpx

    # Zips gain nothing from packing in transit, and the size limit then counts what arrives.
    headers = {"User-Agent": f"geo-risk/{geo_risk.__version__}", "Accept-Encoding": "identity"}
    return httpx.Client(
        headers=headers,
        follow_redirects=True,
        trust_env=False,
        verify=trusted,
        proxy=_checked(proxy, trusted) if proxy else None,
    )


def _checked(proxy: Proxy, trusted: ssl.SSLContext) -> "httpx.Proxy":
    import httpx

    if proxy.scheme not in _PROXY_SCHEMES:
        cause = msg("the proxy {proxy} is of a kind that cannot be used", proxy=proxy.shown)
        remedy = msg(
            "Set the environment variable HTTPS_PROXY to a proxy whose address starts with "
            "http:// or socks5://."
        )
        raise DownloadError(cause, remedy)
    if not _is_well_formed(proxy):
        cause = msg("the address of the proxy {proxy} cannot be read", proxy=proxy.shown)
        remedy = msg(
            "Write HTTPS_PROXY as http://PROXY:PORT or http://USER:PASSWORD@PROXY:PORT. In a "
            "password, write # as %23, / as %2F and ? as %3F."
        )
        raise DownloadError(cause, remedy)
    return httpx.Proxy(proxy.address, ssl_context=trusted if proxy.scheme == "https" else None)


def _is_well_formed(proxy: Proxy) -> bool:
    import httpx

    try:
        parts = urlsplit(proxy.address)
        httpx.URL(proxy.address)
        has_server = bool(parts.hostname) and parts.port != 0
    except (ValueError, httpx.InvalidURL):
        return False
    # A mark in a password ends the server's part early, so the user's name would pass for a host.
    return has_server and parts.netloc.count("@") == proxy.address.count("@")
