"""Against values computed with OpenQuake."""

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


@pytest.mark.parametrize("table", ["sm99_pgv", "sm99_pgv_corrections"])
def test_si_midorikawa(reference, table):
    rows = pd.read_csv(reference / f"openquake/oracle/{table}.csv").query("vs30 < 800")
    # OpenQuake also corrects shallow earthquakes, which J-SHIS does not.
    rows = (
        rows.query("hypo_depth > 30")
        if "lon" in rows
        else rows.assign(lon=139.0, lat=35.0, rhypo=100.0)
    )
    assert len(rows) > 500
    for (gsim, lon, lat), part in rows.groupby(["gsim", "lon", "lat"]):
        tectonic = next(kind for word, kind in KINDS.items() if word in gsim)
        correction = next(
            (kind for word, kind in CORRECTIONS.items() if word in gsim), Correction.NONE
        )
        builder = ModelBuilder()
        source = Source("s", "s", Group("g", tectonic == Tectonic.CRUSTAL), tectonic, correction)
        builder.add_each(
            source, patches.points(lon, lat, part["rhypo"]), part["mag"], part["hypo_depth"], 1.0
        )
        ruptures, sites = builder.build().ruptures, Sites(np.array([lon]), np.array([lat]))
        if "x_trench_km" in part:  # the distances have their own, wider tolerance
            listed = part[["x_trench_km", "x_volcanic_front_km"]].to_numpy()[:1].T
            assert np.array([sites.trench_km, sites.volcanic_front_km]) == approx(listed, rel=0.002)
            vars(sites).update(trench_km=listed[0], volcanic_front_km=listed[1])
        ln_median, sigma = SiMidorikawa1999().predict(
            ruptures, sites, part["rrup"].to_numpy(np.float32)[None]
        )
        pgv = np.exp(ln_median[0]) / np.where(part["vs30"] == 600, 1.41, 1)
        assert pgv == approx(part["median_pgv_cm_s"].to_numpy(), rel=0.001), (gsim, lon, lat)
        assert sigma[0] == approx(part["sigma_ln"].to_numpy(), rel=0.001), (gsim, lon, lat)


def test_distances_to_planes(reference):
    planes = pd.read_csv(reference / "openquake/oracle/planar_ruptures.csv", index_col="rupture")
    for name, rows in pd.read_csv(reference / "openquake/oracle/planar_distances.csv").groupby(
        "rupture"
    ):
        surface = patches.planes(
            *planes.loc[
                name, ["tl_lon", "tl_lat", "tl_depth", "length_km", "width_km", "strike", "dip"]
            ]
        )
        sites = cartesian_km(rows["site_lon"], rows["site_lat"]).astype(np.float32)
        distances = patches.shortest_distances(
            surface, np.zeros(1, np.int32), np.ones(1, np.int32), sites
        )
        assert distances[:, 0] == approx(rows["rrup_km"].to_numpy(), rel=0.01, abs=0.3), name
