"""This section sets the named earthquakes beside the official intensities and estimates."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geo_risk
from geo_risk.common.arrays import Floats
from geo_risk.common.text import slug
from geo_risk.common.wording import rough
from validation import runs
from validation.document import Section, Verdict, finding, paragraph, table
from validation.records import networks

TOLERANCE = 0.35
NANKAI_PLACES = pd.DataFrame(
    [
        ("Shizuoka", 138.37969, 34.98021, 6.28),
        ("Kochi", 133.52969, 33.55937, 6.31),
        ("Osaka", 135.50156, 34.69062, 5.58),
    ],
    columns=["near", "lon", "lat", "intensity"],
)
"""These are from J-SHIS's map of the largest Nankai earthquake, second-hand."""
_HALF_STUB_DEGREES = 0.0002
_SHINKANSEN_FILE = "routes/osm/shinkansen-lines.json"
_SHAKEN_BY_NANKAI = shapely.box(130.0, 31.0, 140.0, 36.6)
_SHORTEST_LINE_DEGREES = 0.005
_SUBWAYS = ["東京地下鉄 3号線銀座線", "東京地下鉄 4号線丸ノ内線", "東京都 1号線浅草線"]
_OTHER_LINES = ["東日本旅客鉄道 山手線", "東急電鉄 東横線", "京浜急行電鉄 本線", "京王電鉄 京王線"]


def tokyo_cells(data: Path) -> pd.DataFrame:
    return pd.read_csv(data / "scenarios/tokyo-2022-toshin-nanbu.csv")


def misses(data: Path, official: pd.DataFrame, **earthquake: Any) -> Floats:
    """Return our intensity less the official one, at each of these places."""
    stubs = {
        str(number): shapely.LineString(
            [(lon - _HALF_STUB_DEGREES, lat), (lon + _HALF_STUB_DEGREES, lat)]
        )
        for number, (lon, lat) in enumerate(zip(official["lon"], official["lat"], strict=True))
    }
    result = geo_risk.scenario(stubs, **runs.jshis(data), **earthquake, samples=2, track_map="none")
    ours = result.segments.groupby("route")["intensity"].mean()[list(stubs)]
    return np.asarray(ours.to_numpy() - official["intensity"].to_numpy())


def section(data: Path) -> Section:
    cells = tokyo_cells(data)
    in_tokyo = misses(data, cells, source="都心南部直下")
    as_typed = misses(data, cells, magnitude=7.3, at=(139.73, 35.58))
    in_nankai = misses(data, NANKAI_PLACES, source="南海トラフ")
    all_agree = abs(in_tokyo.mean()) <= TOLERANCE and np.abs(in_nankai).max() <= TOLERANCE

    of_cells = f"{len(cells)} cells of Tokyo's map of 2022, mean"
    official_mean = cells["intensity"].mean()
    rows = [
        _intensity_row("都心南部直下", of_cells, official_mean, in_tokyo),
        _intensity_row("The same, typed with no depth", "the same", official_mean, as_typed),
    ]
    places = zip(NANKAI_PLACES["near"], NANKAI_PLACES["intensity"], in_nankai, strict=True)
    rows += [
        _intensity_row("南海トラフ", f"{name}, on J-SHIS's map", official, np.array([miss]))
        for name, official, miss in places
    ]
    header = ["Earthquake", "Place", "Official intensity", "Ours", "Difference", "Deviation"]
    on_intensity = paragraph(
        finding(
            all_agree,
            f"The named earthquakes are within {TOLERANCE} of the official intensities, on "
            "average for Tokyo and at each place for Nankai.",
        ),
        "This is a check and no independent test, since the stand-ins were chosen with these "
        "values in view. Each of Tokyo's cells is the largest of 25 smaller ones, so they lean "
        "high. We have no official intensities for the other named earthquakes.",
    )
    estimates, tokaido_days = _estimates(data)
    on_estimates = paragraph(
        "The official figures are estimates and not records. They assume that the retrofits work, "
        "and they count sites in their own ways. Nothing of ours is tuned to them, but the prior "
        "of our track's curve follows the same office's rates of damage. Only Tokyo's lines "
        "have their structures from the track map, and no run has the tsunami. A site of ours is "
        "40 m of viaduct, 500 m of tunnel, or 100 m of anything else.",
        "Our totals are those of the lines from Kyushu to Tokyo.",
        finding(
            tokaido_days > 3 * 60,
            "**In the Nankai earthquake our closure of the Tokaido Shinkansen is many times the "
            "official one,** and beyond any on record.",
        ),
    )
    verdict = Verdict(
        "Named earthquakes",
        finding(all_agree, "For the shaking; the longest closures cannot be checked"),
        f"Intensity differs from the official maps by {in_tokyo.mean():+.2f} on average in Tokyo, "
        f"and by {np.abs(in_nankai).max():.2f} at most for Nankai",
    )
    blocks = ["## Named earthquakes", table(header, rows), on_intensity, estimates, on_estimates]
    return Section(blocks, [verdict])


