"""This module says how much revenue each route loses for a day closed.

Fares grow with the distance travelled, so a company's revenue is shared out by passenger-km.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from geo_risk.common.errors import InputError, choices, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.wording import figure, rough
from geo_risk.study.closure.ridership import Ridership
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.layout import Layout

RevenueBasis: TypeAlias = Literal["stated", "riders", "length", "whole"]

_EVERY_ROUTE = ""
"""A daily revenue that is given without a route's name is kept under this one."""
_MILLION_YEN = "million JPY"
_MOST_PER_KM = 30.0
"""This is an assumed bound, in million JPY a day, on what the busiest railways earn per km."""
_MOST_PER_PASSENGER_KM = 500e-6
"""This is an assumed bound on fares, in million JPY. A year's revenue would be far above it."""
_YEAR_DAYS = 365
_ROUNDING = 1e-9


@dataclass(frozen=True)
class RouteRevenue:
    """This is what a route earns in a day, and how that is known."""

    daily_revenue: float
    revenue_share: float | None
    """This is the route's share of `company_revenue`, if that is given."""
    revenue_basis: RevenueBasis


def daily_revenues(layout: Layout, assets: Assets) -> dict[str, float]:
    """Return the revenue a day of each route that has one. A road never has."""
    if not assets.closure_settings.has_revenue:
        return {}
    revenues = route_revenues(Ridership.of(layout, assets.run), assets)
    return {name: revenue.daily_revenue for name, revenue in revenues.items()}


def route_revenues(ridership: Ridership, assets: Assets) -> dict[str, RouteRevenue]:
    """Return the revenues with their shares and bases, and note what is assumed of them."""
    settings = assets.closure_settings
    if not settings.has_revenue:
        return {}
    layout = ridership.layout
    given = settings.daily_revenue or {}
    if unknown := [name for name in given if name not in (_EVERY_ROUTE, *layout.routes)]:
        cause = msg("there is no route {name!r}", name=unknown[0])
        raise InputError(cause, choices(unknown[0], layout.routes), place="daily_revenue")
    railways = [name for name in layout.routes if name not in layout.roads]
    if settings.company_revenue is None:
        revenues = _as_stated(given, railways, assets)
    else:
        revenues = _of_company(settings.company_revenue, given, railways, ridership, assets)
    return {name: revenues[name] for name in railways if name in revenues}


def _as_stated(
    given: Mapping[str, float], railways: list[str], assets: Assets
) -> dict[str, RouteRevenue]:
    log = assets.run.log
    amounts = {name: given[name] for name in railways if name in given}
    unnamed = [name for name in railways if name not in given]
    if _EVERY_ROUTE in given:
        amount = given[_EVERY_ROUTE]
        amounts |= dict.fromkeys(unnamed, amount)
        if amount and len(unnamed) > 1 and not assets.run.settings.routes_are_alternatives:
            text = msg(
                "`daily_revenue` charges {amount} a day to each of {count} lines, which makes "
                "{total} a day in all. If {amount} is what they earn together, give it as "
                "`company_revenue`, which shares it out.",
                amount=f"{amount:,.10g}",
                count=len(unnamed),
                total=f"{amount * len(unnamed):,.10g}",
            )
            log.warn(Code.REVENUE_DOUBTFUL, text)
    elif unnamed:
        text = msg(
            "No revenue is given for {names}, so lost revenue leaves them out.",
            names=listing(unnamed),
        )
        log.warn(Code.REVENUE_LEFT_OUT, text, routes=unnamed)
    return {name: RouteRevenue(amount, None, "stated") for name, amount in amounts.items()}


