"""`finance` prices a layer and a parametric cover, and gives the tables that insurers ask for."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Unpack

import pandas as pd

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.finance import oasis, terms
from geo_risk.commands.finance.findings import Insurance
from geo_risk.commands.finance.page import with_finance
from geo_risk.commands.finance.pricing import insure
from geo_risk.commands.finance.samples import Samples
from geo_risk.commands.finance.settings import FinanceSettings
from geo_risk.commands.keywords import FinanceOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.arrays import Floats
from geo_risk.common.records import as_rows
from geo_risk.common.runlog import Progress
from geo_risk.loss.risk import CURVE_PROBABILITIES
from geo_risk.report.blocks import Page
from geo_risk.report.output import exports
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike


@dataclass(repr=False, eq=False)
class FinanceResult(Assessment):
    """This is an assessment with covers, in ``summary["layer"]`` and ``summary["parametric"]``."""

    _insurance: Insurance = field(kw_only=True)
    _samples: Samples = field(kw_only=True)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """This is risk_curves.csv, with the curves of `assess` and then those net of cover."""
        curves = self._insurance.curves
        by_party = {
            "retained": curves.retained,
            "ceded": curves.ceded,
            "parametric_retained": curves.parametric_retained,
        }
        tables = [super().curves]
        for party, of_party in by_party.items():
            if of_party.largest is not None:
                tables.append(self._curve_table(party, of_party.largest))
            tables.append(self._curve_table(f"{party}_aggregate", of_party.aggregate))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def table(self) -> pd.DataFrame:
        """This is finance.csv, with the owner's position without cover, and with each."""
        table = pd.json_normalize(as_rows(self._insurance.choices), sep="_")
        return table.rename(columns={"ael": "ael_retained"})

    @cached_property
    def event_loss_table(self) -> pd.DataFrame:
        """This is ord_gul_melt.csv, with the moments of each earthquake's loss."""
        return oasis.moment_event_table(self._samples, self._ord_columns)

    @cached_property
    def year_loss_table(self) -> pd.DataFrame:
        """This is ord_gul_splt.csv, with the losses of simulated years."""
        samples = self._samples
        return oasis.sample_period_table(samples, samples.timeline_losses, self._ord_columns)

    @cached_property
    def ceded_year_loss_table(self) -> pd.DataFrame:
        """This is ord_il_splt.csv, with what the layer pays in the same years."""
        samples = self._samples
        layer = self._insurance.layer.terms
        payments = layer.recoveries(samples.timeline.year, samples.timeline_losses)
        return oasis.sample_period_table(samples, payments, self._ord_columns)

    @property
    def _ord_columns(self) -> str:
        return self._insurance.loss_tables.columns

    def _curve_table(self, curve: str, losses: Floats) -> pd.DataFrame:
        columns = {
            "route": self._insurance.insured,
            "curve": curve,
            "annual_probability": CURVE_PROBABILITIES,
            "return_period_years": 1 / CURVE_PROBABILITIES,
            "loss": losses,
        }
        return pd.DataFrame(columns)

    def _compose(self, t: Words) -> Page:
        return with_finance(t, super()._compose(t), self._findings, self._insurance)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"finance": self.table, **super()._tables()}

    def _files(self) -> dict[str, Content]:
        names = [route.name for route in self._routes]
        summary_info = oasis.summary_info(names, self._unit, self._insurance.loss_tables.periods)
        return super()._files() | {
            "ord_gul_melt.csv": oasis.csv(self.event_loss_table),
            "ord_gul_splt.csv": oasis.csv(self.year_loss_table),
            "ord_il_splt.csv": oasis.csv(self.ceded_year_loss_table),
            "ord_summary_info.csv": exports.csv(summary_info, self._stamp),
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
    """Price an insurance layer and a parametric cover.

    Several routes are insured as one portfolio. Terms of the parametric cover that are left out
    are chosen, and marked as assumed.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a
        dict of shapely lines by name.
    attachment
        The loss above which the layer pays, in the library's unit. Required, unless the study
        gives it.
    limit
        The most that the layer pays. Required too.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``basis``, ``share``, ``loading``, ``trigger_magnitude`` or ``payout``. The manual
        lists them all.

    Returns
    -------
    FinanceResult
        An assessment, with a row per cover in `table`, a row per route in `route_table`, and
        Oasis's loss tables.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> from shapely import LineString
    >>> line = LineString([(139.70, 35.66), (139.70, 35.67)])
    >>> sketch = {"sources": "sketch", "ground": "sketch", "samples": 20}
    >>> result = finance(line, attachment=0, limit=1e9, share=0.4, **sketch)
    >>> round(result.summary["ael_ceded"] / result.summary["ael"], 6)
    0.4
    """
    with start_run(
        FinanceSettings, study, progress, options, attachment=attachment, limit=limit
    ) as run:
        return _finance(routes, run)


def _finance(routes: Lines, run: Run[FinanceSettings]) -> FinanceResult:
    layer = terms.layer_of(run.settings)
    trigger_region = terms.region_of(run)
    evaluation = Evaluation.of(Layout.read(routes, run), run).with_portfolio()
    insurance, samples = insure(evaluation, layer, trigger_region, run)
    return FinanceResult._of(evaluation, insurance, _insurance=insurance, _samples=samples)
