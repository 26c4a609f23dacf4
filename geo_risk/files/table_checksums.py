"""These checksums cover the tables in an archive, so that they hold however it was packed."""

import contextlib
import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path

from geo_risk.common.errors import InputError
from geo_risk.common.runlog import no_inputs, sha256
from geo_risk.files.archives import contents, is_archive

_CHECKSUM_LENGTH = 64


def line_of_bytes(file: Path) -> str:
    """Return a file's checksum and name, as `sha256sum` writes them."""
    return f"{sha256(file)}  {file.name}\n"


def lines_of_tables(file: Path) -> tuple[str, ...]:
    """Return such a line for each CSV file in an archive. Any other file gets its own line."""
    of_bytes = line_of_bytes(file)
    return _lines_in_archive(file, of_bytes) if is_archive(file) else (of_bytes,)


def checksum_of_lines(lines: Iterable[str]) -> str:
    """Return one checksum for the files that these lines stand for, in any order."""
    return hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()


def checksum_of_tables(file: Path) -> str:
    """Return the checksum of what a file holds. An archive of one table has that of the table."""
    lines = lines_of_tables(file)
    return lines[0][:_CHECKSUM_LENGTH] if len(lines) == 1 else checksum_of_lines(lines)


def has_checksum(file: Path, checksum: str) -> bool:
    """Say whether a file is there, and has this checksum of its bytes or of its tables."""
    with contextlib.suppress(OSError):
        return checksum == sha256(file) or checksum == checksum_of_tables(file)
    return False


@functools.lru_cache(maxsize=256)
def _lines_in_archive(archive: Path, of_bytes: str) -> tuple[str, ...]:
    """An archive that is damaged, or that holds no table, is known by its bytes."""
    lines = []
    try:
        with no_inputs():
            for member in contents(archive, _is_table):
                if _is_table(member.name):
                    lines.append(f"{hashlib.sha256(member.read()).hexdigest()}  {member.name}\n")
    except InputError:
        return (of_bytes,)
    return tuple(lines) or (of_bytes,)


def _is_table(name: str) -> bool:
    return name.lower().endswith(".csv")
