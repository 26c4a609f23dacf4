"""A study replays from a zip, and what that run writes replays without the zip."""

import shutil

import pytest

import geo_risk
from geo_risk.files.disk import StoredFile
from geo_risk.workbench.bench import Bench
from tests.loopback import zipped
from tests.made_up import geojson, straight
from tests.release.replaying import unpack
from tests.routes.track_map import drawn_map

TABLE = "start_km,end_km,structure\n0,0.5,tunnel\n"


def figures(result):
    return result.summary["routes"], result.summary["warnings"]


def packed(folder, target, top=""):
    files = {top + path.name: path.read_bytes() for path in folder.iterdir()}
    target.write_bytes(zipped(files))
    return target


@pytest.fixture
def offered(small_world, tmp_path):
    """Return the workbench's result for a mapped line, and the zip that it offers."""
    tiles = drawn_map.written(tmp_path / "tiles", drawn_map.tiles_of(drawn_map.TRACKS))
    options = small_world | {"samples": 2, "segment_length_m": 500, "track_map": tiles}
    bench = Bench.open(tmp_path / "project", None, options)
    lines = geojson(tmp_path / "a.geojson", (drawn_map.LINE, {"name": "A"})).read_bytes()
    result = bench.compare(lines, False, "ja", lambda *_: None)
    (tmp_path / "downloads").mkdir()
    archive = bench.project.study_archive("comparison").rename(
        tmp_path / "downloads" / "study (1).ZIP"
    )
    shutil.rmtree(tiles)
    return result, archive


def test_the_workbenchs_zip_replays_and_so_does_the_replay(offered, tmp_path, cli):
    first, archive = offered
    replay = geo_risk.assess(study=archive)
    assert figures(replay) == figures(first)
    assert "区間" in cli("route", study=archive, output="out").output
    assert list(archive.parent.iterdir()) == [archive]
    archive.unlink()
    study = replay.save(tmp_path / "again") / "study.toml"
    assert figures(geo_risk.assess(study=study)) == figures(first)


def test_the_workbench_starts_from_its_zip_and_goes_on_without_it(offered, tmp_path):
    first, archive = offered
    Bench.open(tmp_path / "second", archive, {})
    archive.unlink()
    bench = Bench.open(tmp_path / "second", None, {})
    result = bench.compare(bench.project.lines_file.read_bytes(), False, "en", lambda *_: None)
    assert result.table["ael"].tolist() == pytest.approx(first.table["ael"].tolist())


def test_other_lines_take_the_place_of_the_zips(offered, tmp_path):
    study = geo_risk.route(straight(700), study=offered[1]).save(tmp_path / "out") / "study.toml"
    assert geo_risk.route(study=study).table["length_km"].tolist() == pytest.approx([0.7])


@pytest.mark.parametrize(
    ("target", "top"), [("out.zip", "out/"), ("out.zip", ""), ("out/a.zip", ""), ("b.zip", "out\\")]
)
def test_an_output_folders_zip_finds_the_inputs_beside_it(tmp_path, target, top):
    (tmp_path / "table.csv").write_text(TABLE)
    first = geo_risk.route(straight(900), structures=tmp_path / "table.csv")
    archive = packed(first.save(tmp_path / "out"), tmp_path / target, top)
    (tmp_path / "out" / "route.geojson").unlink()
    assert figures(geo_risk.route(study=archive)) == figures(first)


def test_a_zip_that_was_moved_finds_its_inputs_by_its_summary(tmp_path):
    first = geo_risk.route(geojson(tmp_path / "a.geojson", straight(900)))
    (tmp_path / "far/away").mkdir(parents=True)
    archive = packed(first.save(tmp_path / "out"), tmp_path / "far/away/out.zip")
    routes, (warning,) = figures(geo_risk.route(study=archive))
    assert routes == first.summary["routes"]
    assert "is gone, so" in warning


def test_japanese_names_are_read_and_a_changed_member_is_told(tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "構造表.csv").write_text(TABLE)
    path = geojson(folder / "計画線.geojson", straight(900))
    first = geo_risk.route(path, structures=folder / "構造表.csv")
    first.save(folder)

    def as_windows_packs_it():
        # `zipfile` writes only UTF-8, so names of the same length stand in until it is done.
        files = {f"結果/{path.name}".encode("cp932"): path for path in folder.iterdir()}
        stand_ins = {name: f"Q{row}".ljust(len(name), "Q") for row, name in enumerate(files)}
        content = zipped({stand_ins[name]: path.read_bytes() for name, path in files.items()})
        for name, stand_in in stand_ins.items():
            content = content.replace(stand_in.encode(), name)
        (tmp_path / "結果.zip").write_bytes(content)
        return tmp_path / "結果.zip"

    archive = as_windows_packs_it()
    assert figures(geo_risk.route(study=archive)) == figures(first)
    (folder / "構造表.csv").write_text(TABLE.replace("0.5", "0.6"))
    warnings = geo_risk.route(study=as_windows_packs_it()).summary["warnings"]
    assert any("Changed since" in text and "構造表.csv" in text for text in warnings)


def test_a_name_survives_the_slashes_that_zipfile_makes_on_windows(tmp_path):
    name = "結果/表.csv".encode("cp932").decode("cp437").replace("\\", "/")
    assert str(StoredFile(tmp_path, name).inner_path) == "結果/表.csv"


@pytest.mark.parametrize(
    ("release", "name"),
    [("425d115", "route"), ("1a8c008", "assess-added"), ("b5fc12c", "assess-own-classes")],
)
def test_a_zipped_project_of_an_earlier_release_replays(tmp_path, release, name):
    (tmp_path / "project").mkdir()
    study = unpack(release, name, tmp_path / "project") / "study.toml"
    archive = shutil.make_archive(tmp_path / "project", "zip", tmp_path, "project")
    unpacked = geo_risk.route(study=study)
    replay = geo_risk.route(study=archive)
    assert figures(replay) == figures(unpacked)
    assert replay.summary["library"] == unpacked.summary["library"]


STUDY = 'format = 3\nroutes = ["a.geojson"]\n'


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped({"a.geojson": "{}"}), "holds no study.toml"),
        (zipped({"a/study.toml": STUDY, "b/study.toml": STUDY}), "a/study.toml, b/study.toml"),
        (zipped({"study.toml": STUDY})[:-30], "the zip cannot be read"),
        (zipped({"study.toml": STUDY}).replace(b"routes", b"ROUTES"), "the zip cannot be read"),
        (zipped({"study.toml": ""}), "the file is empty"),
        (zipped({"study.toml": "routes = ["}), "s.zip.study.toml: this is not valid TOML"),
        (zipped({"study.toml": STUDY}), "a.geojson: there is no such file"),
        (zipped({"study.toml": STUDY, "a.geojson": "{"}), "s.zip.a.geojson.*not JSON"),
        (zipped({"study.toml": 'routes = ["a.gpkg"]', "a.gpkg": "x"}), "Unpack the zip"),
    ],
    ids=["none", "two", "cut", "changed", "empty", "bad", "no lines", "bad lines", "GeoPackage"],
)
def test_a_zip_that_cannot_be_used_says_why(tmp_path, content, words):
    (tmp_path / "s.zip").write_bytes(content)
    with pytest.raises(geo_risk.InputError, match=words):
        geo_risk.route(study=tmp_path / "s.zip")
