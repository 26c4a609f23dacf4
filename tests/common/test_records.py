import json
from dataclasses import dataclass
from typing import Annotated

from geo_risk.common.records import IfKnown, Inline, Key, Unwritten, as_json


@dataclass(frozen=True)
class Days:
    days: float | None


@dataclass(frozen=True)
class Line:
    name: str
    closure: Inline[Days | None] = None
    rank: IfKnown[int] = None
    stops: Annotated[IfKnown[tuple[Days, ...]], Key("sections")] = None
    draws: Unwritten[tuple[float, ...]] = (1.0, 2.0)


@dataclass(frozen=True)
class RankedLine(Line):
    by_year: dict[str, Days] | None = None


def test_parts_that_are_not_worked_out_have_no_keys():
    assert as_json(Line("Amber")) == {"name": "Amber"}


def test_an_unknown_figure_stays_null_and_a_zero_stays_zero():
    line = Line("Amber", Days(None), rank=0, stops=())
    assert as_json(line) == {"name": "Amber", "days": None, "rank": 0, "sections": []}


def test_nested_records_become_json_in_the_order_of_their_fields():
    line = RankedLine("Amber", Days(2.5), 1, (Days(1),), by_year={"2030": Days(3)})
    assert json.dumps(as_json(line)) == (
        '{"name": "Amber", "days": 2.5, "rank": 1, "sections": [{"days": 1}], '
        '"by_year": {"2030": {"days": 3}}}'
    )
