import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import geo_risk
from geo_risk.common.runlog import RunLog
from geo_risk.ground import mesh
from geo_risk.ground.jshis import JshisGround
from tests.made_up import ground_text, mesh_code, straight, stripes

NAME = "Z-V3-JAPAN-AMP-VS400_M250-5339"


def sample(path, *points):
    return JshisGround(path, RunLog()).sample(*np.array(points).T, lambda index: f"point {index}")


def write(path, text):
    path.write_text(text)
    return path


def test_the_mesh_code_of_tokyo_station():
    assert str(mesh.code_of_cell(*mesh.cell_at(139.7671, 35.6812))).startswith("53394611")


@given(row=st.integers(20 * 480, 46 * 480), column=st.integers(22 * 320, 54 * 320))
def test_cells_and_codes_follow_the_standard(row, column):
    code = int(mesh_code(*mesh.centre_of(row, column)))
    assert mesh.code_of_cell(np.array(row), np.array(column)) == code


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("form", ["csv", "zip", "folder", "national"])
def test_every_form_gives_each_cells_value(tmp_path, version, form):
    text = ground_text(stripes, version=version)
    if form == "national":
        path = write(tmp_path / "all.csv", text + "5440000011, 9,200.0,   1.8000\n")
    elif form == "csv":
        path = write(tmp_path / f"{NAME}.csv", text)
    else:
        with zipfile.ZipFile(tmp_path / f"{NAME}.zip", "w") as archive:
            archive.writestr(f"{NAME}/{NAME}.csv", text)
        path = tmp_path if form == "folder" else tmp_path / f"{NAME}.zip"
    points = [(139.7, 35.6 + step / 1234) for step in range(1, 20)]
    ground = sample(path, *points)
    assert ground.amplification == approx([stripes(*point) for point in points])
    assert not ground.fill_km.any()


def test_only_the_meshes_needed_are_opened_and_the_newest_version_wins(tmp_path):
    write(tmp_path / f"{NAME}.csv", ground_text(lambda *_: 1.3))
    write(tmp_path / f"{NAME.replace('V3', 'V4')}.csv", ground_text(lambda *_: 1.4, version=4))
    write(tmp_path / "Z-V3-JAPAN-AMP-VS400_M250-5340.zip", "not a zip")
    assert sample(tmp_path, (139.7, 35.6)).amplification == [1.4]


@pytest.mark.parametrize("water", [0.0, None])
def test_water_takes_the_nearest_land_and_far_land_is_named_by_chainage(
    tmp_path, small_world, water
):
    def two_banks(_, lat):
        if lat < 35.61:
            return 1.2
        if lat > 35.67:
            return 2.0
        return water

    path = write(tmp_path / "g.csv", ground_text(two_banks))
    result = geo_risk.assess(straight(9000), ground=path, sources=small_world["sources"], samples=2)
    segments = result.segments
    assert segments["ground_filled"].tolist() == segments["lat"].between(35.6104, 35.6708).tolist()
    nearest_bank = np.where(segments["lat"] < 35.6406, 1.2, 2.0)
    assert segments["amplification"].tolist() == nearest_bank.tolist()
    assert (segments["ael"] > 0).all()
    assert any("km 3.0-6.0" in warning for warning in result.summary["warnings"])


def test_the_nearest_land_may_lie_in_the_next_mesh(tmp_path):
    write(tmp_path / f"{NAME}.csv", ground_text(lambda *_: 1.1, west=139.9, columns=2))
    write(tmp_path / f"{NAME[:-2]}40.csv", ground_text(lambda *_: 1.9, west=140.0, columns=2))
    assert sample(tmp_path, (139.99, 35.6)).amplification == [1.9]


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ((140.01, 35.6), "lacks mesh 5340"),
        ((139.05, 35.95), "within 30 km"),
        ((2.3, 48.8), "within 30 km"),
    ],
)
def test_missing_ground_is_an_error(small_world, point, message):
    with pytest.raises(geo_risk.InputError, match=f"point 1: .*{message}"):
        sample(small_world["ground"], (139.7, 35.6), point)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5339000011, 9,200.0, soft", "not a number"),
        ("5339000011N, 9,200.0, 1.8", "Tokyo datum"),
        ("5339000015, 9,200.0, 1.8", "no 250 m mesh code"),
        ("5.339E+09, 9,200.0, 1.8", "no 250 m mesh code"),
        ("5339000011, 9,200.0,-1.8", "impossible"),
        ("5339000011, 9", "does not match"),
        ("5339000011, 9,200,0, 1,8", "does not match"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    path = write(tmp_path / "g.csv", f"# CODE, JCODE, AVS, ARV\n5339000012, 9,200.0, 1.8\n{row}\n")
    with pytest.raises(geo_risk.InputError, match=f"g.csv, line 3: .*{message}"):
        sample(path, (139.001, 35.334))


def test_a_land_cell_without_arv_takes_it_from_vs30(tmp_path):
    path = write(tmp_path / "g.csv", "# CODE, JCODE, AVS, ARV\n5339000011, 9,200.0,    -\n")
    assert sample(path, (139.001, 35.334)).amplification == approx([2**0.852])
