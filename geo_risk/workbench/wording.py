"""Messages as the page shows them: with no flags, no commands, no paths of the server and no library's own text."""

from functools import cache

from geo_risk.commands.registry import Settings
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.report.notes import in_plain_words, not_offered
from geo_risk.report.words import Words

FIELDS = {
    "where": msg("Only features with"),
    "name_field": msg("Field of line names"),
    "start": msg("From"),
    "end": msg("To"),
    "crs": msg("Coordinate system"),
    "encoding": msg("Text encoding"),
    "sheets": msg("Sheets"),
    "layers": msg("Layers"),
    "columns": msg("Columns"),
    "max_gap_m": msg("Widest gap, m"),
    "structures": msg("Table of structures"),
    "stations": msg("Stations"),
    "keep_order": msg("Keep the points' order"),
    "ignore_qualifiers": msg("Pass over words in brackets"),
}
"""Of the dialog for a file."""
_CONTROLS = {
    "line_class": msg("Line class"),
    "design": msg("Design era"),
    "max_detour": msg("Longest detour"),
    "min_radius_m": msg("Tightest curve, m"),
}


def for_page(text: str | InputError, t: Words, in_dialog: bool = False) -> str:
    """Advice that only a terminal can follow is left out. `in_dialog` is for the reading of a file."""
    return in_plain_words(text, t, _spellings(t.lang, in_dialog))


@cache
def _spellings(lang: str, in_dialog: bool) -> dict[str, str]:
    t, offered = Words(lang), _CONTROLS | (FIELDS if in_dialog else {})
    return not_offered(Settings.model_fields) | {
        name: t("“{label}”", label=label) for name, label in offered.items()
    }
