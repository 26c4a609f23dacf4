"""This module knows the words that the cells of a fit's tables may hold, in both languages."""

import re
from collections.abc import Collection, Mapping
from typing import TypeAlias

from geo_risk.common.errors import InputError, choices
from geo_risk.common.messages import msg
from geo_risk.common.text import plain, spellings, states_nothing
from geo_risk.files.tables.rows import Row

Words: TypeAlias = Mapping[str, tuple[str, ...]]
"""Words give the other ways to write each name. The empty name states nothing."""

CAUSES: Words = {
    "inspection": (
        "inspections", "no damage", "undamaged", "点検", "安全確認", "安全点検", "設備点検",
        "線路点検", "点検のみ", "被害なし", "被害無し", "損傷なし", "異常なし", "無被害",
    ),
    "damage": (
        "damaged", "liquefaction", "被害", "被害あり", "被害有り", "被災", "損傷", "損壊", "破損",
        "設備被害", "設備損傷", "施設被害", "構造物被害", "地震被害", "液状化",
    ),
    "shaking": ("ground shaking", "ground motion", "揺れ", "地震動", "振動", "震動"),
    "landslide": (
        "landslides", "rockfall", "slope failure", "土砂崩れ", "土砂崩壊", "土砂災害", "土砂流入",
        "斜面崩壊", "地すべり", "地滑り", "崖崩れ", "がけ崩れ", "落石",
    ),
    "derailment": ("derailed", "脱線"),
    "tsunami": ("tsunami warning", "津波", "つなみ", "ツナミ", "大津波", "津波被害", "津波警報"),
    "blackout": ("power cut", "power outage", "power failure", "停電", "広域停電", "計画停電"),
    "regional": ("広域", "広域運休", "広域的"),
    "": ("unknown", "earthquake", "不明", "地震"),
}  # fmt: skip
DAMAGE_CAUSES = ("shaking", "landslide", "damage")
CAUSES_OTHER_THAN_SHAKING = ("tsunami", "blackout", "regional")
DAYS_BASES: Words = {
    "actual": ("exact", "実績", "実績値", "実際", "確定"),
    "about": ("approx", "approximate", "approximately", "約", "およそ", "概数", "概算", "程度"),
    "announced": ("発表", "公表", "見込み", "見込", "予定"),
    "at most": ("up to", "max", "maximum", "<=", "≤", "≦", "以下", "以内", "未満", "最大", "上限"),
    "at least": ("or more", "min", "minimum", ">=", "≥", "≧", "以上", "少なくとも", "最低", "下限"),
}
EVIDENCE: Words = {
    "read": (
        "recorded", "record", "documented", "verified", "記録", "資料", "文献", "文書", "報告書",
        "確認済", "確認済み",
    ),
    "recalled": (
        "remembered", "memory", "from memory", "unverified", "記憶", "記憶による", "伝聞", "未確認",
    ),
}  # fmt: skip
TECTONIC: Words = {
    "crustal": ("inland", "地殻内", "地殻内地震", "内陸", "内陸型", "内陸地殻内", "活断層"),
    "interface": ("interplate", "プレート間", "プレート間地震", "プレート境界", "プレート境界型"),
    "slab": ("intraslab", "inslab", "スラブ内", "スラブ内地震", "プレート内", "海洋プレート内"),
}
YES_OR_NO: Words = {
    "yes": ("y", "true", "1", "はい", "○", "〇", "該当", "全線"),
    "no": ("n", "false", "0", "いいえ", "×", "非該当"),
}
COST_SCOPES: Words = {
    "track": ("軌道",),
    "overhead_line": ("elevated poles and wire", "高架上の電車線"),
    "overhead_line_at_grade": ("poles and wire at grade", "地平の電車線"),
    "": ("all", "everything", "全体", "全部", "すべて", "全て"),
}
"""A cost may cover these, besides the structures that the library has its own words for."""

_BETWEEN_CAUSES = re.compile(r"[+,;/&、・()\[\]]|\band\b|および|及び|と", re.IGNORECASE)


def is_filled(row: Row, column: str) -> bool:
    """Tell whether a cell states anything. A dash stands for an empty cell."""
    return not states_nothing(row.text(column))


def meaning_of(text: str, words: Words) -> str | None:
    """Return the name that a text stands for, in any case or width, or None if it is unknown."""
    key = spellings(text)[0]
    for name, others in words.items():
        if any(spellings(word)[0] == key for word in (name, *others)):
            return name
    return None


def word_in(row: Row, column: str, words: Words) -> str:
    """Return the name that a cell stands for, or "" if it is empty. An unknown word is refused."""
    if not is_filled(row, column):
        return ""
    name = meaning_of(row.text(column), words)
    if name is None:
        raise unknown_word(row, column, words)
    return name


def causes_in(row: Row) -> list[str]:
    """Return the causes that a row gives, as in "shaking+tsunami". An unknown one is refused."""
    if not is_filled(row, "cause"):
        return []
    parts = _BETWEEN_CAUSES.split(plain(row.text("cause")))
    causes = []
    for part in parts:
        cause = meaning_of(part, CAUSES)
        if cause is None:
            raise unknown_word(row, "cause", CAUSES)
        if cause and cause not in causes:
            causes.append(cause)
    return causes


def listed_name(text: str, names: Collection[str]) -> str | None:
    """Return the only one of some names that a text spells, whatever its case, width and spaces."""
    if text in names:
        return text
    alike = [name for name in names if _folded(name) == _folded(text)]
    return alike[0] if len(alike) == 1 else None


def name_in(row: Row, column: str, names: Collection[str]) -> str:
    """Return the earthquake or the section that a cell names. An unknown name is refused."""
    name = listed_name(row.text(column), names)
    if name is None:
        raise unknown_word(row, column, sorted(names))
    return name


def unknown_word(row: Row, column: str, known: Collection[str]) -> InputError:
    text = row.text(column)
    cause = msg("{text!r} is not known", text=text)
    return row.error(cause, choices(text, filter(None, known)), column)


def _folded(name: str) -> str:
    return "".join(plain(name).casefold().split()).replace("〜", "~")
