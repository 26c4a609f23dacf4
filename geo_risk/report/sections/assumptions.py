"""What a library marks as assumed or fitted, as one table."""

from collections.abc import Sequence

from geo_risk.common.messages import Message
from geo_risk.report.blocks import Table
from geo_risk.report.words import Words

_IS_FITTED = {
    "Structure {name}: {what} assumed ({reason}).": False,
    "Library, {name}: {what} assumed ({why}).": False,
    "Library, {name}: {what} fitted ({how}).": True,
}


def library_table(t: Words, assumptions: Sequence[Message]) -> tuple[Table | None, list[Message]]:
    """With the assumptions that are not the library's. Entries that share a reason share a row."""
    reasons: dict[tuple[bool, str, str], dict[str, None]] = {}
    others = []
    for text in assumptions:
        if (is_fitted := _IS_FITTED.get(getattr(text, "template", ""))) is None:
            others.append(text)
        else:
            name, what, why = (
                t.say(text.values[key])
                for key in ("name", "what", *text.values.keys() - {"name", "what"})
            )
            reasons.setdefault((is_fitted, what, why), {})[t.name(name)] = None
    rows = [
        [what, t.join([*names]), t("fitted") if is_fitted else t("assumed"), why]
        for (is_fitted, what, why), names in sorted(reasons.items(), key=lambda pair: pair[0][:2])
    ]
    headers = [t("Value"), t("Applies to"), t("Standing"), t("Basis")]
    return Table(t("The library's values"), headers, rows) if rows else None, others
