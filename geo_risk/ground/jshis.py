"""This module reads J-SHIS's 250 m site amplification files, V3 and V4."""

import contextlib
import functools
import io
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import is_in_cache
from geo_risk.common.messages import Message, msg, setting
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, no_inputs
from geo_risk.files.archives import contents, is_archive
from geo_risk.files.disk import StoredFile, all_files_under, decode
from geo_risk.files.table_checksums import checksum_of_tables
from geo_risk.ground import mesh
from geo_risk.ground.base import amplification_from_vs30
from geo_risk.ground.grid import Bounds, GroundGrid
from geo_risk.ground.landforms import WATER_CODES, as_cells
from geo_risk.ground.meshed import MeshedGround

CREDIT = msg(
    "Ground: J-SHIS 250 m site amplification, "
    "National Research Institute for Earth Science and Disaster Resilience (NIED)."
)
# NIED's file rules give these references for V3, and its note on V4 names the update.
REFERENCES = msg(
    "Ground: landforms after Wakamatsu and Matsuoka (2013), Journal of Disaster Research 8(5), "
    "904-911; Vs30 after Matsuoka and Wakamatsu (2008), AIST, H20PRO-936; amplification after "
    "Fujimoto and Midorikawa (2006), Journal of Japan Association for Earthquake Engineering 6(1), "
    "11-22."
)
V4_REFERENCES = msg(
    "Ground: J-SHIS's V4 takes its landforms from Wakamatsu and Matsuoka (2020), and its Vs30 in "
    "Kanto from the integrated model of shallow and deep ground."
)
_REMEDY = msg("Use the file as J-SHIS publishes it (Z-V4-JAPAN-AMP-VS400_M250-....zip).")
_COLUMNS = ["CODE", "JCODE", "AVS", "ARV"]
"""These hold a cell's mesh code, landform, Vs30 and amplification."""
_INLAND_WATER_CODES = (23, 24)
_MAX_AMPLIFICATION = 20
_CODES_PER_MESH = 10**6
_MESH_IN_NAME = re.compile(r"M250-(\d{4})\b", re.IGNORECASE)
_DOWNLOADABLE = re.compile(r"Z-V4-JAPAN-AMP-VS400_M250-\d{4}")
_SOURCE_MODEL_PREFIX = "P-Y"
_UNKNOWN_VERSION = 0
_TOKYO_MESH = 5339


class _Cells(NamedTuple):
    """_Cells are the rows of a file, each of which is a 250 m cell."""

    codes: Ints
    landforms: Floats
    amplification: Floats


class _Mesh(NamedTuple):
    """A _Mesh has the grids of one first-level mesh."""

    amplification: Floats
    landforms: Floats


