"""This module downloads J-SHIS's official hazard curves from its web API, a 1 km mesh at a time."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from geo_risk.commands.fetch.archives import ArchiveError
from geo_risk.commands.fetch.findings import CurveCounts
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.files.disk import StoredFile
from geo_risk.files.download import Connection, DownloadError
from geo_risk.files.writing import move, staging_folder
from geo_risk.ground import mesh
from geo_risk.shaking.official.fetched import REQUEST, curve_file
from geo_risk.shaking.official.replies import Reply, read_replies

_PAUSES = 5
"""The API computes each answer, so it gets more rest than a server of files."""
_CELLS_PER_KM = 4
"""A 1 km mesh has this many cells of 250 m along each side."""


class _KmMesh(NamedTuple):
    """A _KmMesh is a 1 km mesh, with the position of its centre."""

    code: int
    lon: float
    lat: float


def fetch_curves(lon: Floats, lat: Floats, url: str, connection: Connection) -> CurveCounts:
    """Download the curves at these points. Each is kept as it comes, so the next fetch resumes."""
    meshes = _km_meshes_at(lon, lat)
    wanted = [km_mesh for km_mesh in meshes if not _is_usable(curve_file(km_mesh.code))]
    downloaded = 0
    for done, km_mesh in enumerate(wanted):
        connection.log.progress(msg("Downloading hazard curves"), done, len(wanted))
        try:
            content = _download_curve(km_mesh, url, connection)
        except DownloadError as error:
            text = msg(
                "{count:,} hazard curves were not fetched from {url}: {cause}. "
                "Fetch again later; finished curves are kept.",
                count=len(wanted) - done,
                url=url,
                cause=error.cause,
            )
            raise DownloadError(text) from None
        if _keep_if_usable(content, curve_file(km_mesh.code)):
            downloaded += 1
    return CurveCounts(
        downloaded=downloaded, present=len(meshes) - len(wanted), missing=len(wanted) - downloaded
    )


def curves_stand_in(sources_error: ArchiveError) -> Note:
    """Return the note that the curves take the place of a source model that did not come."""
    text = msg(
        "The source model was not fetched: {cause}. The curves stand in for it.",
        cause=sources_error.reason,
    )
    return Note(Code.DOWNLOAD, text)


def _km_meshes_at(lon: Floats, lat: Floats) -> list[_KmMesh]:
    rows, columns = mesh.cell_at(lon, lat)
    # A cell's code is that of its 1 km mesh, and two more digits.
    codes, first_points = np.unique(mesh.code_of_cell(rows, columns) // 100, return_index=True)
    south_rows = rows[first_points] // _CELLS_PER_KM * _CELLS_PER_KM
    west_columns = columns[first_points] // _CELLS_PER_KM * _CELLS_PER_KM
    to_centre = (_CELLS_PER_KM - 1) / 2
    centre_lon, centre_lat = mesh.centre_of(south_rows + to_centre, west_columns + to_centre)
    return [_KmMesh(*row) for row in zip(codes.tolist(), centre_lon, centre_lat, strict=True)]


def _download_curve(km_mesh: _KmMesh, url: str, connection: Connection) -> bytes:
    position = f"{km_mesh.lon:.5f},{km_mesh.lat:.5f}"
    address = f"{url}/{REQUEST}/hzcv.json?position={position}&epsg=4326"
    content = connection.content(address, str(km_mesh.code), _PAUSES)
    if not content.lstrip().startswith(b"{"):
        raise DownloadError(msg("the server sent something that is no curve"))
    return content


def _keep_if_usable(content: bytes, path: Path) -> bool:
    """Write a reply to the path if it holds a curve, and say whether it does."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with staging_folder(path.parent) as staging:
        staged = staging / path.name
        staged.write_bytes(content)
        is_usable = _is_usable(staged)
        if is_usable:
            move(staged, path)
    return is_usable


def _is_usable(path: Path) -> bool:
    try:
        first_reply = next(read_replies(StoredFile(path)), None)
    except InputError:
        return False
    return isinstance(first_reply, Reply)
