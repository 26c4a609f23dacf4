import math

import pytest
import shapely
from pytest import approx

from geo_risk import InputError
from tests.made_up import geojson
from tests.sources.invented import DEGREE_KM, TRACE, load, sites_km

LATER = {
    "catalog_id": "X_1",
    "net_slip_rate": "(2,1,4)",
    "average_dip": "(30,,)",
    "dip_dir": "W",
    "slip_type": "Reverse",
    "upper_seis_depth": "(2.,,)",
    "lower_seis_depth": "(12.,,)",
    "average_rake": "(270,,)",
}


def traces(folder, *rows, shape=TRACE):
    return load(geojson(folder / "gem.geojson", *((shape, row) for row in rows)))


def slip_mm(ruptures, area_km2):
    return (ruptures.rate * 10 ** (1.5 * ruptures.magnitude.astype(float) + 9.05)).sum() / (
        3e10 * area_km2 * 1e3
    )


def test_the_later_layout(tmp_path):
    model = traces(tmp_path, LATER)
    area = 0.3 * DEGREE_KM * 20
    assert model.ruptures.magnitude == approx([4.07 + 0.98 * math.log10(area)], abs=0.002)
    assert slip_mm(model.ruptures, area) == approx(2, rel=0.005)
    assert (model.sources[0].id, model.ruptures.rake[0]) == ("X_1", -90)
    assert model.ruptures.joyner_boore_km(sites_km((-10, 9), (10, 9)))[:, 0] == approx(
        [0, 10 + 12**0.5], abs=0.03
    )
    assert "30 GPa" in model.assumptions[0] and len(model.assumptions) == 2
    assert "faults only" in model.warnings[0] and "GEM" in model.credits[0]


def test_the_2017_layout(tmp_path):
    row = {
        "net_slip_rate": "(1,4,2)",
        "average_dip": "(,,30)",
        "dip_dir": "90",
        "slip_type": "Reverse",
    }
    model = traces(tmp_path, row)
    assert slip_mm(model.ruptures, 0.3 * DEGREE_KM * 30) == approx(2, rel=0.005)
    assert model.ruptures.joyner_boore_km(sites_km((10, 9)))[0, 0] == 0
    for words in (
        "(min, max, most likely)",
        "upper depth of 0 km",
        "lower depth of 15 km",
        "assumed rake",
    ):
        assert any(words in text for text in model.assumptions)


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ({"strike_slip_rate": "(-3,,)", "vert_slip_rate": "(2,,)"}, 5),
        ({"shortening_rate": "(3,,)"}, 12**0.5),
        ({"dip_slip_rate": 1.5}, 1.5),
        ({"net_slip_rate": "(,1,2)"}, 1.5),
    ],
)
def test_slip_from_components_and_bounds(tmp_path, rates, expected):
    model = traces(tmp_path, LATER | {"net_slip_rate": None} | rates)
    assert slip_mm(model.ruptures, 0.3 * DEGREE_KM * 20) == approx(expected, rel=0.005)


def test_a_very_long_fault_breaks_in_parts_and_keeps_its_moment(tmp_path):
    ruptures = traces(tmp_path, LATER, shape=shapely.LineString([(0, 0), (0, 8)])).ruptures
    assert len(ruptures) > 10 and ruptures.magnitude == approx(8)
    assert slip_mm(ruptures, 8 * DEGREE_KM * 20) == approx(2, rel=0.005)


def test_traces_that_cannot_be_used_are_named(tmp_path):
    unrated = [
        {"name": "Heron", "net_slip_rate": "(0,,)"},
        {"name": "Crane", "net_slip_rate": "fast"},
    ]
    model = traces(
        tmp_path, LATER, *unrated, LATER | {"name": "Trench", "slip_type": "Subduction_Thrust"}
    )
    assert len(model.sources) == 1
    assert (
        "2 with no usable slip rate (Heron, Crane)" in model.warnings[0]
        and "(Trench)" in model.warnings[0]
    )
    assert "net_slip_rate is unreadable" in model.warnings[1]
    with pytest.raises(InputError, match="no trace can be used"):
        traces(tmp_path, *unrated)
