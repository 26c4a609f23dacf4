"""A Windows code page lacks some of the signs that results use, so output gets stand-ins."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "geo-risk"
_STAND_INS = {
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
    """Make a range read 16-46 in a redirected file, and not 16?46."""
    codecs.register_error(_HANDLER, _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """Return what replaces the letter that failed, and the position from which to go on."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    without_accents = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    replacement = _STAND_INS.get(letter) or without_accents or "?"
    return replacement, error.start + 1
