"""These tables and charts hold the figures behind each sentence of a comparison."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, replace

from geo_risk.commands.compare.contest_page import (
    MOST_NAMED,
    ContestWords,
    cause_names,
    change_name,
    index_name,
)
from geo_risk.commands.compare.findings import (
    TIE,
    Alternative,
    Difference,
    LikeTerms,
    SensitivityCase,
    Standing,
    Verdict,
)
from geo_risk.common.wording import fine_percent, rough, signed
from geo_risk.report.blocks import Bars, Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts.annual_loss import range_in_figures
from geo_risk.study.page_parts.places import by_town, chainage, place_name

INDEX_COLUMNS = 2
"""Without costs, the verdict's table ends with so many other indices."""
_NONE = "–"
_COST_DIGITS = 4


class _Row:
    """A _Row writes the cells of one route. Those of a contest are blank if it is in none."""

    def __init__(self, route: Alternative, contests: Sequence[ContestWords]) -> None:
        self.route = route
        self.words = next((words for words in contests if route.name in words.contest.order), None)

    @property
    def standing(self) -> Standing | None:
        return self.words.contest.standing_of(self.route.name) if self.words else None

    def existing_km(self) -> str:
        along_km = self.route.description.along_km
        return f"{along_km:,.1f}" if along_km else _NONE

    def loss(self, ael: float | None) -> str:
        return rough(ael, self.words.loss_digits if self.words else 2)

    def cost(self, amount: float | None) -> str:
        return rough(amount, self.words.digits if self.words else _COST_DIGITS)

    def construction_cost(self) -> str:
        return self.cost((self.standing or self.route).construction_cost)

    def life_cycle_cost(self) -> str:
        return self.cost(self.standing.value if self.standing else self.route.life_cycle_cost)

    def earthquake_share(self) -> str:
        return fine_percent((self.standing or self.route).earthquake_share or 0)

    def margin(self) -> str:
        standing = self.standing
        if not (self.words and standing) or standing is self.words.first:
            return _NONE
        if standing.value <= self.words.first.value * TIE:
            return "0%"
        share = fine_percent(standing.margin_share)
        return share if self.words.index == "ael" else f"{rough(standing.margin)} ({share})"

    def chance(self) -> str:
        if not (self.words and self.standing and self.words.shows_chances):
            return _NONE
        return self.words.chance(self.standing)


def verdict_table(
    t: Words,
    unit: str,
    verdict: Verdict,
    routes: Sequence[Alternative],
    contests: Sequence[ContestWords],
) -> Table:
    """Return the first page's table, which has the figures that decide."""
    rows = [_Row(route, contests) for route in routes]
    columns: dict[str, list[str]] = {}

    def add(header: str, cell_of: Callable[[_Row], str]) -> None:
        """Add a column, unless no route has a figure for it."""
        cells = [cell_of(row) for row in rows]
        if set(cells) != {_NONE} or not columns:
            columns[header] = cells

    add(t("Route"), lambda row: row.route.name)
    add("km", lambda row: f"{row.route.length_km:,.1f}")
    add(t("Of that, existing track"), _Row.existing_km)
    add(t("Annual expected loss (AEL)"), lambda row: row.loss(row.route.ael))
    if verdict.by == "ael" and routes[0].ael_range.ael_p5 is not None:
        add("5–95%", lambda row: range_in_figures(row.route.ael_range))
    add(t("AEL on like terms"), lambda row: row.loss(row.route.ael_on_like_terms))
    if verdict.by == "life_cycle_cost":
        add(t("Construction cost"), _Row.construction_cost)
        add(t("Life-cycle cost"), _Row.life_cycle_cost)
        add(t("Earthquakes' share"), _Row.earthquake_share)
    add(t("The first is lower by"), _Row.margin)
    add(t("Chance of being lowest"), _Row.chance)
    if verdict.by == "ael":
        columns[t("Per km")] = [rough(route.loss.ael_per_km) for route in routes]
        columns[t("100-year loss (VaR 99)")] = [rough(route.loss.var_99) for route in routes]
    note = _verdict_note(t, unit, verdict, contests)
    if priced := [route.name for route in routes if route.cost_by_structure]:
        scope = t("The cost of {names} covers new structures only.", names=t.join(priced))
        note = t.paragraph(note, scope)
    return Table("", list(columns), list(zip(*columns.values(), strict=True)), note)


def _verdict_note(t: Words, unit: str, verdict: Verdict, contests: Sequence[ContestWords]) -> str:
    sentences = [t("In {unit}.", unit=unit)]
    if verdict.cost_error is not None:
        definition = t(
            "Life-cycle cost is construction plus {years} years of expected loss, discounted at "
            "{rate}.",
            years=verdict.years,
            rate=f"{verdict.discount_rate:.1%}",
        )
        sentences.append(definition)
    if verdict.cost_error and contests:
        error = fine_percent(verdict.cost_error)
        sentences.append(t("Each construction cost is assumed to err by {error}.", error=error))
    if verdict.ends_apart and contests:
        sentences.append(t("A line is set only against those that join the same places."))
    if any(words.contest.like_terms for words in contests):
        sentences.append(t("The lines are set against each other on like terms."))
    sentences += [
        t(
            "For {name}, a lead of up to {noise} is noise.",
            name=words.first.route,
            noise=words.noise,
        )
        for words in contests
        if words.contest.is_only_noise
    ]
    return t.paragraph(*sentences)


