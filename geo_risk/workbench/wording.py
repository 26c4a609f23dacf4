"""This module words messages for the page.

There they have no flags, no commands, no paths of the server and no error text of a Python library.
"""

from collections.abc import Iterable
from functools import cache

from geo_risk.commands.registry import Settings
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Note, most_pressing
from geo_risk.report.notes import in_plain_words, not_offered
from geo_risk.report.words import Words
from geo_risk.routes.profile.ways import EXISTING

LANGUAGES = ("en", "ja")
FIELDS = {
    "where": msg("Only features with"),
    "name_field": msg("Field of line names"),
    "start": msg("From"),
    "end": msg("To"),
    "reverse": msg("Lines to turn round"),
    "crs": msg("Coordinate system"),
    "encoding": msg("Text encoding"),
    "sheets": msg("Sheets"),
    "layers": msg("Layers"),
    "columns": msg("Columns"),
    "max_gap_m": msg("Widest gap, m"),
    "structures": msg("Table of structures"),
    "stations": msg("Stations"),
    "assets": msg("Register of assets"),
    "keep_order": msg("Keep the points' order"),
    "keep_direction": msg("Keep the table's direction"),
    "ignore_qualifiers": msg("Pass over words in brackets"),
}
"""These label the fields of the dialog for a file."""
_CONTROLS = {
    "line_class": msg("Line class"),
    "design": msg("Design era"),
    "electrified": msg("Electrified"),
    "railway_kind": msg("Kind of railway"),
    "build": msg("Way of building"),
    "start_year": msg("Start year"),
    "max_gradient": msg("Steepest gradient"),
    "unit_costs": msg("Unit costs"),
    "max_detour": msg("Longest detour"),
    "min_radius_m": msg("Tightest curve, m"),
    "avoid_tsunami": msg("Avoid the tsunami zone"),
    "avoid_landslide": msg("Avoid landslide zones"),
    "tsunami": msg("Maps of zones"),
    "landslide": msg("Maps of zones"),
    "company_revenue": msg("Revenue a day"),
    "budget_per_year": msg("Budget a year"),
    "programme_years": msg("Years of works"),
}
"""These label the page's own controls."""


def for_page(
    text: str | InputError, t: Words, in_dialog: bool = False, with_ends: bool = False
) -> str:
    """Word a message without the advice that only a terminal can follow.

    In the dialog for a file, it may also name the dialog's fields. `with_ends` lets it name From
    and To, which a line of the national network has.
    """
    spellings = _spellings(t.lang, in_dialog, with_ends)
    said = in_plain_words(text, t, spellings)
    # A terminal takes this value in English, after the flag or after a line's name.
    choice = t("“{label}”", label=term(EXISTING))
    for name in text.routes if isinstance(text, Note) else ():
        said = said.replace(f"{name}={EXISTING}", choice)
    in_control = t("{choice} under {control}", choice=choice, control=spellings["build"])
    return said.replace(f"{spellings['build']} {EXISTING}", in_control)


def warnings_for_page(warnings: Iterable[Note], t: Words) -> list[str]:
    """Word the warnings to list: the decisive first, and none about a publisher's files."""
    return [for_page(note, t) for note in most_pressing(warnings)]


@cache
def _spellings(lang: str, in_dialog: bool, with_ends: bool) -> dict[str, str]:
    """Return how each setting is named on the page, which is by its label if it has a control."""
    t = Words(lang)
    labels = _CONTROLS | FIELDS if in_dialog else _CONTROLS
    if with_ends:
        labels = labels | {name: FIELDS[name] for name in ("start", "end")}
    offered = {name: t("“{label}”", label=label) for name, label in labels.items()}
    return not_offered(Settings.model_fields) | offered
