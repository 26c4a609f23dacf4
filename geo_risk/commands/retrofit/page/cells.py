"""This module words what the sentences and the tables of the page share, so that they agree."""

from collections.abc import Sequence

from geo_risk.commands.retrofit.findings import RetrofitFindings, RetrofittedRoute, Work
from geo_risk.common.wording import figure, rough
from geo_risk.report.words import Words
from geo_risk.routes.pieces import on_its_line
from geo_risk.routes.route import Stretch
from geo_risk.routes.stations.sections import stations_on
from geo_risk.study.page_parts.beyond_records import marked, marked_figure
from geo_risk.study.page_parts.places import place_name

_SHORT_WORK_KM = 0.0999
"""The chainage of a work of under 100 m is given to the metre."""


def ratio_in_words(ratio: float | None) -> str:
    """Write a benefit-cost ratio. Rounding never lifts one to 1.

    >>> ratio_in_words(0.998), ratio_in_words(1.28), ratio_in_words(None)
    ('0.99', '1.3', '–')
    """
    if ratio is not None and ratio < 1:
        ratio = min(ratio, 0.99)
    return rough(ratio)


def marked_ratio(plan: RetrofitFindings, ratio: float | None) -> str:
    """Write a ratio, with the mark if the plan's benefit rests on closures beyond the records."""
    return marked(ratio_in_words(ratio), plan.benefit_is_beyond and ratio is not None)


def range_of_ratio(plan: RetrofitFindings, ratio: float | None) -> tuple[str, str] | None:
    """Return the 5 to 95% range of a ratio, if its benefit errs as the loss may."""
    errors = plan.whole.ael_range
    if ratio is None or errors.ael_p5 is None or errors.ael_p95 is None:
        return None
    per_loss = ratio / plan.whole.ael
    return ratio_in_words(per_loss * errors.ael_p5), ratio_in_words(per_loss * errors.ael_p95)


def change(
    before: float | None,
    after: float | None,
    before_is_beyond: bool = False,
    after_is_beyond: bool = False,
) -> str:
    """Write a figure at both stages, each with its mark if it is beyond the records."""
    if before is None and after is None:
        return figure(None)
    return f"{marked_figure(before, before_is_beyond)} → {marked_figure(after, after_is_beyond)}"


def years_in_words(first: int, last: int) -> str:
    return str(last) if first == last else f"{first}–{last}"


def place_of(t: Words, routes: Sequence[RetrofittedRoute], work: Work) -> str:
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


def chainage_of(t: Words, work: Work) -> str:
    return t.say(on_its_line(km_range(work.start_km, work.end_km), work.branch, work.piece))


def km_range(start_km: float, end_km: float) -> str:
    decimals = 1 if end_km - start_km > _SHORT_WORK_KM else 3
    return f"{start_km:.{decimals}f}–{end_km:.{decimals}f}"


def status_names(t: Words) -> dict[str, str]:
    """Return the words for what a plan does with a row of assets.csv."""
    return {
        "chosen": t("Strengthened in this plan"),
        "not chosen": t("Not chosen"),
        "strengthened": t("Left alone: already strengthened"),
        "modern": t("Left alone: of modern design"),
        "no option": t("Left alone: no option for the structure"),
        "equipment": t("Track and overhead line on the assets"),
        "unlisted": t("Left alone: not in the register"),
    }
