import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from typer.testing import CliRunner

from geo_risk.cli.commands import app
from tests import made_up

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a whole run takes many minutes
    deadline=None,
    max_examples=int(os.environ.get("GEO_RISK_EXAMPLES", 40)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "reference" in getattr(item, "fixturenames", ()):
            item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEO_RISK_CACHE", str(tmp_path_factory.mktemp("cache")))
        for server in ("JSHIS", "TRACK", "CURVES", "NETWORK", "PLACES"):
            patch.setenv(f"GEO_RISK_{server}_URL", "unset:")  # no test can reach a real one
        yield


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("GEO_RISK_REFERENCE_DATA")
    if not folder:
        pytest.skip("GEO_RISK_REFERENCE_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def jshis(reference):
    return {"sources": reference / "jshis/sources-2017", "ground": reference / "jshis/ground"}


@pytest.fixture(scope="session")
def small_world(tmp_path_factory):
    """Made-up sources and ground in J-SHIS's layouts, as options for `assess`."""
    folder = tmp_path_factory.mktemp("world")
    return {
        "sources": made_up.source_model(folder / "sources"),
        "ground": made_up.striped_ground(folder / "ground"),
    }


@pytest.fixture(scope="session")
def paper_world(small_world):
    """With the library omine-2011, whose curves the independent calculations use."""
    return small_world | {"library": "omine-2011"}


@pytest.fixture(scope="session")
def paper_jshis(jshis):
    return jshis | {"library": "omine-2011"}


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, **options):
        flags = [
            part
            for name, value in options.items()
            for part in (f"--{name.replace('_', '-')}", value)
        ]
        return CliRunner().invoke(
            app, [str(part) for part in (*arguments, *flags)], catch_exceptions=False
        )

    return invoke


@pytest.fixture(scope="module")
def browser():
    """It can reach this machine's loopback alone."""
    from playwright.sync_api import sync_playwright

    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not program:
        (pytest.fail if os.environ.get("GEO_RISK_REQUIRE_BROWSER") else pytest.skip)(
            "Chromium is not installed"
        )
    offline = [
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--disable-background-networking",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=offline)
