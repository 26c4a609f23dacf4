"""This module reads the USGS's ShakeMap, as grid.xml or as raster.zip."""

import io
import re
import warnings
from collections.abc import Callable
from xml.etree.ElementTree import Element

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import parse_number, printable
from geo_risk.files.disk import StoredFile, decode
from geo_risk.files.markup import parse_xml
from geo_risk.shaking.recorded.grids.node_grid import AGAIN, Frame, NodeGrid, logarithm
from geo_risk.shaking.recorded.packing import Archive, Content
from geo_risk.shaking.recorded.records import cm_s_per

# Version 4 writes natural logarithms to .flt files, and version 3.5 wrote cm/s to .fit files.
_RASTER_NAMES = ("pgv_mean.flt", "pgv.flt", "pgv.fit")
_NO_DATA = 999.0
_BYTE_ORDERS = {"lsbfirst": "<f4", "i": "<f4", "msbfirst": ">f4", "m": ">f4"}


def split_off_rows(data: bytes) -> tuple[bytes, bytes]:
    """Return the XML without the text of grid_data, and that text.

    The text is far too long for an XML parser.
    """
    start = re.search(rb"<(\w+:)?grid_data\s*>", data)
    end = data.rfind(b"</" + (start[1] or b"") + b"grid_data") if start else -1
    if not start or end < start.end():
        return data, b""
    return data[: start.end()] + data[end:], data[start.end() : end]


def read_grid(
    root: Element,
    rows: bytes,
    source: StoredFile,
    uncertainty: Callable[[], Content | None],
    log: RunLog,
) -> NodeGrid:
    """Read a grid.xml. `uncertainty` finds the file that holds STDPGV, if the grid has none."""
    frame = _frame(root, source)
    values = _values(root, rows, "PGV", source)
    if "STDPGV" not in values and (second := uncertainty()):
        markup, its_rows = split_off_rows(second.data)
        other = parse_xml(markup, second)
        if _frame(other, second) != frame or other.get("event_id") != root.get("event_id"):
            cause = msg("it is of another earthquake or area than {file}", file=source.name)
            raise InputError(
                cause, msg("Download both files again, or remove this one."), file=second
            )
        values["STDPGV"] = _values(other, its_rows, "STDPGV", second)["STDPGV"]
    kind = printable(root.get("shakemap_event_type", "ACTUAL"))
    if kind.upper() != "ACTUAL":
        log.warn(
            Code.INPUT_NOT_REAL,
            msg(
                "{file} is not the map of a real earthquake: its event type is {kind}.",
                file=source.name,
                kind=kind,
            ),
        )
    return NodeGrid(
        frame, logarithm(values["PGV"]), values.get("STDPGV"), source.path, _title(root)
    )


def _values(root: Element, rows: bytes, needed: str, source: StoredFile) -> dict[str, Floats]:
    """Return PGV in cm/s and STDPGV at the nodes, as far as the file has them."""
    frame = _frame(root, source)
    listed = root.findall("grid_field")
    fields = {field.get("name", "").strip().upper(): field for field in listed}
    if missing := [name for name in ("LON", "LAT", needed) if name not in fields]:
        cause = msg(
            "the grid has no field {name}, only {names}", name=missing[0], names=listing(fields, 12)
        )
        raise InputError(cause, msg("Give the ShakeMap's grid.xml, which holds PGV."), file=source)
    numbers = {name: _number(field, "index", source) for name, field in fields.items()}
    if sorted(numbers.values()) != list(range(1, len(listed) + 1)):
        raise InputError(
            msg("the grid's fields repeat, or are not numbered from 1"), AGAIN, file=source
        )
    unit = fields["PGV"].get("units", "") if "PGV" in fields else "cm/s"
    if (factor := cm_s_per(unit)) is None:
        cause = msg("{unit!r} is no known unit of velocity", unit=unit)
        raise InputError(
            cause, msg("Give the values in cm/s (kine), m/s or mm/s."), file=source, place="PGV"
        )
    if "STDPGV" in fields:
        unit = fields["STDPGV"].get("units", "")
        if not unit.strip().lower().startswith("ln"):
            cause = msg(
                "the standard deviation is in {unit!r}, not in natural logarithms", unit=unit
            )
            raise InputError(cause, AGAIN, file=source, place="STDPGV")
    names = sorted(numbers, key=numbers.__getitem__)
    columns = _columns(rows or (root.findtext("grid_data") or "").encode(), frame, names, source)
    order = _order(frame, columns["LON"], columns["LAT"], source)
    return {
        name: columns[name][order] * scale
        for name, scale in (("PGV", factor), ("STDPGV", 1))
        if name in columns
    }


def _number(element: Element, name: str, source: StoredFile) -> float:
    text = element.get(name, "")
    if (number := parse_number(text)) is None:
        place = msg("{outer} > {inner}", outer=element.tag, inner=name)
        raise InputError(
            msg("{text!r} is not a number", text=text), AGAIN, file=source, place=place
        )
    return number


