"""This module keeps the heights that a run asked for, so that its study outlives the terrain."""

import base64
import zlib
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import no_inputs
from geo_risk.files.documents import Strict, validate
from geo_risk.files.gis.vectors import read_json
from geo_risk.ground.terrain.heights import Heights

FILE = Path("terrain-heights.json")
_MARKS = 32
_SAME_DEGREES = 1e-6
_MISSING_CM = -1_000_000
_INTEGER = np.dtype("<i4")


class SavedHeights(Strict):
    """SavedHeights are those of one set of points."""

    count: int = Field(ge=1)
    marks: list[tuple[float, float]]
    """The points are known by these means of equal runs of them, on which every point bears."""
    centimetres: str
    """These are the steps from each height to the next, by byte planes, in zlib and base64."""
    damaged_tiles: tuple[str, ...] = ()

    @classmethod
    def of(cls, lon_lat: Floats, heights: Heights) -> Self:
        centimetres = np.nan_to_num(np.rint(heights.metres * 100), nan=_MISSING_CM)
        steps = np.diff(centimetres, prepend=0).astype(_INTEGER)
        # The high bytes of small steps are alike, and pack well side by side.
        planes = steps.view(np.uint8).reshape(len(steps), -1).T
        packed = zlib.compress(planes.tobytes(), level=1)
        return cls(
            count=len(lon_lat),
            marks=[(lon, lat) for lon, lat in _marks_of(lon_lat).tolist()],
            centimetres=base64.b64encode(packed).decode(),
            damaged_tiles=heights.damaged_tiles,
        )

    def metres(self) -> Floats:
        """Return the heights. If the text is damaged, this raises ValueError or zlib.error."""
        unpacker = zlib.decompressobj()
        size = self.count * _INTEGER.itemsize
        content = unpacker.decompress(base64.b64decode(self.centimetres), size + 1)
        if not unpacker.eof:
            raise ValueError("The packed heights are cut off or too many.")
        planes = np.frombuffer(content, np.uint8).reshape(_INTEGER.itemsize, self.count)
        centimetres = np.frombuffer(planes.T.tobytes(), _INTEGER).cumsum(dtype=np.int64)
        return np.where(centimetres == _MISSING_CM, np.nan, centimetres / 100)


class SavedTerrain(Strict):
    """A SavedTerrain is the content of terrain-heights.json."""

    format: Literal[1] = 1
    source: str
    """This says where the terrain was, for any points that are not among these."""
    is_from_gsi: bool = False
    uses_stated_crs: bool = False
    sets: list[SavedHeights] = Field(default_factory=list)

    def heights_of(self, lon_lat: Floats, file: Path) -> SavedHeights | None:
        """Return what was saved for these very points, if anything was."""
        marks = _marks_of(lon_lat)
        alike = [
            saved
            for saved in self.sets
            if saved.count == len(lon_lat) and len(saved.marks) == len(marks)
        ]
        offsets = [abs(marks - saved.marks).max() for saved in alike]
        if min(offsets, default=np.inf) >= _SAME_DEGREES:
            return None
        nearest = alike[int(np.argmin(offsets))]
        try:
            nearest.metres()
        except (ValueError, zlib.error):
            remedy = msg("Name the terrain again with `terrain`.")
            raise InputError(msg("the saved heights are damaged"), remedy, file=file) from None
        return nearest

    def text(self) -> bytes:
        return self.model_dump_json().encode() + b"\n"


def read_saved(path: Path) -> SavedTerrain:
    """Read the file. It is no input, since the replay saves its own and may write over this one."""
    with no_inputs():
        return validate(SavedTerrain, read_json(path), path)


def _marks_of(lon_lat: Floats) -> Floats:
    runs = np.array_split(np.nan_to_num(lon_lat), min(_MARKS, len(lon_lat)))
    return np.array([run.mean(axis=0) for run in runs]).round(9)
