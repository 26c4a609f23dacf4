"""This part of the page of `scenario` gives the order of inspection."""

import math

from geo_risk.commands.scenario.findings import (
    Inspection,
    InspectionLimit,
    LengthToInspect,
    ScenarioFindings,
)
from geo_risk.commands.scenario.inspection import REAL_CHANCE
from geo_risk.common.wording import percent, rough
from geo_risk.report.blocks import Block, Section, Table
from geo_risk.report.maps.risk_map import Marker
from geo_risk.report.words import Words
from geo_risk.study.page_parts.places import chainage, place_name

_MOST_ROWS = 10
_MOST_PLANNED_ROWS = 5
_MOST_NAMED = 2


def no_clearance(t: Words) -> str:
    return t(
        "This is an order of inspection, never clearance to run. The shaking is an estimate, and "
        "absence from the list clears nothing."
    )


def tenths(intensity: float) -> str:
    """Round an intensity down, so that 5.96 does not read as the class above."""
    return f"{math.floor(round(intensity * 10, 5)) / 10:.1f}"


def in_words(t: Words, findings: ScenarioFindings) -> str:
    inspection = findings.inspection
    limit = _limit(t, inspection.stop_at)
    first = inspection.lengths
    if inspection.above_km:
        first = [length for length in first if length.is_above]
    place = _place_with_route if len(findings.routes) > 1 else _place
    where = t.join([place(t, length) for length in first[:_MOST_NAMED]])
    if inspection.above_km:
        return t(
            "Inspect first: {where}. In all, {km:,.1f} km reach the limit of {limit}.",
            where=where,
            km=inspection.above_km,
            limit=limit,
        )
    if inspection.lengths:
        return t(
            "The median shaking stays below the limit of {limit}, but it may have been exceeded, "
            "first at {where}.",
            limit=limit,
            where=where,
        )
    return t("The estimated shaking stays below the limit of {limit} everywhere.", limit=limit)


def for_planning(t: Words, findings: ScenarioFindings) -> Section:
    """Tell how much track there would be to inspect, in an earthquake that has not happened."""
    inspection = findings.inspection
    extent = t(
        "{km:,.1f} km would reach the limit of {limit}, and need inspection.",
        km=inspection.above_km,
        limit=_limit(t, inspection.stop_at),
    )
    real_order = t("After a real earthquake, the recorded shaking decides the order.")
    blocks: list[Block] = [t.paragraph(extent, real_order, no_clearance(t))]
    if inspection.above_km and (lengths := table(t, findings)):
        blocks.append(lengths)
    return Section(t("Inspection"), blocks)


def table(t: Words, findings: ScenarioFindings) -> Table | None:
    lengths = findings.inspection.lengths
    if not lengths:
        return None
    shown = lengths[: _MOST_ROWS if findings.is_recorded else _MOST_PLANNED_ROWS]
    headers = [
        "#",
        t("Where"),
        t("Chainage, km"),
        t("Highest intensity"),
        t("SI, cm/s"),
        t("Chance above the limit"),
        t("Expected loss, {unit}", unit=t.name(findings.unit)),
    ]
    rows = [_row(t, length) for length in shown]
    if len(findings.routes) > 1:
        headers.insert(1, t("Route"))
        for row, length in zip(rows, shown, strict=True):
            row.insert(1, length.route)
    notes = [t("The numbers are those on the map.")] if findings.is_recorded else []
    if not all(length.is_above for length in shown):
        below = t(
            "* Below the limit, with a chance of {chance:.0%} or more of exceeding it.",
            chance=REAL_CHANCE,
        )
        notes.append(below)
    if len(lengths) > len(shown):
        more = t.n(
            "{count:,} more length is in the output files.",
            "{count:,} more lengths are in the output files.",
            count=len(lengths) - len(shown),
        )
        notes.append(more)
    places = [(length.lon, length.lat) for length in shown]
    names = [length.route for length in shown]
    return Table(t("Order of inspection"), headers, rows, t.paragraph(*notes), places, km_of=names)


def markers(t: Words, inspection: Inspection) -> list[Marker]:
    return [
        Marker(length.lon, length.lat, str(length.rank), _place_with_route(t, length))
        for length in inspection.lengths[:_MOST_ROWS]
    ]


def _row(t: Words, length: LengthToInspect) -> list[str]:
    km = chainage(t, length.stretch)
    chance = length.exceedance_probability
    return [
        str(length.rank),
        place_name(t, length.stretch, length.lon, length.lat),
        km if length.is_above else f"{km} *",
        tenths(length.intensity_max),
        f"{length.si_max:.0f}" if length.si_max >= 100 else rough(length.si_max),
        ">99%" if chance > 0.99 else percent(chance),
        rough(length.loss_mean),
    ]


def _place(t: Words, length: LengthToInspect) -> str:
    name = place_name(t, length.stretch, length.lon, length.lat)
    return t("{place} (km {km})", place=name, km=chainage(t, length.stretch))


def _place_with_route(t: Words, length: LengthToInspect) -> str:
    return f"{length.route} {_place(t, length)}"


def _limit(t: Words, limit: InspectionLimit) -> str:
    if limit.measure == "si":
        return f"SI {limit.value:g} cm/s"
    if limit.assumed:
        return t("intensity {value} (assumed)", value=limit.value)
    return t("intensity {value}", value=limit.value)
