"""This module turns the page of an assessment into that of a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace

from geo_risk.commands.assess.page import mean_curves, risk_table
from geo_risk.commands.compare.findings import (
    ALL_STRUCTURES,
    Alternative,
    Index,
    LikeTerms,
    SensitivityCase,
    Verdict,
)
from geo_risk.commands.compare.ranking import MEDIAN_SHIFT
from geo_risk.common.wording import figure, percent, rough, signed
from geo_risk.report.blocks import Bars, Block, Card, Page, Section, Table
from geo_risk.report.words import Words
from geo_risk.study.findings import RiskFindings
from geo_risk.study.page_parts.annual_loss import other_occurrence
from geo_risk.study.page_parts.ground_failure import with_ground_columns

_MOST_NAMED_ROUTES = 4
_MOST_NAMED_CASES = 3
_MOST_CURVES = 7
_UNSURE_BELOW = 0.8
_SURE_ABOVE = 0.9
_ALL_BUT_CERTAIN = 0.99


def with_comparison(
    t: Words, page: Page, findings: RiskFindings, routes: Sequence[Alternative], verdict: Verdict
) -> Page:
    """Replace the answer, the cards and the table. `routes` run from the best to the worst."""
    unit = t.name(findings.unit)
    lead = t.paragraph(
        _lead(t, verdict, routes),
        _sureness(t, verdict),
        _other_occurrence(t, findings.occurrence, routes),
    )
    answer = [lead]
    if verdict.like_terms:
        answer.append(_like_terms(t, verdict.like_terms))
    answer.append(t.paragraph(_robustness(t, verdict), _agreement(t, verdict)))
    # An assessment's first two paragraphs are its headline and its worst hot spot.
    answer += page.answer[2:]

    reasons: list[Block] = [_works(t, verdict, routes, unit), _differences(t, verdict, unit)]
    if routes[0].curves:
        reasons.append(mean_curves(t, unit, routes[:_MOST_CURVES]))
    reasons.append(_sensitivity(t, verdict, routes, unit))

    # Totals decide a comparison, so of a route's details only the hot spots stay in the body.
    by_route = {}
    appendix_by_route = {}
    for route in routes:
        details = page.by_route.get(route.name, [])
        by_route[route.name] = details[:1]
        appendix_by_route[route.name] = details[1:] + page.appendix_by_route.get(route.name, [])

    return replace(
        page,
        title=t("Alignments compared"),
        subject=_subject(t, routes),
        answer=answer,
        cards=_cards(t, verdict, routes),
        table=with_ground_columns(t, _table(t, verdict, routes, unit), routes),
        sections=[Section(t("Why they differ"), reasons), *page.sections],
        by_route=by_route,
        appendix_by_route=appendix_by_route,
    )


def _subject(t: Words, routes: Sequence[Alternative]) -> str:
    names = [
        t("{place} ({text})", place=route.name, text=f"{route.length_km:,.1f} km")
        for route in routes[:_MOST_NAMED_ROUTES]
    ]
    if len(routes) > _MOST_NAMED_ROUTES:
        names.append(t("and more"))
    return t.join(names)


def _cards(t: Words, verdict: Verdict, routes: Sequence[Alternative]) -> list[Card]:
    best, second = routes[:2]
    index = verdict.by
    lead = 1 - best.value_of(index) / (second.value_of(index) or 1)
    lowest = t("Lowest {index}", index=_index_name(t, index))
    cards = [
        Card(lowest, best.name, _with_range(t, best, index)),
        Card(t("Lower than the next by"), percent(lead), second.name),
    ]
    if chance := _chance(t, verdict):
        cards.append(Card(t("Chance that it is lowest"), chance, t("given what is unsure")))
    held = sum(case.holds for case in verdict.sensitivity)
    held_of_all = f"{held} / {len(verdict.sensitivity)}"
    cards.append(Card(t("Lead holds in"), held_of_all, t("changes of assumption")))
    return cards


def _with_range(t: Words, route: Alternative, index: Index) -> str:
    amount = t.money(route.value_of(index))
    low = route.ael_range.ael_p5
    high = route.ael_range.ael_p95
    if index != "ael" or low is None or high is None:
        return amount
    return t("{unit} (5–95%: {low}–{high})", unit=amount, low=t.amount(low), high=t.amount(high))


def _other_occurrence(t: Words, occurrence: str, routes: Sequence[Alternative]) -> str:
    """Give the two leaders' losses under the other model of occurrence, if it matters."""
    if other_occurrence(occurrence, routes) is None:
        return ""
    leaders = {route.name: route.ael_under_other(occurrence) for route in routes[:2]}
    if occurrence == "poisson":
        return t(
            "These are long-term averages; given the time since the last great earthquakes, the "
            "annual losses of the next 30 years are {amounts}.",
            amounts=_with_amounts(t, leaders),
        )
    return t(
        "These hold for the next 30 years, given the time since the last great earthquakes; the "
        "long-term annual losses are {amounts}.",
        amounts=_with_amounts(t, leaders),
    )