def _frame(root: Element, source: StoredFile) -> Frame:
    """Return the frame from the bounds and counts, since the nominal spacing is rounded."""
    stated = next(root.iterfind("grid_specification"), Element("grid_specification"))
    names = ("lon_min", "lat_max", "lon_max", "lat_min", "nlat", "nlon")
    west, north, east, south, rows, columns = (_number(stated, name, source) for name in names)
    if east < west:  # the grid crosses 180 degrees
        east += 360
    return Frame.checked(west, north, east, south, rows, columns, source)


def _columns(text: bytes, frame: Frame, names: list[str], source: StoredFile) -> dict[str, Floats]:
    """Return the columns that are used, by name."""
    due = frame.shape[0] * frame.shape[1]
    try:
        columns = _singly_spaced(text, names)
    except ValueError:
        table = _freely_spaced(text, due + 1, source)
        columns = dict(zip(names, table.T, strict=True)) if table.shape[1] == len(names) else {}
    if len(columns.get("LON", ())) != due:
        cause = msg(
            "the grid does not have the {rows:,} rows of {fields} numbers that it states",
            rows=due,
            fields=len(names),
        )
        raise InputError(cause, AGAIN, file=source, place="grid_data")
    return columns


def _singly_spaced(text: bytes, names: list[str]) -> dict[str, Floats]:
    """Read rows that are spaced as ShakeMap writes them, which is several times faster."""
    from pyarrow import csv, py_buffer

    used = [name for name in names if name in ("LON", "LAT", "PGV", "STDPGV")]
    table = csv.read_csv(
        py_buffer(text),
        csv.ReadOptions(column_names=names, use_threads=False),
        csv.ParseOptions(delimiter=" ", quote_char=False),
        csv.ConvertOptions(
            include_columns=used, column_types=dict.fromkeys(used, "float64"), null_values=[]
        ),
    )
    return {name: table[name].to_numpy() for name in used}


def _freely_spaced(text: bytes, most_rows: int, source: StoredFile) -> Floats:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about empty lines
            return np.loadtxt(
                io.BytesIO(text), comments=None, ndmin=2, max_rows=most_rows, encoding="latin-1"
            )
    except ValueError as error:
        cause = msg(
            "the grid's rows cannot be read ({error})", error=str(error).partition(";")[0][:200]
        )
        raise InputError(cause, AGAIN, file=source, place="grid_data") from None


def _order(frame: Frame, lon: Floats, lat: Floats, source: StoredFile) -> Ints:
    """Return each node's row of the table, going by the rows' coordinates and not their order."""
    with np.errstate(invalid="ignore"):
        position = np.array(frame.position_of(lon, lat))
        node = np.round(position)
        is_on_node = np.abs(position - node) < 0.3
        is_inside = (node >= 0) & (node < np.array(frame.shape)[:, None])
        fits = (is_on_node & is_inside).all(axis=0)
    order = np.full(frame.shape, -1)
    rows, columns = node[:, fits].astype(np.int64)
    order[rows, columns] = np.flatnonzero(fits)
    if (order < 0).any():
        cause = msg("the rows' positions are not the nodes that grid_specification states")
        raise InputError(cause, AGAIN, file=source, place="grid_data")
    return order


def _title(root: Element) -> str:
    event = next(root.iterfind("event"), Element("event"))
    when = event.get("event_timestamp", "")[:16].replace("T", " ")
    zone = event.get("event_timestamp", "")[19:].lstrip(".0123456789").replace("Z", "") or "UTC"
    magnitude = parse_number(event.get("magnitude", ""))
    parts = []
    if when:
        parts.append(f"{when} {zone}")
    if description := event.get("event_description"):
        parts.append(description)
    if magnitude is not None:
        parts.append(f"M{magnitude:.1f}")
    return printable(" ".join(parts))


def read_rasters(archive: Archive) -> NodeGrid | None:
    """Read a raster.zip. Return None if the zip holds no raster of PGV."""
    mean = next(filter(None, map(archive.named, _RASTER_NAMES)), None)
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
    frame = header.frame()
    stored_as = _BYTE_ORDERS.get(header.words.get("byteorder", "i"))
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
        """Read either kind of ESRI header: from the north-west cell's centre, or the south-west."""
        rows = self._number("nrows")
        columns = self._number("ncols")
        if "cellsize" in self.words:
            across = self._number("cellsize")
            down = across
            west = self._lower_left_centre("x", across)
            south = self._lower_left_centre("y", across)
            north = south + down * (rows - 1)
        else:
            west, north, across, down = map(self._number, ("ulxmap", "ulymap", "xdim", "ydim"))
        east = west + across * (columns - 1)
        south = north - down * (rows - 1)
        return Frame.checked(west, north, east, south, rows, columns, self._file)

    def _lower_left_centre(self, axis: str, cell_size: float) -> float:
        if f"{axis}llcenter" in self.words:
            return self._number(f"{axis}llcenter")
        return self._number(f"{axis}llcorner") + cell_size / 2

    def _number(self, key: str) -> float:
        if (number := parse_number(self.words.get(key, ""))) is None:
            raise InputError(
                msg("the header gives no number for {key}", key=key.upper()), AGAIN, file=self._file
            )
        return number
