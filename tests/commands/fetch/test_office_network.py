"""Downloads pass an office's proxy and its certificates, or say what is in the way."""

import datetime
import os
import socket
import ssl
import subprocess
import sys
import urllib.request

import pytest
import trustme

import geo_risk
from geo_risk.files import office_network
from tests.commands.fetch.proxies import HttpProxy, NoProxyAtAll, SocksProxy, proxying
from tests.loopback import GROUND, Page, ground_zip, serving
from tests.made_up import geojson, straight

OFFICE = trustme.CA()
TOKYO = GROUND.format(5339)


def tls_of(**dates):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    OFFICE.issue_cert("127.0.0.1", **dates).configure_cert(context)
    return context


def clear_network_settings(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("SSL_CERT_"):
            monkeypatch.delenv(name)
    # Without any such variable, Windows and macOS would use the system's own proxy.
    monkeypatch.setenv("no_proxy", "nowhere.invalid")


@pytest.fixture
def root_file(tmp_path):
    OFFICE.cert_pem.write_to_path(tmp_path / "office.pem")
    return str(tmp_path / "office.pem")


@pytest.fixture
def server(tmp_path, monkeypatch, root_file):
    with serving(tmp_path, monkeypatch, also=True, tls=tls_of()) as server:
        clear_network_settings(monkeypatch)
        monkeypatch.setenv("SSL_CERT_FILE", root_file)
        yield server


@pytest.fixture
def proxy(server, monkeypatch):
    with proxying(HttpProxy, server) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", f"http://{proxy.address}")
        yield proxy


@pytest.fixture
def fetch(cli, tmp_path):
    line = geojson(tmp_path / "line.geojson", straight(500))
    return lambda *arguments: cli("fetch", line, *arguments)


def failure_of(run):
    assert run.exit_code == 1
    assert "again later" not in run.stderr
    return run.stderr


def test_a_named_certificate_is_trusted(server, fetch):
    assert fetch().exit_code == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a test have a store of its own")
def test_the_systems_certificates_are_trusted(server, fetch, monkeypatch, root_file):
    def load_the_system_store(context):
        context.load_verify_locations(root_file)

    monkeypatch.delenv("SSL_CERT_FILE")
    in_store = ssl.get_default_verify_paths()._replace(cafile=root_file)
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: in_store)
    monkeypatch.setattr(ssl.SSLContext, "set_default_verify_paths", load_the_system_store)
    assert fetch().exit_code == 0


def test_an_untrusted_certificate_has_its_own_remedy(server, fetch, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    message = failure_of(fetch())
    assert "does not trust the certificate of 127.0.0.1" in message
    assert "root certificate" in message
    assert "attempts" not in message
    assert "ルート証明書" in fetch("--lang", "ja").stderr


def test_an_expired_certificate_points_to_the_clock(tmp_path, monkeypatch, root_file, fetch):
    tls = tls_of(not_before=datetime.datetime(2001, 1, 1), not_after=datetime.datetime(2002, 1, 1))
    with serving(tmp_path, monkeypatch, tls=tls):
        monkeypatch.setenv("SSL_CERT_FILE", root_file)
        assert "clock" in failure_of(fetch())


@pytest.mark.parametrize("content", [None, "no certificate", "folder"])
@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "SSL_CERT_DIR"])
def test_a_stale_variable_is_passed_over(tmp_path, monkeypatch, fetch, variable, content):
    stale = tmp_path / "stale"
    if content == "folder":
        stale.mkdir()
    elif content:
        stale.write_text(content)
    with serving(tmp_path, monkeypatch):
        monkeypatch.setenv(variable, str(stale))
        run = fetch()
    assert run.exit_code == 0
    is_usable = (variable, content) == ("SSL_CERT_DIR", "folder")
    assert (f"{variable} is passed over" in run.stderr) != is_usable


