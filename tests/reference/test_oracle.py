"""Shaking and distances agree with values that were computed with OpenQuake."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from geo_risk.common.geodesy import cartesian_km
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.geometry import patches
from geo_risk.sources.model import Correction, Group, Source, Tectonic

KINDS = {"Asc": Tectonic.CRUSTAL, "SInter": Tectonic.INTERFACE, "SSlab": Tectonic.SLAB}
CORRECTIONS = {"NorthEast": Correction.NORTH_EAST, "SouthWest": Correction.SOUTH_WEST}


def source_for(gsim):
    """Return a source of the kind that OpenQuake's name for the model stands for."""
    tectonic = next(kind for word, kind in KINDS.items() if word in gsim)
    corrections = [kind for word, kind in CORRECTIONS.items() if word in gsim]
    correction = corrections[0] if corrections else Correction.NONE
    return Source("s", "s", Group("g", tectonic == Tectonic.CRUSTAL), tectonic, correction)


@pytest.mark.parametrize("name", ["sm99_pgv", "sm99_pgv_corrections"])
def test_si_midorikawa(reference, name):
    table = pd.read_csv(reference / f"openquake/oracle/{name}.csv").query("vs30 < 800")
    if "lon" in table:
        # OpenQuake also corrects shallow earthquakes, which J-SHIS does not.
        table = table.query("hypo_depth > 30")
    else:
        table = table.assign(lon=139.0, lat=35.0, rhypo=100.0)
    assert len(table) > 500

    for (gsim, lon, lat), rows in table.groupby(["gsim", "lon", "lat"]):
        builder = ModelBuilder()
        points = patches.points(lon, lat, rows["rhypo"])
        builder.add_each(source_for(gsim), points, rows["mag"], rows["hypo_depth"], 1.0)
        ruptures = builder.build().ruptures

        sites = Sites(np.array([lon]), np.array([lat]))
        if "x_trench_km" in rows:
            # The distances have their own, wider tolerance, so the listed ones then replace ours.
            trench_km = rows["x_trench_km"].to_numpy()[:1]
            volcanic_front_km = rows["x_volcanic_front_km"].to_numpy()[:1]
            assert sites.trench_km == approx(trench_km, rel=0.002)
            assert sites.volcanic_front_km == approx(volcanic_front_km, rel=0.002)
            vars(sites).update(trench_km=trench_km, volcanic_front_km=volcanic_front_km)

        distance_km = rows["rrup"].to_numpy(np.float32)[None]
        ln_median, sigma = SiMidorikawa1999().predict(ruptures, sites, distance_km)
        pgv = np.exp(ln_median[0]) / np.where(rows["vs30"] == 600, 1.41, 1)
        assert pgv == approx(rows["median_pgv_cm_s"].to_numpy(), rel=0.001), (gsim, lon, lat)
        assert sigma[0] == approx(rows["sigma_ln"].to_numpy(), rel=0.001), (gsim, lon, lat)


def test_distances_to_planes(reference):
    planes = pd.read_csv(reference / "openquake/oracle/planar_ruptures.csv", index_col="rupture")
    expected = pd.read_csv(reference / "openquake/oracle/planar_distances.csv")
    shape_columns = ["tl_lon", "tl_lat", "tl_depth", "length_km", "width_km", "strike", "dip"]
    first_patch = np.zeros(1, np.int32)
    patch_count = np.ones(1, np.int32)
    for name, rows in expected.groupby("rupture"):
        surface = patches.planes(*planes.loc[name, shape_columns])
        sites = cartesian_km(rows["site_lon"], rows["site_lat"]).astype(np.float32)
        distances = patches.shortest_distances(surface, first_patch, patch_count, sites)
        assert distances[:, 0] == approx(rows["rrup_km"].to_numpy(), rel=0.01, abs=0.3), name
