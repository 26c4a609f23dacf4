import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from geo_risk import InputError
from geo_risk.common.geodesy import lon_lat_of
from geo_risk.common.runlog import RunLog
from geo_risk.sources import earthquake
from geo_risk.sources.geometry.patches import HALF_LENGTH, HALF_WIDTH
from geo_risk.sources.model import Correction, Tectonic
from geo_risk.sources.scaling import rupture_area_km2
from tests.sources import invented
from tests.sources.invented import DEGREE_KM, load, nrml, one_magnitude, sites_km


def areas_km2(ruptures):
    patch_areas = 4 * ruptures.patches[:, HALF_LENGTH] * ruptures.patches[:, HALF_WIDTH]
    return np.add.reduceat(patch_areas, ruptures.first_patch)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_both_versions_and_no_corrections(tmp_path, version):
    model = load(nrml(tmp_path, invented.point(), region="subduction intraslab", version=version))
    assert (model.sources[0].tectonic, model.sources[0].correction) == (
        Tectonic.SLAB,
        Correction.NONE,
    )
    assert model.ruptures.magnitude == approx(np.arange(5.05, 6, 0.1))
    assert model.ruptures.rate[[0, -1]] == approx([10**-2 - 10**-2.1, 10**-2.9 - 10**-3])
    assert not model.warnings


def test_a_rupture_is_fitted_into_the_seismogenic_layer(tmp_path):
    # 1,000 square km on a dip of 30 degrees is 20 km wide and 50 long.
    # It meets the hypocentre 2 km below its top.
    ruptures = load(nrml(tmp_path, invented.point(one_magnitude(7), dip=30, depth=3))).ruptures
    top = -2 * math.cos(math.pi / 6)
    bottom = 18 * math.cos(math.pi / 6)
    sites = sites_km((top, 0), (top, 35), (bottom + 5, 0))
    assert ruptures.distances_km(sites)[:2, 0] == approx([2, math.hypot(2, 10)], abs=0.06)
    assert ruptures.joyner_boore_km(sites)[:, 0] == approx([0, 10, 5], abs=0.06)
    assert (ruptures.depth_km[0], ruptures.rake[0]) == (3, 90)


@pytest.mark.parametrize(
    ("rake", "log_area"), [(0, 1.98), (-135, 1.98), (45, 1.98), (90, 1.89), (-90, 2.05)]
)
def test_wells_and_coppersmith_at_magnitude_6(rake, log_area):
    assert np.log10(rupture_area_km2("WC1994", 6, rake)) == approx(log_area)


@pytest.mark.parametrize(
    ("kind", "parameters", "rates"),
    [
        (
            "truncGutenbergRichterMFD",
            {"min_mag": 5, "max_mag": "6 7", "a_val": "3 4", "b_val": 1},
            [0.009, 0.099],
        ),
        (
            "incrementalMFD",
            {"min_mag": 5, "bin_width": 0.5, "occurRates": "1 2 4", "lengths": "2 1"},
            [3, 4],
        ),
        ("arbitraryMFD", {"magnitudes": "5 6 7", "occurRates": "1 2 4", "lengths": "1 2"}, [1, 6]),
    ],
)
def test_each_of_many_points_has_its_own_rates(tmp_path, kind, parameters, rates):
    ruptures = load(nrml(tmp_path, invented.two_points(kind, parameters))).ruptures
    assert np.bincount(
        np.rint(lon_lat_of(ruptures.centre)[0]).astype(int), ruptures.rate
    ) == approx(rates)


@pytest.mark.parametrize("by_moment", [False, True])
def test_youngs_and_coppersmith(tmp_path, by_moment):
    def density(m):
        return 0.004 * (1 if m > 6.75 else 10 ** (-0.9 * (m - 5.75)))

    moment = quad(lambda m: density(m) * 10 ** (1.5 * m + 9.05), -10, 7.25, points=[6.75])[0]
    size = f'totalMomentRate="{moment}"' if by_moment else 'characteristicRate="0.002"'
    shape = 'minMag="5" bValue="0.9" binWidth="0.1" characteristicMag="7"'
    mfd = f"<YoungsCoppersmithMFD {shape} {size}/>"
    ruptures = load(nrml(tmp_path, invented.point(mfd))).ruptures
    assert ruptures.rate[ruptures.magnitude > 6.75].sum() == approx(0.002)
    assert ruptures.rate[ruptures.magnitude < 6.75].sum() == approx(quad(density, 5, 6.75)[0])