def _with_amounts(t: Words, amounts: Mapping[str, float]) -> str:
    """List names with their amounts in brackets, since a name may end in a digit."""
    texts = [
        t("{place} ({text})", place=name, text=t.money(amount)) for name, amount in amounts.items()
    ]
    return t.join(texts)


def _index_name(t: Words, index: Index) -> str:
    names = {
        "life_cycle_cost": t("life-cycle cost"),
        "ael": t("annual expected loss"),
        "ael_per_km": t("AEL per km"),
        "var_99": t("100-year loss"),
        "tvar_99": "Tail-VaR",
    }
    return names[index]


def _cause_names(t: Words) -> list[str]:
    """Name the fields of `Causes`, in their order."""
    return [t("length"), t.name("ground"), t("structure mix"), t("regional hazard")]


def _table(t: Words, verdict: Verdict, routes: Sequence[Alternative], unit: str) -> Table:
    table = risk_table(t, unit, routes)
    if verdict.by != "life_cycle_cost":
        return table
    rows = [
        [*row, figure(route.life_cycle_cost)] for row, route in zip(table.rows, routes, strict=True)
    ]
    definition = t(
        "Life-cycle cost is construction plus {years} years of expected loss, discounted at "
        "{rate}.",
        years=verdict.years,
        rate=f"{verdict.discount_rate:.1%}",
    )
    headers = [*table.headers, t("Life-cycle cost")]
    return replace(table, headers=headers, rows=rows, note=t.paragraph(table.note, definition))


def _lead(t: Words, verdict: Verdict, routes: Sequence[Alternative]) -> str:
    best, second = routes[:2]
    lowest = best.value_of(verdict.by)
    next_lowest = second.value_of(verdict.by)
    index = _index_name(t, verdict.by)
    if figure(lowest) == figure(next_lowest):
        return t(
            "{name} and {second} tie on {index}, at {own}.",
            name=best.name,
            second=second.name,
            index=index,
            own=t.money(lowest),
        )
    gap = next(row for row in verdict.differences if row.route == second.name)
    by_cause = dict(zip(_cause_names(t), astuple(gap.causes), strict=True))
    # The main cause is the largest of those that push the way that the gap goes.
    main_cause = max(by_cause, key=lambda cause: by_cause[cause] * gap.ael_difference)
    return t(
        "{name} has the lowest {index}: {own}, which is {lead} below the {other} of {second}. "
        "Their annual expected losses differ mainly by {cause}.",
        name=best.name,
        index=index,
        own=t.money(lowest),
        lead=percent(1 - lowest / next_lowest),
        other=t.amount(next_lowest),
        second=second.name,
        cause=main_cause,
    )


def _chance(t: Words, verdict: Verdict) -> str:
    """The chance is never shown as near certainty while a plausible change reverses the order."""
    chance = verdict.best_probability
    if chance is None:
        return ""
    highest_shown = _ALL_BUT_CERTAIN if verdict.robust else _SURE_ABOVE
    if chance > highest_shown:
        return t(">{share:.0%}", share=highest_shown)
    return percent(chance)


def _sureness(t: Words, verdict: Verdict) -> str:
    if verdict.best_probability is None:
        return ""
    return t(
        "Given the uncertainty of the damage functions and of any assumed structures, the chance "
        "that it is really the lowest is {chance}.",
        chance=_chance(t, verdict),
    )


def _like_terms(t: Words, like_terms: LikeTerms) -> str:
    in_order = {name: like_terms.ael[name] for name in like_terms.order}
    return t(
        "These are not like terms: the structures of {mapped} come from the map, and those of "
        "{assumed} are assumed. If all are assumed alike, the order by annual expected loss is "
        "{order}.",
        mapped=t.join(like_terms.mapped),
        assumed=t.join(like_terms.assumed),
        order=_with_amounts(t, in_order),
    )


def _works(t: Words, verdict: Verdict, routes: Sequence[Alternative], unit: str) -> Table:
    works = [t("tunnel, km"), t("viaduct, km"), t("bridge, km")]
    headers = [t("Route"), *works, t("Extra loss, present value")]
    rows = [
        [
            route.name,
            f"{route.tunnel_km:.1f}",
            f"{route.viaduct_km:.1f}",
            f"{route.bridge_km:.1f}",
            rough(route.ael_difference_present_value),
        ]
        for route in routes
    ]
    note = t(
        "The last column is the annual expected loss above that of {best}, over {years} years at "
        "{rate:.1%}, in {unit}. Set it against the difference in the cost of building.",
        best=verdict.best,
        years=verdict.years,
        rate=verdict.discount_rate,
        unit=unit,
    )
    return Table(t("What each is built of"), headers, rows, note)


