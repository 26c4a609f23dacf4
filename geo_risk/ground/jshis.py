"""J-SHIS's 250 m site amplification files, V3 and V4."""

import contextlib
import functools
import io
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, no_inputs
from geo_risk.files.archives import contents, is_archive
from geo_risk.files.disk import StoredFile, decode, files_under
from geo_risk.ground import mesh
from geo_risk.ground.base import amplification_from_vs30
from geo_risk.ground.grid import Bounds, GroundGrid
from geo_risk.ground.landforms import WATER_CODES, as_cells
from geo_risk.ground.meshed import MeshedGround

CREDIT = msg(
    "Ground: J-SHIS 250 m site amplification, "
    "National Research Institute for Earth Science and Disaster Resilience (NIED)."
)
# Those that NIED's file rules give for V3, and the update that its note on V4 names.
REFERENCES = msg(
    "Ground: landforms after Wakamatsu and Matsuoka (2013), Journal of Disaster Research 8(5), 904-911; Vs30 after "
    "Matsuoka and Wakamatsu (2008), AIST, H20PRO-936; amplification after Fujimoto and Midorikawa (2006), Journal of "
    "Japan Association for Earthquake Engineering 6(1), 11-22."
)
V4_REFERENCES = msg(
    "Ground: J-SHIS's V4 takes its landforms from Wakamatsu and Matsuoka (2020), and its Vs30 in Kanto from the "
    "integrated model of shallow and deep ground."
)
_REMEDY = msg("Use the file as J-SHIS publishes it (Z-V4-JAPAN-AMP-VS400_M250-....zip).")
_INLAND_WATER = (23, 24)
_MAX_AMPLIFICATION = 20
_CODES_PER_MESH = 10**6
_MESH_IN_NAME = re.compile(r"M250-(\d{4})\b", re.IGNORECASE)
_TOKYO_MESH = 5339
_Cells = tuple[Ints, Floats, Floats]
"""Mesh codes, and their landform and amplification."""


