"""A replay takes the study's own files from a folder that has gained, lost or replaced some."""

import shlex
import shutil
import tomllib

import geopandas as gpd
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.registry import start_run
from geo_risk.common.folders import cache_folder, jshis_folder
from geo_risk.study.run.study_inputs import cache_holds
from tests import made_up
from tests.loopback import SOURCES, serving, sources_zip, zipped
from tests.made_up import ZONE, geojson, ground_text, straight
from tests.release.replaying import replace_in, unpack, use_pinned_cache
from tests.routes.national.made_up_network import archive
from tests.study.run import made_up_cache
from tests.study.run.made_up_cache import V3, V4, ground_table, import_ground, import_sources

LINE = straight(900)
EDGE = 35 + 1 / 3
"""Mesh 5339 lies north of this latitude, and 5239 south of it."""
NORTH = straight(200, 90, (139.45, EDGE + 0.02))
SOUTH = straight(200, 90, (139.45, EDGE - 0.005))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    import_sources(2017)


def saved(result, folder):
    return result.save(folder) / "study.toml"


def amplification(result):
    return set(result.segments["amplification"])


def ael(result):
    return result.summary["routes"][0]["ael"]


def told(result, words):
    return [warning for warning in result.summary["warnings"] if words in warning]


def write_mesh(code, value_at, version=3):
    """Put the ground on one side of EDGE into the cache."""
    south = EDGE if code == 5339 else EDGE - 16 / 480
    table = ground_text(lambda _, lat: value_at(lat), 139.425, south, 16, 16, version)
    jshis_folder("ground").mkdir(exist_ok=True)
    (jshis_folder("ground") / f"Z-V{version}-JAPAN-AMP-VS400_M250-{code}.csv").write_text(table)


def as_released(study):
    """Leave out the checksums of a source model's files, which studies before format 4 lack."""
    lines = study.read_text("utf-8").splitlines(keepends=True)
    study.write_text("".join(line for line in lines if "sources/" not in line), "utf-8")


@pytest.mark.parametrize("newer", [V4, V4.removesuffix("-5339")], ids=["mesh", "nation"])
def test_newer_ground_is_named_and_used_only_when_asked_for(newer, tmp_path):
    import_ground(V3, 1.2)
    study = saved(geo_risk.screen(LINE), tmp_path / "first")
    import_ground(newer, 2.0)

    replay = geo_risk.screen(study=study, occurrence="renewal")
    assert amplification(replay) == {1.2}
    assert told(replay, f"not the newer {newer}.zip. To use that, add `ground=fetched`")
    on_todays = geo_risk.screen(study=study, ground="fetched")
    assert amplification(on_todays) == {2.0}
    assert f"{newer}.zip" in told(on_todays, "The study did not use these files")[0]
    assert not told(on_todays, "Changed since")


@pytest.mark.parametrize("is_of_release", [False, True])
def test_older_ground_that_was_passed_over_is_not_needed(is_of_release, tmp_path):
    import_ground(V3, 1.2)
    import_ground(V4, 2.0)
    study = saved(geo_risk.screen(LINE), tmp_path / "first")
    assert V3 not in study.read_text("utf-8")
    if is_of_release:
        replace_in(study, "[checksums]", f'[checksums]\n"cache:jshis/ground/{V3}.zip" = "0"')
    (jshis_folder("ground") / f"{V3}.zip").unlink()
    replay = geo_risk.screen(study=study)
    assert (amplification(replay), told(replay, "study")) == ({2.0}, [])


def test_a_mesh_that_came_later_fills_no_water(tmp_path):
    write_mesh(5339, lambda lat: 1.2 if lat > EDGE + 0.015 else None)
    on_water = straight(200, 90, (139.45, EDGE + 0.001))
    study = saved(geo_risk.screen(on_water), tmp_path / "first")
    write_mesh(5239, lambda _: 2.0)
    assert amplification(geo_risk.screen(on_water)) == {2.0}
    assert amplification(geo_risk.screen(study=study)) == {1.2}
    assert amplification(geo_risk.assess(study=study, samples=2, lang="ja")) == {1.2}


def test_other_routes_take_the_studys_meshes_and_any_others_that_they_need(tmp_path):
    write_mesh(5339, lambda _: 1.2)
    study = saved(geo_risk.screen(NORTH), tmp_path / "first")
    write_mesh(5339, lambda _: 2.0, version=4)
    write_mesh(5239, lambda _: 1.7, version=4)
    both = geo_risk.screen([NORTH, SOUTH], study=study)
    assert amplification(both) == {1.2, 1.7}
    assert told(both, "of different J-SHIS versions")


