"""These are the places where the package keeps its own files."""

import os
from pathlib import Path

from platformdirs import user_cache_path

SKETCH = Path("sketch")
"""As `sources` or `ground`, this picks the built-in sketch of Greater Tokyo."""

OBSERVED = Path("japan-observed")
"""As `library`, this picks the built-in one that is fitted to recorded earthquakes."""
FIRST_OBSERVED = Path("japan-observed-1")
"""This is the edition that studies and libraries of format 2 mean by japan-observed."""
SECOND_OBSERVED = Path("japan-observed-2")
"""This is the edition that studies and libraries of format 3 mean by japan-observed."""
PAPER = Path("omine-2011")
"""As `library`, this picks the built-in one after Omine et al. (2011)."""

NO_MAP = Path("none")
"""As `track_map`, `terrain`, `tsunami` or `landslide`, this turns the map off."""
FETCHED = Path("fetched")
"""In place of the path of any data that `fetch` gets, this picks what it has downloaded."""


def cache_folder() -> Path:
    return Path(os.environ.get("GEO_RISK_CACHE") or user_cache_path("geo-risk", appauthor=False))


def jshis_folder(kind: str) -> Path:
    """Return where the cache keeps J-SHIS's "ground", "sources" or "curves"."""
    return (cache_folder() / "jshis" / kind).resolve()


def is_in_cache(path: Path) -> bool:
    """Say whether a resolved path is among J-SHIS's data in the cache."""
    return path.is_relative_to(cache_folder().resolve() / "jshis")


def track_folder() -> Path:
    return cache_folder() / "gsi" / "track"


def terrain_folder() -> Path:
    return cache_folder() / "gsi" / "terrain"


def zones_folder() -> Path:
    """Return where the cache keeps the hazard map portal's tiles, in a folder for each layer."""
    return cache_folder() / "gsi" / "zones"


def builtin_layer(name: str) -> Path:
    """Return the path of a file of `layers/`, which a wheel carries inside the package."""
    package = Path(__file__).parents[1]
    shipped = package / "_layers"
    return (shipped if shipped.is_dir() else package.parent / "layers") / name
