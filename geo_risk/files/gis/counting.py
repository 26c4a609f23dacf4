"""Counts features and vertices as a file streams by, so that too large a one is refused before it fills the memory."""

import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import held_in_memory
from geo_risk.files.disk import StoredFile, require_file

_CHUNK_BYTES = 1 << 22
_MOST_BYTES_A_VERTEX = 32
_NUMBERS_ALIKE = bytes.maketrans(b"123456789-\t\r\n", b"0000000000   ")
_JSON_FEATURES = (
    b'"Feature"',
    b'"geometry"',
    b'"coordinates"',
    b'"attributes"',
    b'"arcs"',
    b'"nodes"',
)
_XML_FEATURES = (
    b"<Placemark",
    b"<way ",
    b"<trk>",
    b"<rte>",
    b"<wpt ",
    b"<Alignment ",
    b"<gml:Curve ",
)
_XML_VERTICES = (b"<node ", b"<nd ", b"<trkpt ", b"<rtept ")
_DXF_FEATURES = (b"\nLINE\n", b"\nLWPOLYLINE\n", b"\nPOLYLINE\n", b"\nARC\n", b"\nPOINT\n")


@dataclass
class Tally:
    """Of one file, over all its layers."""

    file: object
    features: int = 0
    vertices: int = 0

    def add(self, features: int = 0, vertices: int = 0) -> None:
        self.features += features
        self.vertices += vertices
        limits.FEATURES.check(self.features, self.file)
        limits.VERTICES.check(self.vertices, self.file)

    def shapes(self, wkb: NDArray[np.object_]) -> NDArray[np.object_]:
        """Counted and parsed. They are None where shapely cannot hold them, as with curves."""
        fewest = sum(len(one) for one in wkb if one) // _MOST_BYTES_A_VERTEX - len(wkb)
        limits.VERTICES.check(self.vertices + fewest, self.file)
        try:
            with np.errstate(invalid="ignore"):
                shapes = shapely.from_wkb(wkb, on_invalid="ignore")
        except NotImplementedError:
            shapes = np.full(len(wkb), None)
        self.add(len(wkb), max(int(shapely.get_num_coordinates(shapes).sum()), fewest))
        return np.asarray(shapes)


def chunks(file: StoredFile) -> Iterator[bytes]:
    if file.inner is None:
        require_file(file.path)
        if held := held_in_memory(file.path):
            yield held
            return
        with file.path.open("rb") as stream:
            yield from iter(lambda: stream.read(_CHUNK_BYTES), b"")
        return
    try:
        with zipfile.ZipFile(file.path) as archive, archive.open(file.inner) as member:
            limits.FILE_BYTES.check(archive.getinfo(file.inner).file_size, file)
            yield from iter(lambda: member.read(_CHUNK_BYTES), b"")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        cause = msg("the zip cannot be read ({error})", error=str(error))
        raise InputError(cause, msg("Download or pack it again."), file=file.path) from None


def check_json(file: StoredFile) -> None:
    packed = (chunk.translate(_NUMBERS_ALIKE, b" \t\r\n\0") for chunk in chunks(file))
    for seen in _running_counts(packed, (*_JSON_FEATURES, b"[0", b'"lat"')):
        Tally(file).add(
            max(seen[mark] for mark in _JSON_FEATURES), max(seen[b"[0"], seen[b'"lat"'])
        )


def check_xml(file: StoredFile) -> None:
    spaced = (chunk.translate(_NUMBERS_ALIKE, b"\0") for chunk in chunks(file))
    for seen in _running_counts(
        spaced, (*_XML_FEATURES, *_XML_VERTICES, b"0 ", b"0,", b"<gx:coord>")
    ):
        # KML has a space after each position and commas within it; GML and LandXML have up to three spaces.
        listed = max(min(seen[b"0 "], seen[b"0,"]), seen[b"0 "] // 3, seen[b"<gx:coord>"])
        Tally(file).add(
            sum(seen[mark] for mark in _XML_FEATURES),
            max(listed, *(seen[mark] for mark in _XML_VERTICES)),
        )


def check_dxf(file: StoredFile) -> None:
    packed = (chunk.translate(None, b" \r") for chunk in chunks(file))
    for seen in _running_counts(packed, (*_DXF_FEATURES, b"\n10\n")):
        Tally(file).add(sum(seen[mark] for mark in _DXF_FEATURES), seen[b"\n10\n"])


def check_rows(file: StoredFile, limit: limits.Limit) -> None:
    for seen in _running_counts(chunks(file), (b"\n",)):
        limit.check(seen[b"\n"] - 1, file)


def _running_counts(pieces: Iterable[bytes], marks: tuple[bytes, ...]) -> Iterator[Counter[bytes]]:
    """A mark across two pieces is missed. The exact count follows once the file is parsed."""
    seen: Counter[bytes] = Counter()
    for piece in pieces:
        seen.update({mark: piece.count(mark) for mark in marks})
        yield seen