@pytest.mark.parametrize("edited", ["the lines", "the study"])
def test_an_edit_may_lead_into_another_mesh(edited, tmp_path):
    write_mesh(5339, lambda _: 1.2)
    write_mesh(5239, lambda _: 1.7)
    path = geojson(tmp_path / "a.geojson", (NORTH, {"name": "N"}), (SOUTH, {"name": "S"}))
    study = saved(geo_risk.screen(path, where="name=N"), tmp_path / "first")
    if edited == "the lines":
        geojson(path, (SOUTH, {"name": "N"}))
    else:
        replace_in(study, "name=N", "name=S")
    replay = geo_risk.screen(study=study)
    assert ael(replay) == ael(geo_risk.screen(SOUTH))
    assert told(replay, "the numbers may differ")


def test_ageing_may_need_the_sea_of_another_mesh(tmp_path):
    for code, south, rows in ((5339, EDGE, 100), (5239, 35.3, 16)):
        table = ground_text(lambda _, lat: 1.5 if lat > 35.32 else None, 139.2, south, 160, rows)
        (tmp_path / f"Z-V3-JAPAN-AMP-VS400_M250-{code}.csv").write_text(table)
    line = straight(100, 90, (139.45, 35.32 + 2 / 110.95))
    study = saved(geo_risk.assess(line, ground=tmp_path, samples=2), tmp_path / ".first")
    assert geo_risk.assess(study=study, year=50).segments["coast_km"][0] == approx(2, abs=0.15)


def test_other_routes_go_on_without_the_studys_data_and_say_so(tmp_path):
    import_ground(V3, 1.2)
    study = saved(geo_risk.screen(LINE), tmp_path / "first")
    shutil.rmtree(jshis_folder("ground"))
    import_ground(V4, 2.0)
    made_up_cache.import_other_edition()
    other = geo_risk.screen(straight(500), study=study)
    assert ael(other) == ael(geo_risk.screen(straight(500)))
    (warning,) = told(other, "Changed since")
    assert V3 in warning
    assert "sources" in warning


@pytest.mark.parametrize("packing", ["zip", "none"])
def test_the_same_tables_count_however_they_are_packed(packing, tmp_path):
    import_ground(V4, 2.0)
    first = geo_risk.screen(LINE)
    study = saved(first, tmp_path / "first")
    shutil.rmtree(cache_folder())
    jshis_folder("ground").mkdir(parents=True)
    table = ground_table(2.0, version=4)
    if packing == "zip":
        download = zipped({f"{V4}/{V4}.csv": table, "README.txt": "Terms of use"})
        (jshis_folder("ground") / f"{V4}.zip").write_bytes(download)
        jshis_folder("sources").mkdir()
        (jshis_folder("sources") / "P-Y2017-PRM.zip").write_bytes(sources_zip(2017))
    else:
        (jshis_folder("ground") / f"{V4}.csv").write_text(table, newline="")
        made_up.source_model(jshis_folder("sources"))
    replay = geo_risk.screen(study=study)
    assert (ael(replay), replay.summary["warnings"]) == (ael(first), first.summary["warnings"])


def test_other_content_under_the_same_name_stops_a_replay(tmp_path):
    import_ground(V4, 2.0)
    study = saved(geo_risk.screen(LINE), tmp_path / "my results")
    import_ground(V4, 2.1)
    with pytest.raises(geo_risk.InputError, match=f'{V4}.zip. Run `geo-risk fetch --study ".*my '):
        geo_risk.screen(study=study)
    assert geo_risk.route(study=study).table["length_km"].tolist() == approx([0.9])


def test_fetch_learns_what_a_study_needs_and_is_not_stopped(tmp_path, monkeypatch):
    import_ground(V3, 1.2)
    study = saved(geo_risk.screen(LINE), tmp_path / "first")
    with start_run(FetchSettings, study, None, {}) as run:
        needed = run.cached_inputs
    assert needed.keys() == {f"jshis/ground/{V3}.zip", "jshis/sources/P-Y2017-PRM.zip"}
    assert all(cache_holds(name, checksum) for name, checksum in needed.items())

    shutil.rmtree(cache_folder())
    assert not any(cache_holds(name, checksum) for name, checksum in needed.items())
    with serving(tmp_path, monkeypatch):
        assert SOURCES.format(2017) in geo_risk.fetch(study=study).downloaded
    import_ground(V3, 1.2)
    assert amplification(geo_risk.screen(study=study)) == {1.2}


