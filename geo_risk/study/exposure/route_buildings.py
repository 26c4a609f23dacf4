"""Stations and depots as point assets of the routes."""

from pathlib import Path

import numpy as np
import pandas as pd
import scipy

from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg, term
from geo_risk.ground.base import Ground
from geo_risk.loss.exposure import Strip, strips_of
from geo_risk.shaking.models.interface import Sites
from geo_risk.study.exposure.building_model import own_building_model
from geo_risk.study.exposure.building_table import read_buildings
from geo_risk.study.run.run import Run
from geo_risk.study.settings.loss import AgeingSettings, ExposureSettings
from geo_risk.vulnerability.buildings import REFERENCE_IS, building_structure
from geo_risk.vulnerability.structure import Structure

BUILDINGS = "buildings"
_FAR_KM = 3.0


def along_routes(
    path: Path, segments: pd.DataFrame, ground: Ground, run: Run[ExposureSettings]
) -> pd.DataFrame:
    """Each building joins the route that passes nearest, and stands on its own ground."""
    table = read_buildings(path, run)
    if (unplaced := table["lon"].isna()).any():
        raise InputError(
            msg("{names} has no position", names=listing(table["name"][unplaced])),
            msg("Give lon and lat."),
            file=path,
        )
    if run.library.unit != "million JPY":
        raise InputError(
            msg(
                "repair costs are in million JPY, and the library's in {unit}",
                unit=term(run.library.unit),
            ),
            file=path,
        )
    lon, lat = table["lon"].to_numpy(), table["lat"].to_numpy()
    distance_km, nearest = scipy.spatial.KDTree(
        cartesian_km(segments["lon"], segments["lat"])
    ).query(cartesian_km(lon, lat))
    if (far := distance_km > _FAR_KM).any():
        run.log.warn(
            msg(
                "Over {far_km:g} km from any route, and counted with the nearest: {names}.",
                far_km=_FAR_KM,
                names=listing(table["name"][far]),
            )
        )
    sample = ground.sample(
        lon, lat, lambda row: msg("building {name!r}", name=table["name"].iloc[row])
    )
    if sample.fill_km.any():
        run.log.warn(
            msg(
                "No ground data under {names}; the nearest cell stands in.",
                names=listing(table["name"][sample.fill_km > 0]),
            )
        )
    beside = segments.iloc[nearest]
    return table.assign(
        route=beside["route"].array, km=beside["start_km"].array, amplification=sample.amplification
    )


def building_damage(run: Run[ExposureSettings]) -> Structure:
    """Of 100 m2 at the reference Is, as `building_strips` expects."""
    if path := run.group(AgeingSettings).building_model:
        return building_structure(model=own_building_model(path, run.log))
    run.log.assume(
        msg(
            "Buildings: curves and repair costs of RC schools (Neguchi and Minami) are assumed to hold."
        )
    )
    return building_structure()


def building_strips(buildings: pd.DataFrame, columns: int) -> list[Strip]:
    """Their floor area goes in the last column of amounts.

    Fragility depends on PGV / Is alone, so one damage function serves all, with Is folded into the amplification.
    """
    amounts = np.zeros((len(buildings), columns))
    amounts[:, -1] = buildings["floor_area_m2"] / 100
    sites = Sites(buildings["lon"].to_numpy(), buildings["lat"].to_numpy())
    factor = (buildings["amplification"] * REFERENCE_IS / buildings["is"]).to_numpy()
    return strips_of(sites, factor, amounts, anchor_every=1) if len(buildings) else []
