"""This module turns the page of an assessment into that of a comparison."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from geo_risk.commands.assess.page import mean_curves, risk_table
from geo_risk.commands.compare import building_page, tables_page
from geo_risk.commands.compare.contest_page import (
    MOST_NAMED,
    ContestWords,
    index_name,
    off_track,
    with_amounts,
)
from geo_risk.commands.compare.findings import Alternative, Index, Verdict
from geo_risk.commands.compare.ranking import sampling_noise
from geo_risk.common.wording import rough
from geo_risk.report.blocks import Block, Card, Page, Section, Table
from geo_risk.report.maps.risk_map import Marker
from geo_risk.report.words import Words
from geo_risk.study.findings import RiskFindings
from geo_risk.study.page_parts.annual_loss import (
    loss_ahead_label,
    occurrence_in_words,
    other_occurrence,
    yearly_card,
    years_ahead,
)
from geo_risk.study.page_parts.ground_failure import with_ground_columns

_MOST_NAMED_ROUTES = 4
_MOST_CURVES = 7


def with_comparison(
    t: Words, page: Page, findings: RiskFindings, routes: Sequence[Alternative], verdict: Verdict
) -> Page:
    """Replace the answer, the cards and the table. `routes` are in the order of the contests."""
    unit = t.name(findings.unit)
    by_name = {route.name: route for route in routes}
    contests = [ContestWords(t, contest, verdict.by, by_name) for contest in verdict.contests]
    occurrence = _other_occurrence(t, findings.occurrence, routes)
    if verdict.whole_contest:
        words = contests[0]
        title = t("Alignments compared")
        cards = words.cards()
        answer = [
            words.headline(),
            words.unlike_terms(),
            building_page.paragraph(words),
            t.paragraph(words.robustness(), _agreement(words, verdict), occurrence),
        ]
    else:
        title = t("Lines side by side")
        cards = _cards_side_by_side(t, routes)
        answer = [*_side_by_side(t, contests), occurrence]
    # An assessment's first two paragraphs are its headline and its worst hot spot.
    answer += page.answer[2:]

    table = tables_page.verdict_table(t, unit, verdict, routes, contests)
    if verdict.by == "ael":
        table = with_ground_columns(t, table, routes)
        if contests:
            # A narrow terminal keeps the columns that decide.
            table = replace(table, spare_columns=table.spare_columns + tables_page.INDEX_COLUMNS)
    risk_map = page.map
    if risk_map:
        risk_map = replace(risk_map, markers=[*risk_map.markers, *_off_track_markers(contests)])

    # Totals decide a comparison, so of a route's details only the hot spots stay in the body.
    by_route = {}
    appendix_by_route = {}
    for route in routes:
        details = page.by_route.get(route.name, [])
        by_route[route.name] = details[:1]
        appendix_by_route[route.name] = details[1:] + page.appendix_by_route.get(route.name, [])

    reasons = _reasons(t, findings, verdict, routes, contests)
    return replace(
        page,
        title=title,
        subject=_subject(t, routes),
        answer=[paragraph for paragraph in answer if paragraph],
        cards=cards,
        table=table,
        map=risk_map,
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


def _cards_side_by_side(t: Words, routes: Sequence[Alternative]) -> list[Card]:
    cards = [Card(t("Verdict"), t("No winner"), t("they join different places"))]
    if len(routes) <= MOST_NAMED:
        cards += [yearly_card(t, route.name, route.ael, route.ael_range) for route in routes]
    return cards


def _side_by_side(t: Words, contests: Sequence[ContestWords]) -> list[str]:
    why = t(
        "These lines do not all join the same places, so none is called the best. A line can lose "
        "less merely because it goes less far, or somewhere else. To rank them, give them the same "
        "ends."
    )
    paragraphs = [why]
    for words in contests[:MOST_NAMED]:
        opening = t("Of these, {names} join the same places.", names=t.join(words.contest.order))
        paragraphs.append(t.paragraph(opening, words.headline()))
    # The first page has room for the details of only one contest. The tables have those of all.
    if len(contests) == 1:
        [words] = contests
        paragraphs += [words.unlike_terms(), building_page.paragraph(words), words.robustness()]
    return paragraphs


def _off_track_markers(contests: Sequence[ContestWords]) -> list[Marker]:
    return [
        Marker(row.lon, row.lat, words.t("Off the mapped track"))
        for words in contests
        if words.contest.like_terms
        for row in off_track(words.contest.like_terms, words.routes)[:1]
    ]


def _reasons(
    t: Words,
    findings: RiskFindings,
    verdict: Verdict,
    routes: Sequence[Alternative],
    contests: Sequence[ContestWords],
) -> list[Block]:
    unit = t.name(findings.unit)
    blocks: list[Block] = []
    if verdict.ends_apart:
        blocks.append(tables_page.ends_table(t, routes))
    if like_terms := [contest.like_terms for contest in verdict.contests if contest.like_terms]:
        blocks.append(tables_page.unlike_stretches_table(t, like_terms))
    blocks.append(_risk_table(t, findings, routes))
    blocks.append(tables_page.works_table(t, unit, verdict, routes))
    blocks += building_page.cost_tables(t, unit, routes)
    blocks += [
        table for words in contests[:MOST_NAMED] for table in building_page.tables(unit, words)
    ]
    blocks += tables_page.differences_charts(t, unit, verdict)
    if routes[0].curves:
        blocks.append(mean_curves(t, unit, routes[:_MOST_CURVES]))
    blocks += [tables_page.sensitivity_table(unit, words) for words in contests[:MOST_NAMED]]
    if correlations := [case for case in verdict.sensitivity if case.change == "correlation"]:
        blocks.append(tables_page.correlation_table(t, unit, correlations, routes))
    return blocks


def _risk_table(t: Words, findings: RiskFindings, routes: Sequence[Alternative]) -> Table:
    """Return every index of the routes as they are, with their AEL under the other occurrence."""
    table = replace(risk_table(t, t.name(findings.unit), routes), title=t("The risk of each"))
    if any(other_occurrence(findings.occurrence, [route]) for route in routes):
        if findings.occurrence == "poisson":
            header = loss_ahead_label(t, routes)
        else:
            header = t("Annual loss, long-term average")
        rows = [
            [*row, rough(route.ael_under_other(findings.occurrence))]
            for row, route in zip(table.rows, routes, strict=True)
        ]
        table = replace(table, headers=[*table.headers, header], rows=rows)
    return with_ground_columns(t, table, routes)


def _other_occurrence(t: Words, occurrence: str, routes: Sequence[Alternative]) -> str:
    """Give the first two routes' losses under the other model of occurrence, if it matters."""
    if other_occurrence(occurrence, routes) is None:
        return occurrence_in_words(t, occurrence, routes)
    amounts = with_amounts(
        t, {route.name: route.ael_under_other(occurrence) for route in routes[:2]}
    )
    if occurrence == "poisson":
        return t(
            "The losses are long-term averages; given the time since the last great earthquakes, "
            "the annual losses of {years} are {amounts}.",
            years=years_ahead(t, routes),
            amounts=amounts,
        )
    return t(
        "The losses hold for {years}, given the time since the last great earthquakes; "
        "the long-term annual losses are {amounts}.",
        years=years_ahead(t, routes),
        amounts=amounts,
    )


