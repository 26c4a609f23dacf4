"""This module writes up a register: assets.csv, its map layer, and its sums."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Ints
from geo_risk.common.geodesy import LON_LAT
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.routes.cut import line_slices, lines_between, points_at
from geo_risk.routes.route import Route, Stationing, Stretch
from geo_risk.routes.stations.sections import branches_of, stations_around
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.register.findings import (
    PML_YEARS,
    AssetFigures,
    Holdings,
    LossByKind,
    ProbableMaximumLoss,
    RegisterFindings,
    RouteHoldings,
)
from geo_risk.study.register.losses import AssetLosses
from geo_risk.study.register.register import Register
from geo_risk.study.register.user_columns import with_user_columns
from geo_risk.study.zones.along_routes import CLASS_COLUMNS

_FIRST_ASSETS = 20
_INSIDE_M = 1e-4
"""Posted chainage is read this far inside a stretch, since it may jump at the very end."""
_TEXT_COLUMNS = (
    "asset_id",
    "name",
    "structure",
    "design",
    "piece",
    "p_major_of",
    *CLASS_COLUMNS.values(),
)
_PLACE_COLUMNS = ("route", "branch", "piece", "start_km", "end_km")


@dataclass(frozen=True)
class AssetTable:
    """An AssetTable has a row per asset, and further rows with which it adds up to the routes."""

    layout: Layout
    losses: AssetLosses | None = None
    building_ael: Mapping[str, float] | None = None
    """This is by route."""

    @property
    def _register(self) -> Register:
        assert self.layout.register
        return self.layout.register

    @property
    def loss_column(self) -> str | None:
        return next(iter(self.losses.money)) if self.losses else None

    @cached_property
    def figures(self) -> pd.DataFrame:
        """Return our own columns of assets.csv. The assets come first, in the register's order."""
        assets = self._with_places(self._assets())
        others = [self._with_places(self._unlisted()), self._equipment(), self._buildings()]
        table = pd.concat([assets, *(rows for rows in others if len(rows))], ignore_index=True)
        texts = table.filter(_TEXT_COLUMNS).columns
        table[texts] = table[texts].fillna("")
        flags = table.filter(["design_assumed", "value_assumed"]).columns
        table = table.astype(dict.fromkeys(flags, "boolean") | {"branch": "Int64"})
        if "branch" not in self.layout.segments:
            table = table.drop(columns="branch")
        return table

    @cached_property
    def table(self) -> pd.DataFrame:
        """Return assets.csv, which ends with the user's own columns."""
        return with_user_columns(self.figures, self._register.placing.assets)

    @property
    def user_columns(self) -> list[str]:
        return list(self.table.columns.drop(self.figures.columns))

    def located(self, table: pd.DataFrame) -> gpd.GeoDataFrame:
        """Give the rows their lines. Those of equipment and of buildings have none."""
        placing = self._register.placing
        shapes = np.full(len(table), None, object)
        lines = self._lines_of(placing.stretches)
        asset_of_line = placing.stretches["asset"].to_numpy()
        shapes[asset_of_line] = lines
        # An asset that lies across the start of a ring is in two stretches.
        for asset in np.flatnonzero(np.bincount(asset_of_line) > 1):
            shapes[asset] = shapely.MultiLineString(list(lines[asset_of_line == asset]))
        first_gap = len(placing.assets)
        shapes[first_gap : first_gap + len(placing.gaps)] = self._lines_of(placing.gaps)
        return gpd.GeoDataFrame(table, geometry=shapes, crs=LON_LAT)

    def named(self, spots: Iterable[HotSpot]) -> list[HotSpot]:
        """Give hot spots the assets in them, with those first that lose the most there."""
        assert self.losses
        register = self._register
        segments = self.layout.segments
        starts_km = segments["start_km"].to_numpy()
        rows_of_lines = {
            (segments["route"].array[rows.start], int(branches_of(segments.iloc[rows])[0])): rows
            for rows in line_slices(segments)
        }
        by_segment = np.argsort(register.part_segments, kind="stable")
        sorted_segments = register.part_segments[by_segment]
        part_losses = next(iter(self.losses.money.values())).structures
        named = []
        for spot in spots:
            rows = rows_of_lines[spot.route, spot.branch or 0]
            ends_km = [spot.start_km - 1e-9, spot.end_km - 1e-9]
            spot_rows = rows.start + np.searchsorted(starts_km[rows], ends_km)
            parts = by_segment[slice(*np.searchsorted(sorted_segments, spot_rows))]
            numbers, of_part = np.unique(register.part_assets[parts], return_inverse=True)
            worst_first = np.argsort(-np.bincount(of_part, part_losses[parts]), kind="stable")
            assets = [register.placing.assets[number] for number in numbers[worst_first]]
            ids = [asset.asset_id for asset in assets]
            named.append(replace(spot, assets=ids, asset_names=[asset.name for asset in assets]))
        return named

    def findings(self, pml: ProbableMaximumLoss | None = None) -> RegisterFindings:
        table = self.figures
        by_route = dict(list(table.groupby("route", sort=False)))
        at_library_costs = None
        if self.loss_column and self._register.has_values:
            losses = table[self.loss_column].to_numpy()[: len(self._register.table)]
            at_library_costs = float(losses @ (1 / self._register.value_ratios))
        return RegisterFindings(
            holdings=self._holdings(table),
            pml=pml,
            loss_at_library_costs=at_library_costs,
            routes=[
                RouteHoldings(name, self._holdings(by_route[name])) for name in self.layout.routes
            ],
            first=self._first(),
        )

    def _assets(self) -> pd.DataFrame:
        register = self._register
        table = register.table.copy()
        table.insert(2, "kind", "asset")
        stretches = register.placing.stretches
        table = table.assign(**self._zone_columns(stretches, stretches["asset"].to_numpy()))
        if not self.losses:
            return table
        for name, loss in self.losses.money.items():
            table[name] = register.by_asset(loss.structures)
            if name != "ael":
                table[f"{name}_share"] = (table[name] / table["value"]).clip(upper=1)
        table = table.assign(**self.losses.others)
        if "p_major" in table:
            # Safety comes before money, so the likeliest to have failed is inspected first.
            keys = ["p_major", "pgv_max", "loss_mean"]
            table["inspection_order"] = _ranks(table, keys)
        else:
            table["rank"] = _ranks(table, ["ael"])
        return table

    def _unlisted(self) -> pd.DataFrame:
        placing = self._register.placing
        gaps = placing.gaps
        columns = {
            "kind": "unlisted",
            "route": gaps["route"],
            "branch": gaps["branch"],
            "start_km": gaps["start_m"] / 1000,
            "end_km": gaps["end_m"] / 1000,
            "length_m": gaps["end_m"] - gaps["start_m"],
            **self._zone_columns(gaps),
        }
        parts = placing.gap_parts
        # Two gaps in one segment share what is left of its loss by their lengths.
        weights = parts["length_m"] / parts.groupby("segment")["length_m"].transform("sum")
        for name, loss in self.losses.money.items() if self.losses else ():
            of_parts = weights * loss.unlisted[parts["segment"]]
            columns[name] = np.bincount(parts["gap"], of_parts, len(gaps))
        return pd.DataFrame(columns)

    def _zone_columns(self, stretches: pd.DataFrame, owners: Ints | None = None) -> dict[str, Any]:
        start_km = stretches["start_m"] / 1000
        end_km = stretches["end_m"] / 1000
        return self.layout.zones.columns(stretches.assign(start_km=start_km, end_km=end_km), owners)

    def _equipment(self) -> pd.DataFrame:
        if not self.losses:
            return pd.DataFrame()
        by_part = pd.DataFrame({name: loss.equipment for name, loss in self.losses.money.items()})
        sums = by_part.groupby(self._register.of_parts("route"), sort=False).sum()
        sums = sums[sums.any(axis=1)]
        return sums.rename_axis("route").reset_index().assign(kind="equipment")

    def _buildings(self) -> pd.DataFrame:
        by_route = self.building_ael or {}
        columns = {"kind": "buildings", "route": list(by_route), "ael": list(by_route.values())}
        return pd.DataFrame(columns)

    def _with_places(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add the piece, the posted chainage, the stations and the middle of each row."""
        sections = self.layout.sections
        has_stationing = "station_km" in self.layout.segments
        places = []
        for (name, branch), rows in table.groupby(["route", "branch"], sort=False):
            line = self.layout.routes[name].lines[branch]
            starts_m = rows["start_km"].to_numpy() * 1000
            ends_m = rows["end_km"].to_numpy() * 1000
            place = pd.DataFrame(index=rows.index)
            if "piece" in self.layout.segments:
                place["piece"] = line.piece
            if has_stationing:
                stationing = line.stationing or Stationing()
                place["start_station_km"] = stationing.at(starts_m + _INSIDE_M).round(3) / 1000
                place["end_station_km"] = stationing.at(ends_m - _INSIDE_M).round(3) / 1000
            if sections is not None:
                of_line = sections[(sections["route"] == name) & (branches_of(sections) == branch)]
                stations = stations_around(starts_m / 1000, ends_m / 1000, of_line)
                place["from_station"], place["to_station"] = stations
            place[["lon", "lat"]] = points_at(line, _middles_m(starts_m, ends_m, rows["length_m"]))
            places.append(place)
        if not places:
            return table
        table = table.join(pd.concat(places))
        leading = ["asset_id", "name", "kind", *_PLACE_COLUMNS, *places[0].columns]
        leading = [name for name in dict.fromkeys(leading) if name in table]
        return table[[*leading, *table.columns.drop(leading)]]

    def _lines_of(self, stretches: pd.DataFrame) -> np.ndarray:
        shapes = np.empty(len(stretches), object)
        for (name, branch), rows in stretches.groupby(["route", "branch"]).indices.items():
            line: Route = self.layout.routes[name].lines[branch]
            starts_m, ends_m = stretches[["start_m", "end_m"]].to_numpy(float)[rows].T
            shapes[rows] = lines_between(line, starts_m, ends_m)
        return shapes

    def _holdings(self, table: pd.DataFrame) -> Holdings:
        assets = table[table["kind"] == "asset"]
        unlisted_km = float(table["length_m"][table["kind"] == "unlisted"].sum() / 1000)
        segments = self.layout.segments
        whole_km = (
            segments["length_m"][segments["route"].isin(table["route"].unique())].sum() / 1000
        )
        has_values = self._register.has_values
        assumed_value = float(assets["value"][assets["value_assumed"]].sum())
        loss = None
        if self.loss_column:
            sums = table.groupby("kind")[self.loss_column].sum().to_dict()
            loss = LossByKind(
                assets=sums.get("asset", 0.0),
                equipment=sums.get("equipment", 0.0),
                unlisted=sums.get("unlisted", 0.0),
                buildings=sums.get("buildings"),
            )
        return Holdings(
            count=len(assets),
            listed_km=max(float(whole_km - unlisted_km), 0.0),
            unlisted_km=unlisted_km,
            total_value=float(assets["value"].sum()) if has_values else None,
            assumed_value=assumed_value if has_values else None,
            ael=loss if self.loss_column == "ael" else None,
            loss_mean=loss if self.loss_column == "loss_mean" else None,
        )

    def _first(self) -> list[AssetFigures]:
        assets = self.figures.iloc[: len(self._register.table)]
        order = assets.filter(["rank", "inspection_order"]).columns.tolist()
        rows = assets.sort_values(order).head(_FIRST_ASSETS).to_dict("records")
        return [_figures_of(row, self.loss_column) for row in rows]


def _middles_m(starts_m: np.ndarray, ends_m: np.ndarray, lengths_m: pd.Series) -> np.ndarray:
    """Return the middles. An asset across the start of a ring takes that start."""
    is_whole = ends_m - starts_m < lengths_m.to_numpy() + 1
    return np.where(is_whole, (starts_m + ends_m) / 2, starts_m)


def _ranks(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Number the rows from the largest. One whose first key is not known comes first."""
    order = table.sort_values(keys, ascending=False, kind="stable", na_position="first").index
    return pd.Series(np.arange(len(order)) + 1, index=order, dtype="Int64")


def _figures_of(row: Mapping[str, Any], loss_column: str | None) -> AssetFigures:
    known = {name: value for name, value in row.items() if not pd.isna(value)}
    return AssetFigures(
        asset_id=known["asset_id"],
        name=known["name"],
        route=known["route"],
        stretch=Stretch.of_row(known),
        structure=known["structure"],
        design=known["design"],
        design_assumed=known["design_assumed"],
        value=known["value"],
        value_assumed=known["value_assumed"],
        lon=known["lon"],
        lat=known["lat"],
        loss=known.get(loss_column or ""),
        loss_share=known.get(f"loss_{PML_YEARS}_share", known.get("loss_mean_share")),
        p_major=known.get("p_major_30y", known.get("p_major")),
        p_major_of=known.get("p_major_of", ""),
    )
