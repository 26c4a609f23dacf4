"""These tables list the works: ranked, year by year, along each line, and those that pay."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from geo_risk.commands.retrofit.findings import RetrofitFindings, Work
from geo_risk.commands.retrofit.page.cells import (
    chainage_of,
    km_range,
    marked_ratio,
    place_of,
    years_in_words,
)
from geo_risk.commands.retrofit.programme import Programme
from geo_risk.common.errors import listing
from geo_risk.common.wording import figure, rough
from geo_risk.report.blocks import Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts.beyond_records import marked_figure

_MOST_RANKED = 12
_MOST_LISTED = 200
_MOST_NAMED_IN_A_YEAR = 2


def ranked_table(t: Words, unit: str, plan: RetrofitFindings) -> Table:
    note = t("The works of this plan, ranked by benefit-cost ratio (B/C).")
    table = _works_table(t, unit, plan, plan.works, _MOST_RANKED, "", note)
    if not (plan.has_register and len(plan.routes) > 1):
        return table
    # Two columns of names leave the first page no room for more. Each route's table has the rest.
    kept = slice(-table.spare_columns)
    rows = [row[kept] for row in table.rows]
    return replace(table, headers=table.headers[kept], rows=rows, spare_columns=0)


def by_year_table(t: Words, unit: str, plan: RetrofitFindings) -> Table:
    works = sorted(plan.works, key=lambda work: (work.first_year, work.year))
    note = t("A work that costs more than a year's budget is paid for in equal parts.")
    if all(work.first_year == work.year for work in works):
        note = ""
    return _works_table(t, unit, plan, works, _MOST_LISTED, t("The works of each year"), note)


def along_line_table(t: Words, unit: str, plan: RetrofitFindings, route: str) -> Table | None:
    works = [work for work in plan.works_along_line if work.route == route]
    if not works:
        return None
    note = "" if plan.has_register else t("Neighbouring works of one kind are joined.")
    return _works_table(t, unit, plan, works, _MOST_LISTED, t("Works along the line"), note)


def paying_table(t: Words, unit: str, plan: RetrofitFindings) -> Table:
    works = [work for work, _ in plan.paying_works]
    columns = _place_columns(t, plan, works, with_route=len(plan.routes) > 1)
    columns[t("Cost")] = [figure(work.cost) for work in works]
    columns[t("Benefit")] = [figure(work.benefit) for work in works]
    columns[t("Benefit less cost")] = [figure(work.benefit - work.cost) for work in works]
    columns["B/C"] = [marked_ratio(plan, work.benefit_cost_ratio) for work in works]
    columns[t("In this plan")] = [_in_plan(t, *paying) for paying in plan.paying_works]
    notes = [
        t("Where several options pay, this is the one whose benefit exceeds its cost by most."),
        t("Money is in {unit}.", unit=unit),
    ]
    return _table(t, t("The works that pay"), columns, notes, works, plan.payback.all_paying.count)


def programme_table(t: Words, unit: str, plan: RetrofitFindings, programme: Programme) -> Table:
    """Draw the first page's table of a programme, which names each year's main works."""
    columns = _year_columns(t, programme)
    columns[t("Main works")] = [_main_works(t, plan, row.year) for row in programme.years]
    return Table("", list(columns), _rows(columns), t("Money is in {unit}.", unit=unit))


def years_table(t: Words, unit: str, plan: RetrofitFindings, programme: Programme) -> Table:
    years = programme.years
    columns = _year_columns(t, programme)
    columns[t("Budget left over")] = [figure(row.unspent) for row in years]
    columns[t("Saved a year")] = [rough(row.ael_saved) for row in years]
    columns[t("Cost, discounted")] = [figure(row.present_cost) for row in years]
    columns[t("Benefit, discounted")] = [figure(row.present_benefit) for row in years]
    total = [
        *(t("Total"), figure(plan.spent), f"{len(plan.works):,}", rough(plan.ael_after, 3)),
        *(figure(sum(row.unspent for row in years)), rough(plan.ael_saved)),
        *(figure(programme.present_cost), figure(programme.present_benefit)),
    ]
    objective = t(
        "A year's budget is {amount}, and what is left over lapses. The works are ordered to give "
        "the greatest benefit, discounted to the first year.",
        amount=f"{programme.budget_per_year:,.10g}",
    )
    note = t.paragraph(t("Money is in {unit}.", unit=unit), objective)
    return Table(t("Spending and loss by year"), list(columns), [*_rows(columns), total], note)


def _year_columns(t: Words, programme: Programme) -> dict[str, list[str]]:
    years = programme.years
    return {
        t("Programme year"): [str(row.year) for row in years],
        t("Spent"): [figure(row.spent) for row in years],
        t("Works finished"): [f"{row.works:,}" for row in years],
        t("Annual loss left"): [rough(row.ael_after, 3) for row in years],
    }


def _main_works(t: Words, plan: RetrofitFindings, year: int) -> str:
    """Name the dearest works that are under way in a year."""
    works = [work for work in plan.works if (work.first_year or 0) <= year <= (work.year or 0)]
    works.sort(key=lambda work: -work.cost)
    names = [_short_name(t, plan, work) for work in works]
    return t.say(listing(names, _MOST_NAMED_IN_A_YEAR)) if names else figure(None)


def _short_name(t: Words, plan: RetrofitFindings, work: Work) -> str:
    return work.label or t(
        "{where} at km {km}", where=place_of(t, plan.routes, work), km=chainage_of(t, work)
    )


def _in_plan(t: Words, work: Work, chosen_option: str | None) -> str:
    if chosen_option is None:
        return t("Not chosen")
    if chosen_option == work.option:
        return t("Chosen")
    return t("As {option}", option=t.name(chosen_option))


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
    is_ranked = shown[0].rank is not None
    columns = {"#": [str(work.rank) for work in shown]} if is_ranked else {}
    if plan.programme:
        years = [years_in_words(work.first_year or 0, work.year or 0) for work in shown]
        columns[t("Programme year")] = years
    columns |= _place_columns(t, plan, shown, with_route=is_ranked and len(plan.routes) > 1)
    verdicts = {"yes": t("pays"), "partly": t("in part"), "no": t("does not")}
    columns[t("Cost")] = [figure(work.cost) for work in shown]
    columns["B/C"] = [marked_ratio(plan, work.benefit_cost_ratio) for work in shown]
    columns[t("Pays?")] = [verdicts[work.pays] for work in shown]
    spare = _spare_columns(t, plan, shown)

    notes = [note, t("Money is in {unit}; length is the structure's own.", unit=unit)]
    if any(work.pays == "partly" for work in shown):
        notes.append(t("In part: a cheaper option there pays, and what this one adds does not."))
    table = _table(t, title, columns | spare, notes, shown, len(works))
    return replace(table, spare_columns=len(spare))


def _place_columns(
    t: Words, plan: RetrofitFindings, works: Sequence[Work], with_route: bool
) -> dict[str, list[str]]:
    """Say what and where each work is. A ranked asset is found by its name, so it has no km."""
    columns = {}
    if plan.has_register:
        columns[t("Asset")] = [work.label for work in works]
    if with_route:
        columns[t("Route")] = [work.route for work in works]
    if not (plan.has_register and with_route):
        columns[t("Where")] = [place_of(t, plan.routes, work) for work in works]
        columns[t("km")] = [chainage_of(t, work) for work in works]
        if any(work.start_station_km is not None for work in works):
            columns[t("Posted km")] = [_posted_km(work) for work in works]
    columns[t("Structure")] = [t.name(work.structure) for work in works]
    columns[t("Option")] = [t.name(work.option) for work in works]
    return columns


def _posted_km(work: Work) -> str:
    if work.start_station_km is None or work.end_station_km is None:
        return figure(None)
    return km_range(work.start_station_km, work.end_station_km)


def _spare_columns(t: Words, plan: RetrofitFindings, works: Sequence[Work]) -> dict[str, list[str]]:
    columns = {t("Saved a year"): [rough(work.ael_saved) for work in works]}
    if works[0].closure_saved is not None:
        columns[t("And in closures")] = [
            marked_figure(work.closure_saved, plan.saving_is_beyond) for work in works
        ]
    columns[t("Length, m")] = [figure(work.structure_m, 2) for work in works]
    if any(work.column_count for work in works):
        columns[t("Number of columns")] = [figure(work.column_count or None, 1) for work in works]
    return columns


def _table(
    t: Words,
    title: str,
    columns: Mapping[str, list[str]],
    notes: list[str],
    shown: Sequence[Work],
    count: int,
) -> Table:
    if left_out := count - len(shown):
        notes = [*notes, t("The output files have these and {rest} more.", rest=left_out)]
    places = [(work.lon, work.lat) for work in shown]
    km_of = [work.route for work in shown] if t("km") in columns else []
    return Table(title, list(columns), _rows(columns), t.paragraph(*notes), places, km_of=km_of)


def _rows(columns: Mapping[str, list[str]]) -> list[tuple[str, ...]]:
    return list(zip(*columns.values(), strict=True))