def test_an_area_across_the_180th_meridian(tmp_path):
    ruptures = load(
        nrml(tmp_path, invented.area("179.5 0 -179.5 0 -179.5 1 179.5 1", one_magnitude(5)))
    ).ruptures
    assert len(ruptures) == 11 * 11
    assert np.abs(lon_lat_of(ruptures.centre)[0]).min() > 179.5
    assert ruptures.rate == approx(0.01 / 121, rel=0.001)


@pytest.mark.parametrize(
    ("stated", "setting", "across"), [(2, 10, 56), (50, 10, 11), (2, 37, 3), (50, 5, 22)]
)
def test_the_grid_of_an_area_111_km_square(tmp_path, stated, setting, across):
    source = invented.area("0 0 1 0 1 1 0 1", one_magnitude(5))
    source = source.replace("<areaGeometry", f'<areaGeometry discretization="{stated}"')
    model = load(nrml(tmp_path, source), area_spacing_km=setting)
    assert len(model.ruptures) == across**2
    assert any("takes the place" in text for text in model.assumptions) == (setting != 10)


def test_a_coarse_grid_keeps_a_triangles_centre_of_gravity(tmp_path):
    ruptures = load(
        nrml(tmp_path, invented.area("0 0 0.9 0 0 0.6", one_magnitude(5))), area_spacing_km=30
    ).ruptures
    assert np.average(lon_lat_of(ruptures.centre), axis=1, weights=ruptures.rate) == approx(
        [0.3, 0.2], abs=1e-3
    )


@pytest.mark.parametrize(("share", "top_km"), [(0, 7), (0.25, 6.5), (1, 5)])
def test_the_hypocentres_place_in_a_rupture_2_km_wide(tmp_path, share, top_km):
    source = invented.point(one_magnitude(4 + math.log10(4))).replace(
        'depth="7"', f'depth="7" fixedDipFrac="{share}"'
    )
    assert load(nrml(tmp_path, source)).ruptures.distances_km(sites_km((0, 0)))[0] == approx(
        top_km, abs=0.01
    )


def test_many_points_take_their_own_bin_width(tmp_path):
    parameters = {"min_mag": 5, "max_mag": 6, "a_val": 3, "b_val": 1, "bin_width": "0.5 1"}
    ruptures = load(
        nrml(tmp_path, invented.two_points("truncGutenbergRichterMFD", parameters))
    ).ruptures
    assert ruptures.magnitude == approx([5.25, 5.75, 5.5])


def test_a_simple_fault_hangs_from_its_trace_at_the_ground(tmp_path):
    ruptures = load(nrml(tmp_path, invented.characteristic(invented.simple_geometry()))).ruptures
    sites = sites_km((0, 15), (10, 15), (-10, 15), (20, 15))
    assert ruptures.distances_km(sites)[:3, 0] == approx([8**0.5, 50**0.5, 148**0.5], abs=0.03)
    assert ruptures.joyner_boore_km(sites)[:, 0] == approx([2, 0, 12, 8], abs=0.03)
    assert ruptures.depth_km == approx(7, abs=0.01)


def test_distances_to_a_bent_and_twisted_fault_match_a_cloud_of_points(tmp_path):
    top = np.array([[0, 0, 1], [9, 12, 1], [0, 24, 1.0]])
    bottom = np.array([[15, -5, 12], [21, 13, 16], [15, 31, 20.0]])
    edges = [(edge / [DEGREE_KM, DEGREE_KM, 1]).ravel() for edge in (top, bottom)]
    ruptures = load(
        nrml(tmp_path, invented.characteristic(invented.complex_geometry(*edges)))
    ).ruptures
    upper, lower = (
        np.concatenate([np.linspace(*e[:2], 100), np.linspace(*e[1:], 100)]) for e in (top, bottom)
    )
    cloud = np.linspace(upper, lower, 150).reshape(-1, 3)
    sites = np.random.default_rng(1).uniform(-15, 40, (40, 2))
    flat = np.linalg.norm(cloud[:, :2] - sites[:, None], axis=-1)
    assert ruptures.joyner_boore_km(sites_km(*sites))[:, 0] == approx(flat.min(axis=1), abs=0.3)
    assert ruptures.distances_km(sites_km(*sites))[:, 0] == approx(
        np.hypot(flat, cloud[:, 2]).min(axis=1), abs=0.3
    )


