"""From shaking to loss on a page: aggregate damage functions, fragility curves, and their profiles."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from geo_risk.loss.aggregate_damage import PART
from geo_risk.report.blocks import Axis, Chart, Section, Series
from geo_risk.report.colours import INK, SCALE, nth_colour
from geo_risk.report.maps.risk_map import RiskMap
from geo_risk.report.maps.views import Panel
from geo_risk.report.words import Words
from geo_risk.vulnerability.structure import Structure

_MOST_STRUCTURES, _MOST_STATES = 8, 5


def damage_axes(t: Words, unit: str) -> tuple[Axis, Axis]:
    return Axis(t("Surface PGV, cm/s")), Axis(t("Loss per 100 m, {unit}", unit=unit))


def aggregate_damage_chart(
    t: Words, unit: str, table: pd.DataFrame, structures: Mapping[str, Structure]
) -> Chart:
    """Figure 9 of Omine et al. (2011), from one route's rows. Structures keep the colours of their own chart."""
    parts = [
        Series(t.name(name), table["pgv"], table[PART + name], "dashed", nth_colour(index))
        for index, name in enumerate(structures)
        if np.any(table.get(PART + name, 0))
    ]
    whole = Series(t("The route's mix"), table["pgv"], table["loss_per_100m"], colour=INK)
    note = t("An average 100 m of this route, as the run prices it. The dashed parts add up to it.")
    return Chart(
        "aggregate_damage",
        t("Aggregate damage function"),
        *damage_axes(t, unit),
        [whole, *parts],
        note,
    )


def fragility_section(
    t: Words, fragility: pd.DataFrame, structures: Mapping[str, Structure]
) -> list[Section]:
    """A chart for each of the longest structures, in its commonest class and design. None without damage states."""
    kind = ["structure", "line_class", "design"]
    kinds = fragility.drop_duplicates(kind)
    shown = kinds.sort_values("length_km", ascending=False, kind="stable").drop_duplicates(
        "structure"
    )
    shown = shown.head(_MOST_STRUCTURES).sort_index()
    charts = [
        _fragility_chart(t, rows, structures[name])
        for (name, *_), rows in fragility.merge(shown[kind]).groupby(kind, sort=False)
    ]
    text = t.paragraph(
        t("The chance of each damage state or worse, as the run applies it."),
        t("These are the commonest classes and designs; fragility.csv has all.")
        * (len(shown) < len(kinds)),
    )
    return [Section(t("Fragility curves"), [text, *charts])] if charts else []


def _fragility_chart(t: Words, rows: pd.DataFrame, structure: Structure) -> Chart:
    name, *traits = rows.iloc[0][["structure", "line_class", "design"]]
    states = structure.state_names
    picks = np.linspace(0, len(states) - 1, min(len(states), _MOST_STATES)).round().astype(int)
    colours = np.linspace(len(SCALE) - 1, 1, len(picks)).round().astype(int)[::-1]
    curves = dict(list(rows.groupby("state")))
    series = [
        Series(
            t.name(states[pick]),
            curves[states[pick]]["pgv"],
            curves[states[pick]]["probability"],
            colour=SCALE[c],
        )
        for pick, c in zip(picks, colours, strict=True)
    ]
    note = t.paragraph(
        t("For a length of {metres:,g} m.", metres=structure.reference_length_m),
        t("The curves are partly assumed.") * bool(structure.assumed),
        t("Some states only; fragility.csv has all.") * (len(picks) < len(states)),
    )
    title = t.join([t.name(word) for word in (name, *traits) if word])
    axes = Axis(t("Surface PGV, cm/s")), Axis(t("Probability"), highest=1)
    return Chart(f"fragility_{name}", title, *axes, series, note)


def with_bedrock_and_loss(t: Words, unit: str, risk_map: RiskMap) -> RiskMap:
    """Two more strips, so that the profile reads from bedrock through ground and surface shaking to loss."""
    segments = risk_map.segments
    bedrock = Panel(t("475-year bedrock PGV, cm/s"), {"pbv_475": ""}, [nth_colour(5)])
    loss = Panel(
        t("Loss per 100 m at the 475-year PGV, {unit}", unit=unit),
        {"loss_475_per_100m": ""},
        [SCALE[2]],
    )
    before = {"amplification": [bedrock], "ael_per_km": [loss]}
    return replace(
        risk_map,
        # Per 100 m, or a line's short last segment would look safe.
        segments=segments.assign(
            loss_475_per_100m=segments["loss_475"] * 100 / segments["length_m"]
        ),
        panels=[
            one
            for panel in risk_map.panels
            for one in (*before.get(next(iter(panel.fields), ""), ()), panel)
        ],
        details=risk_map.details | {"pbv_475": bedrock.title},
    )
