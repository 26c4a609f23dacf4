import json

import numpy as np
import pytest
import rasterio
import shapely

import geo_risk
from geo_risk import InputError
from tests import made_up

START = (139.70, 35.60)
END = (139.70, 35.64)
RIVER = (35.6125, 35.6125 + 3 / 480)
SKETCH = {"sources": "sketch", "ground": "sketch"}


def landscape(lon, lat):
    """A river runs from west to east, and north of it a soft patch lies on the straight line."""
    if RIVER[0] < lat < RIVER[1]:
        return 0
    return 2.5 if 139.694 < lon < 139.712 and 35.622 < lat < 35.634 else 1.0


@pytest.fixture(scope="module")
def world(small_world, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ground")
    (folder / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv").write_text(made_up.ground_text(landscape))
    return small_world | {"ground": folder, "samples": 5}


@pytest.fixture(scope="module")
def result(world):
    return geo_risk.corridor(START, END, candidates=2, exports="gpkg,xlsx", **world)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("out") / "corridor")


def aels(result):
    return {route["name"]: route["ael"] for route in result.summary["routes"]}


def test_the_best_line_skirts_soft_ground_and_bridges_the_river(result):
    best = result.segments[result.segments["route"] == result.summary["corridor"]["best"]]
    assert best["amplification"].max() == 1
    assert aels(result)["Candidate A"] < aels(result)["Straight line"]
    segments = result.segments
    assert ((segments["share_bridge"] == 1) == segments["lat"].between(*RIVER)).all()
    bridge_km = result.table.set_index("name")["bridge_km"]
    assert bridge_km["Straight line"] == pytest.approx(0.69, abs=0.1)


def test_assessing_the_segments_gives_the_same_ael(result, folder, world):
    again = geo_risk.assess(folder / "segments.geojson", **world)
    assert aels(again) == pytest.approx(aels(result), rel=1e-3)


def test_assessing_the_alignments_gives_nearly_the_same_ael(result, folder, world):
    first = aels(result)
    again = aels(geo_risk.assess(folder / "alignments.geojson", **world))
    # On the straight line, bridges save on the firm banks what they would cost on the soft patch.
    assert again.pop("Straight line") == pytest.approx(first.pop("Straight line"), rel=0.03)
    assert again == pytest.approx(first, rel=1e-3)


def test_sketch_data_is_named_once():
    proposal = geo_risk.corridor(START, (139.71, 35.60), candidates=1, samples=2, **SKETCH)
    assert "sketch data (ground and sources)" in proposal.summary["warnings"][0]


def test_the_surface_holds_what_an_assessment_gives_each_segment(result, folder):
    with rasterio.open(folder / "risk_surface.tif") as raster:
        values = np.ravel([*raster.sample(result.segments[["lon", "lat"]].to_numpy())])
        assert raster.res == pytest.approx((1 / 320, 1 / 480))
    assert values == pytest.approx(result.segments["ael_per_km"].to_numpy(), rel=0.05)


def test_the_folder(folder):
    features = json.loads((folder / "alignments.geojson").read_text("utf-8"))["features"]
    names = sorted(feature["properties"]["name"] for feature in features)
    assert names == ["Candidate A", "Candidate B", "Straight line"]
    for feature in features:
        line = shapely.geometry.shape(feature["geometry"])
        assert (line.coords[0], line.coords[-1]) == (START, END)
        assert feature["properties"]["length_km"] == pytest.approx(
            made_up.GEOD.geometry_length(line) / 1000
        )
    files = {path.name for path in folder.iterdir()}
    assert {"risk_curves.csv", "comparison.csv", "segments.gpkg", "results.xlsx"} <= files
    assert "blind to gradients" in (folder / "report.html").read_text("utf-8")


def test_the_study_replays_in_japanese(result, folder, cli, tmp_path):
    done = cli("corridor", "--json", study=folder / "study.toml", lang="ja", output="again")
    assert json.loads(done.stdout)["routes"] == result.summary["routes"]
    assert "勾配、用地" in (tmp_path / "again/report.html").read_text("utf-8")


def test_a_sturdy_bridge_does_not_draw_the_line_out_to_sea(world, tmp_path):
    (tmp_path / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv").write_text(
        made_up.ground_text(lambda lon, _: 1.5 if lon < 139.703 else 0.0)
    )
    proposal = geo_risk.corridor(
        START,
        END,
        candidates=1,
        mix="viaduct=1",
        library="omine-2011",
        **world | {"ground": tmp_path},
    )
    assert (proposal.surface.on_bridge < proposal.surface.on_land / 2).all()
    assert not proposal.table["bridge_km"].any()


def test_a_straight_line_that_breaks_a_rule_is_never_best(world, tmp_path):
    area = shapely.box(139.695, 35.61, 139.705, 35.615)
    options = world | {
        "ground": None,
        "vs30": 300,
        "avoid": made_up.geojson(tmp_path / "park.geojson", area),
    }
    proposal = geo_risk.corridor(START, END, candidates=1, via=[(139.708, 35.63)], **options)
    candidate, straight = proposal.summary["routes"]
    assert straight["ael"] < candidate["ael"]
    assert (straight["breaks"], straight["rank"], candidate["breaks"]) == (["via", "avoid"], 2, [])
    assert not proposal.alignments.geometry[0].intersects(area)
    answer = repr(proposal)
    assert "misses a via point and enters an area to avoid, so it is only a yardstick" in answer


def test_beyond_a_rasters_edge_is_closed_and_not_free(world, tmp_path):
    place = {
        "crs": "EPSG:4326",
        "transform": rasterio.Affine(1 / 320, 0, 139.65, 0, -1 / 480, 35.7),
    }
    with rasterio.open(
        tmp_path / "g.tif", "w", "GTiff", 17, 70, 1, dtype="float32", **place
    ) as raster:
        raster.write(np.full((70, 17), 1.5), 1)
    options = world | {"ground": tmp_path / "g.tif", "ground_values": "amplification"}
    proposal = geo_risk.corridor(START, END, candidates=2, **options)
    assert proposal.alignments.total_bounds[2] < 139.65 + 17 / 320
    assert np.isnan(proposal.surface.ael_per_km[:, -1]).all()
    assert any("is closed" in text for text in proposal.summary["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end": START}, "the same place"),
        ({"end": None}, "^end: no place is given"),
        ({"end": "Yokohama"}, "is not two numbers"),
        ({"end": (139.7, 35.6, 4)}, "is not two numbers"),
        ({"start": START[::-1]}, "^start: .* look swapped"),
        ({"via": [(35.62, 139.7)]}, "^via: .* look swapped"),
        ({"via": [END]}, "the same place"),
        ({"via": [(139.8, 35.62)]}, "no path keeps within the detour"),
        ({"end": (10, 50)}, "longitude comes first"),
        (
            {"start": (135.5, 34.7), "end": (135.6, 34.7)},
            "`start=135.5000,34.7000`: .* outside the built-in sketch",
        ),
    ],
)
def test_bad_places(options, message):
    with pytest.raises(InputError, match=message):
        geo_risk.corridor(**{"start": START, "end": END, **SKETCH, **options})


def test_the_command_line_names_places_by_their_flags(cli):
    ends = "--from", "139.70,35.60", "--to", "139.70,35.64"
    via_at_end = cli("corridor", *ends, via="139.7,35.64")
    assert "--via 139.7000,35.6400 and --to 139.7000,35.6400 are" in via_at_end.stderr
    assert "--to: no place is given" in cli("corridor", *ends[:2]).stderr
    same_ends = cli("corridor", *ends[:3], "139.70,35.60", lang="ja")
    assert "--from と --to が同じ地点です" in same_ends.stderr


def test_an_end_inside_an_avoided_area(tmp_path):
    file = made_up.geojson(tmp_path / "park.geojson", shapely.Point(END).buffer(0.01))
    with pytest.raises(InputError, match="park.geojson: `end=.* inside an area to avoid"):
        geo_risk.corridor(START, END, avoid=file, **SKETCH)
