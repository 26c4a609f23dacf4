import pytest

from tests import made_up


@pytest.fixture(scope="module")
def world(small_world, tmp_path_factory):
    """Leave out the gridded zones, whose many ruptures take most of the time."""
    zones = {
        name: None for name in made_up.SOURCE_FILES if name.endswith("_CV_SM") or "AREA" in name
    }
    return small_world | {
        "samples": 10,
        "sources": made_up.source_model(tmp_path_factory.mktemp("few") / "s", zones),
    }