def _agreement(words: ContestWords, verdict: Verdict) -> str:
    """Say whether other indices favour another route than the winner.

    They are those of the routes as they are, so they say nothing of a contest on like terms.
    """
    t = words.t
    if not verdict.winner or verdict.like_terms:
        return ""
    winner = words.routes[verdict.winner]
    indices_by_leader = defaultdict(list)
    indices: tuple[Index, ...] = ("ael", "ael_per_km", "var_99", "tvar_99")
    for index in indices:
        if winner.known(index) is None:
            continue
        leader = min(words.routes.values(), key=lambda route: route.value_of(index))
        if _is_clearly_lower(leader, winner, index):
            indices_by_leader[leader.name].append(index_name(t, index))
    texts = [
        t(
            "By {index}, {other} is lower than {winner}.",
            index=t.join(names),
            other=leader_name,
            winner=winner.name,
        )
        for leader_name, names in indices_by_leader.items()
    ]
    return t.paragraph(*texts) or t("No other index clearly favours another route.")


def _is_clearly_lower(route: Alternative, winner: Alternative, index: Index) -> bool:
    """A difference counts if the table shows it, and if it is more than an error of sampling."""
    is_shown = rough(route.value_of(index)) != rough(winner.value_of(index))
    gap = winner.value_of(index) - route.value_of(index)
    return is_shown and gap > sampling_noise(route, winner, index)