def ends_table(t: Words, routes: Sequence[Alternative]) -> Table:
    def place(lon_lat: Sequence[float]) -> str:
        lon, lat = lon_lat
        return f"{by_town(t, lon, lat)} ({lon:.4f}, {lat:.4f})"

    rows = [
        [route.name, place(route.description.start), place(route.description.end)]
        for route in routes
    ]
    return Table(t("Where each starts and ends"), [t("Route"), t("From"), t("To")], rows)


def unlike_stretches_table(t: Words, like_terms: Sequence[LikeTerms]) -> Table:
    stretches = [row for terms in like_terms for row in terms.stretches]
    rows = [
        [
            row.route,
            place_name(t, row.stretch, row.lon, row.lat),
            chainage(t, row.stretch),
            t("assumed, off the mapped track") if row.is_assumed else t("from the map"),
        ]
        for row in stretches
    ]
    headers = [t("Route"), t("Section"), t("Chainage, km"), t("Structures")]
    note = t("On like terms, the structures of all these stretches are assumed.")
    if any(terms.built_anew for terms in like_terms):
        anew = t("A stretch beside new track is taken as new too, but adds no construction cost.")
        note = t.paragraph(note, anew)
    places = [(row.lon, row.lat) for row in stretches]
    names = [row.route for row in stretches]
    return Table(t("Where the terms differ"), headers, rows, note, places, km_of=names)


def works_table(t: Words, unit: str, verdict: Verdict, routes: Sequence[Alternative]) -> Table:
    headers = [t("Route"), t("tunnel, km"), t("viaduct, km"), t("bridge, km")]
    rows = [
        [route.name, f"{route.tunnel_km:.1f}", f"{route.viaduct_km:.1f}", f"{route.bridge_km:.1f}"]
        for route in routes
    ]
    existing = ""
    if any(route.description.along_km for route in routes):
        existing = t("The lengths include the existing track that completes a route.")
    if not verdict.whole_contest:
        return Table(t("What each is built of"), headers, rows, existing)
    headers.append(t("Extra loss, present value"))
    for row, standing in zip(rows, verdict.whole_contest.standings, strict=True):
        row.append(rough(standing.ael_difference_present_value))
    note = t(
        "The last column is the annual expected loss above that of {best}, over {years} years at "
        "{rate:.1%}, in {unit}. Set it against the difference in the cost of building.",
        best=routes[0].name,
        years=verdict.years,
        rate=verdict.discount_rate,
        unit=unit,
    )
    if verdict.like_terms:
        note = t.paragraph(note, t("That column is on like terms."))
    return Table(t("What each is built of"), headers, rows, t.paragraph(existing, note))


def differences_charts(t: Words, unit: str, verdict: Verdict) -> list[Bars]:
    """Draw the causes in each contest that the first page tells of, or else among all routes."""
    if not verdict.contests:
        return [_differences_chart(t, unit, verdict.differences)]
    charts = []
    for number, contest in enumerate(verdict.contests[:MOST_NAMED], 1):
        chart = _differences_chart(t, unit, contest.differences)
        key = chart.key if number == 1 else f"{chart.key}_{number}"
        note = t("These are on like terms.") if contest.like_terms else ""
        if contest.lead_parts:
            overlap = t(
                "The structure mix follows partly from the route, as tunnels follow from hills, "
                "and partly from the way of building."
            )
            note = t.paragraph(note, overlap)
        charts.append(replace(chart, key=key, note=note))
    return charts


def _differences_chart(t: Words, unit: str, differences: Sequence[Difference]) -> Bars:
    amounts_by_route = [astuple(difference.causes) for difference in differences]
    amounts_by_cause = zip(*amounts_by_route, strict=True)
    series: dict[str, Sequence[float]] = dict(zip(cause_names(t), amounts_by_cause, strict=True))
    largest = max(abs(amount) for amounts in amounts_by_route for amount in amounts)
    texts: dict[str, Sequence[str]] = {
        cause: [signed(amount, largest) for amount in amounts] for cause, amounts in series.items()
    }
    labels = [difference.route for difference in differences]
    reference = differences[0].reference
    title = t("Annual loss above {best}'s, by cause, {unit}", best=reference, unit=unit)
    return Bars("differences", title, labels, series, texts)


def sensitivity_table(unit: str, words: ContestWords) -> Table:
    t = words.t
    names = words.contest.order
    rows = []
    for case in words.contest.tested_cases:
        values = [rough(case.values[name], words.digits) for name in names]
        rows.append([change_name(t, case, words.routes.values()), *values, _lowest(words, case)])
    index = index_name(t, words.index)
    note = t("The figures are each line's {index}, in {unit}.", index=index, unit=unit)
    if words.contest.like_terms:
        note = t.paragraph(note, t("These are on like terms."))
    return Table(t("If the assumptions change"), [t("Change"), *names, t("Lowest")], rows, note)


def _lowest(words: ContestWords, case: SensitivityCase) -> str:
    lowest, second = sorted(case.values.values())[:2]
    return words.t("A tie") if second <= lowest * TIE else case.best


def correlation_table(
    t: Words, unit: str, cases: Sequence[SensitivityCase], routes: Sequence[Alternative]
) -> Table:
    names = [route.name for route in routes]
    rows = [
        [change_name(t, case, routes), *(rough(case.values[name]) for name in names)]
        for case in cases
    ]
    note = t(
        "In {unit}. Correlation leaves the annual expected loss as it is, and so the verdict.",
        unit=unit,
    )
    return Table(t("Tail-VaR if the correlation changes"), [t("Change"), *names], rows, note)
