"""This module counts features and vertices as a file streams by.

So a file that is too large is refused before it fills the memory.
"""

import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from geo_risk.common import limits
from geo_risk.common.runlog import held_in_memory
from geo_risk.files.disk import ZIP_READ_ERRORS, StoredFile, damaged_zip_error, require_file

_CHUNK_BYTES = 1 << 22
_MOST_BYTES_A_VERTEX = 32
_NUMBERS_ALIKE = bytes.maketrans(b"123456789-\t\r\n", b"0000000000   ")
"""This turns every digit and minus sign into 0, and all white space into spaces."""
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
    """A Tally counts the features and vertices of one file, over all its layers."""

    file: object
    features: int = 0
    vertices: int = 0

    def add(self, features: int = 0, vertices: int = 0) -> None:
        """Count some more, and refuse the file if it is now over a limit."""
        self.features += features
        self.vertices += vertices
        limits.FEATURES.check(self.features, self.file)
        limits.VERTICES.check(self.vertices, self.file)

    def shapes(self, wkb: NDArray[np.object_]) -> NDArray[np.object_]:
        """Count and parse geometries. They are None where shapely cannot hold them, as curves."""
        byte_count = sum(len(geometry) for geometry in wkb if geometry)
        fewest_vertices = byte_count // _MOST_BYTES_A_VERTEX - len(wkb)
        limits.VERTICES.check(self.vertices + fewest_vertices, self.file)
        try:
            with np.errstate(invalid="ignore"):
                shapes = shapely.from_wkb(wkb, on_invalid="ignore")
        except NotImplementedError:
            shapes = np.full(len(wkb), None)
        vertices = int(shapely.get_num_coordinates(shapes).sum())
        self.add(len(wkb), max(vertices, fewest_vertices))
        return np.asarray(shapes)


def chunks(file: StoredFile) -> Iterator[bytes]:
    """Yield the content of a file a few megabytes at a time."""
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
    except ZIP_READ_ERRORS as error:
        raise damaged_zip_error(file.path, error) from None


def check_json(file: StoredFile) -> None:
    """Refuse JSON with too many features or vertices. A vertex starts as [0, or has a "lat"."""
    without_spaces = (chunk.translate(_NUMBERS_ALIKE, b" \t\r\n\0") for chunk in chunks(file))
    for counts in _running_counts(without_spaces, (*_JSON_FEATURES, b"[0", b'"lat"')):
        features = max(counts[mark] for mark in _JSON_FEATURES)
        vertices = max(counts[b"[0"], counts[b'"lat"'])
        Tally(file).add(features, vertices)


def check_xml(file: StoredFile) -> None:
    """Refuse XML with too many features or vertices."""
    simplified = (chunk.translate(_NUMBERS_ALIKE, b"\0") for chunk in chunks(file))
    marks = (*_XML_FEATURES, *_XML_VERTICES, b"0 ", b"0,", b"<gx:coord>")
    for counts in _running_counts(simplified, marks):
        features = sum(counts[mark] for mark in _XML_FEATURES)
        # KML has a space after each position and commas within it.
        kml_vertices = max(min(counts[b"0 "], counts[b"0,"]), counts[b"<gx:coord>"])
        # GML and LandXML have up to three spaces to a position.
        gml_vertices = counts[b"0 "] // 3
        tagged_vertices = max(counts[mark] for mark in _XML_VERTICES)
        Tally(file).add(features, max(kml_vertices, gml_vertices, tagged_vertices))


def check_dxf(file: StoredFile) -> None:
    """Refuse a drawing with too many entities or vertices. The code 10 starts a vertex."""
    without_spaces = (chunk.translate(None, b" \r") for chunk in chunks(file))
    for counts in _running_counts(without_spaces, (*_DXF_FEATURES, b"\n10\n")):
        features = sum(counts[mark] for mark in _DXF_FEATURES)
        Tally(file).add(features, vertices=counts[b"\n10\n"])


def check_rows(file: StoredFile, limit: limits.Limit) -> None:
    """Refuse a text with too many lines below its header."""
    for counts in _running_counts(chunks(file), (b"\n",)):
        limit.check(counts[b"\n"] - 1, file)


def _running_counts(pieces: Iterable[bytes], marks: tuple[bytes, ...]) -> Iterator[Counter[bytes]]:
    """Yield, after each piece, how often each mark has occurred so far.

    A mark across two pieces is missed. The exact count follows once the file is parsed.
    """
    counts: Counter[bytes] = Counter()
    for piece in pieces:
        counts.update({mark: piece.count(mark) for mark in marks})
        yield counts
