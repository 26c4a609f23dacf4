"""The vertical alignment of a LandXML file."""

import json
import math

import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx

import geo_risk
from geo_risk.commands.route.command import editable_lines
from geo_risk.routes.cut import points_at
from tests.workbench.running import collection, feature

METRES = '<Metric linearUnit="meter"/>'
STRAIGHT = "<Line><Start>0 0</Start><End>2000 0</End></Line>"
RAMP = "<PVI>0 10</PVI><PVI>2000 50</PVI>"
TO_DEGREES = Transformer.from_crs(6677, 4326, always_xy=True)
TO_PLANE = Transformer.from_crs(4326, 6677, always_xy=True)


def profile(points, attributes='name="design"'):
    return f"<Profile><ProfAlign {attributes}>{points}</ProfAlign></Profile>"


def crest(curve):
    """Return a rise of 20 per mille, and then a fall of 10."""
    return profile(f"<PVI>0 10</PVI>{curve}<PVI>2000 20</PVI>")


def place(north_m, east_m=0):
    return "{},{}".format(*TO_DEGREES.transform(east_m, north_m))


@pytest.fixture
def read(tmp_path):
    def route(inner, units=METRES, start=0, plan=STRAIGHT, system="", ends=None, **options):
        path = tmp_path / "a.xml"
        path.write_text(
            f"""<LandXML><Units>{units}</Units>
            <CoordinateSystem epsgCode="6677">{system}</CoordinateSystem>
            <Alignments><Alignment name="A" staStart="{start}"><CoordGeom>{plan}</CoordGeom>
            {inner}</Alignment></Alignments></LandXML>"""
        )
        return geo_risk.route(path, **(ends or {}), **options)

    return route


def route_of(result):
    return result._layout.routes["A"]


def levels_at(result, plan_m, plan_length_m=2000):
    """Return the levels at distances in the plane, whose scale is not quite that of the ground."""
    route = route_of(result)
    return route.rail_levels.at(np.array(plan_m) / plan_length_m * route.length_m)


def test_a_parabola(read):
    result = read(crest('<ParaCurve length="400">1000 30</ParaCurve>'))
    along_m = np.linspace(0, 400, 58)
    expected_m = 26 + 0.02 * along_m - 0.03 * along_m**2 / (2 * 400)
    assert levels_at(result, 800 + along_m) == approx(expected_m, abs=1e-3)
    assert levels_at(result, [0, 400, 1600, 2000]) == approx([10, 18, 24, 20])
    assert result.summary["warnings"] == []


def test_an_unsymmetrical_parabola(read):
    result = read(crest('<UnsymParaCurve lengthIn="100" lengthOut="300">1000 30</UnsymParaCurve>'))
    # Its two halves share the grade of the line between the middles of the two tangents.
    shared_grade = (28.5 - 29) / 200
    first_m = np.linspace(0, 100, 14)
    expected_m = 28 + 0.02 * first_m + (shared_grade - 0.02) * first_m**2 / 200
    assert levels_at(result, 900 + first_m) == approx(expected_m, abs=2e-3)
    back_m = np.linspace(0, 300, 14)
    expected_m = 27 + 0.01 * back_m - (shared_grade + 0.01) * back_m**2 / 600
    assert levels_at(result, 1300 - back_m) == approx(expected_m, abs=2e-3)


@pytest.mark.parametrize(("side", "radius"), [(1, 2000), (-1, 2000), (-1, -2000)])
def test_a_circle(read, side, radius):
    """The grades are so steep that a parabola would miss by 20 cm."""
    curve = f'<CircCurve length="790" radius="{radius}">1000 0</CircCurve>'
    result = read(profile(f"<PVI>0 {side * 200}</PVI>{curve}<PVI>2000 {side * 200}</PVI>"))
    centre_m = side * 2000 * math.hypot(1, 0.2)
    aside_m = np.linspace(-390, 390, 41)
    radii_m = np.hypot(aside_m, levels_at(result, 1000 + aside_m) - centre_m)
    assert radii_m == approx(2000, abs=3e-3)


def test_curves_may_touch(read):
    curves = (
        '<ParaCurve length="500.1">750 25</ParaCurve><ParaCurve length="500">1250 25</ParaCurve>'
    )
    result = read(profile(f"<PVI>0 10</PVI>{curves}<PVI>2000 10</PVI>"))
    assert (np.diff(route_of(result).rail_levels.distances_m) > 0).all()
    assert levels_at(result, [1000]) == approx([25], abs=1e-3)


@pytest.mark.parametrize(
    ("units", "metres_per_level"),
    [
        ('<Imperial linearUnit="foot"/>', 0.3048),
        ('<Imperial linearUnit="foot" elevationUnit="meter"/>', 1),
        ('<Metric linearUnit="meter" elevationUnit="feet"/>', 0.3048),
    ],
)
def test_units(read, units, metres_per_level):
    result = read(crest('<ParaCurve length="400">1000 30</ParaCurve>'), units)
    expected_m = np.array([10, 30 - 0.03 * 400 / 8, 20]) * metres_per_level
    assert levels_at(result, [0, 1000, 2000]) == approx(expected_m, abs=2e-3)


def test_a_local_datum_is_brought_to_tokyo_peil(read):
    system = '<Feature><Property label="differTP" value="-1.3"/></Feature>'
    assert levels_at(read(profile(RAMP), system=system), [0]) == approx([8.7])


