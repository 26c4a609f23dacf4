"""This module downloads J-SHIS's official hazard curves from its web API, a 1 km mesh at a time."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from geo_risk.commands.fetch.archives import ArchiveError
from geo_risk.commands.fetch.findings import CurveCounts
from geo_risk.commands.fetch.small_files import Asking, forget, is_recent
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import holding, no_inputs
from geo_risk.files.download import Connection, host_of
from geo_risk.files.download_failures import DownloadError, NotFoundError, remedy_for_stand_in
from geo_risk.files.writing import write_whole
from geo_risk.ground import mesh
from geo_risk.shaking.official.curves import require_curve_of
from geo_risk.shaking.official.fetched import REQUEST, curve_file, no_curve_marker
from geo_risk.shaking.official.replies import is_refusal

_PAUSES = 5
"""The API computes each answer, so it gets more rest than a server of files."""
_MARKER_TEXT = b"J-SHIS has no hazard curve for this mesh.\n"


def km_meshes_along(lon: Floats, lat: Floats) -> list[int]:
    """Return the 1 km meshes that a line passes, in its order, given close-set points on it."""
    codes = [mesh.km_mesh_at(lon, lat)[:, None]]
    # Between two points, the line may clip the corner of a mesh that holds neither.
    next_lon = np.append(lon[1:], lon[-1])
    next_lat = np.append(lat[1:], lat[-1])
    is_one_line = np.hypot(next_lon - lon, next_lat - lat) < 1 / mesh.ROWS_PER_DEGREE
    for corner in ((lon, next_lat), (next_lon, lat)):
        codes.append(np.where(is_one_line, mesh.km_mesh_at(*corner), codes[0][:, 0])[:, None])
    return [code for code in dict.fromkeys(np.hstack(codes).ravel().tolist()) if code >= 0]


def lacks_any_curve(codes: Sequence[int]) -> bool:
    return not all(curve_file(code).is_file() or is_recent(no_curve_marker(code)) for code in codes)


def fetch_curves(
    codes: Sequence[int], url: str, connection: Connection, notes: list[Note]
) -> CurveCounts:
    """Download the curves of these 1 km meshes, and mark those that J-SHIS has none for."""
    is_held = {code: _is_usable(curve_file(code), code) for code in codes}
    wanted = [code for code in codes if not is_held[code]]
    asking = Asking(
        ask=partial(_ask_for_curve, url, connection),
        file_of=curve_file,
        witness=next((code for code in codes if is_held[code]), None),
        step=msg("Downloading hazard curves"),
        connection=connection,
    )
    asking.ask_for(wanted)
    forget(map(no_curve_marker, asking.downloaded))
    forget(map(curve_file, asking.empty))
    for code in asking.empty:
        write_whole(no_curve_marker(code), _MARKER_TEXT)

    without_curve = [code for code in wanted if code not in asking.downloaded]
    unanswered = [code for code in without_curve if not is_recent(no_curve_marker(code))]
    if asking.failure and unanswered:
        text = msg(
            "{count:,} hazard curves were not fetched from {url}: {cause}. {remedy} "
            "Finished curves are kept.",
            count=len(unanswered),
            url=url,
            cause=asking.failure.cause,
            remedy=asking.failure.remedy,
        )
        raise DownloadError(text)
    if without_curve:
        text = msg_n(
            "J-SHIS has no hazard curve for {count:,} mesh, as at sea. "
            "The nearest curve stands in.",
            "J-SHIS has no hazard curve for {count:,} meshes, as at sea. "
            "The nearest curve stands in.",
            count=len(without_curve),
        )
        notes.append(Note(Code.DOWNLOAD, text))
    return CurveCounts(
        downloaded=len(asking.downloaded),
        present=len(codes) - len(wanted),
        missing=len(without_curve),
    )


def curves_stand_in(sources_error: ArchiveError) -> Note:
    """Return the note that the curves take the place of a source model that did not come."""
    text = msg(
        "The source model was not fetched: {cause}. The curves stand in for it. You can try its "
        "address in a browser, and import the file: {url}",
        cause=sources_error.reason,
        url=sources_error.url,
    )
    return Note(Code.DOWNLOAD, text)


def curve_address(url: str, code: int) -> str:
    lon, lat = mesh.centre_of_km_mesh(code)
    return f"{url}/{REQUEST}/hzcv.json?position={lon:.5f},{lat:.5f}&epsg=4326"


def _ask_for_curve(url: str, connection: Connection, code: int) -> bytes | None:
    try:
        content = connection.content(curve_address(url, code), str(code), _PAUSES)
        document = json.loads(content)
    except NotFoundError:
        return None
    except (ValueError, RecursionError):
        cause = msg("the server sent something that is no curve")
        raise DownloadError(cause, remedy_for_stand_in(host_of(url))) from None
    if isinstance(document, dict) and is_refusal(document):
        return None
    try:
        with holding(curve_file(code), content):
            require_curve_of(curve_file(code), code)
    except InputError as error:
        cause = msg("what arrived cannot be used: {cause}", cause=error.cause)
        raise DownloadError(cause) from None
    return content


def _is_usable(path: Path, code: int) -> bool:
    try:
        with no_inputs():
            require_curve_of(path, code)
    except InputError:
        return False
    return True
