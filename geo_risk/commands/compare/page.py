"""What `compare` adds to the page of an assessment."""

from dataclasses import replace

import pandas as pd

from geo_risk.commands.assess.page import mean_curves, risk_table
from geo_risk.commands.compare.ranking import FACTORS, MEDIAN_SHIFT
from geo_risk.common.wording import figure, percent, rough, signed
from geo_risk.report.blocks import Bars, Card, Page, Section, Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts import shared_blocks
from geo_risk.study.page_parts.annual_loss import other_occurrence
from geo_risk.study.page_parts.ground_failure import with_ground_columns
from geo_risk.study.page_parts.shared_blocks import Entry, Summary

_MOST_NAMED = 4
_WORKS = ("tunnel", "viaduct", "bridge")


def with_comparison(t: Words, page: Page, summary: Summary, curves: pd.DataFrame | None) -> Page:
    comparison, unit = summary["comparison"], shared_blocks.unit_of(t, summary)
    routes = sorted(summary["routes"], key=lambda route: route["rank"])
    best, index = routes[0], comparison["by"]
    cards = [
        Card(
            t("Lowest {index}", index=_index_name(t, index)),
            best["name"],
            _with_range(t, best, index),
        ),
        Card(
            t("Lower than the next by"),
            percent(1 - best[index] / (routes[1][index] or 1)),
            routes[1]["name"],
        ),
        Card(
            t("Lead holds in"),
            f"{sum(case['holds'] for case in comparison['sensitivity'])} / {len(comparison['sensitivity'])}",
            t("changes of assumption"),
        ),
    ]
    if comparison["best_probability"] is not None:
        cards.insert(
            2,
            Card(t("Chance that it is lowest"), _chance(t, comparison), t("given what is unsure")),
        )
    blocks = [
        _differences(t, comparison, unit),
        *(
            []
            if curves is None
            else [mean_curves(t, summary, [route["name"] for route in routes[:7]], curves)]
        ),
    ]
    details = {route["name"]: page.by_route.get(route["name"], []) for route in routes}
    return replace(
        page,
        title=t("Alignments compared"),
        subject=t.join(
            [
                t("{place} ({text})", place=one["name"], text=f"{one['length_km']:,.1f} km")
                for one in routes[:_MOST_NAMED]
            ]
            + [t("and more")] * (len(routes) > _MOST_NAMED)
        ),
        answer=[
            t.paragraph(
                _verdict(t, comparison, routes),
                _sureness(t, comparison),
                _ahead(t, summary, routes),
            ),
            *_like_terms(t, comparison),
            t.paragraph(_robustness(t, comparison), _agreement(t, comparison)),
            *page.answer[2:],
        ],
        cards=cards,
        table=with_ground_columns(t, _table(t, summary, routes), routes),
        sections=[
            Section(
                t("Why they differ"),
                [
                    _works(t, comparison, routes, unit),
                    *blocks,
                    _sensitivity(t, comparison, routes, unit),
                ],
            ),
            *page.sections,
        ],
        # A comparison is decided on the totals, so of each route's details only the hot spots stay in the body.
        by_route={name: blocks[:1] for name, blocks in details.items()},
        appendix_by_route={
            name: [*blocks[1:], *page.appendix_by_route.get(name, [])]
            for name, blocks in details.items()
        },
    )


def _with_range(t: Words, route: Entry, index: str) -> str:
    if index != "ael" or route.get("ael_p5") is None:
        return t.money(route[index])
    return t(
        "{unit} (5–95%: {low}–{high})",
        unit=t.money(route[index]),
        low=t.amount(route["ael_p5"]),
        high=t.amount(route["ael_p95"]),
    )


def _ahead(t: Words, summary: Summary, routes: list[Entry]) -> str:
    """The two leaders under the other model of occurrence."""
    if other_occurrence(summary, routes) is None:
        return ""
    key = "ael_renewal" if summary["occurrence"] == "poisson" else "ael_poisson"
    amounts = _with_amounts(
        t, {route["name"]: route.get(key) or route["ael"] for route in routes[:2]}
    )
    if summary["occurrence"] == "poisson":
        return t(
            "These are long-term averages; given the time since the last great earthquakes, the annual losses of the "
            "next 30 years are {amounts}.",
            amounts=amounts,
        )
    return t(
        "These hold for the next 30 years, given the time since the last great earthquakes; the long-term annual "
        "losses are {amounts}.",
        amounts=amounts,
    )


