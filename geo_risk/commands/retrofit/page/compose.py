"""The page of `retrofit` says what to strengthen, what that saves, and what other budgets do."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from geo_risk.commands.retrofit.findings import (
    Offer,
    RetrofitFindings,
    RetrofittedPortfolio,
    RetrofittedRoute,
    Work,
)
from geo_risk.commands.retrofit.map_layers import NEUTRAL_COLOUR
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.maps.risk_map import RiskMap
from geo_risk.report.words import Words
from geo_risk.routes.pieces import on_its_line
from geo_risk.routes.route import Stretch
from geo_risk.routes.stations.sections import stations_on
from geo_risk.study.findings import RiskFindings
from geo_risk.study.page_parts import blocks
from geo_risk.study.page_parts.annual_loss import occurrence_in_words, yearly_card
from geo_risk.study.page_parts.caveats import annual_caveats
from geo_risk.study.page_parts.places import place_name
from geo_risk.vulnerability.structure import Structure

_MOST_RANKED = 12
_MOST_ALONG_LINE = 200
_COST_DIGITS = 3
_ALL_DIGITS = 15
_SHORT_WORK_KM = 0.0999
"""The chainage of a work of under 100 m is given to the metre."""


def retrofit_page(
    t: Words,
    findings: RiskFindings,
    plan: RetrofitFindings,
    structures: Mapping[str, Structure],
    risk_map: RiskMap,
) -> Page:
    unit = t.name(findings.unit)
    what_money_buys: list[Block] = [
        _benefit_chart(t, unit, plan),
        _risk_chart(t, unit, plan.whole),
        _before_and_after(t, unit, plan),
        _offers_table(t, unit, plan.options),
    ]
    page = Page(
        title=t("Strengthening plan"),
        subject=blocks.subject(t, plan.routes),
        answer=_answer(t, findings.occurrence, plan),
        cards=_cards(t, plan),
        cautions=[*_assumptions(t, plan), *annual_caveats(t, findings, structures)],
        map=risk_map,
        appendix=[blocks.method_section(t)],
        sections=[Section(t("What the money buys"), what_money_buys)],
    )
    if plan.works:
        note = t("Ranked by benefit-cost ratio (B/C).")
        page.table = _works_table(t, unit, plan, plan.works, _MOST_RANKED, "", note)
        for route in plan.routes[: blocks.MOST_ROUTES_IN_DETAIL]:
            page.by_route[route.name] = _route_blocks(t, unit, plan, route)
    return page


def _answer(t: Words, occurrence: str, plan: RetrofitFindings) -> list[str]:
    if plan.cheapest_work is None:
        paragraphs = [t("No option lowers the loss, so nothing is spent.")]
    elif plan.works:
        paragraphs = [_whether_it_pays(t, plan), _best_use(t, plan)]
    else:
        too_small = t(
            "The budget pays for no work: the cheapest costs {cost}. "
            "The annual expected loss stays at {ael}.",
            cost=t.money(plan.cheapest_work, _COST_DIGITS),
            ael=t.amount(plan.ael_before),
        )
        paragraphs = [_whether_it_pays(t, plan), too_small]
    paragraphs.append(occurrence_in_words(t, occurrence, plan.routes))
    if plan.closure_saved is not None:
        saved = t.money(plan.closure_saved)
        paragraphs.append(
            t("Shorter closures save {saved} a year, which the benefit counts.", saved=saved)
        )
    return paragraphs


def _whether_it_pays(t: Words, plan: RetrofitFindings) -> str:
    sentences = []
    if not plan.break_even_budget:
        sentences.append(t("No work repays its cost."))
    if plan.works:
        ratio = rough(plan.benefit_cost_ratio)
        sentences.append(t("This plan's benefit is {ratio} times its cost.", ratio=ratio))
    if plan.break_even_budget:
        break_even = t.money(plan.break_even_budget)
        sentences.append(t("Further spending pays up to a budget of {even}.", even=break_even))
        if poor_count := sum(work.benefit_cost_ratio < 1 for work in plan.works):
            poor_works = t(
                "The benefit is below the cost for {poor} of the {total} works chosen.",
                poor=poor_count,
                total=len(plan.works),
            )
            sentences.append(poor_works)
    if plan.closure_saved is None:
        sentences.append(
            t("The benefit is saved repairs alone: lost revenue and lives are not counted.")
        )
    if plan.budget >= plan.full_budget:
        nothing_more = t(
            "The strongest option everywhere takes only {full}, so more money buys nothing.",
            full=t.money(plan.full_budget, _COST_DIGITS),
        )
        sentences.append(nothing_more)
    return t.paragraph(*sentences)


def _best_use(t: Words, plan: RetrofitFindings) -> str:
    saving = t(
        "The best use of the budget is to strengthen {km} km of structures for {spent}. "
        "That cuts the annual expected loss of {before} by {cut}.",
        km=figure(plan.strengthened_km, 2),
        spent=t.money(plan.spent, _COST_DIGITS),
        cut=percent(plan.ael_saved / plan.ael_before),
        before=t.money(plan.ael_before),
    )
    return t.paragraph(saving, _range_of_ratio(t, plan), _best_value(t, plan))


def _range_of_ratio(t: Words, plan: RetrofitFindings) -> str:
    ratio = plan.benefit_cost_ratio
    ael_range = plan.whole.ael_range
    if ratio is None or ael_range.ael_p5 is None or ael_range.ael_p95 is None:
        return ""
    return t(
        "If the benefit errs as the loss may, "
        "the benefit-cost ratio is {low} to {high} (5 to 95%).",
        low=rough(ratio * ael_range.ael_p5 / plan.whole.ael),
        high=rough(ratio * ael_range.ael_p95 / plan.whole.ael),
    )


def _best_value(t: Words, plan: RetrofitFindings) -> str:
    work = plan.works[0]
    values = {
        "option": t.name(work.option),
        "structure": t.name(work.structure),
        "where": _place(t, plan.routes, work),
        "km": _chainage(t, work),
    }
    if len(plan.routes) == 1:
        return t("The best value is {option} on the {structure} at km {km} ({where}).", **values)
    return t(
        "The best value is {option} on the {structure} at km {km} of {route} ({where}).",
        route=work.route,
        **values,
    )


def _cards(t: Words, plan: RetrofitFindings) -> list[Card]:
    horizon = t("{years} years at {rate:.1%}", years=plan.years, rate=plan.discount_rate)
    of_budget = t("of {budget}", budget=t.money(plan.budget, _ALL_DIGITS))
    ael_card = yearly_card(t, t("Annual expected loss"), plan.ael_before)
    return [
        Card(t("Benefit-cost ratio"), rough(plan.benefit_cost_ratio), horizon),
        Card(t("Spent"), t.amount(plan.spent, _COST_DIGITS), of_budget),
        yearly_card(t, t("Saved a year"), plan.ael_saved),
        replace(ael_card, value=f"{ael_card.value} → {t.amount(plan.ael_after)}"),
    ]


def _assumptions(t: Words, plan: RetrofitFindings) -> list[str]:
    cautions = []
    if names := [t.name(offer.measure.option) for offer in plan.options if offer.assumed]:
        assumed_options = t(
            "The cost or effect of these options is assumed: {names}. "
            "Use your own figures before deciding.",
            names=t.join(list(dict.fromkeys(names))),
        )
        cautions.append(assumed_options)
    of_assumed_design = [route for route in plan.routes if "design" in route.description.assumed]
    if any(route.is_mostly_new for route in of_assumed_design):
        cautions.append(t("New track is assumed to be of modern design, so works gain little."))
    if not all(route.is_mostly_new for route in of_assumed_design):
        assumed_design = t(
            "The lines are assumed to be retrofitted already, so further works gain little. "
            "Concrete that was built before 1995 and not retrofitted gains far more."
        )
        cautions.append(assumed_design)
    return cautions


def _route_blocks(
    t: Words, unit: str, plan: RetrofitFindings, route: RetrofittedRoute
) -> list[Block]:
    route_blocks: list[Block] = []
    if works := [work for work in plan.works_along_line if work.route == route.name]:
        title = t("Works along the line")
        note = t("Neighbouring works of one kind are joined.")
        route_blocks.append(_works_table(t, unit, plan, works, _MOST_ALONG_LINE, title, note))
    else:
        route_blocks.append(t("No work is chosen on this route."))
    if len(plan.routes) > 1:
        route_blocks.append(_risk_chart(t, unit, route))
    return route_blocks


def _works_table(
    t: Words,
    unit: str,
    plan: RetrofitFindings,
    works: Sequence[Work],
    most_rows: int,
    title: str,
    note: str,
) -> Table:
    shown = works[:most_rows]
    cells = [_cells_by_header(t, plan.routes, work) for work in shown]
    notes = [note, t("Money is in {unit}; length is the structure's own.", unit=unit)]
    if left_out := len(works) - len(shown):
        notes.append(t("The output files have these and {rest} more.", rest=left_out))
    headers = list(cells[0])
    rows = [list(row.values()) for row in cells]
    places = [(work.lon, work.lat) for work in shown]
    names = [work.route for work in shown]
    return Table(title, headers, rows, t.paragraph(*notes), places, km_of=names)


def _cells_by_header(t: Words, routes: Sequence[RetrofittedRoute], work: Work) -> dict[str, str]:
    cells: dict[str, str] = {}
    if work.rank is not None:
        cells |= {"#": str(work.rank)}
        if len(routes) > 1:
            cells[t("Route")] = work.route
    cells[t("Where")] = _place(t, routes, work)
    cells[t("km")] = _chainage(t, work)
    if work.start_station_km is not None and work.end_station_km is not None:
        cells[t("Posted km")] = _km_range(work.start_station_km, work.end_station_km)
    return cells | {
        t("Structure"): t.name(work.structure),
        t("Option"): t.name(work.option),
        t("Length, m"): figure(work.structure_m, 2),
        t("Cost"): figure(work.cost),
        t("Saved a year"): rough(work.ael_saved),
        "B/C": rough(work.benefit_cost_ratio),
    }


def _place(t: Words, routes: Sequence[RetrofittedRoute], work: Work) -> str:
    """Name a work by the stations on either side of its middle, or else by the nearest town."""
    route = next(route for route in routes if route.name == work.route)
    stations = stations_on(work.branch or 0, route.description.stations)
    middle_km = (work.start_km + work.end_km) / 2
    behind = [station.name for station in stations if station.km <= middle_km]
    ahead = [station.name for station in stations if station.km > middle_km]
    stretch = Stretch(
        work.start_km,
        work.end_km,
        from_station=behind[-1] if behind else "",
        to_station=ahead[0] if ahead else "",
    )
    return place_name(t, stretch, work.lon, work.lat)


def _chainage(t: Words, work: Work) -> str:
    return t.say(on_its_line(_km_range(work.start_km, work.end_km), work.branch, work.piece))


def _km_range(start_km: float, end_km: float) -> str:
    decimals = 1 if end_km - start_km > _SHORT_WORK_KM else 3
    return f"{start_km:.{decimals}f}–{end_km:.{decimals}f}"


def _benefit_chart(t: Words, unit: str, plan: RetrofitFindings) -> Chart:
    curve = plan.benefit_curve
    diagonal = [0, min(curve.budget.max(), curve.benefit.max())]
    series = [
        Series(t("Best use of each budget"), curve.budget, curve.benefit),
        Series(t("Benefit equals cost"), diagonal, diagonal, "dotted", NEUTRAL_COLOUR),
        Series(t("This plan"), [plan.spent], [plan.benefit], "points", nth_colour(1)),
    ]
    x = Axis(t("Budget, {unit}", unit=unit))
    y = Axis(t("Benefit, {unit}", unit=unit))
    if plan.closure_saved is None:
        note = t(
            "Benefit is the present value of the repairs saved in {years} years. "
            "Lost revenue and lives are not counted.",
            years=plan.years,
        )
    else:
        note = t(
            "Benefit is the present value of the repairs and closures saved in {years} years. "
            "Lives are not counted.",
            years=plan.years,
        )
    return Chart("benefit_curve", t("Benefit against budget"), x, y, series, note)


def _risk_chart(t: Words, unit: str, risk: RetrofittedRoute | RetrofittedPortfolio) -> Chart:
    assert risk.curves
    series = [
        blocks.curve_series(t("Before"), risk.curves.mean, "dashed"),
        blocks.curve_series(t("After"), risk.after.curves.mean),
    ]
    title = t("Risk curve before and after")
    x_label = t("Loss, {unit}", unit=unit)
    note = t("Occurrence curves (OEP), on the same earthquakes and shaking.")
    return blocks.exceedance_chart(t, "risk_curves", title, x_label, series, note)


def _before_and_after(t: Words, unit: str, plan: RetrofitFindings) -> Table:
    headers = [
        t("Route"),
        t("Spent"),
        t("Annual expected loss (AEL)"),
        t("100-year loss (VaR 99)"),
        "Tail-VaR 99",
        t("Days closed a year"),
    ]
    rows = [
        [route.name, figure(route.spent), *_changes_of_loss(route), _change_of_days(route)]
        for route in plan.routes
    ]
    if portfolio := plan.portfolio:
        name = t.name(portfolio.name)
        # Days closed are those of one route, so the portfolio has none.
        rows.append([name, figure(plan.spent), *_changes_of_loss(portfolio), figure(None)])
    return Table(t("Before and after"), headers, rows, t("Money is in {unit}.", unit=unit))


def _changes_of_loss(risk: RetrofittedRoute | RetrofittedPortfolio) -> list[str]:
    return [
        _change(risk.loss.ael, risk.after.ael),
        _change(risk.loss.var_99, risk.after.var_99),
        _change(risk.loss.tvar_99, risk.after.tvar_99),
    ]


def _change_of_days(route: RetrofittedRoute) -> str:
    before = route.closure.annual_days if route.closure else None
    after = route.after.closure.annual_days if route.after.closure else None
    return _change(before, after)


def _change(before: float | None, after: float | None) -> str:
    if before is None and after is None:
        return figure(None)
    return f"{rough(before)} → {rough(after)}"


def _offers_table(t: Words, unit: str, offers: Sequence[Offer]) -> Table:
    headers = [t("Option"), t("Structure"), t("Effect"), t("Cost per 100 m")]
    headers += [t("Chosen, m"), t("Spent"), t("Saved a year")]
    note = t("Money is in {unit}.", unit=unit)
    if any(offer.assumed for offer in offers):
        note = t.paragraph(note, t("* Assumed values."))
    rows = [_offer_row(t, offer) for offer in offers]
    return Table(t("The options on offer"), headers, rows, note)


def _offer_row(t: Words, offer: Offer) -> list[str]:
    measure = offer.measure
    star = "*" if offer.assumed else ""
    if offer.median_factor:
        effect = t("medians × {factor:g}", factor=offer.median_factor)
    else:
        effect = f"→ {t.name(measure.becomes)}"
    return [
        t.name(measure.option) + star,
        t.name(measure.structure),
        effect,
        figure(measure.cost_per_100m),
        figure(offer.structure_m),
        figure(offer.cost),
        rough(offer.ael_saved),
    ]
