"""This section compares the cells that should have liquefied in 2011 with those that did."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geo_risk.common.runlog import RunLog
from geo_risk.ground import mesh
from geo_risk.ground.landforms import NOT_KNOWN, landform_grid
from geo_risk.ground.load import open_ground
from geo_risk.routes.read_options import Reading
from geo_risk.shaking import liquefaction
from geo_risk.shaking.conditioning import condition
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.recorded.by_content import read_recorded
from geo_risk.shaking.recorded.records import Stations
from geo_risk.sources import earthquake
from validation import runs
from validation.document import Section, Verdict, finding, paragraph, table
from validation.records.station_residuals import ln_bedrock_pgv


class _Region(NamedTuple):
    name: str
    bounds: tuple[float, float, float, float]
    counted_cells: int


# Boxes stand in for the prefectures. The counts are Wakamatsu and Senna's: 9,678 cells, 9,117 of
# them in Kanto.
_REGIONS = (
    _Region("Tohoku", (139.6, 36.9, 142.1, 41.4), 561),
    _Region("Kanto", (138.9, 34.9, 140.9, 36.9), 9117),
)
_MAX_CELLS_PER_SIDE = 320
_TRUNCATION_SIGMAS = 3.0


def section(data: Path) -> Section:
    rows = []
    ratios = {}
    for name, bounds, counted in _REGIONS:
        expected = _expected_cells(data, bounds)
        ratios[name] = expected / counted
        rows.append((name, f"{round(expected, -1):,.0f}", f"{counted:,}", f"{ratios[name]:.2f}"))
    tohoku = ratios["Tohoku"]
    kanto = ratios["Kanto"]

    lead = paragraph(
        "The 250 m cells with any liquefaction on 11 March 2011. The shaking is that of "
        "`scenario --shaking`, from the stations' records and the rupture, on a regular sample of "
        "the cells in a box around each region. The counts are Wakamatsu and Senna's, as The "
        "Japan Times reported them on 6 February 2014; Tohoku's is the total less Kanto's. "
        "Nothing is fitted, and **the coefficients were not checked against the original paper.**"
    )
    counts = table(["Region", "Expected cells", "Counted", "Ratio"], rows)
    note = paragraph(
        finding(tohoku > 1.5, f"The curves give {tohoku:.1f} times the count in Tohoku,"),
        finding(kanto < 0.3, f"and only {kanto:.0%} of it in Kanto."),
        "They know nothing of duration, and Tokyo Bay's fill shook moderately but for minutes.",
    )
    verdict = Verdict(
        "Chance of liquefaction",
        "As a ranking only",
        f"{tohoku:.1f} times the cells counted in Tohoku in 2011, and {kanto:.2f} times in Kanto",
    )
    return Section(["## Liquefaction", lead, counts, note], [verdict])


def _expected_cells(data: Path, bounds: tuple[float, float, float, float]) -> float:
    """Return the expected number of 250 m cells with liquefaction, from a sample of the cells."""
    log = RunLog()
    quake = pd.read_csv(data / "damage/quakes.tsv", sep="\t", index_col=0).loc["tohoku-2011"]
    stations = read_recorded(data / quake["shaking"], None, Reading(), log)
    assert isinstance(stations, Stations)
    ruptures = earthquake.from_file(data / quake["rupture"], None, quake["tectonic"], log).ruptures

    ground = open_ground(runs.jshis(data)["ground"], log)
    grid = landform_grid(ground, bounds, _MAX_CELLS_PER_SIDE)
    is_land = grid.codes != NOT_KNOWN
    width, _, west, _, height, north = grid.transform
    rows, columns = np.nonzero(is_land)
    cells = Sites(west + (columns + 0.5) * width, north + (rows + 0.5) * height)
    amplification = ground.grid(bounds, _MAX_CELLS_PER_SIDE).amplification[is_land]

    field = condition(stations, cells, amplification, ground, partial(ln_bedrock_pgv, ruptures))
    landforms = liquefaction.landform_columns(grid.codes[is_land])["landform"]
    groups = liquefaction.groups_of(pd.Series(landforms))
    is_shallow = False
    chances = liquefaction.in_one_earthquake(field.shaking, groups, is_shallow, _TRUNCATION_SIGMAS)
    cells_per_sample = (width * mesh.COLUMNS_PER_DEGREE) ** 2
    return float(chances.sum() * cells_per_sample)
