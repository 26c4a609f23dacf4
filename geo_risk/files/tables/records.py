"""Tells a table's records from its totals, examples and remarks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import key_of, plain, printable
from geo_risk.files.tables.cells import Line, Merged
from geo_risk.files.tables.headers import Role, own_cells
from geo_risk.files.tables.rows import Row

_DITTO = frozenset(
    [
        "〃",
        "同上",
        "″",
        '"',
        "''",
        "”",
        "々",
        "仝",
        "同",
        "↑",
        "上に同じ",
        "ditto",
        "Ditto",
        "do.",
        "idem",
    ]
)
_GRAND_TOTAL = re.compile(r"合計|総計|総合計|計|(grand)?total|sum")
_TOTAL = re.compile(
    rf"{_GRAND_TOTAL.pattern}|.{{0,12}}([合小]計|平均値?)|subtotal|totals|average|mean"
)
_EXAMPLE = re.compile(r"[(\[【]?(記入例|入力例|記載例|例|example|e\.g\.)\d?[)\]】:]?")
_FOOTNOTE = re.compile(
    r"[※*#]|[(【]?(注|備考|出典|資料|単位|凡例|以上|以下余白|(notes?|sources?|units?)\b)"
)


def records(
    model: Row,
    labels: Sequence[str],
    roles: Mapping[str, Role],
    required: Sequence[str],
    head: Sequence[Line],
    body: Sequence[Line],
) -> Iterator[Row]:
    """`model` has what every row shares. What is no record goes into its table's account."""
    table, above, headers = model.table, list[str](), [cells for _, cells in head]
    needed = [place for name in required if name in roles for place in roles[name].places]
    doubtful: list[Message] = []
    for line, cells in body:
        if cells in headers:
            continue
        if not _DITTO.isdisjoint(map(str.strip, cells)):
            cells = [
                above[at] if cell.strip() in _DITTO and at < len(above) else cell
                for at, cell in enumerate(cells)
            ]
        by_role = {name: role.text(cells) for name, role in roles.items()}
        row = replace(
            model,
            line=line,
            cells=by_role,
            by_header=dict(zip(labels, map(str.strip, cells), strict=False)),
        )
        if kind := _kind_of(cells, needed, len(labels), roles):
            text = msg(
                "{place} ({text})", place=row.place, text=printable(" ".join(own_cells(cells)))[:40]
            )
            table.account.found("rows", [text])
            table.remarks += own_cells(cells) if kind in ("footnote", "text") else []
            doubtful += [text] * (kind in ("text", "example"))
            table.total = row if kind == "grand total" else table.total
            continue
        if any(map(plain, cells[len(labels) :])):
            cause = msg(
                "there are {cells} cells under {headers} headers",
                cells=len(cells),
                headers=len(labels),
            )
            raise row.error(cause, msg("Put quotes around cells that hold the separator."))
        above = [
            cell if cell.strip() or at >= len(above) else above[at] for at, cell in enumerate(cells)
        ]
        yield row
    if doubtful:
        warn(
            Code.INPUT_LEFT_OUT,
            msg(
                "{file}: these rows are no records, and are left out: {rows}.",
                file=model.file,
                rows=listing(doubtful, 5),
            ),
        )


def _kind_of(
    cells: Sequence[str], needed: Sequence[int], width: int, roles: Mapping[str, Role]
) -> str:
    """Empty for a record."""
    wanted = [cells[place] if place < len(cells) else "" for place in needed]
    if cells[0].startswith("#") and len(cells) < width:
        return "footnote"
    if all(wanted) and all(
        cell[:1].isdigit() and not isinstance(cell, Merged) for cell in cells[:2]
    ):
        return ""  # the usual case, spared the rest
    own = own_cells(cells)
    in_roles = [
        cells[place] for role in roles.values() for place in role.places if place < len(cells)
    ]
    if not own or (any(wanted) and not own_cells(in_roles)):
        return "rest of a merged record"
    # A total's label stands at the start of its row.
    for key in (key_of(word).rstrip(":") for word in own[: 2 if all(wanted) else 4]):
        if _TOTAL.fullmatch(key) or (key.endswith("計") and not all(wanted)):
            return "grand total" if _GRAND_TOTAL.fullmatch(key) else "total"
    if _EXAMPLE.fullmatch(own[0].casefold()):
        return "example"
    if (mark := _FOOTNOTE.match(own[0].casefold())) and not all(
        re.search(r"\d", cell) for cell in wanted[:2]
    ):
        # A name such as 資料館前 or ※渋谷 starts like a footnote, but has its figures beside it.
        is_name = any(map(str.isalpha, own[0][mark.end() :]))
        has_figures = any(re.fullmatch(r"-?\d[\d.,km+]*", plain(cell)) for cell in in_roles)
        if not (is_name and has_figures and all(wanted)):
            return "footnote"
    if len(own) == 1 and not any(re.match(r"[\W]?\d", cell) for cell in map(plain, wanted)):
        return "footnote" if _FOOTNOTE.match(own[0].casefold()) else "text"
    return ""
