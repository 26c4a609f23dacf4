"""Which files of an output folder a run wrote and nobody has changed since. No others may be replaced."""

import contextlib
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path

from geo_risk.common.runlog import sha256

SUMMARY, MANIFEST = "summary.json", "geo-risk.sha256"
_HEADING = "# geo-risk replaces a file of this folder only if it still has this checksum. "


def manifest_text(files: Iterable[Path], sketch: bool) -> str:
    """As `sha256sum --check` reads it."""
    lines = "".join(f"{sha256(path)}  {path.name}\n" for path in sorted(files))
    return _sealed("# Made from sketch data.\n" * sketch + lines)


def _sealed(lines: str) -> str:
    """The list cannot list itself, so its heading vouches for it."""
    return f"{_HEADING}{hashlib.sha256(lines.encode()).hexdigest()[:16]}\n{lines}"


def untouched(folder: Path) -> set[str]:
    with contextlib.suppress(OSError, ValueError):
        text = (folder / MANIFEST).read_text("utf-8")
        if text == _sealed(text.partition("\n")[2]):
            listed = re.findall(r"(?m)^(\w{64})  ([^/\\\n]+)$", text)
            return {
                MANIFEST,
                *(name for digest, name in listed if _has_checksum(folder / name, digest)),
            }
    return set()


def _has_checksum(path: Path, digest: str) -> bool:
    with contextlib.suppress(OSError):
        return path.is_file() and not path.is_symlink() and sha256(path) == digest
    return False


def of_earlier_result(folder: Path) -> list[str]:
    """The files that the folder's summary lists, if it is ours. They may have been changed."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if {"format", "version", "command", "sketch_data"} <= set(summary):
            return [name for name in summary["files"] if name == Path(name).name]
    return []