@pytest.mark.parametrize("options", [{}, {"start_km": 77}])
def test_stations_run_on_from_the_start_and_ignore_equations(read, options):
    equation = '<StaEquation staInternal="5500" staBack="5500" staAhead="9000"/>'
    points = "<PVI>5000 10</PVI><PVI>6000 30</PVI><PVI>7000 20</PVI>"
    result = read(equation + profile(points), start=5000, **options)
    assert levels_at(result, [0, 1000, 2000]) == approx([10, 30, 20])


def test_the_proposed_profile_is_read_and_the_ground_is_not(read):
    ground = "<Profile><ProfSurf><PntList2D>0 1 2000 1</PntList2D></ProfSurf></Profile>"
    old = profile("<PVI>0 2</PVI><PVI>2000 2</PVI>", 'name="old" state="existing"')
    result = read(ground + old + profile(RAMP, 'name="new" state="proposed"'))
    assert levels_at(result, [1000]) == approx([30])
    assert "of its 2 vertical alignments, 'new' is read" in result.summary["warnings"][0]
    assert route_of(read(ground)).rail_levels is None


def test_a_profile_is_kept_where_it_lies_on_the_alignment(read):
    result = read(profile("<PVI>500 10</PVI><PVI>2500 50</PVI>"))
    assert levels_at(result, [490, 510, 2000]) == approx([np.nan, 10.2, 40], nan_ok=True)
    assert "from 0.500 to 2.000 km" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("inner", "cause"),
    [
        (profile(""), "fewer than two"),
        (crest("<PVI>2100 5</PVI>"), "do not rise after 2100"),
        (profile("<PVI>3000 1</PVI><PVI>4000 2</PVI>"), "off the alignment"),
        (crest('<ParaCurve length="2100">1000 30</ParaCurve>'), "do not fit"),
        (crest('<CircCurve radius="1e300">1000 30</CircCurve>'), "do not fit"),
        (crest('<ParaCurve length="long">1000 30</ParaCurve>'), "'long' is not a number"),
        (crest("<PVI>1000 NaN</PVI>"), "not a number"),
        (crest("<PVI>1000</PVI>"), "2 numbers"),
        (crest("<PVI>1000 -9999</PVI>"), "-9999 m"),
        (crest("<Spline>1000 30</Spline>"), "<Spline>"),
        (
            '<StaEquation staInternal="500" staAhead="900"/>'
            + profile("<PVI>0 1</PVI><PVI>2400 2</PVI>"),
            "follow the station equations",
        ),
    ],
)
def test_a_faulty_profile_does_not_stop_the_line(read, inner, cause):
    result = read(inner)
    assert route_of(result).rail_levels is None
    (warning,) = result.summary["warnings"]
    assert "'design' is not used" in warning
    assert cause in warning


def assert_on_ramp(route, along_m):
    north_m = TO_PLANE.transform(*points_at(route, along_m).T)[1]
    assert route.rail_levels.at(along_m) == approx(10 + 0.02 * north_m, abs=0.01)


@pytest.mark.parametrize(("first_m", "last_m"), [(300, 1500), (1500, 300), (2000, 0)])
def test_levels_stay_on_their_ground_between_two_places(read, first_m, last_m):
    route = route_of(read(profile(RAMP), ends={"start": place(first_m), "end": place(last_m)}))
    assert route.length_m == approx(abs(last_m - first_m), abs=15)
    assert_on_ramp(route, np.linspace(0, route.length_m, 9))


def test_levels_stay_on_their_ground_when_existing_track_completes_the_line(read, tmp_path):
    trunk = feature("Trunk", [TO_DEGREES.transform(0, north_m) for north_m in (2000, 7000)])
    (tmp_path / "trunk.geojson").write_text(json.dumps(collection(trunk)))
    ends = {"start": place(7000), "end": place(500)}
    route = route_of(read(profile(RAMP), ends=ends, along=[tmp_path / "trunk.geojson"]))
    assert np.isnan(route.rail_levels.at(np.array([0, 4990]))).all()
    assert_on_ramp(route, np.linspace(5010, route.length_m, 9))


def test_a_loop_keeps_its_two_levels_where_it_crosses_itself(read):
    corners = ["0 0", "1000 0", "1000 500", "500 500", "500 -1500"]
    plan = "".join(
        f"<Line><Start>{corners[leg]}</Start><End>{corners[leg + 1]}</End></Line>"
        for leg in range(4)
    )
    ends = {"start": place(500, -1500), "end": place(0)}
    route = route_of(read(profile("<PVI>0 0</PVI><PVI>4000 80</PVI>"), plan=plan, ends=ends))
    along_m = np.linspace(0, route.length_m, 801)
    assert route.rail_levels.at(along_m) == approx(np.linspace(80, 0, 801), abs=0.02)


def test_levels_read_back_from_the_workbenchs_feature(read, tmp_path):
    result = read(crest('<ParaCurve length="400">1000 30</ParaCurve>'))
    (line,) = editable_lines(result)
    saved = collection(feature(points=line["coordinates"], **line["properties"]))
    (tmp_path / "saved.geojson").write_text(json.dumps(saved))
    again = geo_risk.route(tmp_path / "saved.geojson")
    along_m = np.linspace(0, 2000, 401)
    assert levels_at(again, along_m) == approx(levels_at(result, along_m), abs=0.025)
    assert len(line["properties"]["rail_levels"]) < 20
    assert again.summary["warnings"] == []
