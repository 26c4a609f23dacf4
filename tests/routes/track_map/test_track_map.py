import gzip
import json
import shutil

import pandas as pd
import pytest
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import write
from pytest import approx

import geo_risk
from geo_risk.common.folders import track_folder
from tests.loopback import zipped
from tests.made_up import geojson
from tests.routes.track_map.drawn_map import (
    KM,
    LINE,
    RIVER,
    SHINKANSEN,
    TRACKS,
    line,
    tiles_of,
    track,
    written,
)

TILES = tiles_of(TRACKS, [RIVER])


@pytest.fixture
def folder(tmp_path):
    return written(tmp_path / "tiles", TILES)


def km_of(result):
    (route,) = result.summary["routes"]
    return {name: share * route["length_km"] for name, share in route["mix"].items()}


def mapped_km(result):
    return result.summary["routes"][0]["mapped_km"]


def as_zip(path, tiles):
    path.write_bytes(zipped({f"bvmap/{name}": content for name, content in tiles.items()}))
    return path


def as_pmtiles(path, tiles):
    by_id = {
        zxy_to_tileid(*map(int, name.removesuffix(".pbf").split("/"))): content
        for name, content in tiles.items()
    }
    with write(path) as writer:
        for number in sorted(by_id):
            writer.write_tile(number, gzip.compress(by_id[number]))
        writer.finalize({"tile_type": TileType.MVT, "tile_compression": Compression.GZIP}, {})
    return path


@pytest.mark.parametrize("schema", ["experimental", "optimal"])
@pytest.mark.parametrize("pack", [written, as_zip, as_pmtiles])
def test_every_container_and_schema_gives_the_structures_that_were_drawn(pack, schema, tmp_path):
    result = geo_risk.route(
        LINE, track_map=pack(tmp_path / "map", tiles_of(TRACKS, [RIVER], schema))
    )
    assert km_of(result) == approx(KM, abs=0.025)
    assert (mapped_km(result), set(result.segments["structure_source"])) == (approx(6), {"map"})
    assert result.summary["warnings"] == []
    assert (
        sum("Track map" in text and "assumed" in text for text in result.summary["assumptions"])
        == 2
    )


def test_a_line_keeps_to_its_own_track_where_another_is_nearer_for_a_while(tmp_path):
    tracks = [
        track("raised", 0, 6000, 9),
        track("ground", 2000, 2400, -4, "other"),
        track("ground", 0, 6000, 1, tracks=3),
    ]
    assert km_of(geo_risk.route(LINE, track_map=written(tmp_path, tiles_of(tracks)))) == approx(
        {"viaduct": 6}
    )


def test_a_shinkansen_does_not_take_the_state_of_the_line_beside_it(tmp_path):
    tiles = written(
        tmp_path, tiles_of([track("raised", 0, 6000, 12, SHINKANSEN), track("ground", 0, 6000, -8)])
    )
    assert km_of(geo_risk.route({"Amber Shinkansen": LINE}, track_map=tiles)) == approx(
        {"viaduct": 6}
    )
    assert km_of(geo_risk.route({"Amber line": LINE}, track_map=tiles)) == approx({"embankment": 6})


@pytest.mark.parametrize("east_m", [900, 300, 100], ids=["17 degrees", "6 degrees", "2 degrees"])
def test_a_planned_line_takes_nothing_from_track_that_it_crosses(east_m, folder):
    assert mapped_km(geo_risk.route(line((-east_m, 0), (east_m, 6000)), track_map=folder)) == 0


def test_a_planned_line_takes_the_track_that_it_follows(folder):
    result = geo_risk.route(line((0, 0), (0, 1500), (800, 2500), (800, 6000)), track_map=folder)
    assert mapped_km(result) == approx(1.5, abs=0.06)


