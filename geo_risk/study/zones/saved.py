"""This module keeps the zones that tiles gave a run, so that its study outlives the cache."""

import base64
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

import numpy as np
import shapely
from pydantic import Field

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import no_inputs
from geo_risk.files.disk import read_bytes
from geo_risk.files.documents import Strict, validate
from geo_risk.files.gis.vectors import read_json
from geo_risk.ground.zones.kinds import PERILS, Depth, Peril, Slope
from geo_risk.ground.zones.zone_map import Zones

_SAME_DEGREES = 1e-6
_TOUCHING_DEGREES = 2e-5
_START_BYTES = 60


def saved_file(peril: Peril) -> Path:
    return Path(f"{peril}-zones.json")


class SavedZones(Strict):
    """SavedZones are those near one set of places. Shapes are WKB, in zlib and base64."""

    places: str
    mapped: str
    shapes: str
    classes: list[Depth | Slope]
    class_of_shape: list[int]

    @classmethod
    def of(cls, places: Sequence[shapely.Geometry], zones: Zones) -> Self:
        """Keep only the zones that touch the places. The others were only there to be drawn."""
        _, touching = shapely.STRtree(zones.shapes).query(places, "dwithin", _TOUCHING_DEGREES)
        rows = np.unique(touching).tolist()
        class_of_shape = [zones.classes[row] for row in rows]
        classes = list(dict.fromkeys(class_of_shape))
        return cls(
            places=_packed(places),
            mapped=_packed([zones.mapped]),
            shapes=_packed([zones.shapes[row] for row in rows]),
            classes=classes,
            class_of_shape=[classes.index(zone_class) for zone_class in class_of_shape],
        )

    def is_of(self, places: Sequence[shapely.Geometry]) -> bool:
        saved = _unpacked(self.places)
        if len(saved) != len(places):
            return False
        return bool(shapely.equals_exact(saved, list(places), _SAME_DEGREES).all())

    def zones(self) -> Zones:
        shapes = _unpacked(self.shapes)
        [mapped] = _unpacked(self.mapped)
        if len(shapes) != len(self.class_of_shape):
            raise ValueError("The shapes and their classes differ in number.")
        return Zones(shapes, [self.classes[number] for number in self.class_of_shape], mapped)


class SavedZoneMap(Strict):
    """A SavedZoneMap is the content of tsunami-zones.json or landslide-zones.json."""

    format: Literal[1] = 1
    peril: Peril
    source: str
    """This says where the tiles were, for any places that are not among these."""
    sets: list[SavedZones] = Field(default_factory=list)

    def zones_near(self, places: Sequence[shapely.Geometry], file: Path) -> Zones | None:
        """Return what was saved for these very places, if anything was."""
        try:
            return next((saved.zones() for saved in self.sets if saved.is_of(places)), None)
        except (ValueError, IndexError, zlib.error, shapely.errors.ShapelyError):
            remedy = msg("Name the zones again with `tsunami` or `landslide`.")
            raise InputError(msg("the saved zones are damaged"), remedy, file=file) from None

    def text(self) -> bytes:
        return self.model_dump_json().encode() + b"\n"


def is_saved(path: Path) -> bool:
    """Say whether this is such a file. A user's own GeoJSON may well have the same name."""
    if Path(path.name) not in map(saved_file, PERILS):
        return False
    with no_inputs():
        return b'"peril"' in read_bytes(path)[:_START_BYTES]


def read_saved(path: Path, peril: Peril) -> SavedZoneMap:
    """Read the file. It is no input, since the replay saves its own and may write over this one."""
    with no_inputs():
        saved = validate(SavedZoneMap, read_json(path), path)
    if saved.peril != peril:
        cause = msg("these saved zones are of the other kind")
        raise InputError(cause, msg("Swap `tsunami` and `landslide`."), file=path)
    return saved


def _packed(shapes: Sequence[shapely.Geometry]) -> str:
    content = shapely.to_wkb(shapely.GeometryCollection(list(shapes)))
    return base64.b64encode(zlib.compress(content, level=1)).decode()


def _unpacked(text: str) -> list[shapely.Geometry]:
    content = zlib.decompressobj().decompress(base64.b64decode(text), limits.UNPACKED_BYTES.most)
    return list(shapely.get_parts(shapely.from_wkb(content)))
