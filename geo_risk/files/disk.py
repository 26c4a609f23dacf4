"""This module reads users' files as bytes and text, on disk or inside a zip."""

import codecs
import contextlib
import os
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from geo_risk.common import limits
from geo_risk.common.errors import InputError, MissingDataError
from geo_risk.common.folders import is_in_cache
from geo_risk.common.messages import msg
from geo_risk.common.runlog import applied, held_in_memory, no_inputs, opened, study_files_in
from geo_risk.common.text import printable

ZIP_READ_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has accents here and there, inside words.
_UNLIKE_CP1252 = re.compile(
    r"[\ufffd\u0192\u201a\u201e\u2020\u2021\u02c6\u2030\u2039]|[^\0-\x7f]{3}"
    r"|(?<![A-Za-z0-9\xc0-\xff])[^\0-\x7f\xa0\xb0\xe0\u2013\u2014]{1,2}(?![A-Za-z0-9\xc0-\xff])"
    r"|[\u0152\u0160\u017d\u0153\u0161\u017e\u2022\u02dc\u2122\u203a\u0178]"
)
# Chinese, Korean and Cyrillic text turns into half-width kana in orders that Japanese never has.
_UNLIKE_CP932 = re.compile(
    r"[\ufffd\x80\ue000-\uf8ff]|(?<![ｦ-ﾟ])[ｧ-ｯﾞﾟ]|[｡｢｣､ｦ]|(?<![ｳｶ-ﾄﾊ-ﾎ])ﾞ|(?<![ﾊ-ﾎ])ﾟ"
    r"|(?<![ｷｼﾁﾃﾆﾋﾌﾐﾘﾞﾟ])[ｬｭｮ]|(?<![ｲｳｸｼｽﾁﾂﾃﾄﾌﾞ])[ｧ-ｫ]"
)
_TWO_BYTES_OF_CP932 = re.compile(rb"[\x81-\x9f\xe0-\xfc].")
_UNDECODED = "\ufffd"
"""Decoding with "replace" puts this character in place of each bad byte."""
_SAMPLE_BYTES = 1_000_000


def require_file(path: Path) -> None:
    """Check that a file can be read and is not too large, and list it among the run's inputs."""
    if held_in_memory(path):
        return
    if path.is_dir():
        raise InputError(msg("this is a folder, not a file"), msg("Check the path."), file=path)
    if not path.is_file():
        raise InputError(msg("there is no such file"), msg("Check the path."), file=path)
    if not os.access(path, os.R_OK):
        raise InputError(msg("the file may not be read"), msg("Check its permissions."), file=path)
    limits.FILE_BYTES.check(path.stat().st_size, path)
    opened(path)


def require_file_of_any_size(path: Path) -> None:
    """Check a map of which only small parts are read, and leave it out of the run's inputs.

    A map of the whole country is over the limit of size, and the study keeps what it gave.
    """
    is_over_limit = path.is_file() and path.stat().st_size > limits.FILE_BYTES.most
    if is_over_limit and os.access(path, os.R_OK):
        return
    with no_inputs():
        require_file(path)


def read_bytes(path: Path) -> bytes:
    require_file(path)
    return held_in_memory(path) or path.read_bytes()


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(data: bytes, file: object, encoding: str | None = None) -> str:
    """Return the text, in the encoding that `encoding_of` finds."""
    return data.decode(encoding_of(data, file, encoding)).lstrip("\ufeff")


def encoding_of(data: bytes, file: object, stated: str | None = None) -> str:
    """Return the encoding that the first bytes show, or else the first of these that fits.

    They are UTF-8, the stated encoding, and a Windows code page that plainly suits the text.
    """
    evident = _evident_encoding(data)
    if evident:
        candidates = [evident]
    elif stated:
        candidates = ["utf-8", _codec(stated, file)]
    else:
        candidates = ["utf-8"]
    first_bad_byte = 0
    for name in candidates:
        try:
            data.decode(name)
        except UnicodeError as error:
            first_bad_byte = first_bad_byte or getattr(error, "start", 0)
            continue
        if not evident and name != "utf-8":
            applied("encoding")
        return name
    if not evident and (code_page := _likely_code_page(data)):
        return code_page
    cause = msg("the text's encoding cannot be told")
    remedy = msg("Save the file as UTF-8, or for routes and tables name it with `encoding`.")
    line = data.count(b"\n", 0, first_bad_byte) + 1
    raise InputError(cause, remedy, file=file, place=msg("line {line}", line=line))


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding of a byte-order mark, or UTF-16 if the text starts with many zeros."""
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    start = data[:200]
    if start.count(0) <= len(start) // 8:
        return None
    zeros_come_first = start[::2].count(0) > start[1::2].count(0)
    return "utf-16-be" if zeros_come_first else "utf-16-le"


def _likely_code_page(data: bytes) -> str | None:
    if _is_damaged_utf8(data):
        return None
    if not _UNLIKE_CP1252.search(data.decode("cp1252", "replace")):
        return "cp1252"
    if not _UNLIKE_CP932.search(data.decode("cp932", "replace")) or _is_plainly_cp932(data):
        return "cp932"
    return None


def _is_damaged_utf8(data: bytes) -> bool:
    """Tell whether more characters are good UTF-8 of several bytes than are bad."""
    text = data[:_SAMPLE_BYTES].decode("utf-8", "replace")
    three_byte_count = len(re.findall("[\u0800-\ufffc]", text))
    accent_count = len(re.findall("(?<=[A-Za-z])[\xc0-\u017f]", text))
    return max(three_byte_count, accent_count) > text.count(_UNDECODED)


def _is_plainly_cp932(data: bytes) -> bool:
    """Tell whether a text is Japanese despite some odd characters.

    EUC and GB2312 never use the lead bytes of kana and the commonest kanji.
    """
    text = data[:_SAMPLE_BYTES].decode("cp932", "replace")
    if len(data) > _SAMPLE_BYTES:  # the sample may end inside a character
        text = text.removesuffix(_UNDECODED)
    if _UNDECODED in text:
        return False
    letters = re.findall("[ぁ-龥]", text)
    common_count = sum(b"\x82" <= letter.encode("cp932", "replace") < b"\x99" for letter in letters)
    odd_count = len(_UNLIKE_CP932.findall(text))
    if common_count < max(4, 3 * odd_count):
        return False
    return _UNDECODED not in data.decode("cp932", "replace")


def _codec(name: str, file: object) -> str:
    """Return Python's name for an encoding that a user or a file has stated."""
    if name.lower().replace("-", "_") in ("shift_jis", "sjis", "x_sjis", "windows_31j"):
        return "cp932"  # what files that say Shift_JIS really hold
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        cause = msg("the encoding {name!r} is unknown", name=name)
        raise InputError(cause, msg("Use a name such as cp932 or gbk."), file=file) from None
    return name


