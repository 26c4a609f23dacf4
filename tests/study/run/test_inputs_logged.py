"""A result lists whatever its run reads, and the sea is never taken to be where the data ends."""

from functools import partial

import geopandas as gpd
import pytest
from pytest import approx

import geo_risk
from geo_risk.common.records import as_rows
from geo_risk.common.runlog import RunLog, sha256
from geo_risk.files.disk import read_bytes
from tests.made_up import ground_text, straight

SHORE = 35.32


def test_a_reader_cannot_forget_to_log(tmp_path):
    path = tmp_path / "side.csv"
    path.write_text("1")
    log = RunLog()
    with log.listening():
        read_bytes(path)
    assert as_rows(log.inputs) == [{"role": "input", "path": str(path), "sha256": sha256(path)}]


def test_side_files_of_a_shapefile_are_listed(tmp_path):
    gpd.GeoDataFrame(geometry=[straight(300)], crs=4326).to_file(tmp_path / "line.shp")
    listed = {entry["path"] for entry in geo_risk.route(tmp_path / "line.shp").summary["inputs"]}
    assert {str(path) for path in tmp_path.iterdir()} <= listed


@pytest.fixture
def by_the_sea(tmp_path, paper_world):
    """The line is in mesh 5339, and the shore 2 km south of it in 5239."""
    for code, south, rows in ((5339, 35 + 1 / 3, 100), (5239, 35.3, 16)):
        text = ground_text(lambda _, lat: 1.5 if lat > SHORE else None, 139.2, south, 160, rows)
        (tmp_path / f"Z-V3-JAPAN-AMP-VS400_M250-{code}.csv").write_text(text)
    options = paper_world | {"ground": tmp_path, "year": 50, "samples": 2}
    line = straight(100, 90, (139.45, SHORE + 2 / 110.95))
    return partial(geo_risk.assess, line, **options)


def test_meshes_that_show_the_sea_are_inputs(by_the_sea):
    result = by_the_sea()
    assert result.segments["coast_km"][0] == approx(2, abs=0.15)
    assert any(entry["path"].endswith("5239.csv") for entry in result.summary["inputs"])


def test_a_missing_mesh_is_not_taken_for_land(by_the_sea, tmp_path):
    (tmp_path / "Z-V3-JAPAN-AMP-VS400_M250-5239.csv").unlink()
    with pytest.raises(geo_risk.InputError, match="mesh 5239, which the ground data lacks"):
        by_the_sea()
    assert by_the_sea(coast_km=2).segments["coast_km"][0] == 2
