"""A server on loopback stands in for the servers that data comes from."""

import io
import socket
import threading
import zipfile
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from geo_risk.commands.fetch import servers
from geo_risk.files import download
from tests.made_up import SOURCE_FILES, ground_text

GROUND = "Z-V4-JAPAN-AMP-VS400_M250-{}.zip"
SOURCES = "P-Y{}-PRM.zip"
_PATH_BY_SERVER = {
    "JSHIS": "default",
    "TRACK": "track",
    "TERRAIN": "terrain",
    "ZONES": "zones",
    "CURVES": "curves",
    "NETWORK": "network",
    "PLACES": "places",
}


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return stream.getvalue()


def ground_zip(code, west=139.69, value=1.5):
    stem = GROUND.format(code).removesuffix(".zip")
    table = ground_text(lambda *_: value, west, 35.59, 6, 20, version=4)
    return zipped({f"{stem}/{stem}.csv": table})


def sources_zip(year, **more):
    tables = SOURCE_FILES | more
    return zipped({f"P-Y{year}-PRM{name}.csv": table for name, table in tables.items()})


class Page(NamedTuple):
    status: int
    body: bytes = b""
    location: str | None = None


class Handler(BaseHTTPRequestHandler):
    """The server's `files` has a list of answers for each path or name, whose last is repeated.

    An answer is a status, a body, a Page, "cut", "silent", "stalled", or a function of the path
    that gives one.
    """

    def do_GET(self):
        self.server.asked.append(self.path)
        answer = self._next_answer()
        if answer == "silent":
            # This waits until the client hangs up.
            self.rfile.read(1)
        elif answer == "cut":
            body = ground_zip(5339)
            self._send(body[:100], declared_bytes=len(body))
        elif answer == "stalled":
            self._send(b"PK" + bytes(20_000), declared_bytes=100_000)
            self.rfile.read(1)
        elif isinstance(answer, Page):
            self._send(answer.body, len(answer.body), answer.status, answer.location)
        elif isinstance(answer, int):
            self.send_error(answer)
        else:
            self._send(answer, declared_bytes=len(answer))

    def _next_answer(self):
        name = self.path.partition("?")[0].rpartition("/")[2]
        answers = self.server.files.get(self.path) or self.server.files.get(name, [404])
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        return answer(self.path) if callable(answer) else answer

    def _send(self, body, declared_bytes, status=200, location=None):
        self.send_response(status)
        if location:
            self.send_header("Location", location)
        self.send_header("Content-Length", str(declared_bytes))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serving(tmp_path, monkeypatch, also=False, tls=None):
    """Run a server that is all a test can reach. With `also`, it can reach other loopback ports.

    With the SSL context `tls`, it speaks HTTPS.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        # A client that hangs up is no fault of the server.
        server.handle_error = lambda *_: None
        server.asked = []
        server.files = {
            GROUND.format(5339): [ground_zip(5339)],
            SOURCES.format(2017): [sources_zip(2017)],
        }
        real_look_up = socket.getaddrinfo

        def look_up_loopback_only(host, port, *arguments, **options):
            assert host == "127.0.0.1"
            assert also or port == server.server_port
            return real_look_up(host, port, *arguments, **options)

        monkeypatch.setattr(socket, "getaddrinfo", look_up_loopback_only)
        for name, path in _PATH_BY_SERVER.items():
            real_server = getattr(servers, name)
            monkeypatch.setattr(servers, name, replace(real_server, url=f"{server.url}/{path}"))
            monkeypatch.delenv(real_server.variable, raising=False)
        monkeypatch.setattr(download, "BETWEEN_REQUESTS_S", 0)
        monkeypatch.setattr(download, "PAUSES_S", (0, 0))
        monkeypatch.setenv("GEO_RISK_JSHIS_URL", server.url)
        monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