@dataclass(frozen=True)
class StoredFile:
    """A StoredFile lies on disk or inside a zip. A zip is read in memory and never unpacked."""

    path: Path
    inner: str | None = None
    """This is the file's path inside the zip at `path`."""

    @property
    def name(self) -> str:
        if not self.inner:
            return self.path.name
        return PurePosixPath(self.inner.replace("\\", "/")).name

    @property
    def inner_path(self) -> PurePosixPath:
        """This is the file's path inside the zip, decoded.

        A zip need not say how its names are encoded, and Japanese Windows writes Shift_JIS.
        """
        name = str(self.inner)
        with contextlib.suppress(UnicodeError):
            name = _decoded_name(name.encode("cp437"))
        return PurePosixPath(printable(name).replace("\\", "/"))

    def __str__(self) -> str:
        return f"{self.path} ({self.name})" if self.inner else str(self.path)

    def read(self) -> bytes:
        if self.inner is None:
            return read_bytes(self.path)
        try:
            with zipfile.ZipFile(self.path) as archive:
                return archive.read(self.inner)
        except ZIP_READ_ERRORS as error:
            raise damaged_zip_error(self.path, error) from None


def _decoded_name(raw: bytes) -> str:
    with contextlib.suppress(UnicodeError):
        return raw.decode("utf-8")
    # On Windows, `zipfile` turns every backslash into a slash, also the second byte of 表 or ソ.
    mended = _TWO_BYTES_OF_CP932.sub(lambda pair: pair[0].replace(b"/", b"\\"), raw)
    return mended.decode("cp932")


def files_under(path: Path) -> list[Path]:
    """Return the files to read at a path. In a replay, they are those that the study used."""
    of_study = study_files_in(path)
    if of_study and not of_study.admits_others:
        return list(of_study.paths)
    return all_files_under(path)


def all_files_under(path: Path) -> list[Path]:
    """Return the file itself, or every visible file below a folder."""
    if not path.is_dir():
        require_file(path)
        return [path]
    files = (file for file in path.rglob("*") if file.is_file())
    return sorted(file for file in files if not is_hidden(file.relative_to(path).parts))


def members(path: Path) -> list[StoredFile]:
    """Return the files that a zip holds, or the file itself if it is no zip."""
    if path.suffix.lower() not in (".zip", ".kmz"):
        return [StoredFile(path)]
    require_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [
                entry for entry in archive.infolist() if entry.filename and not entry.is_dir()
            ]
    except (zipfile.BadZipFile, OSError, NotImplementedError, UnicodeDecodeError) as error:
        raise damaged_zip_error(path, error) from None
    limits.ARCHIVE_MEMBERS.check(len(entries), path)
    limits.UNPACKED_BYTES.check(sum(entry.file_size for entry in entries), path)
    names = sorted(entry.filename for entry in entries)
    return [StoredFile(path, name) for name in names if not is_hidden(PurePosixPath(name).parts)]


def is_hidden(parts: tuple[str, ...]) -> bool:
    """Tell from the parts of a path whether its file, or a folder above it, is hidden."""
    return any(part.startswith((".", "__MACOSX")) and part != ".." for part in parts)


def damaged_zip_error(path: Path, error: Exception) -> InputError:
    cause = msg("the zip cannot be read ({error})", error=str(error))
    if is_in_cache(path):
        remedy = msg("Run `geo-risk fetch` on the routes, which downloads it again.")
        return MissingDataError(cause, remedy, file=path)
    return InputError(cause, msg("Download or pack it again."), file=path)
