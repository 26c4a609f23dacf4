"""The structures that the track map gives, and those that are assumed from the landform."""

from pathlib import Path

import numpy as np
import pandas as pd

import geo_risk
from validation import landform_mix as mixes
from validation.document import Section, Verdict, finding, paragraph, table

_TABLE_3 = {"東横線": ("Toyoko", 12.8, 2.3), "田園都市線": ("Den-en-toshi", 6.9, 13.3)}
"""The km of raised track and of tunnel in table 3 of Omine et al. (2011), from MLIT's statistics."""


def section(data: Path) -> Section:
    segments, predicted = mixes.mapped_segments(data), mixes.left_out(data)
    segments = segments.loc[predicted.index]
    classes = geo_risk.read_library().line_classes
    constant = pd.DataFrame(
        [classes[name].mix for name in segments["line_class"]], segments.index, mixes.STRUCTURES
    )
    brier = [_brier(segments, mix) for mix in (predicted, constant.fillna(0))]
    per_line = [_miss_per_line(segments, mix) for mix in (predicted, constant.fillna(0))]
    tunnels = _shinkansen_tunnels(data)
    rows = [
        ["Squared error of a segment's shares (Brier score)", *(f"{one:.3f}" for one in brier)],
        ["Share of a line's length in the wrong kind, mean", *(f"{one:.1%}" for one in per_line)],
    ]
    blocks = [
        "## Structures",
        paragraph(
            "The track map gives the structures of existing lines. Here they stand beside the statistics in table 3",
            "of Omine et al. (2011), in km. The Toyoko line went underground at Shibuya after that paper.",
            "Otherwise the map shows 10 to 25% less raised track and tunnel than the statistics do.",
        ),
        table(
            ["Line", "Raised, map", "Raised, paper", "Tunnel, map", "Tunnel, paper"],
            _against_table_3(data),
        ),
        paragraph(
            "A new line takes the usual mix of its class on each landform. That table comes from",
            f"{segments['km'].sum():,.0f} km of {segments['route'].nunique()} conventional lines in Kanto. Here each",
            "line is predicted by a table that was derived without it.",
            "Structures count as on the ground, raised or in tunnel.",
            finding(
                brier[0] < brier[1] and per_line[0] < per_line[1],
                "The landform does better than one mix for each class.",
            ),
            "Much is left unexplained, so use the map or your own table wherever you can.",
        ),
        table(["Lower is better", "By landform", "One mix for each class"], rows),
        paragraph(
            "The Shinkansen in those tiles crosses no mountains, so its share of tunnel in mountains and hills is",
            "fitted to the published shares of whole lines, up to an assumed limit of 90%, which both reach.",
            "Each line below is left out of that fit. The single mix gave them",
            "all 39%. Only the two shares marked * were checked against a source.",
            finding(
                tunnels["Sanyo"] > 0.38 and tunnels["Tokaido"] < 0.28,
                "The landform tells the Sanyo from the Tokaido.",
            ),
        ),
        table(
            ["Shinkansen", "Tunnel, by landform", "Published"],
            (
                [
                    name,
                    f"{tunnels[name]:.0%}",
                    f"{share:.0%}" + "*" * (name in ("Nishi-Kyushu", "Hokkaido Extension")),
                ]
                for name, share in mixes.PUBLISHED_TUNNEL.items()
            ),
        ),
    ]
    sigma = geo_risk.read_library().fit.mix_sigma
    evidence = f"A line's AEL with its mapped structures typically differs by a factor of {np.exp(sigma):.1f}."
    return Section(blocks, [Verdict("Structures assumed from the landform", "Roughly", evidence)])


def _kinds(shares: pd.DataFrame) -> pd.DataFrame:
    raised, tunnel = shares["viaduct"] + shares["bridge"], shares["tunnel"] + shares["bored_tunnel"]
    return pd.DataFrame({"ground": shares["embankment"], "raised": raised, "tunnel": tunnel})


def _brier(segments: pd.DataFrame, mix: pd.DataFrame) -> float:
    return float(
        np.average(((_kinds(segments) - _kinds(mix)) ** 2).sum(axis=1), weights=segments["km"])
    )


def _miss_per_line(segments: pd.DataFrame, mix: pd.DataFrame) -> float:
    missed_km = (
        (_kinds(segments) - _kinds(mix))
        .mul(segments["km"], axis=0)
        .groupby(segments["route"])
        .sum()
    )
    return float(missed_km.abs().sum().sum() / 2 / segments["km"].sum())


def _shinkansen_tunnels(data: Path) -> dict[str, float]:
    terrains, segments = mixes.shinkansen_terrains(data), mixes.mapped_segments(data)
    tables = {
        name: mixes.MixTable.derived(segments, terrains.drop(name)) for name in terrains.index
    }
    return {
        name: terrains.loc[name] @ _kinds(one.by_class["shinkansen"])["tunnel"]
        for name, one in tables.items()
    }


def _against_table_3(data: Path) -> list[list[str]]:
    rows = []
    for line, (name, raised_km, tunnel_km) in _TABLE_3.items():
        lines = data / "routes/n02/N02-19_RailroadSection2.shp"
        route = geo_risk.route(
            lines, where=f"N02_003={line}", track_map=data / mixes.TILES
        ).summary["routes"][0]
        km = (
            _kinds(pd.DataFrame([route["mix"]], columns=mixes.STRUCTURES).fillna(0)).iloc[0]
            * route["length_km"]
        )
        rows.append(
            [name, *(f"{one:.1f}" for one in (km["raised"], raised_km, km["tunnel"], tunnel_km))]
        )
    return rows