class JshisGround(MeshedGround):
    """A JshisGround comes from a CSV file, an archive, or a folder of them.

    A file whose name gives its mesh is opened only when that mesh is needed. In a replay, a mesh
    that the study read comes from the study's files alone.
    """

    def __init__(self, path: Path, log: RunLog, lakes_as_land: bool = False) -> None:
        super().__init__(path)
        self._log = log
        self._lakes_as_land = lakes_as_land
        self._files = sorted(_ground_files(path), key=lambda file: -_version(file.name))
        self._of_study = log.study_ground
        self._version_of_mesh: dict[int, int] = {}

    # Only the files that give cells are listed as inputs, since a replay asks for all of those.
    @no_inputs()
    def read_meshes(self, codes: Collection[int]) -> dict[int, Floats]:
        if self._of_study is None:
            return self._read_from(self._files, codes)
        of_study = [file for file in self._files if file in self._of_study.paths]
        others = [file for file in self._files if file not in of_study]
        grids = self._read_from(of_study, codes)
        self._note_newer(others, grids.keys())
        lacking = set(codes) - grids.keys()
        if lacking and self._of_study.admits_others:
            grids |= self._read_from(others, lacking)
        return grids

    def look_further(self) -> bool:
        if self._of_study is None or self._of_study.admits_others:
            return False
        self._of_study.admits_others = True
        self._grids = {code: grid for code, grid in self._grids.items() if grid is not None}
        return True

    def _read_from(self, files: Sequence[Path], codes: Collection[int]) -> dict[int, Floats]:
        grids: dict[int, Floats] = {}
        used_files: dict[Path, None] = {}
        for file in files:
            if not _may_hold(file.name, codes):
                continue
            for table in _tables(file, codes):
                version = _version(table.name)
                for code, read in _read_table(table, codes, self._lakes_as_land).items():
                    # The newest version comes first, and no other is mixed into its mesh.
                    if self._version_of_mesh.setdefault(code, version) == version:
                        self._lay_over(grids, code, read)
                        used_files[file] = None
        for file in used_files:
            self._log.used("ground", file)
            # The cache packs what is imported in its own way, so there the table is what counts.
            if is_in_cache(file):
                self._log.check_by_values(file, checksum_of_tables(file))
        self._note_versions()
        return grids

    def _note_newer(self, others: Sequence[Path], codes: Collection[int]) -> None:
        """Say which newer files of these meshes a replay passes over."""
        newer = [
            file.name
            for file in others
            for code in codes
            if _may_hold(file.name, [code]) and _version(file.name) > self._version_of_mesh[code]
        ]
        if not newer or self._lakes_as_land:
            return
        is_fetched = is_in_cache(Path(str(self.origin)))
        note = msg(
            "The study's own ground is used, and not the newer {names}. To use that, add {option}.",
            names=listing(dict.fromkeys(newer), 3),
            option=setting("ground", "fetched" if is_fetched else self.origin),
        )
        self._log.warn(Code.STUDY_DATA_KEPT, note)

    def middle(self) -> tuple[float, float] | None:
        matches = (_MESH_IN_NAME.search(file.name) for file in self._files)
        codes = sorted(int(match[1]) for match in matches if match)
        if not codes or _TOKYO_MESH in codes:
            return None
        row, column = mesh.origin_of(codes[len(codes) // 2])
        lon, lat = mesh.centre_of(row + mesh.SIDE // 2, column + mesh.SIDE // 2)
        return float(lon), float(lat)

    def sea(self, bounds: Bounds) -> GroundGrid:
        without_lakes = JshisGround(Path(str(self.origin)), self._log, lakes_as_land=True)
        return without_lakes.with_water(bounds)

    def grids_to_draw(self, codes: Collection[int]) -> dict[int, Floats]:
        """Read meshes for a picture. They are no inputs of the result, and bad ones stay blank."""
        grids = self._grids_in_memory(codes)
        unlogged = JshisGround(Path(str(self.origin)), RunLog(), self._lakes_as_land)
        with contextlib.suppress(InputError), no_inputs():
            grids |= unlogged.grids(set(codes) - grids.keys())
        return grids

    def _lay_over(self, grids: dict[int, Floats], code: int, upper: _Mesh) -> None:
        """Add one file's cells to a mesh. Where it has none, those of earlier files stay."""
        is_blank = np.isnan(upper.amplification)
        earlier_amplification = grids.get(code, upper.amplification)
        earlier_landforms = self.landform_meshes.get(code, upper.landforms)
        grids[code] = np.where(is_blank, earlier_amplification, upper.amplification)
        self.landform_meshes[code] = np.where(is_blank, earlier_landforms, upper.landforms)

    def _note_versions(self) -> None:
        """Credit the versions that have been read, and warn if they differ."""
        versions = set(self._version_of_mesh.values())
        if len(versions - {_UNKNOWN_VERSION}) > 1:
            warning = msg(
                "{file}: the meshes used are of different J-SHIS versions.", file=self.origin
            )
            self._log.warn(Code.INPUT_CONTRADICTS, warning)
        self._log.credit(CREDIT, Code.GROUND_CREDIT)
        self._log.credit(REFERENCES, Code.GROUND_CREDIT)
        if versions - {3}:  # a renamed file may be V4 too
            self._log.credit(V4_REFERENCES, Code.GROUND_CREDIT)


def is_downloadable(file: Path) -> bool:
    """Say by its name whether a file is one of the meshes that J-SHIS serves today."""
    return bool(_DOWNLOADABLE.fullmatch(file.stem))


def is_superseded(file: Path, files: Collection[Path]) -> bool:
    """Say by their names whether one of these files has a newer version of this file's mesh."""
    match = _MESH_IN_NAME.search(file.name)
    version = _version(file.name)
    if not match or version == _UNKNOWN_VERSION:
        return False
    codes = [int(match[1])]
    return any(_may_hold(other.name, codes) and _version(other.name) > version for other in files)


def _ground_files(path: Path) -> list[Path]:
    """Return the file itself, or a folder's CSV files and archives without any source model."""
    files = [
        file
        for file in all_files_under(path)
        if file == path or file.suffix.lower() == ".csv" or is_archive(file)
    ]
    if any("AMP" in file.name for file in files):
        files = [file for file in files if not file.name.startswith(_SOURCE_MODEL_PREFIX)]
    if not files:
        remedy = msg("{remedy} For a GeoTIFF, name the file.", remedy=_REMEDY)
        raise InputError(msg("the folder holds no CSV or zip"), remedy, file=path)
    return files


def _version(name: str) -> int:
    match = re.match(r"Z-V(\d+)-", name, re.IGNORECASE)
    return int(match[1]) if match else _UNKNOWN_VERSION


def _may_hold(name: str, codes: Collection[int]) -> bool:
    match = _MESH_IN_NAME.search(name)
    return not match or int(match[1]) in codes


def _tables(file: Path, codes: Collection[int]) -> list[StoredFile]:
    """Return the tables in a file that may hold these meshes, the newest first."""

    def is_needed(name: str) -> bool:
        # A source model may share the archive.
        is_ground = name.lower().endswith(".csv") and not name.startswith(_SOURCE_MODEL_PREFIX)
        return is_ground and _may_hold(name, codes)

    members = contents(file, is_needed)
    tables = [member for member in members if member.inner is None or is_needed(member.name)]
    return sorted(tables, key=lambda table: -_version(table.name))


def _read_table(table: StoredFile, codes: Collection[int], lakes_as_land: bool) -> dict[int, _Mesh]:
    """Return those of these meshes in which a table has cells."""
    data = table.read()
    cells = _cells_as_published(data, codes) or _checked_cells(table, data, codes)
    amplification = cells.amplification
    if lakes_as_land:
        amplification = np.where(np.isin(cells.landforms, _INLAND_WATER_CODES), 1.0, amplification)
    meshes = {}
    mesh_of_cell = cells.codes // _CODES_PER_MESH
    for code in np.flatnonzero(np.bincount(mesh_of_cell)).tolist():
        inside = mesh_of_cell == code
        places = _places_in_mesh()[cells.codes[inside] % _CODES_PER_MESH]
        amplification_grid = np.full((mesh.SIDE, mesh.SIDE), np.nan)
        amplification_grid.put(places, amplification[inside])
        landform_grid = np.full((mesh.SIDE, mesh.SIDE), np.nan, np.float16)
        landform_grid.put(places, as_cells(cells.landforms[inside], amplification[inside]))
        meshes[code] = _Mesh(amplification_grid, landform_grid)
    return meshes


@functools.cache
def _places_in_mesh() -> Ints:
    """Return a cell's flat index in its mesh by the last six digits of its code, or else -1."""
    first_row, _ = mesh.origin_of(_TOKYO_MESH)  # any mesh would do
    steps = np.arange(mesh.SIDE)
    codes = mesh.code_of_cell(first_row + steps[:, None], steps)
    places = np.full(_CODES_PER_MESH, -1, np.int32)
    places[codes % _CODES_PER_MESH] = np.arange(mesh.SIDE**2).reshape(mesh.SIDE, -1)
    return places


def _is_cell_code(codes: Ints) -> Bools:
    has_ten_digits = (codes >= 10**9) & (codes < 10**10)
    return has_ten_digits & (_places_in_mesh()[codes % _CODES_PER_MESH] >= 0)


def _cells_as_published(data: bytes, codes: Collection[int]) -> _Cells | None:
    """Read a file with nothing odd in it the quick way. Return None for any other."""
    header = re.match(rb"(?:#.*\n)*# CODE, JCODE, AVS, ARV(.*)\n", data)
    if not header:
        return None
    further_names = [str(number) for number in range(header[1].count(b","))]
    types = {"CODE": pa.int64(), "JCODE": pa.float32(), "ARV": pa.float64()}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[header.end() :]),
            pyarrow.csv.ReadOptions(column_names=_COLUMNS + further_names),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=[]
            ),
        )
    except pa.ArrowInvalid:
        return None
    cell_codes = table["CODE"].to_numpy()
    listed = table["ARV"].to_numpy()
    if not (_is_cell_code(cell_codes) & (listed >= 0) & (listed <= _MAX_AMPLIFICATION)).all():
        return None
    is_wanted = np.isin(cell_codes // _CODES_PER_MESH, list(codes))
    landforms = table["JCODE"].to_numpy()
    amplification = np.where(listed == 0, np.nan, listed)
    return _Cells(cell_codes[is_wanted], landforms[is_wanted], amplification[is_wanted])


def _checked_cells(file: StoredFile, data: bytes, codes: Collection[int]) -> _Cells:
    """Read the slow way, which takes files that were saved again and says where one goes wrong."""
    text = _with_commas(decode(data, file))
    names, lines = _names_and_lines(text, codes, file)
    if not lines:
        return _Cells(np.empty(0, int), np.empty(0), np.empty(0))

    def refuse(is_bad: Bools, cause: Message, remedy: Message = _REMEDY) -> None:
        if is_bad.any():
            line = lines[int(is_bad.argmax())]
            end_of_previous = (text + "\n").index(f"\n{line}\n")
            number = text.count("\n", 0, end_of_previous) + 2
            quoted = msg("{cause}: {text!r}", cause=cause, text=line.strip()[:80])
            raise InputError(quoted, remedy, file=file, place=msg("line {line}", line=number))

    commas = np.array([line.rstrip(", \t").count(",") for line in lines])
    has_wrong_width = (commas < names.index("ARV")) | (commas >= len(names))
    refuse(has_wrong_width, msg("the row does not match the header"))

    body = io.StringIO("\n".join(line.rstrip(", \t").replace('"', "") for line in lines))
    table = pd.read_csv(
        body, header=None, names=names, skipinitialspace=True, na_values=["-"], low_memory=False
    )
    if not pd.api.types.is_numeric_dtype(table["CODE"]):
        is_on_tokyo_datum = table["CODE"].str.strip().str.endswith("N", na=False).to_numpy(bool)
        remedy = msg("Use J-SHIS's V3 or V4 data, which is on JGD2000.")
        refuse(is_on_tokyo_datum, msg("the mesh code is on the old Tokyo datum"), remedy)

    columns = table.reindex(columns=_COLUMNS)
    numbers = columns.apply(pd.to_numeric, errors="coerce")
    has_text = (numbers.isna() & columns.notna()).any(axis=1).to_numpy()
    refuse(has_text, msg("a value is not a number"))

    cell_codes = numbers["CODE"].clip(0, 1e10).fillna(0).to_numpy(np.int64)
    refuse(~_is_cell_code(cell_codes), msg("this is no 250 m mesh code"))

    amplification = _amplification(numbers)
    is_impossible = (amplification < 0) | (amplification > _MAX_AMPLIFICATION)
    refuse(is_impossible, msg("the amplification is impossible"))
    return _Cells(cell_codes, numbers["JCODE"].to_numpy(float), amplification)


def _with_commas(text: str) -> str:
    """Undo what a spreadsheet does to the line ends, separators and decimal points of a file."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if re.search(r"CODE\W*;", text[:2000]):
        text = text.replace(",", ".").replace(";", ",")
    if re.search(r"CODE[ \"]*\t", text[:2000]):
        text = text.replace("\t", ",")
    return text


def _names_and_lines(
    text: str, codes: Collection[int], file: StoredFile
) -> tuple[list[str], list[str]]:
    """Return the names of the columns, and the lines below them that need parsing."""
    header = re.search(r"^[#\" \t]*CODE\b.*\bARV\b.*$", text, re.MULTILINE | re.IGNORECASE)
    if not header or "," not in header[0]:
        cause = msg("no header line names the columns CODE, JCODE, AVS, ARV")
        raise InputError(cause, _REMEDY, file=file)
    names = [
        name.strip('#" \t').upper() or f"_{place}"
        for place, name in enumerate(header[0].split(","))
    ]
    # A national file has six million rows; those of other meshes are dropped unparsed.
    wanted_meshes = "|".join(map(str, codes))
    of_other_mesh = rf"[ \t\"]*(?!{wanted_meshes})\d{{10}}\b"
    comment = r"[ \t\"]*#"
    blank = r"[ \t,\"]*$"
    needed_line = rf"^(?!{of_other_mesh}|{comment}|{blank}).+"
    return names, re.findall(needed_line, text[header.end() :], re.MULTILINE)


def _amplification(numbers: pd.DataFrame) -> Floats:
    """Return ARV, or its value from AVS where a land cell lacks it, and NaN over water."""
    has_vs30 = (numbers["AVS"] > 0) & ~numbers["JCODE"].isin(WATER_CODES)
    vs30_m_s = numbers["AVS"].where(has_vs30)
    listed = numbers["ARV"].to_numpy(float)
    amplification = np.where(np.isnan(listed), amplification_from_vs30(vs30_m_s), listed)
    return np.where(amplification == 0, np.nan, amplification)