def test_floating_ruptures_cover_a_fault_evenly(tmp_path):
    path = nrml(tmp_path, invented.floating(invented.simple_geometry(dip=90), one_magnitude(5.6)))
    ruptures = load(path, rupture_spacing_km=0.5).ruptures
    side = 10**0.8
    assert areas_km2(ruptures) == approx(side**2, rel=0.005)
    assert ruptures.rate.sum() == approx(0.01)
    assert np.average(ruptures.depth_km, weights=ruptures.rate) == approx(7, abs=0.01)
    to_the_end = ruptures.joyner_boore_km(sites_km((0, 0)))[0]
    assert np.average(to_the_end, weights=ruptures.rate) == approx(
        (0.3 * DEGREE_KM - side) / 2, rel=0.005
    )
    assert len(load(path).ruptures) < len(ruptures) / 10


def test_ruptures_keep_their_area_where_a_fault_tapers_and_stop_at_its_size(tmp_path):
    tapering = invented.complex_geometry((0, 0, 0, 0, 1, 0), (0, 0, 10, 0, 1, 30))
    assert areas_km2(
        load(nrml(tmp_path, invented.floating(tapering, one_magnitude(6.5)))).ruptures
    ) == approx(10**2.5, rel=0.1)
    whole = load(nrml(tmp_path, invented.floating(tapering, one_magnitude(8)))).ruptures
    assert areas_km2(whole) == approx([20 * DEGREE_KM], rel=0.01)


def test_a_fault_breaks_less_often_where_it_is_narrow(tmp_path):
    # 10 km squares on an upright fault that widens from 10 to 50 km.
    # A mesh of 2 km has 15 steps down dip.
    def nodes(km):
        return 15 * (1 - 10 / (10 + 40 * km / DEGREE_KM)) + 1

    widening = invented.complex_geometry((0, 0, 0, 0, 1, 0), (0, 0, 10, 0, 1, 50))
    ruptures = load(nrml(tmp_path, invented.floating(widening, one_magnitude(6)))).ruptures
    middle_km = np.average(lon_lat_of(ruptures.centre)[1], weights=ruptures.rate) * DEGREE_KM
    span = 5, DEGREE_KM - 5
    assert middle_km == approx(
        quad(lambda km: km * nodes(km), *span)[0] / quad(nodes, *span)[0], rel=0.01
    )
    assert ruptures.rate.sum() == approx(0.01)


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("<hypoDepth ", '<hypoDepth skew="2" ', "skew of <hypoDepth>"),
        (
            "<simpleFaultGeometry",
            '<simpleFaultGeometry spacing="5"',
            "spacing of <simpleFaultGeometry>",
        ),
        ("<gml:Polygon", '<gml:Polygon srsName="EPSG:4301"', "srsName of <Polygon>"),
        ("</pointGeometry>", "<radius>9</radius></pointGeometry>", "<radius> in <pointGeometry>"),
        ("</multiMFD>", "<a_val>3</a_val></multiMFD>", "<a_val> in <multiMFD>"),
        (
            "totalMomentRate=",
            'characteristicRate="0.1" totalMomentRate=',
            "totalMomentRate of <YoungsCoppersmithMFD>",
        ),
        ('name="all"', 'srcs_weights="0.9 0.1"', "srcs_weights of <sourceGroup>"),
        ('name="all"', 'srcs_weights="1 1" src_interdep="indep"', None),
        ("<planarSurface", '<planarSurface strike="0" dip="42"', None),
    ],
)
def test_what_is_not_read_is_named(tmp_path, old, new, part):
    (tmp_path / "model.xml").write_text(invented.nrml_text(*invented.EVERY_KIND).replace(old, new))
    unread = [warning.rpartition(": ")[2] for warning in load(tmp_path / "model.xml").warnings]
    assert unread == ([f"{part}."] if part else [])


