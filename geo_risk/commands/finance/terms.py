"""The terms of the covers: those that the settings give, and those that have to be assumed."""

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

ASSUMED_LOADING = 0.5
_MOST_MONEY = 1e100
"""Far above any sum, and low enough that its products stay finite."""


def layer_of(settings: FinanceSettings) -> Layer:
    """Also refuses the settings that no cover can use, before the long work starts."""
    if settings.attachment is None or settings.limit is None:
        if settings.attachment is not None:
            cause = msg("the layer has no limit")
        elif settings.limit is not None:
            cause = msg("the layer has no attachment")
        else:
            cause = msg("the layer has no attachment and no limit")
        remedy = msg(
            "Give both in the library's unit of money, as in `attachment=1000` `limit=3000`."
        )
        raise InputError(cause, remedy)
    for name in ("attachment", "limit", "payout"):
        if (amount := getattr(settings, name) or 0) > _MOST_MONEY:
            cause = msg("{amount:g} is too large", amount=amount)
            raise InputError(cause, msg("Give at most {most:g}.", most=_MOST_MONEY), place=name)
    if settings.basis == "year" and settings.reinstatements:
        cause = msg("a layer on the year's total has one limit a year, which cannot be reinstated")
        raise InputError(
            cause, msg("Leave this out, or use `basis='event'`."), place="reinstatements"
        )
    if settings.trigger_region and settings.trigger_radius_km:
        raise InputError(
            msg("both `trigger_region` and `trigger_radius_km` are given"), msg("Keep one of them.")
        )
    reinstatements = 0 if settings.basis == "year" else settings.reinstatements
    return Layer(
        settings.attachment, settings.limit, settings.basis, settings.share, reinstatements
    )


def region_of(run: Run[FinanceSettings]) -> shapely.Geometry | None:
    path = run.settings.trigger_region
    return read_areas(path, run.reading, run.log) if path else None


def loading_of(run: Run[FinanceSettings]) -> float:
    if run.settings.loading is not None:
        return run.settings.loading
    run.log.assume(
        msg(
            "Premiums: a loading of {loading:.0%} on the expected payment is assumed.",
            loading=ASSUMED_LOADING,
        )
    )
    return ASSUMED_LOADING


def trigger_of(
    exposure: Exposure, settings: FinanceSettings, region: shapely.Geometry | None, ael: Floats
) -> Trigger:
    ruptures = exposure.ground_motion.sources.ruptures
    if region is not None:
        return parametric.trigger_in(region, ruptures, ael, settings.trigger_magnitude)
    sites = Sites(*exposure.points[:2]).xyz
    return parametric.trigger_around(
        sites, settings.trigger_radius_km, ruptures, ael, settings.trigger_magnitude
    )


def payout_of(settings: FinanceSettings, layer: Layer, rate: float, triggered_ael: float) -> float:
    """By default a triggering earthquake's mean loss, to two figures. If they do no damage, the layer's limit."""
    if settings.payout is not None:
        return settings.payout
    return float(f"{triggered_ael / rate:.2g}") if triggered_ael > 0 else layer.share * layer.limit


def assumed_terms(run: Run[FinanceSettings], trigger: Trigger, payout: float) -> list[str]:
    """The parametric terms that were chosen for the user, which the log is told of too."""
    settings, texts = run.settings, {}
    if settings.trigger_magnitude is None:
        texts["magnitude"] = msg("a trigger of Mw {magnitude:g}", magnitude=trigger.magnitude)
    if settings.trigger_radius_km is None and trigger.radius_km is not None:
        texts["radius_km"] = msg("a region of {km:g} km around the routes", km=trigger.radius_km)
    if settings.payout is None:
        texts["payout"] = msg(
            "a payout of {payout:,.12g} {unit}", payout=payout, unit=term(run.library.unit)
        )
    if texts:
        run.log.assume(
            msg(
                "Parametric cover, assumed to fit the modelled losses: {terms}.",
                terms=[*texts.values()],
            )
        )
    return list(texts)
