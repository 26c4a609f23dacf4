"""However a long plane gets in, it keeps its depth all along.

The expected distances are plain geometry.
"""

import json

import numpy as np
import pytest
import shapely
from pytest import approx

from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.runlog import RunLog
from geo_risk.files.disk import members
from geo_risk.sources import earthquake
from geo_risk.sources.geometry import patches
from geo_risk.sources.jshis import shapes
from geo_risk.sources.jshis.records import Records
from tests.made_up import geojson
from tests.sources import invented
from tests.sources.invented import DEGREE_KM, load, nrml

# Upright, 700 km along the prime meridian, from 2 km down to 12.
END = 3.15
TRACE = (0, -END, 0, END)
ABOVE = cartesian_km(0, np.linspace(-END, END, 101))
CORNERS = {
    "topLeft": (-END, 2),
    "topRight": (END, 2),
    "bottomRight": (END, 12),
    "bottomLeft": (-END, 12),
}
PLANE = "".join(
    f'<{name} lon="0" lat="{lat}" depth="{depth}"/>' for name, (lat, depth) in CORNERS.items()
)
SURFACES = {
    "planar": f"<planarSurface>{PLANE}</planarSurface>",
    "simple": invented.simple_geometry(TRACE, dip=90),
    "complex": invented.complex_geometry((0, -END, 2, 0, END, 2), (0, -END, 12, 0, END, 12)),
}


def layer(folder, **attributes):
    return load(
        geojson(
            folder / "fault.geojson", (shapely.LineString(np.reshape(TRACE, (2, 2))), attributes)
        )
    ).ruptures


def nearest_km(ruptures):
    return ruptures.distances_km(ABOVE).min(axis=1)


def test_a_fault_layer(tmp_path):
    assert nearest_km(layer(tmp_path, **invented.FAULT | {"dip": 90})) == approx(2, abs=0.06)


def test_a_wide_plane_keeps_its_slope(tmp_path):
    ruptures = layer(tmp_path, **invented.FAULT | {"dip": 5, "width_km": 400})
    east_km = np.linspace(20, 380, 37)
    slope = np.radians(5)
    sites = invented.sites_km(*((km, 0) for km in east_km))
    assert ruptures.distances_km(sites)[:, 0] == approx(
        (2 + east_km * np.tan(slope)) * np.cos(slope), abs=0.12
    )
    assert ruptures.joyner_boore_km(sites) == approx(0, abs=0.1)


def test_an_active_fault(tmp_path):
    ruptures = layer(tmp_path, net_slip_rate=5, dip=90, upper_seis_depth=2, lower_seis_depth=12)
    assert nearest_km(ruptures) == approx(2, abs=0.06)


@pytest.mark.parametrize("kind", SURFACES)
def test_a_characteristic_source_and_a_rupture_file(tmp_path, kind):
    assert nearest_km(
        load(nrml(tmp_path, invented.characteristic(SURFACES[kind]))).ruptures
    ) == approx(2, abs=0.06)
    tag = "singlePlaneRupture" if kind == "planar" else f"{kind}FaultRupture"
    path = invented.rupture_file(tmp_path, tag, SURFACES[kind])
    assert nearest_km(earthquake.from_file(path, None, None, RunLog()).ruptures) == approx(
        2, abs=0.06
    )


@pytest.mark.parametrize("kind", ["simple", "complex"])
def test_floating_ruptures(tmp_path, kind):
    ruptures = load(
        nrml(tmp_path, invented.floating(SURFACES[kind], invented.one_magnitude(7.6)))
    ).ruptures
    assert ruptures.distances_km(ABOVE[[50]])[0] == approx(
        2, abs=0.06
    )  # each is 400 km long, so it passes the middle


def test_a_point_source_among_short_ruptures(tmp_path):
    mfd = "<arbitraryMFD><occurRates>1 1 1</occurRates>"
    mfd += "<magnitudes>4 7.85 6</magnitudes></arbitraryMFD>"
    distances = load(nrml(tmp_path, invented.point(mfd))).ruptures.distances_km(ABOVE)
    assert distances[:, 1] == approx(2, abs=0.06)  # 708 km by 10
    assert distances[50, [0, 2]] == approx([6.5, 2], abs=0.01)


def test_a_shakemap_rupture(tmp_path):
    ring = [[0, *CORNERS[name]] for name in (*CORNERS, "topLeft")]
    document = {
        "metadata": {"mag": 9},
        "features": [{"geometry": {"type": "Polygon", "coordinates": [ring]}}],
    }
    (tmp_path / "rupture.json").write_text(json.dumps(document))
    ruptures = earthquake.from_file(tmp_path / "rupture.json", None, None, RunLog()).ruptures
    assert nearest_km(ruptures) == approx(2, abs=0.06)
    assert ruptures.depth_km == approx(7)


def test_jshis_planes_and_floating_rectangles(tmp_path):
    def records(text):
        (tmp_path / "shape.csv").write_text(text)
        return Records(*members(tmp_path / "shape.csv"))

    size = f"{2 * END * DEGREE_KM},10"
    origin = f"0,0,0,{-END}"
    (fault,) = shapes.plane_faults(records(f"F1,-9,1,Heron\n1,{origin},2,{size},0,90"), 1)
    (domain,), _ = shapes.floating_domains(
        records(f"X,1,1\n1,-9,1,1\n1,{size},2\n1,{origin},2,0,90\n2,{origin},9,0,90")
    )
    sites = ABOVE.astype(np.float32)
    surfaces, counts = domain.surfaces
    whole = patches.shortest_distances(
        fault.surface, np.array([0]), np.array([len(fault.surface)]), sites
    )
    to_pieces = patches.shortest_distances(surfaces, counts.cumsum() - counts, counts, sites)
    assert np.hstack([whole, to_pieces]) == approx(np.tile([2, 2, 9], (len(sites), 1)), abs=0.06)
