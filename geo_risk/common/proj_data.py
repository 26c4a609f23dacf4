"""This module keeps another program's PROJ and GDAL files away from our libraries.

PostGIS, for one, sets PROJ_LIB for all of Windows, and PROJ refuses a database that is older than
its own. The wheels of pyproj and pyogrio ignore such variables, but rasterio's obeys them, and so
do all three under conda.
"""

import contextlib
import os
import sqlite3
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg

_FOLDER_VARIABLES = ("PROJ_DATA", "PROJ_LIB")
"""The first of these that is set names the folder of the database."""
_VARIABLES = (*_FOLDER_VARIABLES, "PROJ_AUX_DB", "GDAL_DATA")
_GDAL_FILE = "header.dxf"
"""pyogrio does not load unless GDAL finds this file."""
_LAYOUT_QUERY = "SELECT value FROM metadata WHERE key LIKE 'DATABASE.LAYOUT.VERSION.%' ORDER BY key"


def prefer_installed_data() -> None:
    """Point PROJ and GDAL at the files of a conda environment, if those named are of no use.

    This lasts, since there all the libraries share them, and none would work otherwise.
    """
    for shared_folder in (Path(sys.prefix, "share"), Path(sys.prefix, "Library", "share")):
        _prefer_proj_data(shared_folder / "proj")
        _prefer_gdal_data(shared_folder / "gdal")


def _prefer_proj_data(installed: Path) -> None:
    named = _named_folders()
    if named is None:
        return
    if all(_must_give_way_to(installed, folder) for folder in named.split(os.pathsep)):
        os.environ["PROJ_DATA"] = str(installed)
        # The caller may have imported pyproj, which then has read the variable already.
        pyproj = sys.modules.get("pyproj")
        if pyproj and pyproj.datadir.get_data_dir() == named:
            pyproj.datadir.set_data_dir(installed)


def _prefer_gdal_data(installed: Path) -> None:
    named = os.environ.get("GDAL_DATA")
    if named is None or not os.access(installed / _GDAL_FILE, os.R_OK):
        return
    if not os.access(Path(named, _GDAL_FILE), os.R_OK):
        os.environ["GDAL_DATA"] = str(installed)


class _Loan:
    """A _Loan sets PROJ_DATA for as long as any thread needs it, and then puts it back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._earlier: str | None = None

    @contextlib.contextmanager
    def of(self, folder: Path) -> Iterator[None]:
        with self._lock:
            # rasterio takes the whole value for one folder.
            is_needed = self._users > 0 or _must_give_way_to(folder, _named_folders())
            if is_needed and not self._users:
                self._earlier = os.environ.get("PROJ_DATA")
                os.environ["PROJ_DATA"] = str(folder)
            self._users += is_needed
        try:
            yield
        finally:
            if is_needed:
                self._end()

    def _end(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users:
                return
            if self._earlier is None:
                del os.environ["PROJ_DATA"]
            else:
                os.environ["PROJ_DATA"] = self._earlier


_LOAN = _Loan()


@contextlib.contextmanager
def rasterio_env(**config: object) -> Iterator[None]:
    """Enter `rasterio.Env` with a database that works. Every use of rasterio goes through this.

    rasterio reads the variables anew at each opening, so no setting of its own can outweigh them.
    """
    import rasterio

    with _LOAN.of(Path(rasterio.__file__).with_name("proj_data")), rasterio.Env(**config):
        try:
            rasterio.CRS.from_epsg(4326)
        except rasterio.errors.CRSError:
            raise no_database_error() from None
        yield


def no_database_error() -> InputError:
    """Return the error for a PROJ that finds no database it can use."""
    cause = msg("the database of coordinate systems (proj.db) cannot be used")
    variables = [f"{name}={os.environ[name]}" for name in _VARIABLES if name in os.environ]
    if not variables:
        return InputError(cause, msg("Install geo-risk again."))
    remedy = msg(
        "Another program may have set these environment variables: {names}. "
        "Start geo-risk without them.",
        names=variables,
    )
    return InputError(cause, remedy)


def _named_folders() -> str | None:
    return next((os.environ[name] for name in _FOLDER_VARIABLES if name in os.environ), None)


def _must_give_way_to(installed: Path, named: str | None) -> bool:
    """Say whether PROJ would refuse the named folder's database, while there is an installed one.

    PROJ wants the major version of its own database's layout, and at least the minor one.
    """
    if named is None or not (wanted := _layout_in(installed)):
        return False
    found = _layout_in(Path(named))
    return not (found and found[0] == wanted[0] and found >= wanted)


def _layout_in(folder: Path) -> tuple[int, ...]:
    """Return the major and minor version of a folder's database, or nothing if it has none."""
    path = folder / "proj.db"
    try:
        if not path.is_file():
            return ()
        with contextlib.closing(sqlite3.connect(path)) as database:
            return tuple(int(value) for (value,) in database.execute(_LAYOUT_QUERY))
    except (sqlite3.Error, OSError, ValueError):
        return ()
