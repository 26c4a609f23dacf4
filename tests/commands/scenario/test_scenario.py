import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

import geo_risk
from tests.made_up import straight
from validation import plain_engine as plain

CORNERS = {
    "topLeft": (139.6, 35.5, 2),
    "topRight": (139.6, 35.8, 2),
    "bottomRight": (139.7, 35.8, 14),
    "bottomLeft": (139.7, 35.5, 14),
}
PLANE = {"type": "MultiPolygon", "coordinates": [[[*CORNERS.values(), CORNERS["topLeft"]]]]}


def shakemap_rupture(folder, metadata, geometry=PLANE):
    path = folder / "r.json"
    path.write_text(json.dumps({"metadata": metadata, "features": [{"geometry": geometry}]}))
    return path


def test_a_magnitude_and_a_place_against_the_closed_form():
    result = geo_risk.scenario(
        straight(100),
        magnitude=7.0,
        at=["139.7,35.6"],
        depth_km=12,
        vs30=250,
        mix="viaduct=1",
        library="omine-2011",
    )
    segment = result.segments.iloc[0]
    route = result.summary["routes"][0]
    sigma = 0.23 * math.log(10)
    # This is Si and Midorikawa (1999), brought to Vs 400 m/s and then to the surface.
    pgv_on_rock = 10 ** (0.58 * 7 + 0.0038 * 12 - 1.29 - 0.002 * 12) / (12 + 0.0028 * 10**3.5)
    pgv = 1.41 * pgv_on_rock * 1.6**0.852

    def mean(function):
        return quad(lambda z: function(pgv * math.exp(sigma * z)) * plain.RESIDUAL.pdf(z), -3, 3)[0]

    assert segment["pgv"] == approx(pgv, rel=1e-3)
    intensity = 2.002 + 2.603 * math.log10(pgv) - 0.213 * math.log10(pgv) ** 2
    assert segment["intensity"] == approx(intensity, abs=0.002)
    chance_of_major = mean(lambda shaking: norm.cdf(math.log(shaking / 109.03) / 0.415))
    assert segment["p_major"] == approx(chance_of_major, rel=0.002)
    mean_loss = mean(lambda shaking: plain.damage("viaduct", shaking))
    assert route["loss_mean"] == approx(mean_loss, rel=0.002)
    pgv_p10 = pgv * math.exp(sigma * plain.RESIDUAL.ppf(0.1))
    assert route["loss_p10"] == approx(plain.damage("viaduct", pgv_p10), rel=0.02)
    assert any("type is assumed to be crustal" in text for text in result.summary["assumptions"])


def test_a_source_or_an_event_gives_its_row_of_the_event_loss_table(small_world):
    line = straight(2000)
    events = geo_risk.assess(line, **small_world, samples=2).events
    costliest = events[events["source_id"] == "BTNMI"].nlargest(1, "loss_mean").iloc[0]
    for which in ({"source": "btnmi"}, {"event": int(costliest["event_id"])}):
        summary = geo_risk.scenario(line, **small_world, **which).summary
        assert summary["loss_mean"] == approx(costliest["loss_mean"], rel=0.001)


def test_nrml_and_shakemap_files_of_one_plane_agree(tmp_path):
    corners = "".join(
        f'<{tag} lon="{x}" lat="{y}" depth="{z}"/>' for tag, (x, y, z) in CORNERS.items()
    )
    (tmp_path / "r.xml").write_text(
        "<nrml><singlePlaneRupture><magnitude>7</magnitude>"
        f"<planarSurface>{corners}</planarSurface></singlePlaneRupture></nrml>"
    )
    line = straight(100, start=(139.6, 35.6))
    nrml = geo_risk.scenario(line, rupture=tmp_path / "r.xml", vs30=400)
    shakemap = geo_risk.scenario(line, rupture=shakemap_rupture(tmp_path, {"mag": 7}), vs30=400)
    assert nrml.segments["distance_km"][0] == approx(2, abs=0.03)
    assert nrml.summary["earthquake"]["depth_km"] == 8
    assert np.array_equal(nrml.losses["loss"], shakemap.losses["loss"])


@pytest.mark.parametrize("about", [{"reference": "Made up"}, {"mag": None}, {"magnitude": 7}, None])
def test_shakemaps_input_form_takes_its_magnitude_from_the_option(cli, tmp_path, about):
    path = shakemap_rupture(tmp_path, about)
    line = straight(100, start=(139.6, 35.6))
    result = geo_risk.scenario(line, rupture=path, magnitude=6.5, vs30=400)
    assert result.summary["earthquake"]["magnitude"] == 6.5
    assert result.summary["earthquake"]["depth_km"] == 8
    (tmp_path / "line.csv").write_text("lon,lat\n139.6,35.6\n139.601,35.6\n")
    run = cli("scenario", "line.csv", rupture=path, vs30=400)
    assert run.exit_code == 2
    assert "no magnitude. Give --magnitude" in run.stderr


@pytest.mark.parametrize("about", [{}, {"mag": 5, "lon": 139.6, "lat": 35.6, "depth": 20}])
def test_a_point_rupture_is_sized_by_the_magnitude_given(tmp_path, about):
    path = shakemap_rupture(tmp_path, about, {"type": "Point", "coordinates": [139.6, 35.6, 20]})
    line = straight(10, start=(139.6, 35.7))
    result = geo_risk.scenario(line, rupture=path, magnitude=7, vs30=400)
    # The line is 11 km from the epicentre, and so above a disc of sqrt(10^3 / pi) = 18 km.
    assert result.segments["distance_km"][0] == approx(20, abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "not exactly one earthquake"),
        ({"source": "Trough"}, r"ASG01 \(Trough \(west\)\)"),
        ({"magnitude": 7}, "a magnitude and one place"),
        ({"magnitude": 7, "at": ["35.6,139.7"]}, "swapped"),
        ({"magnitude": 7, "at": ["13.9,35.6"]}, "km away"),
        ({"event": 10**7}, "no event"),
    ],
)
def test_bad_earthquakes(small_world, options, message):
    with pytest.raises(geo_risk.InputError, match=message):
        geo_risk.scenario(straight(100), **small_world, **options)