def _intensity_row(earthquake: str, place: str, official: float, misses: Floats) -> list[str]:
    deviation = f"{misses.std(ddof=1):.2f}" if len(misses) > 1 else ""
    ours = official + misses.mean()
    return [
        earthquake,
        place,
        f"{official:.2f}",
        f"{ours:.2f}",
        f"{misses.mean():+z.2f}",
        deviation,
    ]


def _estimates(data: Path) -> tuple[str, float]:
    """Return the table of estimates, and our median closure of the Tokaido Shinkansen in days."""
    options = runs.jshis(data) | {"track_map": "none"}
    shinkansen = data / _SHINKANSEN_FILE
    tokaido = geo_risk.scenario(shinkansen, where="name=Tokaido", source="南海トラフ", **options)
    [tokaido_days] = tokaido.table["days_p50"]
    coarse = options | {"segment_length_m": 500, "samples": 2}
    by_class = _lines_in(data, _SHAKEN_BY_NANKAI)
    is_shinkansen = by_class["line_class"] == "shinkansen"
    fast, others = (
        geo_risk.scenario(lines, source="南海トラフ", **coarse)
        for lines in (by_class[is_shinkansen], by_class[~is_shinkansen])
    )
    in_osaka = geo_risk.scenario(by_class[is_shinkansen], source="上町断層帯", **coarse)
    tokyo_lines = networks.tokyo_lines(data, [*_SUBWAYS, *_OTHER_LINES])
    mapped = options | {"track_map": data / runs.TRACK_MAP}
    in_tokyo = geo_risk.scenario(tokyo_lines, source="都心南部直下", **mapped)
    days = in_tokyo.table.set_index("route")["days_p50"]
    heavy = _sites(in_osaka, ("viaduct", "bridge"), "major")
    rows = [
        ("Nankai, 2013", "Tokaido Shinkansen: damaged sites", "about 170", _damage(tokaido)),
        (
            "Nankai, 2013",
            "Tokaido Shinkansen: closure",
            "at least a month, or two after a derailment",
            f"a median of {rough(tokaido_days)} days",
        ),
        ("Nankai, 2025", "All Shinkansen: damaged sites", "about 210", _damage(fast)),
        ("Nankai, 2025", "All railways: damaged sites", "13,000 to 18,700", _damage(fast, others)),
        ("都心南部直下, 2013", "Subways: closure", "a week", _closures(days[_SUBWAYS])),
        (
            "都心南部直下, 2013",
            "Other lines: closure",
            "about a month",
            _closures(days[_OTHER_LINES]),
        ),
        (
            "上町断層帯, 2008 (read)",
            "Shinkansen: heavily damaged bridges and viaducts",
            "about 20",
            f"{rough(heavy)} sites",
        ),
    ]
    return table(["Estimate", "Figure", "Official", "Ours"], rows), tokaido_days


def _lines_in(data: Path, area: shapely.Geometry) -> gpd.GeoDataFrame:
    parts = [
        {"line_class": line_class, "geometry": part}
        for line_class, lines in networks.by_line_class(data).items()
        for part in shapely.get_parts(shapely.clip_by_rect(lines, *area.bounds))
        if part.length > _SHORTEST_LINE_DEGREES
    ]
    lines = gpd.GeoDataFrame(parts, crs=4326)
    return lines.assign(name=[f"line {number}" for number in range(len(lines))])


def _sites(result: geo_risk.Scenario, names: Sequence[str], state: str | None = None) -> float:
    """Return the expected sites of these structures in a state or worse, or with any damage."""
    segments = result.segments
    structures = geo_risk.read_library(runs.OBSERVED).structures
    count = 0.0
    for name in names:
        structure = structures[name]
        chance = segments.get(f"p_{name}_{slug(state or structure.state_names[0])}", 0)
        length_m = segments["length_m"] * segments.get(f"share_{name}", 0)
        count += (chance * length_m).sum() / structure.reference_length_m
    return count


def _damage(*results: geo_risk.Scenario) -> str:
    names = list(geo_risk.read_library(runs.OBSERVED).structures)
    of_structures = sum(_sites(result, names) for result in results)
    of_track = sum(result.table["damage_counts_track"].sum() for result in results)
    return f"{rough(of_structures)} of structures, and {rough(of_track)} of track"


def _closures(days: pd.Series) -> str:
    return f"medians of {rough(days.min())} to {rough(days.max())} days on {len(days)} lines"
