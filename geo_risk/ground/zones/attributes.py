"""This module finds the class of each polygon among a layer's attributes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.common.text import parse_number, plain
from geo_risk.files.choices import chosen
from geo_risk.ground.zones.depths import depth_in
from geo_risk.ground.zones.kinds import Depth, Peril, Slope, SlopeKind, ZoneClass

_MLIT_FIELD = re.compile(r"(A\d\d)[a-z]?_\d+", re.IGNORECASE)
_MLIT_DATA: Mapping[str, tuple[str, Message]] = {
    "A31": ("flood", msg("river floods")),
    "A33": ("landslide", msg("landslide zones")),
    "A40": ("tsunami", msg("tsunami zones")),
    "A49": ("surge", msg("storm surges")),
}
_DEPTH_NAME = re.compile(r"a40_003|浸水深|深さ|水深|depth|s[hi]+nsui|^max_?sin$|^h_?m(ax)?$")
_CLASS_NUMBER_NAME = re.compile(r"ランク|区分|コード|rank|code|class|level|_cd$")
_NAME_IN_CM = re.compile(r"(?<![a-z])cm(?![a-z])")
_KIND_WORDS: Mapping[SlopeKind, re.Pattern[str]] = {
    "steep_slope": re.compile(r"急傾斜|がけ崩|崖崩|^がけ$|^崖$|steep|kyu+keisha"),
    "debris_flow": re.compile(r"土石流|debris|doseki"),
    "slide": re.compile(r"地すべり|地滑|地辷|(?<!land)slide|jisuberi"),
}
_KIND_OF_CODE: Mapping[float | None, SlopeKind] = {1: "steep_slope", 2: "debris_flow", 3: "slide"}
_IS_SPECIAL_BY_CODE: Mapping[float | None, bool] = {1: False, 2: True, 3: False, 4: True}
_SPECIAL = re.compile(r"特別|レッド|special|tokubetsu|(?<![a-z])red(?![a-z])")
_ORDINARY = re.compile(r"警戒|イエロー|warning|yellow")
_BOTH_LEVELS = re.compile(r"警戒区域.*特別|特別警戒区域.*警戒区域")
_MOST_VALUES_TRIED = 200
_MOST_VALUES_NAMED = 5


@dataclass(frozen=True)
class ZoneLayer:
    """A ZoneLayer has the attributes of one layer's polygons."""

    table: pd.DataFrame
    file: Path
    name: str
    """This is the name of the layer or its file, which may say what all its polygons are."""
    log: RunLog

    def classes(self, peril: Peril) -> list[ZoneClass | None]:
        """Return each polygon's class, or None for one that the file marks as dry."""
        self._refuse_other_data(peril)
        account_of(self.file).found("columns", map(str, self.table.columns))
        return list(self._depths() if peril == "tsunami" else self._slopes())

    def _refuse_other_data(self, peril: Peril) -> None:
        """MLIT's field names say what a file holds, whatever option it was given as."""
        matches = (_MLIT_FIELD.fullmatch(str(name)) for name in self.table.columns)
        for code in {match[1].upper() for match in matches if match} & _MLIT_DATA.keys():
            holds, what = _MLIT_DATA[code]
            if holds != peril:
                cause = msg("this is MLIT's data {code}, which shows {what}", code=code, what=what)
                remedy = msg("Give A40 as `tsunami`, and A33 as `landslide`.")
                raise InputError(cause, remedy, file=self.file)

    def _depths(self) -> list[Depth | None]:
        column = self._column("tsunami_depth", self._depth_column)
        if column is None:
            warning = msg(
                "{file}: no column gives a depth, so the depth of its zones is unstated. If one "
                "does, name it with `columns`, as tsunami_depth=HEADER.",
                file=self.file,
            )
            # A bare outline has no column that the user could name.
            if len(self.table.columns):
                self.log.warn(Code.INPUT_INCOMPLETE, warning)
            return [Depth()] * len(self.table)
        metres_per_unit = 0.01 if _NAME_IN_CM.search(_folded(column)) else 1.0
        texts = self._texts(column)
        depths = {text: depth_in(text, metres_per_unit) for text in texts.unique()}
        self._tell_of_unknown(column, [text for text in depths if depths[text] is None], texts)
        self._doubt_class_numbers(column, list(depths))
        classes = {
            text: None if depth == "dry" else depth or Depth() for text, depth in depths.items()
        }
        return [classes[text] for text in texts]

    def _depth_column(self) -> str | None:
        """Return the column that is named as a depth, or else one that holds ranges of metres."""
        named = [name for name in self.table if _DEPTH_NAME.search(_folded(name))]
        for name in named:
            is_class_number = bool(_CLASS_NUMBER_NAME.search(_folded(name)))
            if self._mostly(name, _is_range if is_class_number else _is_depth):
                return str(name)
        for name in self.table:
            if self._mostly(name, _is_range):
                return str(name)
        # Its values will be reported as not understood.
        return next((name for name in named if not _CLASS_NUMBER_NAME.search(_folded(name))), None)

    def _doubt_class_numbers(self, column: str, texts: list[str]) -> None:
        numbers = {parse_number(text) for text in texts}
        if len(numbers) > 2 and numbers <= set(range(1, 9)):
            warning = msg(
                "{file}: the column {column!r} is read as metres, but its values are small whole "
                "numbers, which may be the numbers of classes. If so, add tsunami_depth= to "
                "`columns`, which leaves the depths unstated.",
                file=self.file,
                column=column,
            )
            self.log.warn(Code.INPUT_INTERPRETED, warning)

    def _slopes(self) -> list[Slope]:
        return [Slope(*pair) for pair in zip(self._kinds(), self._are_special(), strict=True)]

    def _kinds(self) -> list[SlopeKind]:
        column = self._column("landslide_kind", lambda: self._slope_column("A33_001", _kind_in))
        if column is None:
            kind = _kind_in(self.name)
            if kind is None:
                warning = msg(
                    "{file}: no column gives the kind of landslide, so it is unstated. If one "
                    "does, name it with `columns`, as landslide_kind=HEADER.",
                    file=self.file,
                )
                self.log.warn(Code.INPUT_INCOMPLETE, warning)
            return [kind or "unstated"] * len(self.table)
        texts = self._texts(column)
        kinds = {
            text: _kind_in(text) or _KIND_OF_CODE.get(parse_number(text)) for text in texts.unique()
        }
        self._tell_of_unknown(column, [text for text in kinds if kinds[text] is None], texts)
        return [kinds[text] or "unstated" for text in texts]

    def _are_special(self) -> list[bool]:
        column = self._column("landslide_level", lambda: self._slope_column("A33_002", _level_in))
        if column is None:
            return [bool(_level_in(self.name))] * len(self.table)
        texts = self._texts(column)
        levels = {
            text: _IS_SPECIAL_BY_CODE.get(parse_number(text), _level_in(text))
            for text in texts.unique()
        }
        self._tell_of_unknown(column, [text for text in levels if levels[text] is None], texts)
        return [bool(levels[text]) for text in texts]

    def _slope_column(self, mlit_name: str, meaning_of: Callable[[str], object]) -> str | None:
        """Return MLIT's column, or else the one whose words have a meaning for most polygons."""
        for name in self.table:
            if str(name).upper() == mlit_name:
                return str(name)

        def merit(name: str) -> tuple[int, int]:
            counts = self._texts(name).value_counts()
            has_meaning = [meaning_of(str(text)) is not None for text in counts.index]
            # A zone's own name or its link may hold such a word too, among many other values.
            return int(counts[has_meaning].sum()), -len(counts)

        telling = [
            str(name)
            for name in self.table
            if self._mostly(name, lambda text: meaning_of(text) is not None)
        ]
        return max(telling, key=merit, default=None)

    def _column(self, role: str, usual: Callable[[], str | None]) -> str | None:
        """Return the column that the user chose for a role, or else the usual one."""
        if chosen().is_waived(role):
            return None
        names = [str(name) for name in self.table.columns]
        place = chosen().column(role, [[name] for name in names])
        column = usual() if place is None else names[place]
        if column:
            account_of(self.file).used("columns", [column])
        return column

    def _texts(self, column: str) -> pd.Series:
        values = self.table[column]
        return values.astype(object).where(values.notna(), "").astype(str).map(str.strip)

    def _mostly(self, column: str, fits: Callable[[str], bool]) -> bool:
        """Say whether most of a column's values fit, judging by an even sample."""
        values = self.table[column].dropna()
        sample = values.iloc[:: len(values) // _MOST_VALUES_TRIED + 1]
        return 2 * sum(fits(str(value)) for value in sample) > len(sample)

    def _tell_of_unknown(self, column: str, unknown: list[str], texts: pd.Series) -> None:
        if not unknown:
            return
        warning = msg(
            "{file}: these values of {column!r} are not understood: {values}. Their polygons "
            "({count:,}) count as zones, with that left unstated.",
            file=self.file,
            column=column,
            values=listing(map(repr, unknown), _MOST_VALUES_NAMED),
            count=int(texts.isin(unknown).sum()),
        )
        self.log.warn(Code.INPUT_NOT_UNDERSTOOD, warning)


def _folded(text: object) -> str:
    return plain(str(text)).casefold()


def _is_depth(text: str) -> bool:
    return depth_in(text) is not None


def _is_range(text: str) -> bool:
    """Say whether this is a depth in words, with its unit. An ID such as 1-12 has none."""
    has_unit = bool(re.search(r"m|メートル|以上|未満|~|〜", _folded(text)))
    is_one_amount = parse_number(_folded(text).removesuffix("m")) is not None
    return has_unit and not is_one_amount and _is_depth(text)


def _kind_in(text: str) -> SlopeKind | None:
    """Return the one kind that some words name."""
    kinds = [kind for kind, words in _KIND_WORDS.items() if words.search(_folded(text))]
    return kinds[0] if len(kinds) == 1 else None


def _level_in(text: str) -> bool | None:
    """Say whether some words name a special zone or an ordinary one, or return None."""
    words = _folded(text)
    if _BOTH_LEVELS.search(words):
        return None
    if _SPECIAL.search(words):
        return True
    return False if _ORDINARY.search(words) else None