def test_what_the_user_states_wins(folder):
    table = pd.DataFrame({"start_km": [4], "end_km": [6], "structure": ["cutting"]})
    result = geo_risk.route(LINE, track_map=folder, structures=table)
    assert (km_of(result)["cutting"], mapped_km(result)) == approx((2, 4))
    assert result.segments["structure_source"].tolist() == ["map"] * 40 + ["stated"] * 20
    for stated in ({"mix": "bridge=1"}, {"totals": "length=10,bridge=10"}):
        result = geo_risk.route(LINE, track_map=folder, **stated)
        assert (km_of(result), mapped_km(result)) == (approx({"bridge": 6}), 0)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda content: None, "has no tiles under"),
        (lambda content: content[:-7], "are damaged"),
        (lambda content: b"<html>Busy</html>", "are damaged"),
        (lambda content: gzip.compress(content)[:30], "are damaged"),
    ],
)
def test_a_missing_or_damaged_tile_is_reported_and_is_no_track_on_the_ground(
    damage, words, tmp_path
):
    tiles = tiles_of([track("tunnel", 0, 6000)])
    fullest = sorted(name for name, content in tiles.items() if content)[1]
    damaged = tiles | {fullest: damage(tiles[fullest])}
    tiles = {name: content for name, content in damaged.items() if content is not None}
    result = geo_risk.route(LINE, track_map=written(tmp_path, tiles))
    assert mapped_km(result) == approx(6 - 1.98, abs=0.02)  # a tile's side at this latitude
    assert set(result.segments["structure_source"]) == {"map", "default"}
    assert words in result.summary["warnings"][0]


@pytest.mark.parametrize("content", [b"", b"PMTiles", zipped({"13/1/1.pbf": b""})])
def test_a_file_that_is_no_map_is_refused(content, tmp_path):
    (tmp_path / "map.zip").write_bytes(content)
    with pytest.raises(geo_risk.InputError, match="map.zip: .*zoom 14"):
        geo_risk.route(LINE, track_map=tmp_path / "map.zip")


@pytest.mark.parametrize("start_km", [None, 12.3])
def test_the_table_of_structures_is_corrected_where_it_lies_and_given_back(
    start_km, folder, tmp_path
):
    longer = line((0, 0), (0, 6000), (700, 6500))
    first = geo_risk.route(longer, track_map=folder, start_km=start_km)
    table = first.save(tmp_path / "out") / "structures.csv"
    corrected = table.read_text("utf-8").replace("bored_tunnel", "cutting")
    table.write_text(corrected, "utf-8")
    again = geo_risk.route(longer, structures=table, start_km=start_km, track_map=folder)
    wanted = km_of(first)
    # The mapped km of tunnel is corrected. The new track beyond the map keeps its assumed share.
    wanted["cutting"] = KM["bored_tunnel"]
    wanted["bored_tunnel"] -= KM["bored_tunnel"]
    assert km_of(again) == approx(wanted, abs=0.003)
    again.save(tmp_path / "out")
    assert table.read_text("utf-8") == corrected


def test_fetched_tiles_serve_new_runs_and_no_study_depends_on_them(tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    path = geojson(tmp_path / "line.geojson", LINE)
    before = geo_risk.route(path).save(tmp_path / "before")
    (tmp_path / "old.toml").write_text('format = 2\nroutes = ["line.geojson"]\n')
    written(track_folder(), TILES)
    after = geo_risk.route(path).save(tmp_path / "after")
    assert json.loads((after / "summary.json").read_bytes())["routes"][0]["mapped_km"] == approx(6)
    assert mapped_km(geo_risk.route(path, track_map="none")) == 0
    for study in (before / "study.toml", tmp_path / "old.toml"):
        assert mapped_km(geo_risk.route(study=study)) == 0
    assert mapped_km(geo_risk.route(line((0, 0), (0, 3000)), study=after / "study.toml")) == approx(
        3
    )
    shutil.rmtree(track_folder())
    assert km_of(geo_risk.route(study=after / "study.toml")) == approx(KM, abs=0.025)


def test_a_structure_has_one_colour_on_every_line():
    def colours(mix):
        view = geo_risk.route(LINE, mix=mix)._page.map.views[0]
        return dict(zip(view.values, view.colours, strict=True))

    assert colours("tunnel=1")["tunnel"] == colours("viaduct=0.5,tunnel=0.5")["tunnel"]
