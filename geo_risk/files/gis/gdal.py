"""The one way in to GDAL's vector drivers.

GDAL picks a driver by content, and some of its formats point at other files and hosts. So whoever calls it has checked
that the content fits the name, or hands it a copy that starts with bytes of our own.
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
from geo_risk.files.gis.counting import Tally

_BATCH = 100


@contextlib.contextmanager
def reading(path: Path, remedy: Message, **config: str) -> Iterator[None]:
    """GDAL's failures become input errors, and its chatter is dropped."""
    import pyogrio

    before = {name: pyogrio.get_gdal_config_option(name) for name in config}
    pyogrio.set_gdal_config_options(config)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        raise InputError(
            msg("the file cannot be read ({error})", error=str(error)), remedy, file=path
        ) from None
    finally:
        pyogrio.set_gdal_config_options(before)


@contextlib.contextmanager
def scratch_file(name: str, text: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_bytes(text.encode(errors="replace"))
        yield path


@contextlib.contextmanager
def plainly_named(files: Sequence[Path]) -> Iterator[Path]:
    """The first file, or a copy of it and its sidecars: pyogrio takes a path with these marks for an address."""
    if not {*"!;?"} & {*str(files[0])}:
        yield files[0]
        return
    with tempfile.TemporaryDirectory() as folder:
        copies = [shutil.copyfile(file, Path(folder, f"copy{file.suffix}")) for file in files]
        yield copies[0]


def streamed(source: Path | str, tally: Tally, **options: Any) -> gpd.GeoDataFrame:
    """A layer with its M values and no coordinate system, counted batch by batch."""
    import pyarrow
    import pyogrio

    fields, shapes = [], [np.empty(0, object)]
    with pyogrio.open_arrow(source, batch_size=_BATCH, use_pyarrow=True, **options) as (
        about,
        batches,
    ):
        column = about["geometry_name"] or "wkb_geometry"
        for batch in batches:
            shapes.append(tally.shapes(batch[column].to_numpy(zero_copy_only=False)))
            fields.append(batch.drop_columns([column]))
        schema = batches.schema.remove(batches.schema.get_field_index(column))
    geometry = np.concatenate(shapes)
    table = pyarrow.Table.from_batches(fields, schema).to_pandas().reindex(range(len(geometry)))
    return gpd.GeoDataFrame(table, geometry=geometry)
