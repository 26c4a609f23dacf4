"""This module reads the lines of a fit's sections, and finds those that lie within others."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import geopandas as gpd
import shapely

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import account_of, warn
from geo_risk.files.gis.vectors import read_features
from geo_risk.routes.features.columns import attributes_of
from geo_risk.routes.features.select import find_field, text_of
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M
from geo_risk.routes.structures.km_ranges import RANGES_FIELD
from geo_risk.routes.structures.mixes import StructureNames, is_blank
from geo_risk.routes.structures.stated_traits import TraitReader
from geo_risk.routes.structures.traits import HEADERS, design_named

SECTION_HEADERS = (
    "section",
    "section name",
    "区間",
    "区間名",
    "線区",
    "線区名",
    "不通区間",
    "運休区間",
)
_NAME_FIELDS = ("name", *SECTION_HEADERS, "名称", "名前", "路線名")
_SHARE_WITHIN = 0.9
"""A section lies within another if this share of it is on that one's track."""


@dataclass(frozen=True)
class SectionLines:
    """SectionLines holds the lines that a ledger's rows may name."""

    path: Path
    features: gpd.GeoDataFrame
    """Each line has a `name`. Several features of one name are a network."""

    @classmethod
    def read(cls, path: Path, encoding: str | None, names: StructureNames) -> Self:
        """Read the lines, and enter in their account which attributes the scenarios will read."""
        features = read_features(path, encoding=encoding)
        name_field = find_field(features, _NAME_FIELDS)
        if not name_field:
            remedy = msg("Give each a field 'name'.")
            raise InputError(msg("the lines have no names"), remedy, file=path)

        filled = [field for field in attributes_of(features) if features[field].notna().any()]
        traits = TraitReader(path.name, path.stem, wanted=True, names=names.traits)
        read = [
            name_field,
            RANGES_FIELD,
            *names.fields_among(filled),
            *traits.fields_among(features),
        ]
        account = account_of(path)
        account.found("columns", filled)
        account.used("columns", [field for field in filled if field in read])

        section_names = ["" if is_blank(cell) else str(cell) for cell in features[name_field]]
        return cls(path, features.drop(columns=name_field).assign(name=section_names))

    @cached_property
    def names(self) -> set[str]:
        return set(self.features["name"]) - {""}

    def designs_of(self, name: str) -> set[str]:
        """Return the designs that a section's own features state."""
        field = find_field(self.features, HEADERS["design"])
        cells = self.features.loc[self.features["name"] == name, field] if field else []
        return {design for cell in cells if (design := design_named(text_of(cell)))}

    def parts_of(self, name: str, others: Collection[str]) -> list[str]:
        """Return those of the other sections that lie within this one, and are shorter."""
        whole = self._shapes_m[name]
        shorter = [
            other for other in others if self._shapes_m[other].length < _SHARE_WITHIN * whole.length
        ]
        if not shorter:
            return []
        track = whole.buffer(SIDE_BY_SIDE_M, quad_segs=2)
        return [
            other
            for other in shorter
            if (track & self._shapes_m[other]).length > _SHARE_WITHIN * self._shapes_m[other].length
        ]

    def tell_of_unused(self, used_names: Collection[str]) -> None:
        """Report the lines that no record needs."""
        names = [
            name or msg("feature {number}", number=number)
            for number, name in enumerate(self.features["name"], 1)
        ]
        account = account_of(self.path)
        account.found("features", names)
        account.used("features", [name for name in names if name in used_names])
        if unused := account.parts(used=False).get("features"):
            warning = msg(
                "{file}: not used, as {reason}: {places}.",
                file=account.name,
                reason=msg("no record that is used names it"),
                places=listing(unused),
            )
            warn(Code.INPUT_LEFT_OUT, warning)

    @cached_property
    def _shapes_m(self) -> dict[str, shapely.Geometry]:
        in_metres = self.features.geometry.to_crs(self.features.estimate_utm_crs())
        by_name = in_metres.groupby(self.features["name"])
        return {name: shapely.GeometryCollection(list(shapes)) for name, shapes in by_name}