def _with_amounts(t: Words, amounts: dict[str, float]) -> str:
    """In brackets, since a name may end in a digit."""
    return t.join(
        [
            t("{place} ({text})", place=name, text=t.money(amount))
            for name, amount in amounts.items()
        ]
    )


def _index_name(t: Words, key: str) -> str:
    return {
        "life_cycle_cost": t("life-cycle cost"),
        "ael": t("annual expected loss"),
        "ael_per_km": t("AEL per km"),
        "var_99": t("100-year loss"),
        "tvar_99": "Tail-VaR",
    }[key]


def _factor(t: Words, key: str) -> str:
    names = [t("length"), t.name("ground"), t("structure mix"), t("regional hazard")]
    return names[FACTORS.index(key)]


def _table(t: Words, summary: Summary, routes: list[Entry]) -> Table:
    table, comparison = risk_table(t, summary, routes), summary["comparison"]
    if comparison["by"] != "life_cycle_cost":
        return table
    years, rate = comparison["years"], f"{comparison['discount_rate']:.1%}"
    return replace(
        table,
        headers=[*table.headers, t("Life-cycle cost")],
        rows=[
            [*row, figure(route["life_cycle_cost"])]
            for row, route in zip(table.rows, routes, strict=True)
        ],
        note=t.paragraph(
            table.note,
            t(
                "Life-cycle cost is construction plus {years} years of expected loss, discounted at {rate}.",
                years=years,
                rate=rate,
            ),
        ),
    )


def _verdict(t: Words, comparison: Entry, routes: list[Entry]) -> str:
    (best, second), key = routes[:2], comparison["by"]
    index, own, other = _index_name(t, key), t.money(best[key]), t.amount(second[key])
    if figure(best[key]) == figure(second[key]):
        return t(
            "{name} and {second} tie on {index}, at {own}.",
            name=best["name"],
            second=second["name"],
            index=index,
            own=own,
        )
    gap = next(row for row in comparison["differences"] if row["route"] == second["name"])
    cause = _factor(t, max(FACTORS, key=lambda factor: gap[factor] * gap["ael_difference"]))
    return t(
        "{name} has the lowest {index}: {own}, which is {lead} below the {other} of {second}. Their annual "
        "expected losses differ mainly by {cause}.",
        lead=percent(1 - best[key] / second[key]),
        name=best["name"],
        index=index,
        own=own,
        other=other,
        second=second["name"],
        cause=cause,
    )


def _chance(t: Words, comparison: Entry) -> str:
    """It is never near certainty while a plausible change reverses the order."""
    chance, most = comparison["best_probability"], 0.99 if comparison["robust"] else 0.9
    return t(">{share:.0%}", share=most) if chance > most else percent(chance)


def _sureness(t: Words, comparison: Entry) -> str:
    if comparison["best_probability"] is None:
        return ""
    return t(
        "Given the uncertainty of the damage functions and of any assumed structures, the chance that it is really the "
        "lowest is {chance}.",
        chance=_chance(t, comparison),
    )


def _like_terms(t: Words, comparison: Entry) -> list[str]:
    if not (like := comparison["like_terms"]):
        return []
    text = t(
        "These are not like terms: the structures of {mapped} come from the map, and those of {assumed} are assumed. "
        "If all are assumed alike, the order by annual expected loss is {order}.",
        mapped=t.join(like["mapped"]),
        assumed=t.join(like["assumed"]),
        order=_with_amounts(t, {name: like["ael"][name] for name in like["order"]}),
    )
    return [text]


def _works(t: Words, comparison: Entry, routes: list[Entry], unit: str) -> Table:
    headers = [
        t("Route"),
        *(t("{name}, km", name=t.name(kind)) for kind in _WORKS),
        t("Extra loss, present value"),
    ]
    rows = [
        [
            route["name"],
            *(f"{route[f'{kind}_km']:.1f}" for kind in _WORKS),
            rough(route["ael_difference_present_value"]),
        ]
        for route in routes
    ]
    note = t(
        "The last column is the annual expected loss above that of {best}, over {years} years at {rate:.1%}, in "
        "{unit}. Set it against the difference in the cost of building.",
        best=comparison["best"],
        years=comparison["years"],
        rate=comparison["discount_rate"],
        unit=unit,
    )
    return Table(t("What each is built of"), headers, rows, note)


