"""The answer says which works pay, and what the plan buys. The tables have each of its figures."""

from geo_risk.commands.retrofit.findings import RetrofitFindings, Work
from geo_risk.commands.retrofit.page.cells import (
    chainage_of,
    marked_ratio,
    place_of,
    range_of_ratio,
)
from geo_risk.common.wording import figure, percent
from geo_risk.report.words import Words
from geo_risk.study.page_parts.annual_loss import occurrence_in_words
from geo_risk.study.page_parts.beyond_records import marked, marked_loss

COST_DIGITS = 3
GIVEN_DIGITS = 15
_RARE_YEARS = 475


def answer(t: Words, occurrence: str, plan: RetrofitFindings) -> list[str]:
    if plan.has_register and all(offer.highest_ratio is None for offer in plan.options):
        paragraphs = [t("No asset is left to strengthen, so nothing is spent.")]
    elif plan.cheapest_work is None:
        paragraphs = [t("No option lowers the loss, so nothing is spent.")]
    elif plan.works:
        paragraphs = [_which_pay(t, plan), _the_plan(t, plan), _what_it_buys(t, plan)]
    else:
        too_small = t(
            "The budget pays for no work: the cheapest costs {cost}. "
            "The annual expected loss stays at {ael}.",
            cost=t.money(plan.cheapest_work, COST_DIGITS),
            ael=t.money(plan.ael_before),
        )
        paragraphs = [_which_pay(t, plan), too_small]
    paragraphs += [_left_alone(t, plan), occurrence_in_words(t, occurrence, plan.routes)]
    return [paragraph for paragraph in paragraphs if paragraph]


def _which_pay(t: Words, plan: RetrofitFindings) -> str:
    paying = plan.payback.all_paying
    if paying.count:
        count = t.n(
            "Of the works on offer, {count:,} pays: it costs {cost} and returns {benefit}.",
            "Of the works on offer, {count:,} pay: together they cost {cost} and return {benefit}.",
            count=paying.count,
            cost=t.money(paying.cost, COST_DIGITS),
            benefit=t.money(paying.benefit, COST_DIGITS),
        )
        first, _ = plan.paying_works[0]
        sentences = [count, _greatest_gain(t, plan, first)]
    else:
        sentences = [t("No work repays its cost.")]
    if plan.closure_saved is None:
        sentences.append(
            t("The benefit is saved repairs alone: lost revenue and lives are not counted.")
        )
    else:
        sentences.append(t("The benefit is saved repairs and closures: lives are not counted."))
    return t.paragraph(*sentences)


def _greatest_gain(t: Words, plan: RetrofitFindings, work: Work) -> str:
    values = {"option": t.name(work.option), "structure": t.name(work.structure)}
    if work.label:
        return t(
            "The greatest gain is from {option} on {structure} {asset}.", asset=work.label, **values
        )
    values |= {"km": chainage_of(t, work), "where": place_of(t, plan.routes, work)}
    if len(plan.routes) == 1:
        return t(
            "The greatest gain is from {option} on the {structure} at km {km} ({where}).", **values
        )
    return t(
        "The greatest gain is from {option} on the {structure} at km {km} of {route} ({where}).",
        route=work.route,
        **values,
    )


def _the_plan(t: Words, plan: RetrofitFindings) -> str:
    values = {
        "spent": t.money(plan.spent, COST_DIGITS),
        "km": figure(sum(work.structure_m for work in plan.works) / 1000, 2),
        "before": t.money(plan.ael_before),
        "cut": percent(plan.ael_saved / plan.ael_before),
    }
    spending = t.n(
        "This plan spends {spent} on {count:,} work, {km} km long. "
        "That cuts the annual expected loss of {before} by {cut}.",
        "This plan spends {spent} on {count:,} works, {km} km in all. "
        "That cuts the annual expected loss of {before} by {cut}.",
        count=len(plan.works),
        **values,
    )
    sentences = [spending, _years_taken(t, plan), _rare_loss(t, plan)]
    if plan.closure_saved is not None:
        saved = marked(t.money(plan.closure_saved), plan.saving_is_beyond)
        sentences.append(
            t("Shorter closures save {saved} a year, which the benefit counts.", saved=saved)
        )
    return t.paragraph(*sentences)


