"""Output in a Windows code page, which lacks some of the signs that results use."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "geo-risk"
_SIGNS = {
    "–": "-",
    "—": "-",
    "−": "-",
    "×": "x",
    "±": "+/-",
    "≥": ">=",
    "≤": "<=",
    "≈": "~",
    "·": ".",
    "→": "->",
}


def spell_out_missing_letters() -> None:
    """So that a range reads 16-46 in a redirected file, and not 16?46."""
    codecs.register_error(_HANDLER, _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    without_accents = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SIGNS.get(letter) or without_accents or "?", error.start + 1
