"""Insurance for routes: a layer, a parametric cover, and the loss tables that an insurer asks for."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.finance import layer as insurance
from geo_risk.commands.finance import oasis, parametric, terms
from geo_risk.commands.finance.layer import Layer, Position
from geo_risk.commands.finance.page import with_finance
from geo_risk.commands.finance.parametric import Cover, Trigger
from geo_risk.commands.finance.samples import Samples
from geo_risk.commands.finance.settings import FinanceOptions, FinanceSettings
from geo_risk.commands.registry import start_run
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import Progress
from geo_risk.common.wording import figure
from geo_risk.loss.curves import LossCurve
from geo_risk.loss.risk import CURVE_PROBABILITIES
from geo_risk.report.blocks import Page
from geo_risk.report.output import exports
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.evaluation import PORTFOLIO, Evaluation
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike

_MOST_DRIFT = 0.05


@dataclass(repr=False, eq=False)
class FinanceResult(Assessment):
    """An assessment with its covers in ``summary["layer"]`` and ``summary["parametric"]``."""

    _layer: Layer = field(kw_only=True)
    _samples: Samples = field(kw_only=True)
    _positions: dict[str, Position] = field(kw_only=True)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The content of risk_curves.csv: the curves of `assess`, then those net of cover."""
        odds = {
            "annual_probability": CURVE_PROBABILITIES,
            "return_period_years": 1 / CURVE_PROBABILITIES,
        }
        net = [
            pd.DataFrame(
                {
                    "route": self.summary["insured"],
                    "curve": name,
                    **odds,
                    "loss": curve.loss_at(CURVE_PROBABILITIES),
                }
            )
            for party, position in self._positions.items()
            for name, curve in ((party, position.largest), (f"{party}_aggregate", position.total))
            if curve
        ]
        return pd.concat([super().curves, *net], ignore_index=True)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The content of finance.csv: the owner's position without cover, and with each."""
        summary, layer, cover = self.summary, self.summary["layer"], self.summary["parametric"]
        rows = [
            {"cover": "none", "premium": 0.0, "expected_payment": 0.0, **summary["gross"]},
            {
                "cover": "layer",
                "premium": layer["premium"],
                "expected_payment": summary["ael_ceded"],
            }
            | summary["retained"],
            {
                "cover": "parametric",
                "premium": cover["premium"],
                "expected_payment": cover["expected_payout"],
            }
            | cover["retained"],
        ]
        return pd.json_normalize(rows, sep="_").rename(columns={"ael": "ael_retained"})

    @cached_property
    def event_loss_table(self) -> pd.DataFrame:
        """The content of ord_gul_melt.csv."""
        return oasis.moment_event_table(self._samples, self._ord_columns)

    @cached_property
    def year_loss_table(self) -> pd.DataFrame:
        """The content of ord_gul_splt.csv."""
        return oasis.sample_period_table(
            self._samples, self._samples.timeline_losses, self._ord_columns
        )

    @cached_property
    def ceded_year_loss_table(self) -> pd.DataFrame:
        """The content of ord_il_splt.csv: what the layer pays in the same years."""
        samples = self._samples
        paid = self._layer.recoveries(samples.timeline.year, samples.timeline_losses)
        return oasis.sample_period_table(samples, paid, self._ord_columns)

    @property
    def _ord_columns(self) -> str:
        return str(self.summary["loss_tables"]["columns"])

    def _compose(self, t: Words) -> Page:
        return with_finance(t, super()._compose(t), self.summary, self.curves)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"finance": self.table, **super()._tables()}

    def _files(self) -> dict[str, Content]:
        return super()._files() | {
            "ord_gul_melt.csv": oasis.csv(self.event_loss_table),
            "ord_gul_splt.csv": oasis.csv(self.year_loss_table),
            "ord_il_splt.csv": oasis.csv(self.ceded_year_loss_table),
            "ord_summary_info.csv": exports.csv(oasis.summary_info(self.summary), self.summary),
        }


def finance(
    routes: Lines = None,
    *,
    attachment: float | None = None,
    limit: float | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[FinanceOptions],
) -> FinanceResult:
    """Price an insurance layer and a parametric cover. Several routes are insured as one portfolio.

    Terms of the parametric cover that are left out are chosen, and marked as assumed.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a dict of shapely
        lines by name.
    attachment
        The loss above which the layer pays, in the library's unit. Required, unless the study gives it.
    limit
        The most that the layer pays. Required too.
    study
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``basis``, ``share``, ``loading``, ``trigger_magnitude`` or ``payout``. The manual lists them all.

    Returns
    -------
    FinanceResult
        An assessment, with a row per cover in `table`, a row per route in `route_table`, and Oasis's loss tables.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> from shapely import LineString
    >>> line = LineString([(139.70, 35.66), (139.70, 35.67)])
    >>> result = finance(line, attachment=0, limit=1e9, share=0.4, sources="sketch", ground="sketch", samples=20)
    >>> round(result.summary["ael_ceded"] / result.summary["ael"], 6)
    0.4
    """
    with start_run(
        FinanceSettings, study, progress, options, attachment=attachment, limit=limit
    ) as run:
        return _finance(routes, run)