def test_curves_are_the_studys_own_or_the_replay_stops(tmp_path):
    made_up_cache.write_curves(0.01, columns=[0])
    first = geo_risk.screen(LINE, hazard_curves="fetched", vs30=300)
    study = saved(first, tmp_path / "first")
    made_up_cache.write_curves(0.03, columns=[1, 2])
    east = straight(900, start=(139.72, 35.6))
    assert ael(geo_risk.screen(study=study)) == ael(first)
    assert ael(geo_risk.screen(east, study=study)) == approx(3 * ael(first), rel=0.02)
    made_up_cache.write_curves(0.02, columns=[0])
    with pytest.raises(geo_risk.InputError, match="json. Run `geo-risk fetch --study.*curves=fetc"):
        geo_risk.screen(study=study)


def test_the_users_curves_may_gain_a_newer_edition(tmp_path):
    folder = tmp_path / "curves"
    made_up_cache.write_curves(0.01, folder=folder)
    first = geo_risk.screen(LINE, hazard_curves=folder, vs30=300)
    study = saved(first, tmp_path / "first")
    shutil.copytree(folder / "Y2024", folder / "Y2025")
    assert ael(geo_risk.screen(study=study)) == ael(first)


def test_the_users_ground_may_gain_be_edited_and_lose(tmp_path):
    folder = tmp_path / "ground"
    folder.mkdir()
    (folder / f"{V3}.csv").write_text(ground_table(1.2))
    study = saved(geo_risk.screen(LINE, ground=folder), tmp_path / "first")
    (folder / f"{V4}.csv").write_text(ground_table(2.0, version=4))
    assert amplification(geo_risk.screen(study=study)) == {1.2}

    (folder / f"{V3}.csv").write_text(ground_table(1.4))
    edited = geo_risk.screen(study=study)
    assert (amplification(edited), len(told(edited, "Changed since"))) == ({1.4}, 1)

    (folder / f"{V3}.csv").unlink()
    with pytest.raises(geo_risk.InputError, match=f"lost files .* {V3}.csv. Put them back"):
        geo_risk.screen(study=study)
    assert amplification(geo_risk.screen(study=study, ground=folder)) == {2.0}


@pytest.mark.parametrize("is_of_release", [False, True])
def test_the_users_sources_may_gain_and_be_edited(is_of_release, tmp_path):
    folder = tmp_path / "sources"
    folder.mkdir()
    zone = shapely.box(139.6, 35.5, 139.8, 35.7)
    for name in "bd":
        geojson(folder / f"{name}.geojson", (zone, ZONE | {"name": name}))
    first = geo_risk.screen(LINE, sources=folder, vs30=300)
    study = saved(first, tmp_path / "first")
    if is_of_release:
        as_released(study)
    for name in "ac":
        geojson(folder / f"{name}.geojson", (zone, ZONE | {"name": name}))
    (folder / "b.geojson").touch()

    replay = geo_risk.screen(study=study)
    assert ael(replay) == ael(first)
    assert told(replay, "they are left out: a.geojson, c.geojson")
    assert ael(geo_risk.screen(study=study, sources=folder)) == approx(2 * ael(first))

    for name in "ac":
        (folder / f"{name}.geojson").unlink()
    geojson(folder / "b.geojson", (zone, ZONE | {"name": "b", "annual_rate": 1.5}))
    edited = geo_risk.screen(study=study)
    assert (ael(edited), len(told(edited, "Changed since"))) == (approx(2 * ael(first)), 1)


@pytest.mark.parametrize("is_of_release", [False, True])
def test_ground_and_sources_may_share_a_folder(is_of_release, tmp_path):
    folder = made_up.source_model(tmp_path / "sources")
    (folder / f"{V3}.csv").write_text(ground_table(1.2))
    first = geo_risk.screen(LINE, sources=folder, ground=folder)
    study = saved(first, tmp_path / "first")
    if is_of_release:
        lines = study.read_text("utf-8").splitlines(keepends=True)
        study.write_text("".join(line for line in lines if "P-Y" not in line), "utf-8")
    (folder / f"{V4}.csv").write_text(ground_table(2.0, version=4))
    (folder / "P-Y2016-PRM.zip").write_bytes(sources_zip(2016))
    assert ael(geo_risk.screen(study=study)) == ael(first)


