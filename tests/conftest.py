"""These fixtures and settings serve the whole suite."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from typer.testing import CliRunner

from geo_risk.cli.commands import app
from geo_risk.routes.national.network import fetched_network, import_network
from tests import made_up

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    # Shrinking is left out, since it takes many minutes for a whole run.
    phases=[Phase.explicit, Phase.generate],
    deadline=None,
    max_examples=int(os.environ.get("GEO_RISK_EXAMPLES", 40)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark each test on the reference data as slow."""
    for item in items:
        if "reference" in getattr(item, "fixturenames", ()):
            item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEO_RISK_CACHE", str(tmp_path_factory.mktemp("cache")))
        # No figure of a test depends on today's date.
        patch.setenv("GEO_RISK_START_YEAR", "2017")
        # No test can reach a real server.
        for server in ("JSHIS", "TRACK", "TERRAIN", "CURVES", "NETWORK", "PLACES"):
            patch.setenv(f"GEO_RISK_{server}_URL", "unset:")
        # Beside those, the portal is asked only at an address that a test gives.
        patch.delenv("GEO_RISK_ZONES_URL", raising=False)
        yield


@pytest.fixture(scope="session")
def reference():
    """Return the folder of reference data, or skip the test."""
    folder = os.environ.get("GEO_RISK_REFERENCE_DATA")
    if not folder:
        pytest.skip("GEO_RISK_REFERENCE_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def national_network(reference, tmp_path_factory):
    """Yield the real national network, in a cache of the module's own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEO_RISK_CACHE", str(tmp_path_factory.mktemp("cache")))
        import_network(reference / "routes/n02/N02-19_national.zip")
        yield fetched_network()


@pytest.fixture(scope="session")
def jshis(reference):
    return {"sources": reference / "jshis/sources-2017", "ground": reference / "jshis/ground"}


@pytest.fixture(scope="session")
def small_world(tmp_path_factory):
    """Return made-up sources and ground in J-SHIS's layouts, as options for `assess`."""
    folder = tmp_path_factory.mktemp("world")
    return {
        "sources": made_up.source_model(folder / "sources"),
        "ground": made_up.striped_ground(folder / "ground"),
    }


@pytest.fixture(scope="session")
def paper_world(small_world):
    """Add the library omine-2011, whose curves the independent calculations use."""
    return small_world | {"library": "omine-2011"}


@pytest.fixture(scope="session")
def paper_jshis(jshis):
    return jshis | {"library": "omine-2011"}


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Return a function that runs the command line in an empty folder. Keywords become flags."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, **options):
        words = [str(argument) for argument in arguments]
        for name, value in options.items():
            words += [f"--{name.replace('_', '-')}", str(value)]
        return CliRunner().invoke(app, words, catch_exceptions=False)

    return invoke


@pytest.fixture(scope="module")
def browser():
    """Yield a Chromium that can reach this machine's loopback alone."""
    from playwright.sync_api import sync_playwright

    program = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not program:
        if os.environ.get("GEO_RISK_REQUIRE_BROWSER"):
            pytest.fail("Chromium is not installed")
        pytest.skip("Chromium is not installed")
    offline = [
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--disable-background-networking",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=offline)
