import re
from pathlib import Path
from typing import Literal

import pytest
from pydantic import Field

from geo_risk.common.errors import InputError
from geo_risk.files.documents import Strict, validate


class Part(Strict):
    share: float = Field(0.5, gt=0, le=1)


class Record(Strict):
    count: int = Field(1, ge=1, lt=1_000_000)
    kind: Literal["a", "b", "c"] = "a"
    only: Literal["a"] = "a"
    name: str = Field("ab", min_length=2, max_length=3, pattern="^[a-z]+$")
    parts: tuple[Part, ...] = Field((Part(),), min_length=1, max_length=2)
    flag: bool = False
    path: Path | None = None
    step: int = Field(2, multiple_of=2)


def refusal(values):
    with pytest.raises(InputError) as caught:
        validate(Record, values, "a.toml")
    return caught.value


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"count": 0}, "count: 0 cannot be used. It should be greater than or equal to 1."),
        ({"count": 10**6}, "less than 1000000."),
        ({"count": 1.5}, "a whole number."),
        ({"kind": "{d}"}, "'{d}' cannot be used. It should be 'a', 'b' or 'c'."),
        ({"only": "b"}, "It should be 'a'."),
        ({"name": 1}, "text, in quotes."),
        ({"name": "a"}, "at least 2 characters."),
        ({"name": "abcd"}, "at most 3 characters."),
        ({"name": "A1"}, "the pattern ^[a-z]+$."),
        ({"parts": []}, "at least 1 item."),
        ({"parts": [{}] * 3}, "at most 2 items."),
        ({"parts": 1}, "a list, in square brackets."),
        ({"parts": [1]}, "a table of keys and values."),
        (
            {"parts": [{}, {"share": 0}]},
            "parts > item 2 > share: 0 cannot be used. It should be greater than 0.",
        ),
        ({"parts": [{"share": 2}]}, "less than or equal to 1."),
        ({"parts": [{"share": "x"}]}, "a number."),
        ({"parts": [{"share": float("nan")}]}, "a finite number."),
        ({"flag": "x"}, "true or false."),
        ({"path": 1}, "the path of a file or folder."),
        ({"cuont": 1}, "cuont: this key is unknown. Did you mean 'count'?"),
    ],
)
def test_a_bad_value_is_explained_in_either_language(values, expected):
    error = refusal(values)
    assert str(error).endswith(expected)
    assert not re.search("should|cannot|item|unknown|mean", error.said("ja"))


def test_an_unforeseen_error_quotes_pydantic():
    assert re.search("値を修正してください.*multiple of 2", refusal({"step": 3}).said("ja"))