def _of_company(
    total: float,
    given: Mapping[str, float],
    railways: list[str],
    ridership: Ridership,
    assets: Assets,
) -> dict[str, RouteRevenue]:
    """Let the named routes keep their own revenue, and share the rest among the others."""
    if _EVERY_ROUTE in given:
        cause = msg("`daily_revenue` without a name and `company_revenue` both cover every line")
        remedy = msg("Give only one of them, or name the lines whose own revenue you know.")
        raise InputError(cause, remedy, place="company_revenue")

    def revenue(amount: float, basis: RevenueBasis) -> RouteRevenue:
        return RouteRevenue(amount, amount / total, basis)

    log = assets.run.log
    revenues = {name: revenue(given[name], "stated") for name in railways if name in given}
    others = [name for name in railways if name not in given]
    if assets.run.settings.routes_are_alternatives:
        log.assume(msg("Revenue: each alternative is assumed to earn all of `company_revenue`."))
        return revenues | {name: revenue(total, "whole") for name in others}

    stated = sum(given[name] for name in revenues)
    if stated > total * (1 + _ROUNDING) or (others and stated >= total):
        cause = msg(
            "the lines that `daily_revenue` names earn {stated} a day, "
            "which leaves nothing of the company's {total}",
            stated=figure(stated),
            total=figure(total),
        )
        remedy = msg("Give both as revenue a day, in the same unit.")
        raise InputError(cause, remedy, place="company_revenue")
    if not others:
        if revenues and stated < total * (1 - _ROUNDING):
            text = msg(
                "`daily_revenue` names every line, so the other {rest} a day of `company_revenue` "
                "is on none of them, and is never lost.",
                rest=figure(total - stated),
            )
            log.warn(Code.REVENUE_LEFT_OUT, text)
        return revenues

    rest = total - stated
    length_km = (assets.segments.groupby("route")["length_m"].sum() / 1000)[others].to_dict()
    passenger_km = _known_passenger_km(others, ridership)
    weights = _weights(length_km, passenger_km, log)
    for name, weight in weights.items():
        basis: RevenueBasis = "riders" if name in passenger_km else "length"
        revenues[name] = revenue(rest * weight / sum(weights.values()), basis)

    if assets.run.library.unit == _MILLION_YEN:
        most = _MOST_PER_KM * sum(length_km.values())
        if passenger_km:
            most = _MOST_PER_PASSENGER_KM * sum(weights.values())
        if rest > most:
            _warn_of_too_much(total, sum(length_km.values()), log)
    return revenues


def _known_passenger_km(names: list[str], ridership: Ridership) -> dict[str, float]:
    """Return the passenger-km a day of the routes that a table has, unless nobody rides on any."""
    known = {}
    for name in names:
        by_section = ridership.passenger_km(name)
        if by_section is not None:
            known[name] = float(by_section.sum())
    return known if any(known.values()) else {}


def _weights(
    length_km: dict[str, float], passenger_km: dict[str, float], log: RunLog
) -> dict[str, float]:
    """Return what each route's share goes by: its passenger-km, or else its length."""
    if not passenger_km:
        text = msg(
            "Revenue: all of `company_revenue` is assumed to be earned on these lines, "
            "and is shared out by length."
        )
        log.assume(text)
        return length_km
    text = msg(
        "Revenue: all of `company_revenue` is assumed to be earned on these lines, "
        "and is shared out by passenger-km."
    )
    log.assume(text)
    mean_riders = sum(passenger_km.values()) / sum(length_km[name] for name in passenger_km)
    if lacking := [name for name in length_km if name not in passenger_km]:
        text = msg(
            "The table has no riders for {names}. To share out the revenue, they are assumed to "
            "carry {riders} a day, which is the mean of the other lines.",
            names=listing(lacking),
            riders=rough(mean_riders),
        )
        log.warn(Code.RIDERS_ASSUMED, text, routes=lacking)
    return {name: passenger_km.get(name, mean_riders * km) for name, km in length_km.items()}


def _warn_of_too_much(total: float, length_km: float, log: RunLog) -> None:
    text = msg(
        "`company_revenue` is in million JPY a day, and {total} is more than these {km:,.1f} km "
        "are likely to earn. If it is a year's revenue, give {daily}. If the company has other "
        "lines, add them.",
        total=f"{total:,.10g}",
        km=length_km,
        daily=figure(total / _YEAR_DAYS),
    )
    log.warn(Code.REVENUE_DOUBTFUL, text)
