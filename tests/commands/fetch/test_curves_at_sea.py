"""J-SHIS has no curve for a mesh at sea, where the nearest one stands in."""

import json
import math
import shutil
from urllib.parse import parse_qs, urlsplit

import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.common.folders import cache_folder
from geo_risk.shaking.official.fetched import curves_folder
from tests.commands.fetch.made_up_servers import cache_contents
from tests.commands.fetch.test_by_name_and_curves import curve
from tests.loopback import GROUND, serving, zipped
from tests.made_up import ground_text, mesh_code

# The line runs due north through five meshes of 1/120 degree. The second and third are sea.
SOUTH = 35.6
LINE = shapely.LineString([(139.705, SOUTH + 0.0001), (139.705, SOUTH + 5 / 120 - 0.0001)])
RATE_FACTORS = [1, None, None, 3, 3]
PIER = geo_risk.Structure.model_validate(
    {"beta": 0.3, "share": 1, "states": [{"median": 60, "loss": 10}]}
)
OPTIONS = {"library": geo_risk.Library(structures={"pier": PIER}), "hazard_curves": "fetched"}
REFUSAL = json.dumps({"status": "Error", "error": {"code": "NOT_FOUND"}}).encode()


def row_of(lat):
    return math.floor((lat - SOUTH) * 120)


def curve_or(at_sea):
    def answer(path):
        lat = float(parse_qs(urlsplit(path).query)["position"][0].split(",")[1])
        factor = RATE_FACTORS[row_of(lat)]
        if factor is None:
            return at_sea
        reply = json.loads(curve(path))
        reply["prob"]["value"] = [1 - (1 - chance) ** factor for chance in reply["prob"]["value"]]
        return json.dumps(reply).encode()

    return answer


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        server.files["hzcv.json"] = [curve_or(404)]
        yield server


def check_stand_ins(result):
    # Under a rate of k / PGV^2, a lognormal curve is passed k exp(2 beta^2) / median^2 times a
    # year.
    ael_per_m = 10 / 100 * 4 * math.exp(2 * 0.3**2) / 60**2
    segments = result.segments
    nearest_factors = [[1, 1, 3, 3, 3][row_of(lat)] for lat in segments["lat"]]
    expected = ael_per_m * segments["length_m"] * nearest_factors
    assert list(segments["ael"]) == approx(list(expected), rel=0.02)
    (warning,) = (text for text in result.summary["warnings"] if "no official hazard" in text)
    assert "km 0.9-2.8" in warning
    assert "0.9 km away" in warning


@pytest.mark.parametrize("at_sea", [404, REFUSAL])
def test_the_nearest_curve_stands_in_and_the_user_is_told(server, at_sea):
    server.files["hzcv.json"] = [curve_or(at_sea)]
    result = geo_risk.fetch(LINE, curves=True)
    assert result.curves == {"downloaded": 3, "present": 0, "missing": 2}
    assert "no hazard curve for 2 meshes" in result.warnings[-1]
    check_stand_ins(geo_risk.screen(LINE, vs30=400, **OPTIONS))


def test_the_page_names_no_largest_source_where_the_curves_tell_of_none(server, tmp_path):
    geo_risk.fetch(LINE, curves=True)
    page = geo_risk.assess(LINE, vs30=400, **OPTIONS).save(tmp_path / "out") / "report.html"
    assert "no official hazard curve" in page.read_text("utf-8")
    assert "largest source" not in page.read_text("utf-8")


def test_a_study_with_stand_ins_replays_on_another_computer(server, tmp_path):
    geo_risk.fetch(LINE, curves=True)
    study = geo_risk.screen(LINE, vs30=400, **OPTIONS).save(tmp_path / "out") / "study.toml"
    shutil.rmtree(cache_folder())
    geo_risk.fetch(study=study)
    check_stand_ins(geo_risk.screen(study=study))


def test_in_a_users_own_files_the_ground_tells_where_the_sea_is(server, tmp_path):
    geo_risk.fetch(LINE, curves=True)
    folder = shutil.copytree(
        curves_folder(),
        tmp_path / "own",
        ignore=lambda _, names: [name for name in names if name.endswith(".none")],
    )
    options = OPTIONS | {"hazard_curves": folder}
    with pytest.raises(geo_risk.InputError, match="no hazard curve for mesh"):
        geo_risk.screen(LINE, vs30=400, **options)
    ground = tmp_path / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv"
    ground.write_text(ground_text(lambda _, lat: 0 if row_of(lat) in (1, 2) else 1))
    check_stand_ins(geo_risk.screen(LINE, ground=ground, **options))


def test_a_mesh_that_was_never_asked_for_gets_no_stand_in(server):
    geo_risk.fetch(shapely.LineString([(139.705, 35.601), (139.705, 35.605)]), curves=True)
    with pytest.raises(geo_risk.InputError, match="no hazard curve for mesh.*geo-risk fetch"):
        geo_risk.screen(LINE, vs30=400, **OPTIONS)


def test_a_server_that_has_stopped_answering_marks_no_sea(server):
    server.files["hzcv.json"] = [curve, 404]
    with pytest.raises(geo_risk.DownloadError, match="4 hazard curves were not fetched"):
        geo_risk.fetch(LINE, curves=True)
    assert not any(name.endswith(".none") for name in cache_contents())


def test_the_next_fetch_asks_again_for_the_sea(server):
    geo_risk.fetch(LINE, curves=True)
    server.files["hzcv.json"] = [curve]
    assert geo_risk.fetch(LINE, curves=True).curves == {"downloaded": 2, "present": 3, "missing": 0}
    assert not any(name.endswith(".none") for name in cache_contents())


@pytest.mark.parametrize("group", ["metaData", "prob"])
def test_a_reply_that_a_run_would_refuse_is_not_kept(server, group):
    wrong = {"metaData": {"meshcode": "53390000"}, "prob": {"value": [2] * 300}}

    def spoilt(path):
        return json.dumps(json.loads(curve(path)) | {group: wrong[group]}).encode()

    server.files["hzcv.json"] = [spoilt]
    with pytest.raises(geo_risk.DownloadError, match="what arrived cannot be used"):
        geo_risk.fetch(LINE, curves=True)
    assert not any("curves" in name for name in cache_contents())


def test_a_long_straight_line_gets_the_curve_of_every_segment(server):
    """Its geodesic lies some 50 m north of the straight line in degrees, and clips corners."""
    server.files["hzcv.json"] = [curve]
    table = ground_text(lambda *_: 1.5, 139.0, 35.45, 320, 100, version=4)
    server.files[GROUND.format(5339)] = [zipped({GROUND.format(5339)[:-3] + "csv": table})]
    line = shapely.LineString([(139.15, 35.52), (139.85, 35.61)])
    geo_risk.fetch(line, curves=True)
    segments = geo_risk.route(line, segment_length_m=10).segments
    needed = {mesh_code(lon, lat)[:8] for lon, lat in segments[["lon", "lat"]].to_numpy()}
    fetched = {file.stem for file in curves_folder().rglob("*.json")}
    assert needed <= fetched
    assert len(fetched) <= len(needed) + 4