def _finance(routes: Lines, run: Run[FinanceSettings]) -> FinanceResult:
    layer, region = terms.layer_of(run.settings), terms.region_of(run)
    evaluation = Evaluation.of(Layout.read(routes, run), run)
    several = len(evaluation.entries) > 1
    entry = evaluation.portfolio() if several else evaluation.entries[0]
    exposure, whole = (
        evaluation.exposure,
        evaluation.sampled[PORTFOLIO if several else entry["name"]],
    )
    events, ael, curve = whole.events, entry["ael"], whole.risk.mean_curve

    rates = exposure.ground_motion.sources.ruptures.rate
    by_rupture = np.bincount(events.id, rates[events.id] * events.mean, len(rates)).astype(float)
    trigger = terms.trigger_of(exposure, run.settings, region, by_rupture)
    sampled = np.isfinite(whole.risk.loss_std)
    samples = Samples.of(exposure.sampler(whole.strips), events, sampled, trigger.fires, run.runner)

    # The samples say how the loss is shared; the whole that is shared is the exact one.
    ael_ceded = min(ael * insurance.ceded_part(curve, layer), layer.share * layer.annual_limit)
    cover = _cover(run, exposure, layer, trigger, by_rupture, samples)
    positions = {
        "retained": insurance.retained(curve, layer, run.settings.seed),
        "ceded": Position(None, insurance.ceded(curve, layer)),
        "parametric_retained": cover.retained(),
    }
    content = {
        **({"portfolio": entry} if several else {}),
        "insured": entry["name"],
        "ael": ael,
        "ael_ceded": ael_ceded,
        "ael_ceded_error": insurance.ceded_error(samples.batches, layer, ael),
        "ael_retained": ael - ael_ceded,
        "layer": _layer_entry(run, layer, curve, ael_ceded),
        "gross": insurance.position(curve).indices(ael),
        "retained": positions["retained"].indices(ael - ael_ceded),
        "parametric": _cover_entry(run, exposure, layer, trigger, cover, by_rupture)
        | {
            "retained": positions["parametric_retained"].indices(cover.unpaid_ael + cover.shortfall)
        },
        "loss_tables": _tables_entry(samples) | {"columns": run.settings.ord_columns},
    }
    if abs(curve.ael - ael) > _MOST_DRIFT * ael:
        run.log.warn(
            Code.TOO_FEW_SAMPLES,
            msg(
                "The sampled losses average {drift:+.0%} off the exact annual expected loss, "
                "so the covers' figures are rough. Raise `samples`.",
                drift=curve.ael / ael - 1,
            ),
        )
    return FinanceResult._of(
        evaluation, content, _layer=layer, _samples=samples, _positions=positions
    )


def _layer_entry(
    run: Run[FinanceSettings], layer: Layer, curve: LossCurve, ael_ceded: float
) -> dict[str, Any]:
    loading, odds = terms.loading_of(run), insurance.probabilities(curve, layer)
    if not odds["attachment_probability"]:
        run.log.warn(
            Code.COVER_NEVER_PAYS,
            msg(
                "No sampled loss reaches the attachment of {amount} {unit}, so the layer is priced at 0. "
                "Check the unit; an insurer would still charge for what the model leaves out.",
                amount=figure(layer.attachment),
                unit=term(run.library.unit),
            ),
        )
    premium = ael_ceded * (1 + loading)
    return asdict(layer) | {
        "loading": loading,
        **odds,
        "premium": premium,
        "rate_on_line": premium / layer.share / layer.limit,
        "assumed": ["loading"] * (run.settings.loading is None),
    }


def _cover(
    run: Run[FinanceSettings],
    exposure: Exposure,
    layer: Layer,
    trigger: Trigger,
    ael: Floats,
    samples: Samples,
) -> Cover:
    rate = float(exposure.ground_motion.sources.ruptures.rate[trigger.fires].sum())
    if not rate:
        run.log.warn(
            Code.COVER_NEVER_PAYS,
            msg(
                "The source model has no earthquake of Mw {magnitude:g} or more in the trigger region, so the "
                "parametric cover never pays here. Check the magnitude, the region, and that the sources cover it.",
                magnitude=trigger.magnitude,
            ),
        )
    paid, unpaid = float(ael[trigger.fires].sum()), float(ael[~trigger.fires].sum())
    payout = terms.payout_of(run.settings, layer, rate, paid)
    return Cover(payout, rate, samples.paid, samples.unpaid, paid, unpaid)


def _cover_entry(
    run: Run[FinanceSettings],
    exposure: Exposure,
    layer: Layer,
    trigger: Trigger,
    cover: Cover,
    ael: Floats,
) -> dict[str, Any]:
    return {
        "magnitude": trigger.magnitude,
        "radius_km": trigger.radius_km,
        "region": run.settings.trigger_region and run.settings.trigger_region.name,
        "payout": cover.payout,
        "assumed": terms.assumed_terms(run, trigger, cover.payout),
        "trigger_rate": cover.rate,
        "trigger_probability": insurance.chance(cover.rate),
        "expected_payout": cover.expected_payout,
        "premium": cover.expected_payout * (1 + terms.loading_of(run)),
        "basis_risk": cover.basis_risk(layer.attachment or cover.payout),
        "missed_sources": parametric.missed_sources(
            exposure.ground_motion.sources, ael, trigger.fires
        ),
    }


def _tables_entry(samples: Samples) -> dict[str, Any]:
    return {
        "events": len(samples.ids),
        "event_table_ael": float(samples.rates @ samples.moments["mean"]),
        "periods": samples.timeline.years,
        "year_table_ael": float(samples.timeline_losses.sum() / samples.timeline.years),
    }
