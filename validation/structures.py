"""This section checks the structures from the track map, and those assumed from the landform."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import geo_risk
from validation import landform_mix, runs, table_direction
from validation.document import Section, Verdict, finding, paragraph, table


class _PublishedLine(NamedTuple):
    name: str
    n02_name: str
    raised_km: float
    tunnel_km: float


_TABLE_3 = (
    _PublishedLine("Toyoko", "東横線", 12.8, 2.3),
    _PublishedLine("Den-en-toshi", "田園都市線", 6.9, 13.3),
)
"""These lengths are in table 3 of Omine et al. (2011), and come from MLIT's statistics."""
_CHECKED_SHINKANSEN = ("Nishi-Kyushu", "Hokkaido Extension")


def section(data: Path) -> Section:
    blocks = [
        "## Structures",
        *_mapped_structures(data),
        *_conventional_mix(data),
        *_shinkansen_tunnels(data),
        "### The direction of a table",
        *table_direction.blocks(data),
    ]
    factor = np.exp(geo_risk.read_library().fit.mix_sigma)
    verdict = Verdict(
        "Structures assumed from the landform",
        "Roughly",
        f"A line's AEL with its mapped structures typically differs by a factor of {factor:.1f}.",
    )
    return Section(blocks, [verdict])


def _mapped_structures(data: Path) -> list[str]:
    rows = []
    for line in _TABLE_3:
        result = geo_risk.route(
            data / runs.N02_LINES, where=f"N02_003={line.n02_name}", track_map=data / runs.TRACK_MAP
        )
        route = result.summary["routes"][0]
        mix = pd.DataFrame([route["mix"]], columns=landform_mix.STRUCTURES).fillna(0)
        mapped_km = _by_kind(mix).iloc[0] * route["length_km"]
        lengths_km = (mapped_km["raised"], line.raised_km, mapped_km["tunnel"], line.tunnel_km)
        rows.append([line.name, *(f"{km:.1f}" for km in lengths_km)])

    lead = paragraph(
        "The track map gives the structures of existing lines. Here they stand beside the "
        "statistics in table 3 of Omine et al. (2011), in km. The Toyoko line went underground at "
        "Shibuya after that paper. Otherwise the map shows 10 to 25% less raised track and tunnel "
        "than the statistics do."
    )
    header = ["Line", "Raised, map", "Raised, paper", "Tunnel, map", "Tunnel, paper"]
    return [lead, table(header, rows)]


def _conventional_mix(data: Path) -> list[str]:
    by_landform = landform_mix.left_out(data)
    segments = landform_mix.mapped_segments(data).loc[by_landform.index]
    classes = geo_risk.read_library().line_classes
    class_mixes = [classes[name].mix for name in segments["line_class"]]
    by_class = pd.DataFrame(class_mixes, segments.index, landform_mix.STRUCTURES).fillna(0)

    landform_brier = _brier_score(segments, by_landform)
    class_brier = _brier_score(segments, by_class)
    landform_miss = _share_in_wrong_kind(segments, by_landform)
    class_miss = _share_in_wrong_kind(segments, by_class)
    brier_label = "Squared error of a segment's shares (Brier score)"
    miss_label = "Share of a line's length in the wrong kind, mean"
    rows = [
        (brier_label, f"{landform_brier:.3f}", f"{class_brier:.3f}"),
        (miss_label, f"{landform_miss:.1%}", f"{class_miss:.1%}"),
    ]

    lead = paragraph(
        "An existing line that is not on the map takes the usual mix of its class on each "
        "landform. That table comes from "
        f"{segments['km'].sum():,.0f} km of {segments['route'].nunique()} conventional lines in "
        "Kanto. Here each line is predicted by a table that was derived without it. Structures "
        "count as on the ground, raised or in tunnel.",
        finding(
            landform_brier < class_brier and landform_miss < class_miss,
            "The landform does better than one mix for each class.",
        ),
        "Much is left unexplained, so use the map or your own table wherever you can.",
    )
    return [lead, table(["Lower is better", "By landform", "One mix for each class"], rows)]


def _shinkansen_tunnels(data: Path) -> list[str]:
    terrains = landform_mix.shinkansen_terrains(data)
    segments = landform_mix.mapped_segments(data)
    predicted = {}
    rows = []
    for name, published in landform_mix.PUBLISHED_TUNNEL.items():
        without_line = landform_mix.MixTable.derived(segments, terrains.drop(name))
        tunnel_by_terrain = _by_kind(without_line.by_class["shinkansen"])["tunnel"]
        predicted[name] = terrains.loc[name] @ tunnel_by_terrain
        mark = "*" if name in _CHECKED_SHINKANSEN else ""
        rows.append([name, f"{predicted[name]:.0%}", f"{published:.0%}{mark}"])

    lead = paragraph(
        "The Shinkansen in those tiles crosses no mountains, so its share of tunnel in mountains "
        "and hills is fitted to the published shares of whole lines, up to an assumed limit of "
        "90%, which both reach. Each line below is left out of that fit. The single mix gave them "
        "all 39%. Only the two shares marked * were checked against a source.",
        finding(
            predicted["Sanyo"] > 0.38 and predicted["Tokaido"] < 0.28,
            "The landform tells the Sanyo from the Tokaido.",
        ),
    )
    return [lead, table(["Shinkansen", "Tunnel, by landform", "Published"], rows)]


def _by_kind(shares: pd.DataFrame) -> pd.DataFrame:
    """Add up the shares of the structures to those on the ground, raised and in tunnel."""
    raised = shares["viaduct"] + shares["bridge"]
    tunnel = shares["tunnel"] + shares["bored_tunnel"]
    return pd.DataFrame({"ground": shares["embankment"], "raised": raised, "tunnel": tunnel})


def _brier_score(segments: pd.DataFrame, mix: pd.DataFrame) -> float:
    errors = _by_kind(segments) - _by_kind(mix)
    return float(np.average((errors**2).sum(axis=1), weights=segments["km"]))


def _share_in_wrong_kind(segments: pd.DataFrame, mix: pd.DataFrame) -> float:
    errors = _by_kind(segments) - _by_kind(mix)
    line_errors_km = errors.mul(segments["km"], axis=0).groupby(segments["route"]).sum()
    # A wrong km counts twice: as too much of one kind, and as too little of another.
    wrong_km = line_errors_km.abs().sum().sum() / 2
    return float(wrong_km / segments["km"].sum())
