"""The places where the package keeps its own files."""

import os
from pathlib import Path

from platformdirs import user_cache_path

SKETCH = Path("sketch")
"""As `sources` or `ground`, picks the built-in sketch of Greater Tokyo."""

OBSERVED, PAPER = Path("japan-observed"), Path("omine-2011")
"""As `library`, these pick a built-in one: that fitted to recorded earthquakes, or that of Omine et al."""
FIRST_OBSERVED = Path("japan-observed-1")
"""The edition that studies and libraries of format 2 mean by japan-observed."""

NO_MAP, FETCHED = Path("none"), Path("fetched")
"""As `track_map`; the second also as `hazard_curves`."""


def cache_folder() -> Path:
    return Path(os.environ.get("GEO_RISK_CACHE") or user_cache_path("geo-risk", appauthor=False))


def track_folder() -> Path:
    return cache_folder() / "gsi" / "track"


def builtin_layer(name: str) -> Path:
    """A file of `layers/`, which a wheel carries inside the package."""
    package = Path(__file__).parents[1]
    shipped = package / "_layers"
    return (shipped if shipped.is_dir() else package.parent / "layers") / name
