"""What the pages say of days closed and lost revenue."""

from geo_risk.common.wording import percent, rough
from geo_risk.report.blocks import Axis, Block, Caveat, Chart, Page, Section, Series, Table
from geo_risk.report.words import Words
from geo_risk.study.sections.shared_blocks import Entry, Summary, unit_of

_MOST_CURVES, _MOST_ROWS = 7, 40


def add_closure(t: Words, page: Page, summary: Summary) -> None:
    """For a year of earthquakes, or for the one of a scenario."""
    yearly = "earthquake" not in summary
    days, lost = ("annual_days", "indirect_ael") if yearly else ("days_mean", "indirect_loss")
    routes = sorted(
        (route for route in summary["routes"] if route.get(days) is not None),
        key=lambda route: -route[days],
    )
    if not routes:
        return
    first = routes[0]
    text = _in_words(t, summary, first, first[lost], yearly)
    fitted = summary["closure_model"] == "inspection-and-repair"
    if not yearly or first[lost] is not None:
        page.answer.append(text)
        if not fitted:
            page.cautions.append(
                Caveat(
                    t(
                        "Days closed rest on the library's repair times. Those of Omine et al. (2011) overstate past "
                        "closures."
                    ),
                    5,
                )
            )
    caveat = (
        t(
            "A line is inspected after strong shaking, and then stays closed until its damage is repaired, which "
            "takes longer the more there is. Days run to the first train, not to the normal timetable. Lines that "
            "shook alike have reopened at very different times, so the mean lies well above the median."
        )
        if fitted
        else t(
            "A line stays closed until its last structure is repaired, so days do not add up along it. Each "
            "repair is taken to close the whole line for the library's repair time. With the times of Omine et al. "
            "(2011), "
            "this gives far more days than real lines have seen."
        )
    )
    blocks: list[Block] = [_table(t, summary, routes[:_MOST_ROWS], days, lost)]
    if yearly and fitted:
        blocks.append(
            t(
                "Days a year may be much too high. For Tokyo's lines, the built-in model gives many times the days "
                "that they have lost since 1997, a time without a large earthquake nearby."
            )
        )
    if first[days]:
        page.appendix.append(
            Section(t("Closure"), [_chart(t, routes[:_MOST_CURVES], yearly, fitted)])
        )
    page.last_sections.append(Section(t("Closure"), [text, caveat, *blocks]))


def _in_words(t: Words, summary: Summary, route: Entry, lost: float | None, yearly: bool) -> str:
    name, state = route["name"], summary["closing_state"]
    if yearly:
        texts = [
            t(
                "{name} is closed for {mean} days a year, on average.",
                name=name,
                mean=rough(route["annual_days"]),
            )
        ]
        if summary["closure_model"] == "inspection-and-repair":
            texts += _how_often(t, route)
    else:
        text = t(
            "The median closure of {name} is {median} days. The mean, which rare long closures raise, is {mean} days.",
            name=name,
            median=rough(route["days_p50"]),
            mean=rough(route["days_mean"]),
        )
        texts = [text]
    if state > 1:
        texts.append(
            t("Only damage of state {state} or worse is taken to stop traffic.", state=state)
        )
    if lost is not None:
        texts.append(t("That loses {lost} of revenue, besides the repairs.", lost=t.money(lost)))
    return t.paragraph(*texts)


def _how_often(t: Words, route: Entry) -> list[str]:
    """The mean alone would read as the days of an ordinary year."""
    (rate,) = (point["annual_rate"] for point in route["closure_curve"] if point["days"] == 10)
    if not 1e-4 < rate < 0.5:
        return []
    text = t(
        "Most years have far fewer: a closure of ten days or more comes about once in {years} years.",
        years=rough(1 / rate),
    )
    return [text]


def _table(t: Words, summary: Summary, routes: list[Entry], days: str, lost: str) -> Table:
    unit, yearly = unit_of(t, summary), days == "annual_days"
    repairs = "ael" if yearly else "loss_mean"
    headers = [t("Route"), t("Days closed a year") if yearly else t("Mean days closed")]
    headers.append(t("100-year closure, days") if yearly else t("Chance of closure"))
    headers += [t("Repairs, {unit}", unit=unit), t("Lost revenue, {unit}", unit=unit)]
    rows = [
        [
            route["name"],
            rough(route[days]),
            rough(route["days_99"]) if yearly else percent(route["closure_probability"]),
            rough(route[repairs]),
            rough(route[lost]),
        ]
        for route in routes
    ]
    shown = len(headers) - all(route[lost] is None for route in routes)
    return Table("", headers[:shown], [row[:shown] for row in rows])


def _chart(t: Words, routes: list[Entry], yearly: bool, smooth: bool) -> Chart:
    key = "annual_probability" if yearly else "probability"
    series = [
        Series(
            route["name"],
            [0] * (not smooth) + [row["days"] for row in curve],
            [row[key] for row in curve],
            "line" if smooth else "steps",
        )
        for route in routes
        if (curve := route["closure_curve"])
    ]
    label = t("Annual exceedance probability") if yearly else t("Exceedance probability")
    y = Axis(label, log=yearly, lowest=1e-4 if yearly else None, highest=1)
    return Chart(
        "closure", t("How long a closure lasts"), Axis(t("Days closed"), log=smooth), y, series
    )
