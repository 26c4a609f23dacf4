"""The tests in this folder work in a browser, on the real data."""

import pytest

from geo_risk.routes.national.network import import_network
from tests.workbench.running import Planner, Server, flags_of


@pytest.fixture(scope="module")
def data(reference, jshis, tmp_path_factory):
    """Yield the options for the real data, with the national network in a cache of its own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEO_RISK_CACHE", str(tmp_path_factory.mktemp("cache")))
        import_network(reference / "routes/n02/N02-19_national.zip")
        yield jshis | {"track_map": reference / "track/gsi-2019-kanto-z14.zip", "samples": 4}


@pytest.fixture(scope="module")
def server(data, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("bench") / "project", *flags_of(data)) as running:
        yield running


@pytest.fixture
def planner(browser, server):
    (server.folder / "lines.geojson").unlink(missing_ok=True)
    server.ask("PUT", "/api/view", json={"lang": None, "comparison": None})
    planner = Planner(browser, server)
    planner.page.set_default_timeout(120_000)
    yield planner
    planner.context.close()
    assert not planner.problems
