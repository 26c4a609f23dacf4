"""The cells that the liquefaction curves expect in the 2011 earthquake, against those that were counted."""

from pathlib import Path

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.runlog import RunLog
from geo_risk.ground import mesh
from geo_risk.ground.landforms import NOT_KNOWN, landform_grid
from geo_risk.ground.load import open_ground
from geo_risk.routes.read_options import Reading
from geo_risk.shaking import liquefaction
from geo_risk.shaking.conditioning import condition
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.shaking.recorded.by_content import read_recorded
from geo_risk.shaking.recorded.records import Stations
from geo_risk.sources import earthquake
from validation import runs
from validation.document import Section, Verdict, finding, paragraph, table

# Boxes stand in for the prefectures. The counts are Wakamatsu and Senna's: 9,678 cells, 9,117 of them in Kanto.
REGIONS = {"Tohoku": ((139.6, 36.9, 142.1, 41.4), 561), "Kanto": ((138.9, 34.9, 140.9, 36.9), 9117)}
_MOST_CELLS_A_SIDE, _TRUNCATION = 320, 3.0


def section(data: Path) -> Section:
    expected = {name: _expected_cells(data, bounds) for name, (bounds, _) in REGIONS.items()}
    ratio = {name: expected[name] / counted for name, (_, counted) in REGIONS.items()}
    rows = [
        (name, f"{round(expected[name], -1):,.0f}", f"{counted:,}", f"{ratio[name]:.2f}")
        for name, (_, counted) in REGIONS.items()
    ]
    lead = paragraph(
        "The 250 m cells with any liquefaction on 11 March 2011. The shaking is that of `scenario --shaking`, from the",
        "stations' records and the rupture, on a regular sample of the cells in a box around each region. The counts",
        "are Wakamatsu and Senna's, as The Japan Times reported them on 6 February 2014; Tohoku's is the total less",
        "Kanto's. Nothing is fitted, and **the coefficients were not checked against the original paper.**",
    )
    note = paragraph(
        finding(
            ratio["Tohoku"] > 1.5,
            f"The curves give {ratio['Tohoku']:.1f} times the count in Tohoku,",
        ),
        finding(ratio["Kanto"] < 0.3, f"and only {ratio['Kanto']:.0%} of it in Kanto."),
        "They know nothing of duration, and Tokyo Bay's fill shook moderately but for minutes.",
    )
    verdict = Verdict(
        "Chance of liquefaction",
        "As a ranking only",
        f"{ratio['Tohoku']:.1f} times the cells counted in Tohoku in 2011, and {ratio['Kanto']:.2f} times in Kanto",
    )
    counts = table(["Region", "Expected cells", "Counted", "Ratio"], rows)
    return Section(["## Liquefaction", lead, counts, note], [verdict])


def _expected_cells(data: Path, bounds: tuple[float, float, float, float]) -> float:
    log, quake = (
        RunLog(),
        pd.read_csv(data / "damage/quakes.tsv", sep="\t", index_col=0).loc["tohoku-2011"],
    )
    ground = open_ground(runs.jshis(data)["ground"], log)
    grid, stations = (
        landform_grid(ground, bounds, _MOST_CELLS_A_SIDE),
        read_recorded(data / quake["shaking"], None, Reading(), log),
    )
    assert isinstance(stations, Stations)
    ruptures = earthquake.from_file(data / quake["rupture"], None, quake["tectonic"], log).ruptures

    def ln_median(sites: Sites) -> Floats:
        return SiMidorikawa1999().predict(ruptures, sites, ruptures.distances_km(sites.xyz))[0][
            :, 0
        ]

    land, (width, _, west, _, height, north) = grid.codes != NOT_KNOWN, grid.transform
    rows, columns = np.nonzero(land)
    places = Sites(west + (columns + 0.5) * width, north + (rows + 0.5) * height)
    field = condition(
        stations,
        places,
        ground.grid(bounds, _MOST_CELLS_A_SIDE).amplification[land],
        ground,
        ln_median,
    )
    groups = liquefaction.groups_of(
        pd.Series(liquefaction.landform_columns(grid.codes[land])["landform"])
    )
    chances = liquefaction.in_one_earthquake(field.shaking, groups, False, _TRUNCATION)
    return float(chances.sum() * (width * mesh.COLUMNS_PER_DEGREE) ** 2)
