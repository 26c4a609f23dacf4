"""A report says which track is new, and draws it on its terrain."""

import html
import json
import re
import sqlite3
from contextlib import closing

import numpy as np
import openpyxl
import orjson
import pandas as pd
import pyarrow.parquet as pq
import pytest
import rasterio
from pytest import approx

import geo_risk
from geo_risk.commands.registry import Settings
from geo_risk.commands.screen.estimate import estimate
from geo_risk.report.blocks import LongSections, Premise
from geo_risk.report.words import Words
from geo_risk.workbench.answers import of_estimate_for_page
from tests.made_up import START, geojson, straight
from tests.report.test_first_page import A4_PX, FOR_PROGRAMMERS, RUNS, printed

AMBER = {"Amber": straight(3000)}
PLANNED_HINT = "only planned"


def terrain(path, height_m):
    """Write a terrain whose height depends on the km north of the lines' start."""
    step = 0.0005
    west = START[0] - 0.05
    north = START[1] + 0.07
    north_km = (north - (np.arange(160) + 0.5) * step - START[1]) * 111
    heights = np.tile(height_m(north_km)[:, None], 400).astype("float32")
    grid = rasterio.Affine(step, 0, west, 0, -step, north)
    with rasterio.open(
        path, "w", "GTiff", 400, 160, 1, "EPSG:4326", grid, "float32", np.nan
    ) as file:
        file.write(heights, 1)
    return path


@pytest.fixture
def hill(tmp_path):
    return terrain(tmp_path / "hill.tif", lambda km: np.interp(km, [1, 1.5, 2], [20, 140, 20]))


@pytest.fixture
def holed(tmp_path):
    return terrain(tmp_path / "holed.tif", lambda km: np.where(abs(km - 1.5) < 0.5, np.nan, 20))


@pytest.fixture
def cliff(tmp_path):
    return terrain(tmp_path / "cliff.tif", lambda km: np.where(km < 1.5, 20, 600))


def premise(result):
    return " ".join(text for text in result._page.answer if isinstance(text, Premise))


def rows_of_table(result):
    [section] = [section for section in result._page.sections if section.title == "New track"]
    [table] = section.blocks
    return [dict(zip(table.headers, row, strict=True)) for row in table.rows]


def test_a_page_without_terrain_or_new_track_has_neither():
    page = geo_risk.route(AMBER)._page
    assert not page.map.long_sections
    assert not page.sections
    assert not any(isinstance(text, Premise) for text in page.answer)


def test_the_table_has_the_structures_of_the_segments(hill):
    result = geo_risk.route(AMBER, terrain=hill, build="elevated", max_gradient=20)
    assert premise(result) == (
        "Track is taken as new on Amber, because a way of building was given. Across flat land "
        "it is elevated. Its structures are estimated from the terrain."
    )
    [row] = rows_of_table(result)
    assert (row["Chainage, km"], row["Gradient, ‰"]) == ("0.0–3.0", "20")
    segments = result.segments
    for structure, header in {"viaduct": "viaduct", "bored_tunnel": "bored tunnel"}.items():
        km = segments[f"share_{structure}"] @ segments["length_m"] / 1000
        assert km > 0.5
        assert float(row[header]) == approx(km, abs=0.051)


def test_without_terrain_the_page_says_how_to_get_it():
    result = geo_risk.route(AMBER, build="underground")
    assert "it is underground. There is no terrain data" in premise(result)
    assert "Fetch the terrain" in premise(result)
    assert not result._page.map.long_sections


def test_a_moved_stretch_is_named_by_its_km(tmp_path, hill):
    line = AMBER["Amber"], {"name": "Amber", "moved_km": [[0.55, 2.5]]}
    result = geo_risk.route(geojson(tmp_path / "line.geojson", line), terrain=hill)
    assert re.search(r"on Amber \(km 0.[56]–2.5\), because it was moved", premise(result))
    [row] = rows_of_table(result)
    structure_km = [float(cell) for cell in list(row.values())[6:]]
    assert sum(structure_km) == approx(1.95, abs=0.05 * len(structure_km))


def test_known_track_in_the_same_segment_is_not_counted_as_new(tmp_path, hill):
    line = AMBER["Amber"], {"name": "Amber", "moved_km": [[0.57, 1.03]]}
    table = tmp_path / "structures.csv"
    table.write_text("start_km,end_km,structure\n0,0.57,bridge\n1.03,3,bridge\n", "utf-8")
    path = geojson(tmp_path / "line.geojson", line)
    result = geo_risk.route(path, terrain=hill, structures=table)
    assert premise(result).endswith(
        "it is elevated. Its structures are estimated from the terrain."
    )


def test_the_km_without_heights_are_told(holed):
    result = geo_risk.route(AMBER, terrain=holed, build="elevated")
    km = re.search(r"On ([\d.]+) km the terrain gives no structure", premise(result))[1]
    assert float(km) == approx(1, abs=0.11)