def _agreement(t: Words, comparison: Entry) -> str:
    pairs = {
        (row["lower_ael"], row["lower_index"]): row["index"] for row in comparison["reversals"]
    }
    texts = [
        t(
            "{low} has a lower annual expected loss than {high}, but a higher {index}.",
            low=low,
            high=high,
            index=_index_name(t, index),
        )
        for (low, high), index in list(pairs.items())[:3]
    ]
    for key in ("ael", "ael_per_km"):
        if (leader := comparison["rankings"][key][0]) != comparison["best"]:
            texts.append(t("By {index}, {leader} leads.", index=_index_name(t, key), leader=leader))
    if not texts:
        return t("The indices agree on the order, within sampling error.")
    return t.paragraph(t("The indices rank them differently."), *texts)


def _change(t: Words, case: Entry) -> str:
    what = t("all structures") if case["case"] == "all" else t.name(case["case"])
    return {
        "stronger": t("{what} {median_shift} times stronger", what=what, median_shift=MEDIAN_SHIFT),
        "weaker": t("{what} {median_shift} times weaker", what=what, median_shift=MEDIAN_SHIFT),
        "occurrence": t("the next 30 years")
        if case["case"] == "renewal"
        else t("the long-term average"),
        "correlation": t("correlation: {what}", what=what),
    }[case["change"]]


def _robustness(t: Words, comparison: Entry) -> str:
    flips = [case for case in comparison["sensitivity"] if not case["holds"]]
    if (like := comparison["like_terms"]) and like["best"] != comparison["best"]:
        return t(
            "That difference may be all of the lead: on like terms, {name} does at least as well.",
            name=like["best"],
        )
    if not flips and (comparison["best_probability"] or 1) < 0.8:
        return t(
            "No single change of fragility, correlation or occurrence reverses the lead, but it is unsure."
        )
    if not flips and "var_99" not in comparison["rankings"]:
        return t(
            "The lead survives plausible changes of fragility. Occurrence and correlation are not tested."
        )
    if not flips and (untested := _untested(t, comparison)):
        return t.paragraph(
            t("The lead survives plausible changes of fragility and correlation."), untested
        )
    if not flips:
        return t("The lead survives plausible changes of fragility, correlation and occurrence.")
    cases = t.join(
        [f"{_change(t, case)} ({case['best']})" for case in flips[:3]]
        + [t("and more")] * (len(flips) > 3)
    )
    if (comparison["best_probability"] or 0) > 0.9:
        return t(
            "That chance leaves out some larger changes. Another route wins with: {cases}.",
            cases=cases,
        )
    return t("The lead is not firm. Another route wins with: {cases}.", cases=cases)


def _untested(t: Words, comparison: Entry) -> str:
    if (
        all(case["tested"] for case in comparison["sensitivity"])
        or "var_99" not in comparison["rankings"]
    ):
        return ""
    return t("Occurrence is not tested, since no source that matters here has a renewal rate.")


def _differences(t: Words, comparison: Entry, unit: str) -> Bars:
    rows, best = comparison["differences"], comparison["best"]
    scale = max(abs(row[factor]) for row in rows for factor in FACTORS)
    series = {_factor(t, factor): [row[factor] for row in rows] for factor in FACTORS}
    labels = [row["route"] for row in rows]
    texts = {name: [signed(value, scale) for value in values] for name, values in series.items()}
    title = t("Annual loss above {best}'s, by cause, {unit}", best=best, unit=unit)
    return Bars("differences", title, labels, {**series}, {**texts})


def _sensitivity(t: Words, comparison: Entry, routes: list[Entry], unit: str) -> Table:
    names = [route["name"] for route in routes]
    rows = [
        [
            _change(t, case),
            _index_name(t, case["index"]),
            *(rough(case["values"][name]) for name in names),
            case["best"],
        ]
        for case in comparison["sensitivity"]
        if case["tested"]
    ]
    headers = [t("Change"), t("Index, {unit}", unit=unit), *names, t("Lowest")]
    note = t("Correlation leaves the annual expected loss as it is, so Tail-VaR judges it.")
    return Table(
        t("If the assumptions change"), headers, rows, t.paragraph(note, _untested(t, comparison))
    )
