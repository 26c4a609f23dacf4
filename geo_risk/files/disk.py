"""Users' files as bytes and text, on disk or inside a zip."""

import codecs
import os
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import applied, held_in_memory, opened

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each code page, with what shows that a text is not in it.
_CODE_PAGES = (
    # Western text has accents here and there, inside words.
    ("cp1252", re.compile(r"[\ufffd\u0192\u201a\u201e\u2020\u2021\u02c6\u2030\u2039]|[^\0-\x7f]{3}"
                          r"|(?<![A-Za-z0-9\xc0-\xff])[^\0-\x7f\xa0\xb0\xe0\u2013\u2014]{1,2}(?![A-Za-z0-9\xc0-\xff])"
                          r"|[\u0152\u0160\u017d\u0153\u0161\u017e\u2022\u02dc\u2122\u203a\u0178]")),
    # Chinese, Korean and Cyrillic text turns into half-width kana in orders that Japanese never has.
    ("cp932", re.compile(r"[\ufffd\x80\ue000-\uf8ff]|(?<![ｦ-ﾟ])[ｧ-ｯﾞﾟ]|[｡｢｣､ｦ]|(?<![ｳｶ-ﾄﾊ-ﾎ])ﾞ|(?<![ﾊ-ﾎ])ﾟ"
                         r"|(?<![ｷｼﾁﾃﾆﾋﾌﾐﾘﾞﾟ])[ｬｭｮ]|(?<![ｲｳｸｼｽﾁﾂﾃﾄﾌﾞ])[ｧ-ｫ]")),
)  # fmt: skip


def require_file(path: Path) -> None:
    if held_in_memory(path):
        return
    if not path.is_file():
        cause = (
            msg("this is a folder, not a file") if path.is_dir() else msg("there is no such file")
        )
        raise InputError(cause, msg("Check the path."), file=path)
    if not os.access(path, os.R_OK):
        raise InputError(msg("the file may not be read"), msg("Check its permissions."), file=path)
    limits.FILE_BYTES.check(path.stat().st_size, path)
    opened(path)


def read_bytes(path: Path) -> bytes:
    require_file(path)
    return held_in_memory(path) or path.read_bytes()


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(data: bytes, file: object, encoding: str | None = None) -> str:
    """Text in the encoding that `encoding_of` finds."""
    return data.decode(encoding_of(data, file, encoding)).lstrip("\ufeff")


def encoding_of(data: bytes, file: object, stated: str | None = None) -> str:
    """By the byte-order mark; or else UTF-8, the stated encoding, or a Windows code page that plainly fits."""
    candidates = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not candidates and data[:200].count(0) > len(data[:200]) // 8:
        candidates = [
            "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
        ]
    first_bad_byte = 0
    for name in candidates or ["utf-8", *([_codec(stated, file)] if stated else [])]:
        try:
            data.decode(name)
            if name != "utf-8" and not candidates:
                applied("encoding")
            return name
        except UnicodeError as error:
            first_bad_byte = first_bad_byte or getattr(error, "start", 0)
    as_utf8 = data[:1_000_000].decode("utf-8", "replace")
    damaged_utf8 = len(re.findall("[\u0800-\ufffc]", as_utf8)) > as_utf8.count("\ufffd")
    damaged_utf8 |= len(re.findall("(?<=[A-Za-z])[\xc0-\u017f]", as_utf8)) > as_utf8.count("\ufffd")
    for name, unlikely in () if candidates or damaged_utf8 else _CODE_PAGES:
        if not unlikely.search(data.decode(name, "replace")):
            return name
    if not (candidates or damaged_utf8) and _is_plainly_cp932(data):
        return "cp932"
    line = data.count(b"\n", 0, first_bad_byte) + 1
    remedy = msg("Save the file as UTF-8, or for routes and tables name it with `encoding`.")
    raise InputError(
        msg("the text's encoding cannot be told"),
        remedy,
        file=file,
        place=msg("line {line}", line=line),
    )


def _is_plainly_cp932(data: bytes) -> bool:
    """Despite some odd characters. EUC and GB2312 never use the lead bytes of kana and the commonest kanji."""
    text = (
        data[:1_000_000].decode("cp932", "replace").removesuffix("\ufffd" * (len(data) > 1_000_000))
    )
    common = sum(
        b"\x82" <= letter.encode("cp932", "replace") < b"\x99"
        for letter in re.findall("[ぁ-龥]", text)
    )
    odd = len(_CODE_PAGES[1][1].findall(text))
    return (
        "\ufffd" not in text
        and common >= max(4, 3 * odd)
        and "\ufffd" not in data.decode("cp932", "replace")
    )


def _codec(name: str, file: object) -> str:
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
    """A file on disk, or one inside a zip. Archives are read in memory and never unpacked."""

    path: Path
    inner: str | None = None

    @property
    def name(self) -> str:
        return PurePosixPath(self.inner.replace("\\", "/")).name if self.inner else self.path.name

    def __str__(self) -> str:
        return f"{self.path} ({self.name})" if self.inner else str(self.path)

    def read(self) -> bytes:
        if self.inner is None:
            return read_bytes(self.path)
        try:
            with zipfile.ZipFile(self.path) as archive:
                return archive.read(self.inner)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise _damaged_archive(self.path, error) from None


def files_under(path: Path) -> list[Path]:
    """The file itself, or every visible file below a folder."""
    if not path.is_dir():
        require_file(path)
        return [path]
    return sorted(
        p for p in path.rglob("*") if p.is_file() and not is_hidden(p.relative_to(path).parts)
    )


def members(path: Path) -> list[StoredFile]:
    """The files that a zip holds, or the file itself if it is no zip."""
    if path.suffix.lower() not in (".zip", ".kmz"):
        return [StoredFile(path)]
    require_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [
                entry for entry in archive.infolist() if entry.filename and not entry.is_dir()
            ]
    except (zipfile.BadZipFile, OSError, NotImplementedError, UnicodeDecodeError) as error:
        raise _damaged_archive(path, error) from None
    limits.ARCHIVE_MEMBERS.check(len(entries), path)
    limits.UNPACKED_BYTES.check(sum(entry.file_size for entry in entries), path)
    names = sorted(entry.filename for entry in entries)
    return [StoredFile(path, name) for name in names if not is_hidden(PurePosixPath(name).parts)]


def is_hidden(parts: tuple[str, ...]) -> bool:
    return any(part.startswith((".", "__MACOSX")) and part != ".." for part in parts)


def _damaged_archive(path: Path, error: Exception) -> InputError:
    cause = msg("the zip cannot be read ({error})", error=str(error))
    return InputError(cause, msg("Download or pack it again."), file=path)