def test_a_part_of_a_shapefile_that_came_or_went_is_told(tmp_path):
    gpd.GeoDataFrame(geometry=[LINE], crs=4326).to_file(tmp_path / "line.shp")
    with_part = saved(geo_risk.route(tmp_path / "line.shp"), tmp_path / "first")
    part = (tmp_path / "line.cpg").rename(tmp_path / "spare")
    without_part = saved(geo_risk.route(tmp_path / "line.shp"), tmp_path / "second")
    assert "line.cpg" in told(geo_risk.route(study=with_part), "Changed since")[0]
    part.rename(tmp_path / "line.cpg")
    assert "line.cpg" in told(geo_risk.route(study=without_part), "did not use")[0]


def test_a_released_study_keeps_its_ground_and_misses_its_sources(tmp_path, monkeypatch):
    use_pinned_cache("b5fc12c", tmp_path, monkeypatch)
    study = unpack("b5fc12c", "cached-assess", tmp_path) / "study.toml"
    first = geo_risk.screen(study=study)
    import_ground(V4.replace("V4", "V5"), 3.0)
    assert ael(geo_risk.screen(study=study)) == ael(first)

    with start_run(FetchSettings, study, None, {}) as run:
        of_sources = run.cached_inputs["jshis/sources"]
    assert cache_holds("jshis/sources", of_sources)
    made_up_cache.import_other_edition()
    assert not cache_holds("jshis/sources", of_sources)
    with pytest.raises(geo_risk.InputError, match="not hold the source model.*fetch --study"):
        geo_risk.screen(study=study)


def test_the_first_releases_full_paths_lead_to_the_cache_of_this_machine(tmp_path):
    import_ground(V3, 1.2)
    study = saved(geo_risk.screen(LINE), tmp_path / "first")
    replace_in(study, "cache:", "C:/Users/planner/AppData/Local/geo-risk/Cache/")
    import_ground(V4, 2.0)
    assert amplification(geo_risk.screen(study=study)) == {1.2}
    shutil.rmtree(cache_folder())
    with pytest.raises(geo_risk.InputError, match=f"Import {V3}.zip"):
        geo_risk.screen(study=study)


@pytest.mark.parametrize(
    ("arguments", "command"),
    [
        ("assess --line 東横線 --from 日吉 --to 渋谷", "--line 東横線 --from 日吉 --to 渋谷"),
        ("screen 'my line.geojson' --where name=A", '"my line.geojson" --where name=A'),
        ("screen --operator 東急 --vs30 300 --hazard-curves fetched", "--operator 東急 --curves"),
        ("corridor --from 139.7,35.6 --to 139.7,35.62", '--from "139.7,35.6" --to "139.7,35.62"'),
    ],
)
def test_missing_data_names_the_fetch_for_the_lines_as_given(arguments, command, cli, tmp_path):
    made_up_cache.imported("N02-23_GML.zip", archive("N02-23"))
    geojson(tmp_path / "my line.geojson", (LINE, {"name": "A"}))
    write_mesh(5239, lambda _: 1.7)
    result = cli(*shlex.split(arguments))
    assert result.exit_code == 2
    assert f"the command is `geo-risk fetch {command}`." in result.stderr


def test_a_study_of_the_sketch_is_told_to_leave_it_for_lines_elsewhere(cli, tmp_path):
    saved(geo_risk.screen(LINE), tmp_path / "first")
    geojson(tmp_path / "osaka.geojson", straight(900, start=(135.5, 34.7)))
    message = cli("screen", "osaka.geojson", study="first/study.toml").stderr
    assert "`geo-risk fetch osaka.geojson --study first/study.toml`" in message
    assert "replay it with --ground fetched." in message


def test_a_study_may_say_fetched_and_a_folder_may_be_called_so(cli, tmp_path):
    with pytest.raises(geo_risk.InputError, match="no ground has been fetched"):
        geo_risk.screen(LINE, ground="fetched")
    import_ground(V3, 1.2)
    (tmp_path / "typed.toml").write_text('ground = "fetched"\n')
    study = saved(geo_risk.screen(LINE, study="typed.toml"), tmp_path / "first")
    assert tomllib.loads(study.read_text("utf-8"))["ground"] == "cache:jshis/ground"
    (tmp_path / "fetched").mkdir()
    (tmp_path / "fetched" / f"{V3}.csv").write_text(ground_table(1.4))
    assert amplification(geo_risk.screen(LINE, ground="fetched")) == {1.4}