def _agreement(t: Words, verdict: Verdict) -> str:
    """Say whether the other indices give the same order."""
    index_by_pair = {(row.lower_ael, row.lower_index): row.index for row in verdict.reversals}
    texts = [
        t(
            "{low} has a lower annual expected loss than {high}, but a higher {index}.",
            low=low,
            high=high,
            index=_index_name(t, index),
        )
        for (low, high), index in list(index_by_pair.items())[:_MOST_NAMED_CASES]
    ]
    leaders: dict[Index, str] = {
        "ael": verdict.rankings.ael[0],
        "ael_per_km": verdict.rankings.ael_per_km[0],
    }
    for index, leader in leaders.items():
        if leader != verdict.best:
            texts.append(
                t("By {index}, {leader} leads.", index=_index_name(t, index), leader=leader)
            )
    if not texts:
        return t("The indices agree on the order, within sampling error.")
    return t.paragraph(t("The indices rank them differently."), *texts)


def _change(t: Words, case: SensitivityCase) -> str:
    what = t("all structures") if case.case == ALL_STRUCTURES else t.name(case.case)
    match case.change:
        case "stronger":
            return t("{what} {median_shift} times stronger", what=what, median_shift=MEDIAN_SHIFT)
        case "weaker":
            return t("{what} {median_shift} times weaker", what=what, median_shift=MEDIAN_SHIFT)
        case "occurrence":
            return t("the next 30 years") if case.case == "renewal" else t("the long-term average")
        case "correlation":
            return t("correlation: {what}", what=what)


def _robustness(t: Words, verdict: Verdict) -> str:
    like_terms = verdict.like_terms
    if like_terms and like_terms.best != verdict.best:
        return t(
            "That difference may be all of the lead: on like terms, {name} does at least as well.",
            name=like_terms.best,
        )
    if flips := [case for case in verdict.sensitivity if not case.holds]:
        return _flips_in_words(t, verdict, flips)
    if (verdict.best_probability or 1) < _UNSURE_BELOW:
        return t(
            "No single change of fragility, correlation or occurrence reverses the lead, "
            "but it is unsure."
        )
    if verdict.rankings.var_99 is None:
        return t(
            "The lead survives plausible changes of fragility. "
            "Occurrence and correlation are not tested."
        )
    if untested := _untested(t, verdict):
        survives = t("The lead survives plausible changes of fragility and correlation.")
        return t.paragraph(survives, untested)
    return t("The lead survives plausible changes of fragility, correlation and occurrence.")


def _flips_in_words(t: Words, verdict: Verdict, flips: Sequence[SensitivityCase]) -> str:
    cases = [f"{_change(t, case)} ({case.best})" for case in flips[:_MOST_NAMED_CASES]]
    if len(flips) > _MOST_NAMED_CASES:
        cases.append(t("and more"))
    if (verdict.best_probability or 0) > _SURE_ABOVE:
        return t(
            "That chance leaves out some larger changes. Another route wins with: {cases}.",
            cases=t.join(cases),
        )
    return t("The lead is not firm. Another route wins with: {cases}.", cases=t.join(cases))


def _untested(t: Words, verdict: Verdict) -> str:
    if verdict.rankings.var_99 is None or all(case.tested for case in verdict.sensitivity):
        return ""
    return t("Occurrence is not tested, since no source that matters here has a renewal rate.")


def _differences(t: Words, verdict: Verdict, unit: str) -> Bars:
    amounts_by_route = [astuple(difference.causes) for difference in verdict.differences]
    amounts_by_cause = zip(*amounts_by_route, strict=True)
    series: dict[str, Sequence[float]] = dict(zip(_cause_names(t), amounts_by_cause, strict=True))
    largest = max(abs(amount) for amounts in amounts_by_route for amount in amounts)
    texts: dict[str, Sequence[str]] = {
        cause: [signed(amount, largest) for amount in amounts] for cause, amounts in series.items()
    }
    labels = [difference.route for difference in verdict.differences]
    title = t("Annual loss above {best}'s, by cause, {unit}", best=verdict.best, unit=unit)
    return Bars("differences", title, labels, series, texts)


def _sensitivity(t: Words, verdict: Verdict, routes: Sequence[Alternative], unit: str) -> Table:
    names = [route.name for route in routes]
    headers = [t("Change"), t("Index, {unit}", unit=unit), *names, t("Lowest")]
    rows = []
    for case in verdict.sensitivity:
        if case.tested:
            values = [rough(case.values[name]) for name in names]
            rows.append([_change(t, case), _index_name(t, case.index), *values, case.best])
    correlation = t("Correlation leaves the annual expected loss as it is, so Tail-VaR judges it.")
    note = t.paragraph(correlation, _untested(t, verdict))
    return Table(t("If the assumptions change"), headers, rows, note)