def _years_taken(t: Words, plan: RetrofitFindings) -> str:
    if plan.programme is None:
        return ""
    return t(
        "At no more than {amount} a year, the last work is finished in year {year}.",
        amount=t.money(plan.programme.budget_per_year, 2 * COST_DIGITS),
        year=max(work.year or 0 for work in plan.works),
    )


def _rare_loss(t: Words, plan: RetrofitFindings) -> str:
    values = {
        "years": _RARE_YEARS,
        "before": marked_loss(t, plan.loss_summary.before.at(_RARE_YEARS)),
        "after": marked_loss(t, plan.loss_summary.after.at(_RARE_YEARS)),
    }
    stages = (plan.loss_summary.before, plan.loss_summary.after)
    if all(losses.has_revenue for losses in stages):
        return t(
            "The {years}-year loss, with lost revenue, goes from {before} to {after}.", **values
        )
    if any(losses.has_revenue for losses in stages):
        return ""
    return t("The {years}-year repair cost goes from {before} to {after}.", **values)


def _what_it_buys(t: Words, plan: RetrofitFindings) -> str:
    ratio = marked_ratio(plan, plan.benefit_cost_ratio)
    sentences = [t("This plan's benefit is {ratio} times its cost.", ratio=ratio)]
    if extremes := range_of_ratio(plan, plan.benefit_cost_ratio):
        uncertainty = t(
            "If the benefit errs as the loss may, "
            "the benefit-cost ratio is {low} to {high} (5 to 95%).",
            low=extremes[0],
            high=extremes[1],
        )
        sentences.append(uncertainty)
    if plan.payback.all_paying.count:
        sentences += _shares_that_pay(t, plan)
    if plan.spent >= plan.full_budget:
        sentences.append(t("It has the strongest option everywhere, so more money buys nothing."))
    return t.paragraph(*sentences)


def _shares_that_pay(t: Words, plan: RetrofitFindings) -> list[str]:
    payback = plan.payback
    if not (payback.going_further.count or payback.not_paying.count):
        sentences = [t("All of the spending goes on work that pays.")]
    elif payback.paying.count:
        cost = t.money(payback.paying.cost, COST_DIGITS)
        sentences = [t("Of the spending, {cost} goes on work that pays.", cost=cost)]
    else:
        sentences = [t("None of the spending goes on work that pays.")]
    if payback.going_further.count:
        going_further = t.n(
            "Another {cost} buys a stronger option for {count:,} of those works, "
            "which adds only {benefit}.",
            "Another {cost} buys stronger options for {count:,} of those works, "
            "which add only {benefit}.",
            count=payback.going_further.count,
            cost=t.money(payback.going_further.cost, COST_DIGITS),
            benefit=t.money(payback.going_further.benefit, COST_DIGITS),
        )
        sentences.append(going_further)
    if payback.paying.count and payback.not_paying.count:
        not_paying = t.n(
            "The remaining {cost} buys {count:,} work that returns only {benefit}.",
            "The remaining {cost} buys {count:,} works that return only {benefit}.",
            count=payback.not_paying.count,
            cost=t.money(payback.not_paying.cost, COST_DIGITS),
            benefit=t.money(payback.not_paying.benefit, COST_DIGITS),
        )
        sentences.append(not_paying)
    if payback.left_out.count:
        cost = t.money(payback.left_out.cost, COST_DIGITS)
        sentences.append(t("The plan leaves out {cost} of work that pays.", cost=cost))
    return sentences


def _left_alone(t: Words, plan: RetrofitFindings) -> str:
    groups = {group.status: group for group in plan.asset_plan or ()}
    sentences = []
    if strengthened := groups.get("strengthened"):
        sentence = t.n(
            "{count:,} asset is left alone, since it is already strengthened.",
            "{count:,} assets are left alone, since they are already strengthened.",
            count=strengthened.count or 0,
        )
        sentences.append(sentence)
    if modern := groups.get("modern"):
        sentence = t.n(
            "{count:,} asset of modern design is left alone.",
            "{count:,} assets of modern design are left alone.",
            count=modern.count or 0,
        )
        sentences.append(sentence)
    if unlisted := groups.get("unlisted"):
        sentence = t(
            "No work is planned on the {km} km that the register does not list, "
            "which lose {ael} a year.",
            km=figure(unlisted.length_km, 2),
            ael=t.money(unlisted.ael_before),
        )
        sentences.append(sentence)
    return t.paragraph(*sentences)
