"""These charts lead from shaking to loss: damage functions, fragility curves and their profiles."""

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

_MOST_STRUCTURES = 8
_MOST_STATES = 5
_KIND_COLUMNS = ["structure", "line_class", "design"]


def damage_axes(t: Words, unit: str) -> tuple[Axis, Axis]:
    return Axis(t("Surface PGV, cm/s")), Axis(t("Loss per 100 m, {unit}", unit=unit))


def aggregate_damage_chart(
    t: Words, unit: str, table: pd.DataFrame, structures: Mapping[str, Structure]
) -> Chart:
    """Return figure 9 of Omine et al. (2011), from one route's rows.

    Structures keep the colours that they have in their own chart.
    """
    parts = [
        Series(t.name(name), table["pgv"], table[PART + name], "dashed", nth_colour(index))
        for index, name in enumerate(structures)
        if np.any(table.get(PART + name, 0))
    ]
    whole = Series(t("The route's mix"), table["pgv"], table["loss_per_100m"], colour=INK)
    title = t("Aggregate damage function")
    note = t("An average 100 m of this route, as the run prices it. The dashed parts add up to it.")
    return Chart("aggregate_damage", title, *damage_axes(t, unit), [whole, *parts], note)


def fragility_section(
    t: Words, fragility: pd.DataFrame, structures: Mapping[str, Structure]
) -> list[Section]:
    """Return a section with a chart for each of the longest structures.

    Each is shown in its commonest class and design. The list is empty if none has damage states.
    """
    kinds = fragility.drop_duplicates(_KIND_COLUMNS)
    longest_first = kinds.sort_values("length_km", ascending=False, kind="stable")
    shown = longest_first.drop_duplicates("structure").head(_MOST_STRUCTURES).sort_index()
    shown_rows = fragility.merge(shown[_KIND_COLUMNS])
    charts = [
        _fragility_chart(t, rows, structures[name])
        for (name, _, _), rows in shown_rows.groupby(_KIND_COLUMNS, sort=False)
    ]
    if not charts:
        return []
    sentences = [t("The chance of each damage state or worse, as the run applies it.")]
    if len(shown) < len(kinds):
        sentences.append(t("These are the commonest classes and designs; fragility.csv has all."))
    return [Section(t("Fragility curves"), [t.paragraph(*sentences), *charts])]


def with_bedrock_and_loss(t: Words, unit: str, risk_map: RiskMap) -> RiskMap:
    """Add two panels, so that the profile reads from bedrock through ground and shaking to loss."""
    bedrock = Panel(t("475-year bedrock PGV, cm/s"), {"pbv_475": ""}, [nth_colour(5)])
    loss_title = t("Loss per 100 m at the 475-year PGV, {unit}", unit=unit)
    loss = Panel(loss_title, {"loss_475_per_100m": ""}, [SCALE[2]])
    panels = []
    for panel in risk_map.panels:
        first_column = next(iter(panel.fields), "")
        if first_column == "amplification":
            panels.append(bedrock)
        elif first_column == "ael_per_km":
            panels.append(loss)
        panels.append(panel)

    # The loss is per 100 m, or a line's short last segment would look safe.
    segments = risk_map.segments
    loss_per_100m = segments["loss_475"] * 100 / segments["length_m"]
    return replace(
        risk_map,
        segments=segments.assign(loss_475_per_100m=loss_per_100m),
        panels=panels,
        details=risk_map.details | {"pbv_475": bedrock.title},
    )


def _fragility_chart(t: Words, rows: pd.DataFrame, structure: Structure) -> Chart:
    """Return the curves of one kind of structure. Of many states, an even choice is shown."""
    states = structure.state_names
    shown_count = min(len(states), _MOST_STATES)
    shown_states = np.linspace(0, len(states) - 1, shown_count).round().astype(int)
    # The shades are counted from the darkest, so that the worst state always has it.
    shades = np.linspace(len(SCALE) - 1, 1, shown_count).round().astype(int)[::-1]
    series = []
    for state, shade in zip(shown_states, shades, strict=True):
        curve = rows[rows["state"] == states[state]]
        label = t.name(states[state])
        series.append(Series(label, curve["pgv"], curve["probability"], colour=SCALE[shade]))

    sentences = [t("For a length of {metres:,g} m.", metres=structure.reference_length_m)]
    if structure.assumed:
        sentences.append(t("The curves are partly assumed."))
    if shown_count < len(states):
        sentences.append(t("Some states only; fragility.csv has all."))

    name, line_class, design = rows.iloc[0][_KIND_COLUMNS]
    title = t.join([t.name(word) for word in (name, line_class, design) if word])
    x_axis = Axis(t("Surface PGV, cm/s"))
    y_axis = Axis(t("Probability"), highest=1)
    return Chart(f"fragility_{name}", title, x_axis, y_axis, series, t.paragraph(*sentences))
