"""These blocks show what the money is spent on, and what other budgets would buy."""

from collections.abc import Sequence

from geo_risk.commands.retrofit.assets import AssetGroup
from geo_risk.commands.retrofit.findings import Offer, RetrofitFindings, SpendingOnDesign
from geo_risk.commands.retrofit.page.cells import (
    change,
    marked_ratio,
    range_of_ratio,
    ratio_in_words,
    status_names,
)
from geo_risk.commands.retrofit.page.map_layers import NEUTRAL_COLOUR
from geo_risk.commands.retrofit.payback import WorksSum
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Axis, Chart, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.words import Words
from geo_risk.study.page_parts.beyond_records import marked_figure


def payback_table(t: Words, unit: str, plan: RetrofitFindings) -> Table:
    payback = plan.payback
    named = {
        t("This plan"): plan.chosen,
        t("· work that pays"): payback.paying,
        t("· stronger options on top of that"): payback.going_further,
        t("· work that does not pay"): payback.not_paying,
        t("All the works that pay"): payback.all_paying,
        t("· left out of this plan"): payback.left_out,
        t("The strongest option everywhere"): plan.strongest,
    }
    if not plan.works:
        named[t("The cheapest work")] = plan.cheapest
    sums = {name: works for name, works in named.items() if works.count}
    columns = {
        t("Which works"): list(sums),
        t("Number of works"): [f"{works.count:,}" for works in sums.values()],
        t("Cost"): [figure(works.cost) for works in sums.values()],
        t("Saved a year"): [rough(works.ael_saved) for works in sums.values()],
    }
    if plan.closure_saved is not None:
        columns[t("And in closures")] = [
            marked_figure(works.closure_saved, plan.saving_is_beyond) for works in sums.values()
        ]
    columns[t("Benefit")] = [figure(works.benefit) for works in sums.values()]
    columns["B/C"] = [marked_ratio(plan, works.benefit_cost_ratio) for works in sums.values()]
    if range_of_ratio(plan, 1):
        columns[t("Its range, 5–95%")] = [_range(plan, works) for works in sums.values()]
    notes = [
        t("Money is in {unit}.", unit=unit),
        t(
            "A work pays if its benefit exceeds its cost. The benefit is what it saves in {years} "
            "years, discounted at {rate:.1%} to the time of the work.",
            years=plan.years,
            rate=plan.discount_rate,
        ),
        t("The plan aims at the least loss, so it may also buy work that does not pay."),
    ]
    if payback.going_further.count or payback.left_out.count:
        notes.append(t("A work whose cost is divided between two rows counts in both."))
    if plan.closure_saved is not None:
        notes.append(
            t("The saving in closures is worked out for this plan, and estimated for the rest.")
        )
    rows = list(zip(*columns.values(), strict=True))
    return Table(t("What pays, and what the rest buys"), list(columns), rows, t.paragraph(*notes))


def _range(plan: RetrofitFindings, works: WorksSum) -> str:
    return " – ".join(range_of_ratio(plan, works.benefit_cost_ratio) or ())


def designs_table(t: Words, unit: str, plan: RetrofitFindings) -> Table:
    headers = [
        t("Design before the works"),
        t("Length, km"),
        t("Spent"),
        t("Share of the spending"),
    ]
    rows = [
        [
            _design_name(t, spending),
            figure(spending.structure_m / 1000, 2),
            figure(spending.cost),
            percent(spending.cost / plan.spent),
        ]
        for spending in sorted(plan.spent_by_design, key=lambda spending: -spending.cost)
    ]
    length_km = sum(work.structure_m for work in plan.works) / 1000
    rows.append([t("Total"), figure(length_km, 2), figure(plan.spent), percent(1)])
    return Table(t("What is strengthened"), headers, rows, t("Money is in {unit}.", unit=unit))


def _design_name(t: Words, spending: SpendingOnDesign) -> str:
    if spending.design is None:
        return t("Structures whose design does not count")
    name = t.name(spending.design)
    return t("{value} (assumed)", value=name) if spending.assumed else name


def asset_groups_table(t: Words, unit: str, groups: Sequence[AssetGroup]) -> Table:
    names = status_names(t)
    headers = [t("In this plan"), t("Number of assets"), t("Length, km")]
    headers.append(t("Annual expected loss (AEL)"))
    rows = [
        [
            names[group.status],
            figure(group.count, 1),
            figure(group.length_km, 2),
            change(group.ael_before, group.ael_after),
        ]
        for group in groups
    ]
    note = t("Money is in {unit}.", unit=unit)
    return Table(t("What the plan does with the assets"), headers, rows, note)


def benefit_chart(t: Words, unit: str, plan: RetrofitFindings) -> Chart:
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
    if plan.programme:
        note = t.paragraph(note, t("The curve takes no account of the limit on each year."))
    return Chart("benefit_curve", t("Benefit against budget"), x, y, series, note)


def offers_table(t: Words, unit: str, offers: Sequence[Offer]) -> Table:
    headers = [t("Option"), t("Structure"), t("Effect"), t("Cost per 100 m")]
    headers += [t("Chosen, m"), t("Spent"), t("Saved a year"), t("Highest B/C")]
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
    cost = figure(measure.cost_per_100m)
    if measure.cost_per_column is not None:
        cost = t("{cost} ({each} a column)", cost=cost, each=figure(measure.cost_per_column))
    return [
        t.name(measure.option) + star,
        t.name(measure.structure),
        effect,
        cost,
        figure(offer.structure_m),
        figure(offer.cost),
        rough(offer.ael_saved),
        ratio_in_words(offer.highest_ratio),
    ]
