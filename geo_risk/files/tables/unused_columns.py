"""Lists the columns that a reader leaves, and marks those that look as if they could change its answer."""

import re
from itertools import islice

from geo_risk.common.messages import msg
from geo_risk.common.text import key_of, parse_number
from geo_risk.files.choices import chosen
from geo_risk.files.tables.header_search import SAMPLE_ROWS, Header, Wanted
from geo_risk.files.tables.roles import Angle, Chainage, Label, Matching
from geo_risk.files.tables.rows import Row

_COULD_MATTER = re.compile(
    r"測地|座標系|単位|構造|形式|橋|トンネル|隧道|盛土|補強|耐震|撤去|廃止|除外|対象|数量|棟数|割合|比率|訂正|修正|補正"
    r"|\b(datum|crs|epsg|srid|units?|structures?|bridges?|viaducts?|tunnels?|retrofit\w*|strengthened|demolished|removed"
    r"|excluded?|included?|quantity|count|share|fraction|weight|factor|corrected|revised|wkt|geometry)\b"
)


def account_for_columns(header: Header, labels: list[str], rows: list[Row], wanted: Wanted) -> None:
    matching, account = header.matching, rows[0].table.account
    account.used(
        "columns", (labels[place] for role in matching.roles.values() for place in role.places)
    )
    for place in matching.free:
        if values := [
            *islice(filter(None, (row.by_header.get(labels[place]) for row in rows)), SAMPLE_ROWS)
        ]:
            account.found("columns", [labels[place]])
            if role := _role_like(matching, place, values, wanted):
                remedy = msg(
                    "If it holds {role}, choose it with `columns`: {role}={header}.",
                    role=role,
                    header=labels[place],
                )
                account.suspect(labels[place], remedy)
            elif _could_matter(matching.headings[place].name, values):
                account.suspect(labels[place], msg("Check that it changes nothing."))


def _role_like(matching: Matching, place: int, values: list[str], wanted: Wanted) -> str | None:
    """The role that an unused column might have been meant for."""
    heading = matching.headings[place]
    is_name = re.search(r"(名|名称|駅|name|id|番号|no)$", key_of(heading.name))
    for role, aliases in wanted.columns.items():
        like, taken = wanted.like.get(role), matching.roles.get(role)
        if isinstance(aliases, Label) or chosen().is_waived(role) or (taken and taken.is_chosen):
            continue
        if taken:
            if key_of(heading.name) == key_of(taken.header) and isinstance(
                aliases, Angle | Chainage
            ):
                return None  # the same quantity in another unit or datum
            rival = any(key_of(alias) in heading.keys for alias in aliases) or (
                like and role in wanted.of_sheet and all(map(like, values))
            )
            if rival and not is_name and matching.values(place) != matching.values(taken.places[0]):
                return role
        elif not is_name and (
            matching.resembles(place, aliases) or (like and all(map(like, values)))
        ):
            return role
    return None


def _could_matter(name: str, values: list[str]) -> bool:
    words = re.sub(r"[\W_]+", " ", name.casefold())
    if not name:
        numbers = [*map(parse_number, values)]
        counts_rows = any(numbers == [*range(first, first + len(numbers))] for first in (0, 1))
        return None not in numbers and not counts_rows
    return bool(_COULD_MATTER.search(words)) and not re.search(
        r"(名|名称|name|id|番号|no)$", key_of(name)
    )
