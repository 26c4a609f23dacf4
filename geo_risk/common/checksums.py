"""A study notices by these checksums that an input has changed.

Most inputs are checked byte for byte. A library is checked by its values, so that it can be
reworded, and so is each built-in layer that layers/released-checksums.toml lists.
"""

import hashlib
import json
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from geo_risk.common.folders import builtin_layer

PROSE_KEYS = {"description", "source", "published", "fitted", "assumed"}
"""The keys whose text explains the numbers, and changes none of them."""


def checksum_of_values(values: Mapping[str, object]) -> str:
    """Return a checksum that depends neither on layout nor on the order of keys."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def checksum_of_layer(path: Path) -> str | None:
    """Return the checksum of a built-in layer's values, or None if its bytes are what counts."""
    if path.name not in _released_layers():
        return None
    document = tomllib.loads(path.read_text("utf-8"))
    return checksum_of_values({key: document[key] for key in document.keys() - PROSE_KEYS})


def released_values(file_checksum: str) -> str | None:
    """Return the checksum of the values that a built-in layer had when it had these bytes."""
    for releases in _released_layers().values():
        if file_checksum in releases:
            return releases[file_checksum]
    return None


@cache
def _released_layers() -> dict[str, dict[str, str]]:
    return tomllib.loads(builtin_layer("released-checksums.toml").read_text("utf-8"))
