"""DataFrames and libraries give what their files would give, and are saved for the replay."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import straight

STRUCTURES = pd.DataFrame(
    {
        "start_km": [0, 0.25],
        "end_km": [0.25, 1],
        "構造": ["高架橋", "tunnel"],
        "built": [1970, None],
    }
)
BUILDINGS = pd.DataFrame(
    {"name": ["=1+1"], "is": [0.4], "floor_area_m2": [1200.5], "lon": [139.7], "lat": [35.601]}
)


def test_tables_and_a_library_replay_from_a_moved_folder(tmp_path, small_world):
    points = pd.DataFrame(shapely.get_coordinates(straight(1000)), columns=["lon", "lat"])
    given = {"structures": STRUCTURES, "buildings": BUILDINGS, "library": geo_risk.read_library()}
    result = geo_risk.assess(points, samples=4, **given, **small_world)
    assert result.summary["routes"][0]["mix"] == approx({"viaduct": 0.25, "tunnel": 0.75})
    assert result.summary["buildings"][0]["name"] == "=1+1"
    moved = result.save(tmp_path / "a").rename(tmp_path / "b")
    again = geo_risk.assess(study=moved / "study.toml")
    pd.testing.assert_frame_equal(
        again.table.drop(columns="route"), result.table.drop(columns="route")
    )


def test_a_changed_library_changes_the_loss_in_proportion(small_world):
    def ael(loss):
        deck = geo_risk.Structure.model_validate(
            {"beta": 0.5, "states": [{"median": 30, "loss": loss}]}
        )
        library = geo_risk.Library(structures={"deck": deck})
        return geo_risk.screen(straight(300), library=library, **small_world).table["ael"][0]

    assert ael(30) == approx(3 * ael(10))


def test_the_structures_of_one_result_are_a_library_for_the_next():
    structures = geo_risk.viaduct(example=True).structures
    mix = {next(iter(structures)): 0.5, "bridge": 0.5}
    result = geo_risk.route(straight(300), library=structures, mix=mix)
    assert result.summary["routes"][0]["mix"] == approx(mix)


def test_points_of_a_geodataframe_are_placed_by_their_geometry(small_world):
    sites = gpd.GeoDataFrame({"site": ["Heron"]}, geometry=[shapely.Point(139.7, 35.6)], crs=4326)
    projected = sites.to_crs(6677).set_index("site")
    site = geo_risk.hazard(sites=projected, sources=small_world["sources"]).sites.iloc[0]
    assert (site["site"], site["lon"], site["lat"]) == ("Heron", approx(139.7), approx(35.6))


def test_a_table_of_buildings_equals_its_file(tmp_path):
    table = BUILDINGS.drop(columns=["lon", "lat"])
    table.to_csv(tmp_path / "b.csv", index=False)
    costs = [
        geo_risk.buildings(given, pgv=90).summary["repair_cost"]
        for given in (table, tmp_path / "b.csv")
    ]
    assert costs[0] == costs[1] > 0


def test_an_error_names_the_argument_and_the_row():
    with pytest.raises(
        geo_risk.InputError, match=r"the table given as structures \(its header is row 1\), row 3"
    ):
        geo_risk.route(straight(1000), structures=STRUCTURES.assign(構造=["viaduct", "cloud"]))


def test_a_table_where_none_is_taken_is_refused():
    with pytest.raises(geo_risk.InputError, match="file: .*TOML"):
        geo_risk.viaduct(BUILDINGS)
