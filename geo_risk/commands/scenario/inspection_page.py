"""What the page of `scenario` says of the order of inspection."""

import math

import pandas as pd

from geo_risk.commands.scenario.inspection import REAL_CHANCE
from geo_risk.common.wording import percent, rough
from geo_risk.report.blocks import Table
from geo_risk.report.maps.risk_map import Marker
from geo_risk.report.words import Words
from geo_risk.study.page_parts import hot_spots, shared_blocks
from geo_risk.study.page_parts.shared_blocks import Entry, Summary

_MOST_ROWS, _MOST_NAMED = 10, 2


def no_clearance(t: Words) -> str:
    return t(
        "This is an order of inspection, never clearance to run. The shaking is an estimate, and absence from the "
        "list clears nothing."
    )


def tenths(intensity: float) -> str:
    """Rounded down, so that 5.96 does not read as the class above."""
    return f"{math.floor(round(intensity * 10, 5)) / 10:.1f}"


def in_words(t: Words, summary: Summary, order: pd.DataFrame) -> str:
    limit, km = _limit(t, summary), summary["inspection"]["above_km"]
    first = order[order["status"] == "above"] if km else order
    where = t.join([_place(t, summary, row) for row in first.head(_MOST_NAMED).to_dict("records")])
    if km:
        return t(
            "Inspect first: {where}. In all, {km:,.1f} km reach the limit of {limit}.",
            where=where,
            km=km,
            limit=limit,
        )
    if len(order):
        return t(
            "The median shaking stays below the limit of {limit}, but it may have been exceeded, first at {where}.",
            limit=limit,
            where=where,
        )
    return t("The estimated shaking stays below the limit of {limit} everywhere.", limit=limit)


def table(t: Words, summary: Summary, order: pd.DataFrame) -> Table | None:
    if order.empty:
        return None
    shown, named = order.head(_MOST_ROWS).to_dict("records"), len(summary["routes"]) > 1
    headers = [
        "#",
        *[t("Route")] * named,
        t("Where"),
        t("Chainage, km"),
        t("Highest intensity"),
        t("SI, cm/s"),
    ]
    headers += [
        t("Chance above the limit"),
        t("Expected loss, {unit}", unit=shared_blocks.unit_of(t, summary)),
    ]
    rows = [
        [
            str(row["rank"]),
            *[row["route"]] * named,
            hot_spots.place_name(t, row),
            hot_spots.chainage(t, row) + " *" * (row["status"] == "possible"),
            tenths(row["intensity_max"]),
            f"{row['si_max']:.0f}" if row["si_max"] >= 100 else rough(row["si_max"]),
            ">99%"
            if row["exceedance_probability"] > 0.99
            else percent(row["exceedance_probability"]),
            rough(row["loss_mean"]),
        ]
        for row in shown
    ]
    notes = [t("The numbers are those on the map.")]
    if any(row["status"] == "possible" for row in shown):
        notes.append(
            t(
                "* Below the limit, with a chance of {chance:.0%} or more of exceeding it.",
                chance=REAL_CHANCE,
            )
        )
    if more := len(order) - len(shown):
        notes.append(
            t.n(
                "{count:,} more length is in the output files.",
                "{count:,} more lengths are in the output files.",
                count=more,
            )
        )
    return Table(
        "", headers, rows, t.paragraph(*notes), [(row["lon"], row["lat"]) for row in shown]
    )


def markers(t: Words, order: pd.DataFrame) -> list[Marker]:
    return [
        Marker(row["lon"], row["lat"], str(row["rank"]), _named_place(t, row))
        for row in order.head(_MOST_ROWS).to_dict("records")
    ]


def _place(t: Words, summary: Summary, row: Entry) -> str:
    return _named_place(t, row) if len(summary["routes"]) > 1 else _along(t, row)


def _along(t: Words, row: Entry) -> str:
    return t("{place} (km {km})", place=hot_spots.place_name(t, row), km=hot_spots.chainage(t, row))


def _named_place(t: Words, row: Entry) -> str:
    return f"{row['route']} {_along(t, row)}"


def _limit(t: Words, summary: Summary) -> str:
    limit = summary["inspection"]["stop_at"]
    if limit["measure"] == "si":
        return f"SI {limit['value']:g} cm/s"
    if limit["assumed"]:
        return t("intensity {value} (assumed)", value=limit["value"])
    return t("intensity {value}", value=limit["value"])
