"""This module reads the files of a zip or a tar in memory, under the same limits."""

import contextlib
import gzip
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, cast

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import no_inputs
from geo_risk.files.disk import ZIP_READ_ERRORS, StoredFile, is_hidden, members, require_file

# Browsers number a second download as a.tar(1).gz, and some take the gzip off.
_TAR_NAME = re.compile(r"\.(tgz|tar|tar[ ()\d_-]*\.gz)$", re.IGNORECASE)
_CHUNK_BYTES = 1 << 20
_GZIP_SIGNATURE = b"\x1f\x8b"
_ERRORS_OF_DAMAGE = (
    tarfile.TarError,
    zlib.error,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
    RecursionError,
)


def is_tar(path: Path) -> bool:
    return bool(_TAR_NAME.search(path.name))


def is_archive(path: Path) -> bool:
    return is_tar(path) or path.suffix.lower() == ".zip"


def contents(path: Path, needed: Callable[[str], object]) -> list[StoredFile]:
    """Return the files that a zip or tar holds, or the file itself if it is neither.

    A tar can only be read from its start. So the files whose names are `needed` are held from the
    pass that lists them, and reading any other costs a pass of its own.
    """
    if not is_tar(path):
        return members(path)
    files: list[StoredFile] = []
    with _tar_stream(path) as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
        unpacked_bytes = 0
        for count, entry in enumerate(archive, 1):
            unpacked_bytes += entry.size
            limits.ARCHIVE_MEMBERS.check(count, path)
            limits.UNPACKED_BYTES.check(unpacked_bytes, path)
            if entry.size < 0:
                raise tarfile.ReadError("negative size")
            if not entry.name or entry.isdir() or is_hidden(PurePosixPath(entry.name).parts):
                continue
            data = None
            if _is_plain(entry) and needed(StoredFile(path, entry.name).name):
                data = _data_of(entry, stream)
            files.append(_TarMember(path, entry.name, entry, data))
        _require_end(stream, archive.offset, path)
    return sorted(files, key=lambda member: str(member.inner))


def is_damaged(path: Path) -> bool:
    """Say whether a file is named as an archive, but cannot be unpacked to its end."""
    status = path.stat()
    return is_archive(path) and _is_damaged(path, status.st_size, status.st_mtime_ns)


@lru_cache(512)  # the workbench asks at every edit
def _is_damaged(path: Path, _size: int, _modified_ns: int) -> bool:
    # A file that may not be read, or that another program holds, raises here and is not damaged.
    with path.open("rb") as stream, no_inputs():
        try:
            if not contents(path, lambda _: False):
                return True
            return not is_tar(path) and zipfile.ZipFile(stream).testzip() is not None
        except (*ZIP_READ_ERRORS, ValueError):
            return True


@dataclass(frozen=True)
class _TarMember(StoredFile):
    """A _TarMember is a file in a tar, with its data if that was read along with the listing."""

    entry: tarfile.TarInfo = field(default_factory=tarfile.TarInfo, repr=False, compare=False)
    data: bytes | None = field(default=None, repr=False, compare=False)

    def read(self) -> bytes:
        if self.data is not None:
            return self.data
        if not _is_plain(self.entry):
            cause = msg("this is a link or another special file")
            raise InputError(cause, msg("Pack the file itself."), file=self)
        with _tar_stream(self.path) as stream:
            return _data_of(self.entry, stream)


class _BoundedGzip(gzip.GzipFile):
    """This limits each read, since `tarfile` reads an extended header whole, however large."""

    def read(self, size: int | None = -1) -> bytes:
        limits.UNPACKED_BYTES.check(size or 0, self.name)
        return super().read(size)


@contextlib.contextmanager
def _tar_stream(path: Path) -> Iterator[IO[bytes]]:
    """Open a tar, with or without gzip, and turn any damage into an input error."""
    require_file(path)
    try:
        with path.open("rb") as raw:
            is_packed = raw.peek(2).startswith(_GZIP_SIGNATURE)
            with _BoundedGzip(path) if is_packed else raw as stream:
                yield cast(IO[bytes], stream)
    except InputError:
        raise
    except _ERRORS_OF_DAMAGE as error:
        cause = msg("the file cannot be unpacked ({error})", error=str(error))
        raise InputError(cause, msg("Download or pack it again."), file=path) from None


def _is_plain(entry: tarfile.TarInfo) -> bool:
    return entry.isfile() and not entry.issparse()


def _data_of(entry: tarfile.TarInfo, stream: IO[bytes]) -> bytes:
    stream.seek(entry.offset_data)
    return stream.read(entry.size)


def _require_end(stream: IO[bytes], offset: int, path: Path) -> None:
    """Check that zeros, and nothing else, follow the last file.

    `tarfile` takes a damaged or missing header for the end, and stops short of gzip's checksum.
    """
    stream.seek(offset)
    padding_bytes = 0
    while chunk := stream.read(_CHUNK_BYTES):
        padding_bytes += len(chunk)
        limits.UNPACKED_BYTES.check(padding_bytes, path)
        if chunk.strip(b"\0"):
            raise tarfile.ReadError("invalid header")
    if not padding_bytes:
        raise tarfile.ReadError("unexpected end of data")