def test_stated_structures_are_not_called_estimates(tmp_path, hill):
    line = AMBER["Amber"], {"structure": "tunnel", "drawn": True}
    result = geo_risk.route(geojson(tmp_path / "line.geojson", line), terrain=hill)
    assert premise(result).endswith("Its structures are those of the input.")


def test_a_network_is_told_in_few_words():
    lines = {f"Line {number}": straight(1000, 3 * number) for number in range(100)}
    result = geo_risk.route(lines, build="elevated")
    assert "on 100 km of 100 routes" in premise(result)
    assert len(rows_of_table(result)) < 50


def test_only_alternatives_share_their_scales(tmp_path, hill):
    over_hill = straight(3000)
    lines = {"Over": over_hill, "Under": over_hill, "Flat": straight(3000, 90)}
    builds = {"Over": "elevated", "Under": "underground"}
    page = geo_risk.route(lines, terrain=hill, build=builds)._page
    levels = {name: section.levels_m for (name, _), section in page.map.long_sections.items()}
    assert levels["Over"] == levels["Under"]
    assert levels["Over"][0] < 20 < 120 < levels["Over"][1]
    assert levels["Flat"] == approx((20, 20))
    blocks = [block for section in page.sections for block in section.blocks]
    [chart] = [block for block in blocks if isinstance(block, LongSections)]
    assert [section.title.partition(":")[0] for section in chart.sections] == ["Over", "Under"]


@pytest.mark.parametrize(
    ("build", "has_hint"), [(None, True), ("existing", False), ("elevated", False)]
)
def test_a_line_of_which_nothing_is_known_may_be_planned(small_world, build, has_hint):
    page = geo_risk.screen(AMBER, build=build, **small_world)._page
    [caveat] = [text for text in page.cautions if "structure mix is assumed" in text]
    assert (PLANNED_HINT in caveat) == has_hint


def test_a_profile_is_not_called_a_mix(small_world, hill):
    page = geo_risk.assess(AMBER, terrain=hill, build="elevated", samples=10, **small_world)._page
    assert not any("structure mix" in text for text in page.cautions)
    assert any("estimated from the terrain, not designed" in text for text in page.cautions)
    assert "The viaduct makes" in page.answer[1]


def test_a_doubtful_profile_is_on_page_one(tmp_path, cliff):
    result = geo_risk.route(AMBER, terrain=cliff, build="elevated")
    report = (result.save(tmp_path / "out") / "report.html").read_text("utf-8")
    box = re.search('<ul class="cautions">(.*?)</ul>', report, re.DOTALL)[1]
    assert re.search("<li>Amber: (the rail is over|a gradient of)", html.unescape(box))


def test_missing_levels_are_empty_in_every_file(tmp_path, holed):
    exports = ["gpkg", "parquet", "csv", "xlsx", "svg"]
    result = geo_risk.route(AMBER, terrain=holed, build="elevated", exports=exports)
    folder = result.save(tmp_path / "out")
    features = json.loads((folder / "segments.geojson").read_text("utf-8"))["features"]
    headers, *sheet = openpyxl.load_workbook(folder / "results.xlsx")["segments"].values
    texts = pd.read_csv(folder / "segments.csv", dtype=str, keep_default_na=False)
    on_map = json.loads(result._page.map.as_json())["columns"]
    for column in ("ground_m", "rail_m"):
        is_missing = result.segments[column].isna().tolist()
        assert sum(is_missing) == approx(10, abs=1)
        with closing(sqlite3.connect(folder / "segments.gpkg")) as database:
            in_gpkg = [value for (value,) in database.execute(f"select {column} from segments")]
        for values in (
            [feature["properties"][column] for feature in features],
            [row[headers.index(column)] for row in sheet],
            [text or None for text in texts[column]],
            pq.read_table(folder / "segments.parquet")[column].to_pylist(),
            in_gpkg,
            on_map[column],
        ):
            assert [value is None for value in values] == is_missing
    assert "no height data" in (folder / "chart-1-amber-profile.svg").read_text("utf-8")


def test_an_estimate_has_the_section_and_nulls(small_world, holed):
    found = estimate(AMBER, Settings(terrain=holed, build="elevated", **small_world))
    answer = json.loads(orjson.dumps(of_estimate_for_page(found, Words("en")), default=str))
    profile = answer["profiles"]["Amber"]
    assert profile.index("Longitudinal section") < profile.index("Annual loss per km")
    ground_m = [feature["properties"]["ground_m"] for feature in answer["segments"]["features"]]
    assert set(ground_m) == {20, None}


@pytest.mark.parametrize("lang", ["ja", "en"])
@pytest.mark.parametrize("command", RUNS)
@pytest.mark.slow
def test_page_one_still_fits_its_sheet(browser, small_world, tmp_path, cliff, command, lang):
    result = RUNS[command](**small_world, lang=lang, terrain=cliff, build="elevated")
    _, height_px, first, body = printed(browser, result, tmp_path / "out")
    assert height_px <= A4_PX
    assert premise(result)
    assert all(text in first for text in result._page.answer if isinstance(text, Premise))
    assert not re.search(FOR_PROGRAMMERS, first)
    assert Words(lang)("ground level") in body