def test_a_stale_variable_is_named_if_the_certificate_then_fails(server, fetch, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", "moved.pem")
    assert "SSL_CERT_FILE is passed over" in failure_of(fetch())


@pytest.mark.parametrize("form", ["http://{}", "{}", '"http://{}/"'])
def test_a_proxy_is_used(proxy, fetch, monkeypatch, form):
    monkeypatch.setenv("HTTPS_PROXY", form.format(proxy.address))
    assert fetch().exit_code == 0
    assert len(proxy.asked) == 2


@pytest.mark.parametrize("login", ["", "taro:wrong-secret@"])
def test_a_proxy_that_wants_a_login_has_its_own_remedy(proxy, fetch, monkeypatch, login):
    proxy.login = "taro:s#cret"
    monkeypatch.setenv("HTTPS_PROXY", f"http://{login}{proxy.address}")
    message = failure_of(fetch())
    assert "(407)" in message
    assert "USER:PASSWORD@" in message
    assert "secret" not in message
    assert len(proxy.asked) == 1
    monkeypatch.setenv("HTTPS_PROXY", f"http://taro:s%23cret@{proxy.address}")
    assert fetch().exit_code == 0


def test_a_proxy_that_blocks_the_site_has_its_own_remedy(proxy, fetch):
    proxy.refusal = 403
    assert "Ask your IT department to allow 127.0.0.1" in failure_of(fetch())


def test_a_proxy_that_is_not_there_is_named(server, fetch, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        monkeypatch.setenv("HTTPS_PROXY", f"http://taro:secret@{address}")
        message = failure_of(fetch())
    assert f"the proxy http://{address} cannot be reached" in message
    assert "secret" not in message


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks"])
def test_a_socks_proxy_is_used(server, fetch, monkeypatch, scheme):
    with proxying(SocksProxy, server) as proxy:
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://{proxy.address}")
        assert fetch().exit_code == 0
    assert len(proxy.asked) == 2


@pytest.mark.parametrize(
    ("form", "remedy"),
    [
        ("socks4://{}", "starts with http:// or socks5://"),
        ("socks5://{}", "this is a SOCKS5 proxy"),
        ("https://{}", "mostly starts with http://"),
        ("http://taro:se#cret@{}", "write # as %23"),
        ("http://taro:80/cret@{}", "write # as %23"),
        ("http://{}x", "Write HTTPS_PROXY as"),
        ("http://", "Write HTTPS_PROXY as"),
    ],
)
def test_a_wrong_proxy_setting_gives_no_traceback(server, fetch, monkeypatch, form, remedy):
    with proxying(NoProxyAtAll, server) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", form.format(proxy.address))
        message = failure_of(fetch())
    assert remedy in message
    assert "cret@" not in message


def test_exceptions_and_settings_for_other_addresses_do_no_harm(proxy, fetch, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", "socks4://127.0.0.1:1")
    monkeypatch.setenv("no_proxy", "<local>,[::1],10.0.0.0/8,127.0.0.1")
    assert fetch().exit_code == 0
    assert proxy.asked == []


def test_the_systems_proxy_and_its_exceptions_count(monkeypatch):
    """On Windows and macOS, these two functions read the system's settings."""
    monkeypatch.setattr(urllib.request, "getproxies", lambda: {"https": "http://office:8080"})
    monkeypatch.setattr(urllib.request, "proxy_bypass", lambda host: host == "mirror.invalid")
    assert office_network.proxy_for("https://far.invalid/a").shown == "http://office:8080"
    assert office_network.proxy_for("https://mirror.invalid/a") is None


JAPANESE = "<html><title>警告</title>このサイトへのアクセスは規制されています。</html>"


@pytest.mark.parametrize(
    ("page", "title"),
    [
        (
            Page(200, b"\xef\xbb\xbf\r\n<!DOCTYPE html><title>Site\n blocked</title>"),
            "Site blocked",
        ),
        (Page(403, b"<title>Denied</title>Blocked by your company policy"), "Denied"),
        (Page(403, JAPANESE.encode("cp932")), "警告"),
        (Page(503, JAPANESE.encode("euc_jp")), "警告"),
        (Page(511, b"<title>Sign in</title>"), "Sign in"),
        (Page(302, location="/notice.html"), "警告"),
    ],
    ids=lambda value: str(getattr(value, "status", "")),
)
def test_a_block_page_has_its_own_remedy(server, fetch, page, title):
    server.files |= {TOKYO: [page], "notice.html": [JAPANESE.encode()]}
    message = failure_of(fetch())
    assert f"a web page titled “{title}”" in message
    assert "ask your IT department to allow 127.0.0.1" in message


def test_a_plain_403_is_not_taken_for_a_block_page(server, fetch):
    server.files[TOKYO] = [403]
    assert "how it limits requests" in failure_of(fetch())


def test_status_and_import_need_no_client(tmp_path):
    (tmp_path / TOKYO).write_bytes(ground_zip(5339))
    program = (
        "import sys, geo_risk; geo_risk.fetch(archives=sys.argv[1]); "
        "print(len(geo_risk.fetch(status=True).holdings), {'httpx', 'truststore'} & {*sys.modules})"
    )
    broken = {"ALL_PROXY": "socks4://", "SSL_CERT_FILE": "gone", "GEO_RISK_JSHIS_URL": "nowhere"}
    environment = os.environ | broken | {"GEO_RISK_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, "-c", program, tmp_path / TOKYO]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "1 set()"


def test_the_check_goes_through_the_proxy_and_tells_no_password(proxy, monkeypatch, cli):
    proxy.refusal = 403
    monkeypatch.setenv("HTTPS_PROXY", f"http://taro:secret@{proxy.address}")
    report = cli("fetch", "--check").output
    assert f"It goes through the proxy http://{proxy.address}." in report
    assert report.count("Ask your IT department to allow 127.0.0.1") == 1
    assert "secret" not in report + str(geo_risk.fetch(check=True).summary)
