"""The page of `retrofit` says what to strengthen, what that saves, and what other budgets do."""

from collections.abc import Mapping
from dataclasses import replace

from geo_risk.commands.retrofit.findings import RetrofitFindings, RetrofittedRoute
from geo_risk.commands.retrofit.page import spending, stages, works
from geo_risk.commands.retrofit.page.answer import COST_DIGITS, GIVEN_DIGITS, answer
from geo_risk.commands.retrofit.page.cells import marked_ratio
from geo_risk.common.wording import fine_percent
from geo_risk.report.blocks import Block, Card, Page, Premise, Section
from geo_risk.report.maps.risk_map import RiskMap
from geo_risk.report.words import Words
from geo_risk.study.findings import RiskFindings
from geo_risk.study.page_parts import blocks
from geo_risk.study.page_parts.annual_loss import yearly_card
from geo_risk.study.page_parts.caveats import annual_caveats
from geo_risk.vulnerability.structure import Structure


def retrofit_page(
    t: Words,
    findings: RiskFindings,
    plan: RetrofitFindings,
    structures: Mapping[str, Structure],
    risk_map: RiskMap,
) -> Page:
    unit = t.name(findings.unit)
    page = Page(
        title=t("Strengthening plan"),
        subject=blocks.subject(t, plan.routes),
        answer=answer(t, findings.occurrence, plan),
        cards=_cards(t, plan),
        cautions=[*_assumptions(t, plan), *annual_caveats(t, findings, structures)],
        map=risk_map,
        appendix=[blocks.method_section(t)],
        sections=[
            Section(t("What the money buys"), _what_money_buys(t, unit, plan)),
            Section(t("The risk that is left"), _risk_left(t, unit, findings, plan)),
        ],
    )
    if not plan.works:
        return page
    if programme := plan.programme:
        page.table = works.programme_table(t, unit, plan, programme)
        tables = [works.years_table(t, unit, plan, programme), works.by_year_table(t, unit, plan)]
        page.sections.insert(0, Section(t("Year by year"), tables))
    else:
        page.table = works.ranked_table(t, unit, plan)
    for route in plan.routes[: blocks.MOST_ROUTES_IN_DETAIL]:
        page.by_route[route.name] = _route_blocks(t, unit, plan, route)
    return page


def add_pml_after(t: Words, page: Page, findings: RiskFindings, plan: RetrofitFindings) -> None:
    """Say that the register's headline is of the assets as they stand, and what the works leave."""
    if not (findings.assets and findings.assets.pml and plan.pml_after):
        return
    before = fine_percent(findings.assets.pml.pml)
    after = fine_percent(plan.pml_after.pml)
    # The value is in the answer too, and six cards would not fit in a row.
    page.cards = [*_cards(t, plan), Card("PML", f"{before} → {after}", t("of the assets' value"))]
    headline = max(row for row, text in enumerate(page.answer) if not isinstance(text, Premise))
    with_works = t("After the works, the PML is {share}.", share=after)
    page.answer[headline] = t.paragraph(page.answer[headline], with_works)


def _what_money_buys(t: Words, unit: str, plan: RetrofitFindings) -> list[Block]:
    shown: list[Block] = []
    if plan.cheapest_work:
        shown.append(spending.payback_table(t, unit, plan))
    if plan.paying_works:
        shown.append(works.paying_table(t, unit, plan))
    if plan.cheapest_work:
        shown.append(spending.benefit_chart(t, unit, plan))
    if plan.works:
        shown.append(spending.designs_table(t, unit, plan))
    if plan.asset_plan:
        shown.append(spending.asset_groups_table(t, unit, plan.asset_plan))
    return [*shown, spending.offers_table(t, unit, plan.options)]


def _risk_left(t: Words, unit: str, findings: RiskFindings, plan: RetrofitFindings) -> list[Block]:
    shown: list[Block] = [
        stages.return_period_table(t, unit, plan),
        stages.risk_chart(t, unit, plan.whole),
        stages.routes_table(t, unit, plan),
    ]
    if findings.assets and findings.assets.pml and plan.pml_after:
        shown.append(stages.pml_table(t, unit, findings.assets.pml, plan.pml_after))
    if by_occurrence := stages.occurrence_table(t, unit, findings.occurrence, plan):
        shown.append(by_occurrence)
    return shown


def _route_blocks(
    t: Words, unit: str, plan: RetrofitFindings, route: RetrofittedRoute
) -> list[Block]:
    table = works.along_line_table(t, unit, plan, route.name)
    route_blocks: list[Block] = [table or t("No work is chosen on this route.")]
    if len(plan.routes) > 1:
        route_blocks.append(stages.risk_chart(t, unit, route))
    return route_blocks


def _cards(t: Words, plan: RetrofitFindings) -> list[Card]:
    horizon = t("{years} years at {rate:.1%}", years=plan.years, rate=plan.discount_rate)
    of_budget = t("of {budget}", budget=t.money(plan.budget, GIVEN_DIGITS))
    ael_card = yearly_card(t, t("Annual expected loss"), plan.ael_before)
    return [
        Card(t("Benefit-cost ratio"), marked_ratio(plan, plan.benefit_cost_ratio), horizon),
        Card(t("Spent"), t.amount(plan.spent, COST_DIGITS), of_budget),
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
    # Where works are chosen on such concrete, a warning says so, with their share.
    warned_of = {spent.design for spent in plan.spent_by_design if spent.assumed}
    assumed_designs = plan.assumed_designs - warned_of
    if "modern" in assumed_designs:
        cautions.append(t("New track is assumed to be of modern design, so works gain little."))
    if "retrofitted" in assumed_designs:
        assumed_design = t(
            "The lines are assumed to be retrofitted already, so further works gain little. "
            "Concrete that was built before 1995 and not retrofitted gains far more."
        )
        cautions.append(assumed_design)
    return cautions
