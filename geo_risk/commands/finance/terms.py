"""This module settles the terms of the covers: those that are given, and those to be assumed."""

import shapely

from geo_risk.commands.finance import parametric
from geo_risk.commands.finance.layer import Layer
from geo_risk.commands.finance.parametric import Trigger
from geo_risk.commands.finance.settings import FinanceSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, term
from geo_risk.routes.areas import read_areas
from geo_risk.shaking.models.interface import Sites
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.run.run import Run

_ASSUMED_LOADING = 0.5
_ASSUMED_WAITING_DAYS = 7.0
_MOST_MONEY = 1e100
"""This is far above any sum, and low enough that its products stay finite."""


def given_layer(settings: FinanceSettings) -> Layer | None:
    """Return the user's layer. Settings that no cover can use are refused here, before the work."""
    if (settings.attachment is None) != (settings.limit is None):
        raise _incomplete_layer(settings)
    _refuse_unusable_terms(settings)
    if settings.attachment is None or settings.limit is None:
        return None
    return layer_of(settings, settings.attachment, settings.limit)


def layer_of(settings: FinanceSettings, attachment: float, limit: float) -> Layer:
    """Return a layer of these amounts, with the user's other terms."""
    return Layer(
        attachment=attachment,
        limit=limit,
        basis=settings.basis,
        share=settings.share,
        reinstatements=0 if settings.basis == "year" else settings.reinstatements,
    )


def waiting_days_of(run: Run[FinanceSettings]) -> float | None:
    """Return the waiting period, or None if lost revenue is not covered."""
    settings = run.settings
    if not settings.cover_revenue:
        return None
    if settings.waiting_days is not None:
        return settings.waiting_days
    assumption = msg(
        "Cover of lost revenue: a waiting period of {days:g} days is assumed; "
        "`waiting_days` sets it.",
        days=_ASSUMED_WAITING_DAYS,
    )
    run.log.assume(assumption)
    return _ASSUMED_WAITING_DAYS


def assumed_of_any_layer(settings: FinanceSettings) -> list[str]:
    """Name the terms besides attachment and limit that the user did not give."""
    assumed = []
    if settings.loading is None:
        assumed.append("loading")
    if settings.cover_revenue and settings.waiting_days is None:
        assumed.append("waiting_days")
    return assumed


def region_of(run: Run[FinanceSettings]) -> shapely.Geometry | None:
    path = run.settings.trigger_region
    return read_areas(path, run.reading, run.log) if path else None


def loading_of(run: Run[FinanceSettings]) -> float:
    if run.settings.loading is not None:
        return run.settings.loading
    assumption = msg(
        "Premiums: a loading of {loading:.0%} on the expected payment is assumed.",
        loading=_ASSUMED_LOADING,
    )
    run.log.assume(assumption)
    return _ASSUMED_LOADING


def trigger_of(
    exposure: Exposure,
    settings: FinanceSettings,
    region: shapely.Geometry | None,
    rupture_ael: Floats,
) -> Trigger:
    ruptures = exposure.ground_motion.sources.ruptures
    magnitude = settings.trigger_magnitude
    if region is not None:
        return parametric.trigger_in(region, ruptures, rupture_ael, magnitude)
    lon, lat, _ = exposure.points
    radius_km = settings.trigger_radius_km
    return parametric.trigger_around(
        Sites(lon, lat).xyz, radius_km, ruptures, rupture_ael, magnitude
    )


def payout_of(
    settings: FinanceSettings, layer: Layer | None, rate: float, triggered_ael: float
) -> float:
    """Return the payout, which by default is a triggering earthquake's mean loss to two figures.

    If those earthquakes do no damage, the default is the ceded limit of the layer, or else 0.
    """
    if settings.payout is not None:
        return settings.payout
    if triggered_ael > 0:
        return float(f"{triggered_ael / rate:.2g}")
    return layer.share * layer.limit if layer else 0.0


def assumed_terms(run: Run[FinanceSettings], trigger: Trigger, payout: float) -> list[str]:
    """Name the parametric terms that were chosen for the user, and tell the log of them."""
    settings = run.settings
    phrases = {}
    if settings.trigger_magnitude is None:
        phrases["magnitude"] = msg("a trigger of Mw {magnitude:g}", magnitude=trigger.magnitude)
    if settings.trigger_radius_km is None and trigger.radius_km is not None:
        phrases["radius_km"] = msg("a region of {km:g} km around the routes", km=trigger.radius_km)
    if settings.payout is None:
        unit = term(run.library.unit)
        phrases["payout"] = msg("a payout of {payout:,.12g} {unit}", payout=payout, unit=unit)
    if phrases:
        assumption = msg(
            "Parametric cover, assumed to fit the modelled losses: {terms}.",
            terms=list(phrases.values()),
        )
        run.log.assume(assumption)
    return list(phrases)


def _incomplete_layer(settings: FinanceSettings) -> InputError:
    if settings.limit is None:
        cause = msg("the layer has no limit")
    else:
        cause = msg("the layer has no attachment")
    remedy = msg(
        "Give both in the library's unit of money, as in `attachment=1000` `limit=3000`. "
        "Or give neither, to see a few suggested layers."
    )
    return InputError(cause, remedy)


def _refuse_unusable_terms(settings: FinanceSettings) -> None:
    amounts = {
        "attachment": settings.attachment,
        "limit": settings.limit,
        "payout": settings.payout,
    }
    for name, amount in amounts.items():
        if amount is not None and amount > _MOST_MONEY:
            cause = msg("{amount:g} is too large", amount=amount)
            raise InputError(cause, msg("Give at most {most:g}.", most=_MOST_MONEY), place=name)
    if settings.basis == "year" and settings.reinstatements:
        cause = msg("a layer on the year's total has one limit a year, which cannot be reinstated")
        remedy = msg("Leave this out, or use `basis='event'`.")
        raise InputError(cause, remedy, place="reinstatements")
    if settings.cover_revenue and not settings.has_revenue:
        cause = msg("there is no revenue to cover")
        remedy = msg("Give the revenue of a day with `company_revenue` or `daily_revenue`.")
        raise InputError(cause, remedy, place="cover_revenue")
    if settings.trigger_region and settings.trigger_radius_km:
        cause = msg("both `trigger_region` and `trigger_radius_km` are given")
        raise InputError(cause, msg("Keep one of them."))