def test_nothing_in_a_rupture_file_is_passed_over(tmp_path):
    content = f'<hypocenter lon="0" lat="0" depth="3"/><slip>2</slip>{invented.PLANE}'
    log = RunLog()
    earthquake.from_file(
        invented.rupture_file(tmp_path, "singlePlaneRupture", content), None, "crustal", log
    )
    assert "7.0 km; <hypocenter> is not used" in log.assumptions[0]
    assert log.warnings[0].endswith(": <slip> in <singlePlaneRupture>.")
    path = invented.rupture_file(tmp_path, "multiPlanesRupture", f"{invented.PLANE}<kiteSurface/>")
    with pytest.raises(InputError, match="<kiteSurface> in <multiPlanesRupture> is not supported"):
        earthquake.from_file(path, None, None, log)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pointSource", "kiteFaultSource", "source point: <kiteFaultSource> is not supported"),
        ('name="all"', 'name="all" src_interdep="mutex"', 'group all: src_interdep="mutex"'),
        ('name="all"', 'rup_interdep="mutex"', 'rup_interdep="mutex"'),
        ('name="all"', 'cluster="true"', 'cluster="true"'),
        ('name="all"', 'grp_probability="0.2"', "grp_probability"),
        (
            "truncGutenbergRichterMFD",
            "taperedGutenbergRichterMFD",
            "'taperedGutenbergRichterMFD' is not supported",
        ),
        ("PeerMSR", "Heron2020", "scaling relation 'Heron2020'"),
        ("PeerMSR", " ", "<magScaleRel> is missing"),
        ("<magScaleRel>PeerMSR</magScaleRel>", "", "needs one <magScaleRel>"),
        ("Active Shallow Crust", "", "tectonicRegion is missing"),
        ('aValue="3"', 'aValue="3" slipRate="5"', 'slipRate="5" is not supported'),
        ('depth="7"', 'depth="7" fixedDipFrac="2"', "fixedDipFrac of <hypoDepth> is 2"),
        ('id="point"', 'id="point" tectonicRegion="Subduction Interface"', "in a group of"),
        ("sourceModel", "logicTree", "logic tree"),
        ("sourceModel", "exposureModel", "<exposureModel>, not a source model"),
        ("<rake>90</rake>", "<rake>90</rake><hypoList/>", "<hypoList> in <simpleFaultSource>"),
        ("planarSurface", "griddedSurface", "<griddedSurface>"),
        ('id="area"', 'id="point"', "earlier source has this id"),
        ('probability="1" depth', 'probability="0.5" depth', "add up to 0.5"),
        ('depth="7"', 'depth="70"', "outside the seismogenic depths"),
        ("0 0 0.4 0 0.4 0.4", "0 0 0.4 0.4 0.4 0", "crosses itself"),
        ("0 0 0.4 0 0.4 0.4", "0,0 0.4,0 0.4,0.4", "comma"),
        ("0.1 0 12 0.2 0.3 22", "0.2 0.3 22 0.1 0 12", "opposite directions"),
        ('bottomLeft lon="0.1" lat="0"', 'bottomLeft lon="0.1" lat="0.6"', "crossed"),
        ("<lengths>1 2", "<lengths>1 1", "does not add up"),
        ("<gml:pos>0 0", "<gml:pos>35 139", "longitude first"),
    ],
)
def test_refusals_name_the_cause(tmp_path, old, new, message):
    text = invented.nrml_text(*invented.EVERY_KIND)
    assert old in text
    (tmp_path / "model.xml").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=r"model\.xml.*" + re.escape(message)):
        load(tmp_path / "model.xml")


@pytest.mark.parametrize(
    "source",
    [
        invented.area("0 0 20 0 20 20"),
        invented.floating(invented.simple_geometry((0, 0, 0, 30), dip=2)),
    ],
    ids=["area", "fault"],
)
def test_too_many_ruptures_are_refused_before_they_are_made(tmp_path, source):
    with pytest.raises(InputError, match="ruptures is over the limit"):
        load(nrml(tmp_path, source), area_spacing_km=0.1, rupture_spacing_km=0.1)


def test_warnings(tmp_path):
    sources = invented.point(one_magnitude(6, rate=0)), invented.characteristic(invented.PLANE)
    silent, stable, faults_only = load(
        nrml(tmp_path, *sources, region="Stable Shallow Crust")
    ).warnings
    assert (
        "rate of 0: point" in silent and "stable crust" in stable and "faults only" in faults_only
    )
