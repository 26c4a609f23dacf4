"""This module puts a register's assets on a page's map."""

import geopandas as gpd
import pandas as pd

from geo_risk.report.colours import structure_colours
from geo_risk.report.maps.asset_layer import AssetLayer
from geo_risk.report.maps.views import classed, graded
from geo_risk.report.words import Words
from geo_risk.study.register.findings import MAJOR

_MOST_USER_COLUMNS = 12


def asset_layer(
    t: Words, unit: str, table: gpd.GeoDataFrame, user_columns: list[str], has_values: bool
) -> AssetLayer:
    """Return the layer of the assets among the rows of assets.csv."""
    assets = table[table["kind"] == "asset"]
    unit = t.name(unit)
    titles = {
        "ael": t("Annual loss, {unit}", unit=unit),
        "loss_mean": t("Expected loss, {unit}", unit=unit),
        "loss_475": t("475-year loss, {unit}", unit=unit),
    }
    in_percent = {
        "p_major_30y": t("Major damage in 30 years, %"),
        "p_major": t("Chance of major damage, %"),
    }
    if has_values:
        in_percent["loss_475_share"] = t("475-year loss, % of the value")
        in_percent["loss_mean_share"] = t("Expected loss, % of the value")
    figures = assets.filter(titles).join(assets.filter(in_percent) * 100)
    details = {name: (titles | in_percent)[name] for name in figures}
    views = [
        graded(column.dropna(), t("Assets: {title}", title=details[name]))
        for name, column in figures.items()
        if column.notna().any()
    ]
    structures = assets["structure"].unique().tolist()
    title = t("Assets: {title}", title=t("Structure"))
    views.append(classed("structure", structures, title, t.name, structure_colours(structures)))

    columns = {"name": (assets["asset_id"] + " " + assets["name"]).str.strip()}
    columns |= dict(assets.filter(["lon", "lat", "structure"]).items()) | dict(figures.items())
    if "inspection_order" in assets:
        columns["inspection_order"] = assets["inspection_order"].astype(int)
        details["inspection_order"] = t("Order of inspection")
    if "p_major_of" in assets and (assets["p_major_of"] != MAJOR).any():
        states = assets["p_major_of"]
        columns["p_major_of"] = states.map(t.name).where(states != MAJOR, "")
        details["p_major_of"] = t("Worst damage that is modelled")
    if (assets["design"] != "").any():
        columns["design"] = _marked(t, assets["design"].map(t.name), assets["design_assumed"])
        details["design"] = t("Design")
    if has_values and assets["value_assumed"].any():
        columns["assumed_value"] = assets["value"].where(assets["value_assumed"])
        details["assumed_value"] = t("Assumed value, {unit}", unit=unit)
    # The user's columns go by their numbers, since their names could be any of ours.
    for number, name in enumerate(user_columns[:_MOST_USER_COLUMNS]):
        texts = assets[name].astype("string").fillna("")
        if texts.tolist() not in (assets["asset_id"].tolist(), assets["name"].tolist()):
            columns[f"input_{number}"] = texts
            details[f"input_{number}"] = name
    return AssetLayer(gpd.GeoDataFrame(columns, geometry=assets.geometry), views, details)


def _marked(t: Words, texts: pd.Series, is_assumed: pd.Series) -> pd.Series:
    marked = {text: t("{value} (assumed)", value=text) for text in texts.unique()}
    return texts.where(~is_assumed, texts.map(marked))
