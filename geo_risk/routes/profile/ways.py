"""A way of building says how a new line crosses flat land. Users have several words for each."""

from typing import Final, Literal, TypeAlias, get_args

from geo_risk.common.text import plain

Way: TypeAlias = Literal["elevated", "underground", "at-grade"]
WAYS: tuple[Way, ...] = get_args(Way)
Build: TypeAlias = Literal["elevated", "underground", "at-grade", "existing"]
"""A Build is a way of building, or says that a line is not new at all."""
BUILDS: tuple[Build, ...] = get_args(Build)
EXISTING: Final = "existing"

_OTHER_WORDS: dict[Build, tuple[str, ...]] = {
    "elevated": ("高架", "高架式"),
    "underground": ("地下", "地下式"),
    "at-grade": ("at grade", "at_grade", "地平", "地平式", "地表式"),
    "existing": ("既設", "既存"),
}


def build_named(word: object) -> Build | None:
    """Return the build that a word stands for.

    >>> build_named("At grade"), build_named("地下"), build_named(1985)
    ('at-grade', 'underground', None)
    """
    folded = plain(str(word)).strip().casefold()
    for build, other_words in _OTHER_WORDS.items():
        if folded == build or folded in other_words:
            return build
    return None