class JshisGround(MeshedGround):
    """A CSV, an archive, or a folder of them. A file whose name gives its mesh is opened only when needed."""

    def __init__(self, path: Path, log: RunLog, lakes_as_land: bool = False) -> None:
        super().__init__(path)
        self._log, self._lakes_as_land = log, lakes_as_land
        files = [
            f for f in files_under(path) if f == path or f.suffix.lower() == ".csv" or is_archive(f)
        ]
        if any("AMP" in file.name for file in files):
            files = [
                file for file in files if not file.name.startswith("P-Y")
            ]  # a source model beside them
        if not files:
            remedy = msg("{remedy} For a GeoTIFF, name the file.", remedy=_REMEDY)
            raise InputError(msg("the folder holds no CSV or zip"), remedy, file=path)
        self._files = sorted(files, key=lambda file: -_version(file.name))
        self._versions: dict[int, int] = {}

    def read_meshes(self, codes: Collection[int]) -> dict[int, Floats]:
        grids: dict[int, Floats] = {}
        for file in (file for file in self._files if _may_hold(file.name, codes)):
            for member in _tables(file, codes):
                version = _version(member.name)
                for code, (grid, landforms) in _read_grids(
                    member, codes, self._lakes_as_land
                ).items():
                    if (
                        self._versions.setdefault(code, version) == version
                    ):  # newest first, never mixed
                        grids[code] = np.where(np.isnan(grid), grids.get(code, grid), grid)
                        earlier = self.landform_meshes.get(code, landforms)
                        self.landform_meshes[code] = np.where(np.isnan(grid), earlier, landforms)
                        self._log.used("ground", file)
        if len(set(self._versions.values()) - {0}) > 1:
            self._log.warn(
                Code.INPUT_CONTRADICTS,
                msg("{file}: the meshes used are of different J-SHIS versions.", file=self.origin),
            )
        self._log.credit(CREDIT)
        self._log.credit(REFERENCES)
        if set(self._versions.values()) - {3}:  # a renamed file may be V4 too
            self._log.credit(V4_REFERENCES)
        return grids

    def middle(self) -> tuple[float, float] | None:
        codes = sorted(
            int(found[1]) for file in self._files if (found := _MESH_IN_NAME.search(file.name))
        )
        if not codes or _TOKYO_MESH in codes:
            return None
        lon, lat = mesh.centre_of(*np.add(mesh.origin_of(codes[len(codes) // 2]), mesh.SIDE // 2))
        return float(lon), float(lat)

    def sea(self, bounds: Bounds) -> GroundGrid:
        return JshisGround(Path(str(self.origin)), self._log, lakes_as_land=True).with_water(bounds)

    def grids_to_draw(self, codes: Collection[int]) -> dict[int, Floats]:
        """Meshes that serve only a picture are no inputs of the result, and a bad one just stays blank."""
        grids = {code: grid for code in codes if (grid := self._grids.get(code)) is not None}
        spare = JshisGround(Path(str(self.origin)), RunLog(), self._lakes_as_land)
        with contextlib.suppress(InputError), no_inputs():
            grids |= spare.grids(set(codes) - grids.keys())
        return grids


def _version(name: str) -> int:
    match = re.match(r"Z-V(\d+)-", name, re.IGNORECASE)
    return int(match[1]) if match else 0


def _may_hold(name: str, codes: Collection[int]) -> bool:
    match = _MESH_IN_NAME.search(name)
    return not match or int(match[1]) in codes


def _tables(file: Path, codes: Collection[int]) -> list[StoredFile]:
    """Those that may hold these meshes, the newest first. A source model may share their archive."""

    def needed(name: str) -> bool:
        return (
            name.lower().endswith(".csv") and not name.startswith("P-Y") and _may_hold(name, codes)
        )

    tables = [
        member for member in contents(file, needed) if member.inner is None or needed(member.name)
    ]
    return sorted(tables, key=lambda member: -_version(member.name))


def _read_grids(
    member: StoredFile, codes: Collection[int], lakes_as_land: bool
) -> dict[int, tuple[Floats, Floats]]:
    """Each mesh's amplification and landforms."""
    data = member.read()
    cell_codes, landform, amplification = _cells_as_published(data, codes) or _checked_cells(
        member, data, codes
    )
    if lakes_as_land:
        amplification = np.where(np.isin(landform, _INLAND_WATER), 1.0, amplification)
    grids = {}
    meshes = cell_codes // _CODES_PER_MESH
    for code in np.flatnonzero(np.bincount(meshes)).tolist():
        inside = meshes == code
        cells = _cell_numbers()[cell_codes[inside] % _CODES_PER_MESH]
        grid, landforms = (
            np.full((mesh.SIDE, mesh.SIDE), np.nan),
            np.full((mesh.SIDE, mesh.SIDE), np.nan, np.float16),
        )
        grid.put(cells, amplification[inside])
        landforms.put(cells, as_cells(landform[inside], amplification[inside]))
        grids[code] = grid, landforms
    return grids


@functools.cache
def _cell_numbers() -> Ints:
    """For the last six digits of a code, the cell's place in its mesh; -1 if there is no such code."""
    numbers, side = np.full(_CODES_PER_MESH, -1, np.int32), np.arange(mesh.SIDE)
    rows, columns, cells = side[:, None], side, np.arange(mesh.SIDE**2).reshape(mesh.SIDE, -1)
    numbers[mesh.code_of_cell(rows + mesh.origin_of(5339)[0], columns) % _CODES_PER_MESH] = cells
    return numbers


def _is_code(codes: Ints) -> Bools:
    return (codes >= 10**9) & (codes < 10**10) & (_cell_numbers()[codes % _CODES_PER_MESH] >= 0)


def _cells_as_published(data: bytes, codes: Collection[int]) -> _Cells | None:
    """The quick way, for a file with nothing odd in it; None for any other."""
    header = re.match(rb"(?:#.*\n)*# CODE, JCODE, AVS, ARV(.*)\n", data)
    if not header:
        return None
    names = ["CODE", "JCODE", "AVS", "ARV", *map(str, range(header[1].count(b",")))]
    types = {"CODE": pa.int64(), "JCODE": pa.float32(), "ARV": pa.float64()}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[header.end() :]),
            pyarrow.csv.ReadOptions(column_names=names),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=[*types], null_values=[]
            ),
        )
    except pa.ArrowInvalid:
        return None
    cell_codes, listed = table["CODE"].to_numpy(), table["ARV"].to_numpy()
    if not (_is_code(cell_codes) & (listed >= 0) & (listed <= _MAX_AMPLIFICATION)).all():
        return None
    wanted = np.isin(cell_codes // _CODES_PER_MESH, list(codes))
    return (
        cell_codes[wanted],
        table["JCODE"].to_numpy()[wanted],
        np.where(listed == 0, np.nan, listed)[wanted],
    )


def _checked_cells(member: StoredFile, data: bytes, codes: Collection[int]) -> _Cells:
    """Slow, but it takes files that were saved again, and says where one goes wrong."""
    text = decode(data, member).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if re.search(r"CODE\W*;", text[:2000]):  # saved again by a spreadsheet
        text = text.replace(",", ".").replace(";", ",")
    text = text.replace("\t", ",") if re.search(r"CODE[ \"]*\t", text[:2000]) else text
    header = re.search(r"^[#\" \t]*CODE\b.*\bARV\b.*$", text, re.MULTILINE | re.IGNORECASE)
    if not header or "," not in header[0]:
        raise InputError(
            msg("no header line names the columns CODE, JCODE, AVS, ARV"), _REMEDY, file=member
        )
    names = [name.strip('#" \t').upper() or f"_{i}" for i, name in enumerate(header[0].split(","))]
    # A national file has six million rows; those of other meshes are dropped unparsed.
    wanted = "|".join(map(str, codes))
    needed = rf"^(?![ \t\"]*(?!{wanted})\d{{10}}\b|[ \t\"]*#|[ \t,\"]*$).+"
    lines = re.findall(needed, text[header.end() :], re.MULTILINE)
    if not lines:
        return np.empty(0, int), np.empty(0), np.empty(0)

    def refuse(bad: Bools, cause: Message, remedy: Message = _REMEDY) -> None:
        if bad.any():
            line = lines[int(bad.argmax())]
            number = text.count("\n", 0, (text + "\n").index(f"\n{line}\n")) + 2
            quoted = msg("{cause}: {text!r}", cause=cause, text=line.strip()[:80])
            raise InputError(quoted, remedy, file=member, place=msg("line {line}", line=number))

    commas = np.array([line.rstrip(", \t").count(",") for line in lines])
    refuse(
        (commas < names.index("ARV")) | (commas >= len(names)),
        msg("the row does not match the header"),
    )
    body = io.StringIO("\n".join(line.rstrip(", \t").replace('"', "") for line in lines))
    table = pd.read_csv(
        body, header=None, names=names, skipinitialspace=True, na_values=["-"], low_memory=False
    )
    if not pd.api.types.is_numeric_dtype(table["CODE"]):
        old = table["CODE"].str.strip().str.endswith("N", na=False).to_numpy(bool)
        remedy = msg("Use J-SHIS's V3 or V4 data, which is on JGD2000.")
        refuse(old, msg("the mesh code is on the old Tokyo datum"), remedy)
    columns = table.reindex(columns=["CODE", "JCODE", "AVS", "ARV"])
    numbers = columns.apply(pd.to_numeric, errors="coerce")
    refuse(
        (numbers.isna() & columns.notna()).any(axis=1).to_numpy(), msg("a value is not a number")
    )
    cell_codes = numbers["CODE"].clip(0, 1e10).fillna(0).to_numpy(np.int64)
    refuse(~_is_code(cell_codes), msg("this is no 250 m mesh code"))
    amplification = _amplification(numbers)
    refuse(
        (amplification < 0) | (amplification > _MAX_AMPLIFICATION),
        msg("the amplification is impossible"),
    )
    return cell_codes, numbers["JCODE"].to_numpy(float), amplification


def _amplification(numbers: pd.DataFrame) -> Floats:
    """ARV, or its value from AVS where a land cell lacks it. NaN over water."""
    vs30 = numbers["AVS"].where((numbers["AVS"] > 0) & ~numbers["JCODE"].isin(WATER_CODES))
    listed = numbers["ARV"].to_numpy(float)
    amplification = np.where(np.isnan(listed), amplification_from_vs30(vs30), listed)
    return np.where(amplification == 0, np.nan, amplification)
