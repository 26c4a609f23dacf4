"""Downloads J-SHIS's official hazard curves from its web API, a 1 km mesh at a time."""

from pathlib import Path

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.disk import StoredFile
from geo_risk.files.download import Connection, DownloadError
from geo_risk.files.writing import move, staging_folder
from geo_risk.ground import mesh
from geo_risk.shaking.official.fetched import REQUEST, curve_file
from geo_risk.shaking.official.replies import Reply, read_replies

_PAUSES = 5
"""The API computes each answer, so it gets more rest than a server of files."""


def fetch_curves(lon: Floats, lat: Floats, url: str, connection: Connection) -> dict[str, int]:
    """Each curve is kept as it comes, so the next fetch resumes."""
    rows, columns = mesh.cell_at(lon, lat)
    codes, first = np.unique(mesh.code_of_cell(rows, columns) // 100, return_index=True)
    # A 1 km mesh is four cells a side.
    east, north = mesh.centre_of(rows[first] // 4 * 4 + 1.5, columns[first] // 4 * 4 + 1.5)
    wanted = [
        one
        for one in zip(codes.tolist(), east, north, strict=True)
        if not _is_usable(curve_file(one[0]))
    ]
    refused = []
    for done, (code, x, y) in enumerate(wanted):
        connection.log.progress(msg("Downloading hazard curves"), done, len(wanted))
        try:
            content = connection.content(
                f"{url}/{REQUEST}/hzcv.json?position={x:.5f},{y:.5f}&epsg=4326", str(code), _PAUSES
            )
            if not content.lstrip().startswith(b"{"):
                raise DownloadError(msg("the server sent something that is no curve"))
        except DownloadError as error:
            text = msg(
                "{count:,} hazard curves were not fetched from {url}: {cause}. "
                "Fetch again later; finished curves are kept.",
                count=len(wanted) - done,
                url=url,
                cause=error.cause,
            )
            raise DownloadError(text) from None
        if not _kept(content, curve_file(code)):
            refused.append(code)
    return {
        "downloaded": len(wanted) - len(refused),
        "present": len(codes) - len(wanted),
        "missing": len(refused),
    }


def _kept(content: bytes, path: Path) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    with staging_folder(path.parent) as staging:
        (staging / path.name).write_bytes(content)
        if is_usable := _is_usable(staging / path.name):
            move(staging / path.name, path)
    return is_usable


def _is_usable(path: Path) -> bool:
    try:
        return isinstance(next(read_replies(StoredFile(path)), None), Reply)
    except InputError:
        return False
