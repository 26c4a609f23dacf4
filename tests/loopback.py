"""A stand-in for the servers that data comes from."""

import io
import socket
import threading
import zipfile
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from geo_risk.commands.fetch import servers
from geo_risk.files import download
from tests.made_up import SOURCE_FILES, ground_text

GROUND, SOURCES = "Z-V4-JAPAN-AMP-VS400_M250-{}.zip", "P-Y{}-PRM.zip"


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return stream.getvalue()


def ground_zip(code, west=139.69, value=1.5):
    stem = GROUND.format(code).removesuffix(".zip")
    return zipped(
        {f"{stem}/{stem}.csv": ground_text(lambda *_: value, west, 35.59, 6, 20, version=4)}
    )


def sources_zip(year, **more):
    return zipped(
        {f"P-Y{year}-PRM{name}.csv": text for name, text in (SOURCE_FILES | more).items()}
    )


class Handler(BaseHTTPRequestHandler):
    """Each file has a list of answers, whose last is repeated: a status, a body, "cut", "silent" or a function."""

    def do_GET(self):
        self.server.asked.append(self.path)
        answers = self.server.files.get(self.path) or self.server.files.get(
            self.path.partition("?")[0].rpartition("/")[2], [404]
        )
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        answer = answer(self.path) if callable(answer) else answer
        if answer == "silent":
            self.rfile.read(1)  # until the client hangs up
        elif isinstance(answer, int):
            self.send_error(answer)
        else:
            body = ground_zip(5339) if answer == "cut" else answer
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:100] if answer == "cut" else body)

    def log_message(self, *_):
        pass


@contextmanager
def serving(tmp_path, monkeypatch, also=False):
    """A server on loopback, which is all that these tests can reach. With `also`, other ports of loopback too."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as own:
        own.asked, own.url = [], f"http://127.0.0.1:{own.server_port}"
        own.files = {
            GROUND.format(5339): [ground_zip(5339)],
            SOURCES.format(2017): [sources_zip(2017)],
        }
        look_up = socket.getaddrinfo

        def only_own(host, port, *rest, **options):
            assert host == "127.0.0.1" if also else (host, port) == own.server_address
            return look_up(host, port, *rest, **options)

        monkeypatch.setattr(socket, "getaddrinfo", only_own)
        for name in ("JSHIS", "TRACK", "CURVES", "NETWORK", "PLACES"):
            default = f"{own.url}/{'default' if name == 'JSHIS' else name.lower()}"
            monkeypatch.setattr(servers, name, replace(getattr(servers, name), url=default))
            monkeypatch.delenv(getattr(servers, name).variable, raising=False)
        monkeypatch.setattr(download, "BETWEEN_REQUESTS_S", 0)
        monkeypatch.setattr(download, "PAUSES_S", (0, 0))
        monkeypatch.setenv("GEO_RISK_JSHIS_URL", own.url)
        monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=own.serve_forever, args=(0.01,), daemon=True).start()
        yield own
        own.shutdown()
