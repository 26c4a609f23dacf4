"""The files of a zip or a tar, read in memory under the same limits."""

import contextlib
import gzip
import re
import tarfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, cast

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.disk import StoredFile, is_hidden, members, require_file

# Browsers number a second download as a.tar(1).gz, and some take the gzip off.
_TAR_NAME = re.compile(r"\.(tgz|tar|tar[ ()\d_-]*\.gz)$", re.IGNORECASE)
_CHUNK_BYTES = 1 << 20


def is_tar(path: Path) -> bool:
    return bool(_TAR_NAME.search(path.name))


def is_archive(path: Path) -> bool:
    return is_tar(path) or path.suffix.lower() == ".zip"


def contents(path: Path, needed: Callable[[str], object]) -> list[StoredFile]:
    """The files that a zip or tar holds, or the file itself if it is neither.

    A tar can only be read from its start. So the files whose names are `needed` are held from the pass that lists
    them, and reading any other costs a pass of its own.
    """
    if not is_tar(path):
        return members(path)
    found: list[StoredFile] = []
    with _tar_stream(path) as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
        unpacked = 0
        for count, entry in enumerate(archive, 1):
            unpacked += entry.size
            limits.ARCHIVE_MEMBERS.check(count, path)
            limits.UNPACKED_BYTES.check(unpacked, path)
            if entry.size < 0:
                raise tarfile.ReadError("negative size")
            if entry.name and not entry.isdir() and not is_hidden(PurePosixPath(entry.name).parts):
                held = _is_plain(entry) and needed(StoredFile(path, entry.name).name)
                found.append(
                    _TarMember(path, entry.name, entry, _data_of(entry, stream) if held else None)
                )
        _require_end(stream, archive.offset, path)
    return sorted(found, key=lambda member: str(member.inner))


@dataclass(frozen=True)
class _TarMember(StoredFile):
    entry: tarfile.TarInfo = field(default_factory=tarfile.TarInfo, repr=False, compare=False)
    data: bytes | None = field(default=None, repr=False, compare=False)

    def read(self) -> bytes:
        if self.data is not None:
            return self.data
        if not _is_plain(self.entry):
            raise InputError(
                msg("this is a link or another special file"),
                msg("Pack the file itself."),
                file=self,
            )
        with _tar_stream(self.path) as stream:
            return _data_of(self.entry, stream)


class _BoundedGzip(gzip.GzipFile):
    """`tarfile` reads an extended header whole, however large it claims to be."""

    def read(self, size: int | None = -1) -> bytes:
        limits.UNPACKED_BYTES.check(size or 0, self.name)
        return super().read(size)


@contextlib.contextmanager
def _tar_stream(path: Path) -> Iterator[IO[bytes]]:
    require_file(path)
    try:
        with path.open("rb") as raw:
            is_packed = raw.peek(2).startswith(b"\x1f\x8b")
            with _BoundedGzip(path) if is_packed else raw as stream:
                yield cast(IO[bytes], stream)
    except InputError:
        raise
    except (
        tarfile.TarError,
        zlib.error,
        EOFError,
        OSError,
        ValueError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = msg("the file cannot be unpacked ({error})", error=str(error))
        raise InputError(cause, msg("Download or pack it again."), file=path) from None


def _is_plain(entry: tarfile.TarInfo) -> bool:
    return entry.isfile() and not entry.issparse()


def _data_of(entry: tarfile.TarInfo, stream: IO[bytes]) -> bytes:
    stream.seek(entry.offset_data)
    return stream.read(entry.size)


def _require_end(stream: IO[bytes], offset: int, path: Path) -> None:
    """`tarfile` takes a damaged or missing header for the end, and stops short of gzip's checksum."""
    stream.seek(offset)
    padding = 0
    while chunk := stream.read(_CHUNK_BYTES):
        padding += len(chunk)
        limits.UNPACKED_BYTES.check(padding, path)
        if chunk.strip(b"\0"):
            raise tarfile.ReadError("invalid header")
    if not padding:
        raise tarfile.ReadError("unexpected end of data")
