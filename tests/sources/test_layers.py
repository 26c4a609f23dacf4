import math

import geopandas as gpd
import pytest
import shapely
from pytest import approx

from geo_risk import InputError
from geo_risk.common.runlog import RunLog
from geo_risk.sources.load import SourceRules, load_sources
from tests.made_up import geojson, source_model
from tests.sources.invented import FAULT, TRACE, ZONE, load, nrml, point, sites_km

SQUARE = shapely.box(0, 0, 0.3, 0.3)


def test_a_fault_dips_to_the_right_of_its_top_edge(tmp_path):
    model = load(geojson(tmp_path / "faults.geojson", (TRACE, FAULT | {"rake": 90})))
    ruptures = model.ruptures
    assert (ruptures.rate[0], ruptures.rake[0], ruptures.depth_km[0]) == approx(
        (0.001, 90, 2 + 10 / 2)
    )
    assert ruptures.joyner_boore_km(sites_km((-5, 9), (30, 9)))[:, 0] == approx(
        [5, 30 - 300**0.5], abs=0.03
    )
    assert "lacks background earthquakes and subduction sources" in model.warnings[0]


def test_a_projected_geopackage_of_two_layers(tmp_path):
    for name, shape, values in [("faults", TRACE, FAULT), ("zones", SQUARE, ZONE)]:
        layer = gpd.GeoDataFrame([values], geometry=[shape], crs=4326).to_crs(3857)
        layer.to_file(tmp_path / "model.gpkg", layer=name)
    model = load(tmp_path / "model.gpkg")
    assert model.ruptures.rate.sum() == approx(0.101)
    assert not model.warnings


def test_a_folder_adds_up_its_files_and_names_those_it_skips(tmp_path):
    geojson(tmp_path / "zones.geojson", (SQUARE, ZONE))
    nrml(tmp_path, point())
    (tmp_path / "more.shp").touch()
    log = RunLog()
    assert load_sources(tmp_path, SourceRules(), log).ruptures.rate.sum() == approx(0.109)
    assert "more.shp" in log.warnings[0]
    geojson(tmp_path / "zones (2).geojson", (SQUARE, ZONE))
    with pytest.raises(InputError, match="a copy of zones"):
        load(tmp_path)


def test_a_layer_beside_the_national_model_is_not_lost_in_silence(tmp_path):
    folder = source_model(tmp_path / "model")
    log = RunLog()
    geojson(folder / "mine.geojson", (TRACE, FAULT))
    load_sources(folder, SourceRules(), log)
    assert "mine.geojson" in log.warnings[0]


def test_attributes_as_people_type_them(tmp_path):
    typed = {
        "Magnitude ": "7,2",
        "RECURRENCE YEARS": " 500",
        "top_depth_km": "2",
        "width_km": 20,
        "dip": 30,
    }
    model = load(
        geojson(tmp_path / "f.geojson", (TRACE, typed | {"tectonic": "Interface", "wieght": 0.5}))
    )
    assert (model.ruptures.magnitude[0], model.ruptures.rate[0]) == approx((7.2, 0.002))
    assert model.groups[0].name == "Interface faults"
    assert "'wieght' is not read. Did you mean 'weight'?" in model.warnings[0]


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ([(TRACE, FAULT | {"recurrence_years": "1,500"})], "thousands or decimals"),
        ([(TRACE, FAULT | {"recurrence_years": None})], "rate is missing"),
        ([(TRACE, FAULT | {"DIP": 60})], "two values of dip"),
        ([(SQUARE, ZONE | {"annual_rate": 0})], "rate of 0"),
        ([(shapely.Point(0, 0), FAULT)], "neither a fault nor a zone"),
        ([(shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), ZONE)], "outline is not valid"),
        ([(shapely.box(-179, 0, 179, 1), ZONE)], "180th meridian"),
        (
            [(TRACE, FAULT | {"group": "A"}), (SQUARE, ZONE | {"group": "A", "tectonic": "slab"})],
            "both crustal and",
        ),
        ([], "no features"),
    ],
)
def test_refusals(tmp_path, features, message):
    with pytest.raises(InputError, match=message):
        load(geojson(tmp_path / "f.geojson", *features))


def test_the_footprint_of_a_dipping_disc(tmp_path):
    disc = ZONE | {
        "min_magnitude": 6.95,
        "max_magnitude": 7.05,
        "shape": "disc",
        "dip": 60,
        "depth_km": 20,
    }
    ruptures = load(
        geojson(tmp_path / "z.geojson", (shapely.box(-0.01, -0.01, 0.01, 0.01), disc))
    ).ruptures
    radius = math.sqrt(1000 / math.pi)
    distances = ruptures.joyner_boore_km(sites_km((0, 30), (30, 0), (3, 3)))[:, 0]
    assert distances == approx([30 - radius, 30 - radius / 2, 0], abs=0.1)
