"""A work package is a stretch of line or, with a register, a whole asset."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools, Ints
from geo_risk.routes.cut import PART_COLUMNS, line_numbers, traits_along
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.register.register import Register
from geo_risk.study.register.table import AssetTable
from geo_risk.vulnerability.library import Library

SITE = ["stretch", "structure"]
"""These columns name a site, which is one structure in one package. It takes one work at most."""
OF_LINE = ("route", *PART_COLUMNS)
_LEAST_SHARE = 1e-9
"""A segment with no more than this share of a structure does not have that structure."""
_ROUNDING_M = 1e-3
_OF_ASSET = (
    *("asset_id", "name", *OF_LINE, "start_km", "end_km", "start_station_km", "end_station_km"),
    *("lon", "lat", "structure", "column_count"),
)


@dataclass(frozen=True)
class WorkPackages:
    """The column `stretch` numbers packages from 1. An asset's number is its row in assets.csv."""

    sites: pd.DataFrame
    """This says where each site is that may be strengthened."""
    parts: pd.DataFrame
    """Each row is a site in one segment: stretch, structure, segment, share and length_m.

    It also has `design`, `design_assumed`, and `design_counts` if the damage depends on it.
    """
    of_segments: Ints
    """Each segment has its package here. With a register that is its main asset, or else 0."""
    structures: list[str]
    """All these are on the routes or in the register, even if only on assets that need no work."""

    @classmethod
    def along(
        cls, layout: Layout, segments_per_package: int, given_design: str, library: Library
    ) -> Self:
        """Divide the lines into stretches. `given_design` is the one stated for all, if any."""
        segments = layout.segments
        stretch = _numbered(segments, segments_per_package)
        is_assumed = _is_design_assumed(layout, given_design)
        designs = np.asarray(segments.get("design", [""] * len(segments)), object)
        tables = []
        for name in library.structures:
            share = np.asarray(segments.get(f"share_{name}", np.zeros(len(segments))))
            rows = np.flatnonzero(share > _LEAST_SHARE)
            columns = {"stretch": stretch[rows], "structure": name, "segment": rows}
            columns |= {"share": share[rows], "design": designs[rows]}
            tables.append(pd.DataFrame(columns).assign(design_assumed=is_assumed[rows]))
        parts = _completed(pd.concat(filter(len, tables), ignore_index=True), segments, library)
        structures = parts["structure"].unique().tolist()
        return cls(_extents(parts, segments), parts, stretch, structures)

    @classmethod
    def of_assets(cls, layout: Layout, library: Library) -> Self:
        """Take the register's assets, but for those that are strengthened or modern."""
        register = layout.register
        assert register
        segments = layout.segments
        parts = register.parts[["segment", "share"]].assign(
            stretch=register.part_assets + 1,
            structure=register.of_parts("structure"),
            design=_designs_of_parts(register, segments),
            design_assumed=register.of_parts("design_assumed").astype(bool),
        )
        main_parts = parts.sort_values("share", kind="stable").groupby("segment")["stretch"].last()
        of_segments = main_parts.reindex(range(len(segments)), fill_value=0).to_numpy()
        is_open = reasons_to_leave(register) == ""

        assets = AssetTable(layout).figures.iloc[: len(register.table)]
        sites = assets.filter(_OF_ASSET).rename(columns={"name": "asset_name"})
        sites.insert(0, "stretch", np.arange(len(sites)) + 1)
        if sites["column_count"].isna().all():
            sites = sites.drop(columns="column_count")
        parts = _completed(parts[is_open[register.part_assets]], segments, library)
        return cls(sites[is_open], parts, of_segments, assets["structure"].unique().tolist())

    def treated(self, works: pd.DataFrame) -> pd.DataFrame:
        """Return the parts that get some of these works, each with its share of the cost."""
        carried = works.filter([*SITE, "asset_id", "option", "becomes", "year"])
        carried = carried.assign(cost_per_m=works["cost"] / works["structure_m"])
        parts = self.parts.merge(carried, on=SITE)
        return parts.assign(cost=parts["cost_per_m"] * parts["length_m"])


def reasons_to_leave(register: Register) -> np.ndarray:
    """Return "strengthened" or "modern" for each asset that needs no work, and "" for the others.

    A design that is only assumed is no reason.
    """
    table = register.table
    design = table["design"].where(~table["design_assumed"].astype(bool), "")
    is_strengthened = table["strengthened"].fillna(False).astype(bool) | (design == "retrofitted")
    return np.select([design == "modern", is_strengthened], ["modern", "strengthened"], "")


def _numbered(segments: pd.DataFrame, segments_per_package: int) -> Ints:
    """Return each segment's work package, counted from 1 through all the lines.

    A remnant of under half a package joins the one before it.
    """
    line = line_numbers(segments)
    package_on_line = segments.groupby(line).cumcount() // segments_per_package
    package_m = segments["length_m"].groupby([line, package_on_line]).transform("sum")
    full_package_m = package_m.groupby(line).transform("first")
    is_remnant = (package_on_line > 0) & (package_m < full_package_m / 2 - _ROUNDING_M)
    return np.asarray(segments.groupby([line, package_on_line - is_remnant]).ngroup() + 1)


def _is_design_assumed(layout: Layout, given_design: str) -> Bools:
    known = traits_along(list(layout.routes.values()), layout.segments)
    is_known = known["design"].astype(bool) | known["inferred_design"].astype(bool)
    return np.asarray(~is_known & (not given_design))


def _designs_of_parts(register: Register, segments: pd.DataFrame) -> np.ndarray:
    """An asset whose row decides no design takes that of the line under each of its parts."""
    stated = np.array([asset.design for asset in register.placing.assets], object)
    of_line = np.asarray(segments.get("design", [""] * len(segments)), object)
    of_parts = stated[register.part_assets]
    return np.where(of_parts == "", of_line[register.part_segments], of_parts)


def _completed(parts: pd.DataFrame, segments: pd.DataFrame, library: Library) -> pd.DataFrame:
    with_designs = list(filter(library.design_matters_to, library.structures))
    return parts.assign(
        length_m=parts["share"] * segments["length_m"].to_numpy()[parts["segment"]],
        design_counts=parts["structure"].isin(with_designs),
    )


def _extents(parts: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """Return where each site begins and ends, and its middle segment's place."""
    places = segments.filter([*OF_LINE, "start_km", "end_km", "lon", "lat"])
    rules = dict.fromkeys(segments.filter(OF_LINE), "first")
    rules |= {"start_km": "first", "end_km": "last"}
    if "station_km" in segments:
        start_km = segments["station_km"]
        end_km = start_km + segments["length_m"] / 1000
        places = places.assign(start_station_km=start_km, end_station_km=end_km)
        rules |= {"start_station_km": "first", "end_station_km": "last"}
    places = places.iloc[parts["segment"]].set_axis(parts.index).join(parts[SITE])

    sites = places.groupby(SITE)
    is_middle = sites.cumcount() == sites["route"].transform("size") // 2
    middles = places[is_middle].set_index(SITE)[["lon", "lat"]]
    table = sites.agg(rules).join(middles).reset_index()
    return table[[*table.columns.drop("structure"), "structure"]]
