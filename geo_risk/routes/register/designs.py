"""This module decides an asset's design from its year and from whether it was strengthened."""

from functools import lru_cache
from typing import NamedTuple

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import plain, spellings, states_nothing
from geo_risk.files.tables.rows import Row
from geo_risk.routes.register.values import UNKNOWN_WORDS
from geo_risk.routes.structures.chainage_table import year_built
from geo_risk.routes.structures.mixes import NO_WORDS, YES_WORDS, is_blank
from geo_risk.routes.structures.traits import MODERN_FROM, TraitNames, design_named

_DONE = ("済", "済み", "完了", "実施", "施工", "◯", "◎", "●", "✓", "✔", "done", "strengthened")
_NOT_NEEDED = ("不要", "必要なし", "notneeded", "notrequired")
"""A structure that was checked and needs nothing counts as one that was strengthened."""
_NOT_DONE = (
    *("未", "要", "未了", "未完了", "未着手", "していない", "notyet", "notstrengthened"),
    *("予定", "計画", "計画中", "検討中", "planned"),
    *("一部", "一部済", "一部済み", "一部完了", "中", "工事中", "△", "partial", "inprogress"),
)
"""An asset is as weak as its weakest part, so unfinished work does not count."""
_NOT_APPLICABLE = ("対象外", "該当なし")
_VERBS = ("耐震補強", "補強", "対策", "実施", "施工")


class AssetDesign(NamedTuple):
    name: str
    is_assumed: bool
    is_strengthened: bool | None


def design_of(row: Row, built: int | None, names: TraitNames, has_marks: bool) -> AssetDesign:
    """Return an asset's design. `has_marks` says that this row would be marked if strengthened."""
    is_strengthened = strengthening_of(row)
    if not states_nothing(row.text("design")):
        stated = design_named(row.text("design"))
        if stated is None:
            raise row.error(*names.refusal("design", row.text("design")), "design")
        if stated == "pre-1995" and is_strengthened:
            stated = "retrofitted"
        return AssetDesign(stated, False, is_strengthened or stated == "retrofitted")
    if (built or 0) >= MODERN_FROM:
        return AssetDesign("modern", False, is_strengthened)
    if is_strengthened is not None:
        return AssetDesign("retrofitted" if is_strengthened else "pre-1995", False, is_strengthened)
    # Registers mark what has been done, so a blank among marks is taken as not done.
    return AssetDesign("pre-1995" if has_marks else "", True, None)


def strengthening_of(row: Row) -> bool | None:
    """Say whether a row's asset has been strengthened, or return None if the row does not say."""
    try:
        return _is_strengthened(plain(row.text("strengthened")))
    except InputError as error:
        remedy = msg("Write yes or no, 済 or 未, or the year in which the work was finished.")
        raise row.error(error.cause, remedy, "strengthened") from None


@lru_cache(1024)
def _is_strengthened(text: str) -> bool | None:
    if states_nothing(text) or is_blank(text):
        return None
    whole = spellings(text)[0]
    if whole in (*UNKNOWN_WORDS, *_NOT_APPLICABLE):
        return None
    # A bracket may undo the word before it, as in 済(一部), or only add a year or a method.
    if any(word in whole for word in ("一部", "予定", "計画")):
        return False
    bare = spellings(text.partition("(")[0])[0]
    for word in (bare, *(bare.replace(verb, "") for verb in _VERBS)):
        if word in (*YES_WORDS, *_DONE, *_NOT_NEEDED):
            return True
        if word in (*NO_WORDS, *_NOT_DONE):
            return False
    if design := design_named(text):
        return design != "pre-1995"
    if year_built(text.removesuffix("済").removesuffix("完了").removesuffix("実施")):
        return True
    cause = msg("{text!r} does not say whether the asset has been strengthened", text=text)
    raise InputError(cause)
