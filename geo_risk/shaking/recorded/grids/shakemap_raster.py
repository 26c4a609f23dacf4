"""ShakeMap's raster.zip: ESRI grids of 32-bit floats, each with a header file."""

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import parse_number
from geo_risk.files.disk import decode
from geo_risk.shaking.recorded.grids.node_grid import AGAIN, Frame, NodeGrid, logarithm
from geo_risk.shaking.recorded.packing import Archive, Content

# Version 4 writes natural logarithms to .flt files, and version 3.5 wrote cm/s to .fit files.
_NAMES = ("pgv_mean.flt", "pgv.flt", "pgv.fit")
_NO_DATA = 999.0
_BYTE_ORDERS = {"lsbfirst": "<f4", "i": "<f4", "msbfirst": ">f4", "m": ">f4"}


def read_rasters(archive: Archive) -> NodeGrid | None:
    """None if the zip holds no raster of PGV."""
    mean = next(filter(None, map(archive.named, _NAMES)), None)
    if mean is None:
        return None
    suffix = mean.name[-4:].lower()
    frame, values = _raster(archive, mean)
    sigma = None
    if deviation := archive.named(f"pgv_std{suffix}"):
        other, sigma = _raster(archive, deviation)
        if other != frame:
            raise InputError(
                msg("its grid differs from that of {name}", name=mean.name), AGAIN, file=deviation
            )
    return NodeGrid(frame, values if suffix == ".flt" else logarithm(values), sigma, archive.path)


def _raster(archive: Archive, cells: Content) -> tuple[Frame, Floats]:
    name = cells.name[:-4].lower() + ".hdr"
    if (file := archive.named(name)) is None:
        raise InputError(msg("the zip lacks {name}", name=name), AGAIN, file=archive.path)
    header = _Header(file)
    frame, stored_as = header.frame(), _BYTE_ORDERS.get(header.words.get("byteorder", "i"))
    floats = header.words.get("pixeltype", "float").startswith("float")
    if not (stored_as and floats and len(cells.data) == 4 * frame.shape[0] * frame.shape[1]):
        cause = msg(
            "this is not the {rows:,} by {columns:,} floats of 32 bits that are due",
            rows=frame.shape[0],
            columns=frame.shape[1],
        )
        raise InputError(cause, AGAIN, file=cells)
    stored = np.frombuffer(cells.data, stored_as).reshape(frame.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        blank = np.isin(stored, np.array([_NO_DATA, header.no_data], np.float32))
        return frame, np.where(blank | (stored < -100), np.nan, stored.astype(float))


class _Header:
    def __init__(self, file: Content) -> None:
        self._file = file
        lines = (line.lower().split() for line in decode(file.data, file).splitlines())
        self.words = {line[0]: line[1] for line in lines if len(line) > 1}

    @property
    def no_data(self) -> float:
        stated = parse_number(self.words.get("nodata") or self.words.get("nodata_value", ""))
        return _NO_DATA if stated is None else stated

    def frame(self) -> Frame:
        """ESRI has two kinds of header: from the north-west cell's centre, or from the south-west."""
        rows, columns = self._number("nrows"), self._number("ncols")
        if "cellsize" in self.words:
            across = down = self._number("cellsize")
            west, south = (
                self._number(f"{axis}llcenter")
                if f"{axis}llcenter" in self.words
                else self._number(f"{axis}llcorner") + across / 2
                for axis in "xy"
            )
            north = south + down * (rows - 1)
        else:
            west, north, across, down = map(self._number, ("ulxmap", "ulymap", "xdim", "ydim"))
        east, south = west + across * (columns - 1), north - down * (rows - 1)
        return Frame.checked(west, north, east, south, rows, columns, self._file)

    def _number(self, key: str) -> float:
        if (number := parse_number(self.words.get(key, ""))) is None:
            raise InputError(
                msg("the header gives no number for {key}", key=key.upper()), AGAIN, file=self._file
            )
        return number
