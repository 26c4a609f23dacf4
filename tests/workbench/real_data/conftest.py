"""The tests in this folder work in a browser, on the real data."""

import pytest

from tests.workbench.running import Server, flags_of, on_empty_project


@pytest.fixture(scope="module")
def data(reference, jshis, national_network):
    """Return the options for the real data."""
    return jshis | {"track_map": reference / "track/gsi-2019-kanto-z14.zip", "samples": 4}


@pytest.fixture(scope="module")
def server(data, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("bench") / "project", *flags_of(data)) as running:
        yield running


@pytest.fixture
def planner(browser, server):
    with on_empty_project(browser, server) as planner:
        planner.page.set_default_timeout(120_000)
        yield planner
