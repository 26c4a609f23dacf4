"""This module takes a file's content out of gzip or zip, in memory."""

import contextlib
import gzip
import io
import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.disk import StoredFile, decode, read_bytes

_CHUNK_BYTES = 1 << 22


@dataclass(frozen=True)
class Content(StoredFile):
    """A Content is unpacked bytes, under the name of the file that they came from."""

    data: bytes = field(default=b"", repr=False)

    def read(self) -> bytes:
        return self.data

    @property
    def is_xml(self) -> bool:
        return bool(re.match(rb"<[?!A-Za-z]", self._opening))

    @property
    def is_json(self) -> bool:
        """JSON below a comment or a code fence counts too, so that its error is not a table's."""
        return bool(re.match(rb"\{|\[[\[\]{]|(//|/\*|```)[^{]*\{\"[^\"]*\":", self._opening))

    def json(self, encoding: str | None) -> Any:
        try:
            return json.loads(decode(self.data, self, encoding).rstrip("\x1a\0"))
        except json.JSONDecodeError as error:
            place = msg("line {line}, column {column}", line=error.lineno, column=error.colno)
            cause = msg("this is not JSON ({error})", error=error.msg)
            raise InputError(cause, msg("Mend it there."), file=self, place=place) from None
        except InputError:
            raise
        except (RecursionError, ValueError) as error:
            cause = msg("this is not JSON ({error})", error=str(error))
            raise InputError(cause, msg("Export it again."), file=self) from None

    @property
    def _opening(self) -> bytes:
        """Return the start of a text, without white space and what its encoding adds to ASCII."""
        return self.data[:4096].translate(None, b"\0\xef\xbb\xbf\xfe\xff \t\r\n")


def content_of(path: Path) -> Content:
    return _gunzipped(Content(path, None, read_bytes(path)))


class Archive:
    """An Archive is a zip file in memory."""

    def __init__(self, content: Content) -> None:
        self.path = content.path
        with _unpacking(self.path):
            self._zip = zipfile.ZipFile(io.BytesIO(content.data))
        limits.ARCHIVE_MEMBERS.check(len(self._zip.infolist()), self.path)
        paths = {
            name: PurePosixPath(name.replace("\\", "/"))
            for name in self._zip.namelist()
            if name[-1:] != "/"
        }
        self.names = [
            name
            for name, inner in paths.items()
            if inner.name[:1] not in ("", ".") and "__MACOSX" not in inner.parts
        ]

    @property
    def is_workbook(self) -> bool:
        return "[Content_Types].xml" in self.names

    def named(self, name: str) -> Content | None:
        """Return the member of this name, in whichever folder and letter case."""
        matches = [
            inner for inner in self.names if StoredFile(self.path, inner).name.lower() == name
        ]
        if len(matches) > 1:
            cause = msg("the zip holds {count} files named {name}", count=len(matches), name=name)
            raise InputError(cause, msg("Pack the files of one earthquake only."), file=self.path)
        return self.member(matches[0]) if matches else None

    def member(self, inner: str) -> Content:
        _check_size(self._zip.getinfo(inner).file_size, self.path)
        unpacked = io.BytesIO()
        # One read of it all would hold a large map twice over.
        with _unpacking(self.path), self._zip.open(inner) as stream:
            shutil.copyfileobj(stream, unpacked, _CHUNK_BYTES)
        return _gunzipped(Content(self.path, inner, unpacked.getvalue()))

    def opening(self, inner: str, size: int) -> Content:
        """Return no more than the first bytes of a member."""
        with _unpacking(self.path), self._zip.open(inner) as stream:
            return Content(self.path, inner, stream.read(size))


def _gunzipped(content: Content) -> Content:
    if not content.data.startswith(b"\x1f\x8b"):
        return content
    unpacked = io.BytesIO()
    with _unpacking(content.path), gzip.open(io.BytesIO(content.data)) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            _check_size(unpacked.tell() + len(chunk), content.path)
            unpacked.write(chunk)
    return replace(content, data=unpacked.getvalue())


def _check_size(size: int, path: Path) -> None:
    """Packing must not let in a file that would be too large on disk."""
    replace(limits.FILE_BYTES, what=limits.UNPACKED_BYTES.what).check(size, path)


@contextlib.contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError) as error:
        cause = msg("the file cannot be unpacked ({error})", error=str(error))
        raise InputError(cause, msg("Download or pack it again."), file=path) from None
