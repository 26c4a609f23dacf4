"""This is the one way in to GDAL's vector drivers.

GDAL picks a driver by content, and some of its formats point at other files and hosts. So whoever
calls it has checked that the content fits the name, or hands it a copy that starts with bytes of
our own.
"""

import contextlib
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.proj_data import no_database_error
from geo_risk.files.gis.counting import Tally
from geo_risk.files.writing import temporary_folder

_FEATURES_PER_BATCH = 100
_ADDRESS_MARKS = "!;?"
"""pyogrio takes a path with any of these marks for an address."""


@contextlib.contextmanager
def reading(path: Path, remedy: Message, **config: str) -> Iterator[None]:
    """Configure GDAL, turn its failures into input errors, and drop its warnings."""
    try:
        import pyogrio
    except ValueError:
        # pyogrio tries its data as it loads.
        raise no_database_error() from None

    earlier_config = {name: pyogrio.get_gdal_config_option(name) for name in config}
    pyogrio.set_gdal_config_options(config)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        cause = msg("the file cannot be read ({error})", error=str(error))
        raise InputError(cause, remedy, file=path) from None
    finally:
        pyogrio.set_gdal_config_options(earlier_config)


@contextlib.contextmanager
def scratch_file(name: str, text: str) -> Iterator[Path]:
    """Provide a temporary file that holds this text."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(text.encode(errors="replace"))
        yield path


@contextlib.contextmanager
def plainly_named(files: Sequence[Path]) -> Iterator[Path]:
    """Provide the first file, or a copy of it and its sidecars if its path is like an address."""
    if not any(mark in str(files[0]) for mark in _ADDRESS_MARKS):
        yield files[0]
        return
    with temporary_folder() as folder:
        copies = [shutil.copyfile(file, Path(folder, f"copy{file.suffix}")) for file in files]
        yield copies[0]


def read_counted(source: Path | str, tally: Tally, **options: Any) -> gpd.GeoDataFrame:
    """Read a layer with its M values and no coordinate system, counting it batch by batch."""
    import pyarrow
    import pyogrio

    fields = []
    shapes = [np.empty(0, object)]
    reader = pyogrio.open_arrow(source, batch_size=_FEATURES_PER_BATCH, use_pyarrow=True, **options)
    with reader as (metadata, batches):
        column = metadata["geometry_name"] or "wkb_geometry"
        for batch in batches:
            shapes.append(tally.shapes(batch[column].to_numpy(zero_copy_only=False)))
            fields.append(batch.drop_columns([column]))
        schema = batches.schema.remove(batches.schema.get_field_index(column))
    geometry = np.concatenate(shapes)
    table = pyarrow.Table.from_batches(fields, schema).to_pandas()
    # A table without columns has lost its number of rows.
    table = table.reindex(range(len(geometry)))
    return gpd.GeoDataFrame(table, geometry=geometry)
