"""`finance` sums up a company's losses, prices cover, and gives the tables that insurers use."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Unpack

import numpy as np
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
from geo_risk.study.company.scenarios import require_sources
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike


@dataclass(repr=False, eq=False)
class FinanceResult(Assessment):
    """This is an assessment with covers, in ``summary["layer"]`` and ``summary["parametric"]``."""

    _insurance: Insurance = field(kw_only=True)
    _samples: Samples = field(kw_only=True)
    _leads_with_assets: ClassVar[bool] = False

    @cached_property
    def curves(self) -> pd.DataFrame:
        """This is risk_curves.csv, with the curves of `assess`, of each cover and of the total."""
        curves = self._insurance.curves
        by_party = {
            "retained": curves.retained,
            "ceded": curves.ceded,
            "parametric_retained": curves.parametric_retained,
            "lost_revenue": curves.lost_revenue,
            "total": curves.total,
        }
        tables = [super().curves]
        for party, of_party in by_party.items():
            if of_party is None:
                continue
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
    def loss_summary(self) -> pd.DataFrame:
        """This is loss_summary.csv: repairs, lost revenue and cover by return period or source."""
        return self._insurance.loss_summary.as_frame()

    @cached_property
    def suggested_layers(self) -> pd.DataFrame | None:
        """This is suggested_layers.csv. It is None if a layer was given, or nothing is lost."""
        if not self._insurance.suggested_layers:
            return None
        table = pd.json_normalize(as_rows(self._insurance.suggested_layers), sep="_")
        return table.drop(columns="assumed")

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
        """This is ord_il_splt.csv, with what the layer pays in the same years, if there is one."""
        samples = self._samples
        payments: Floats = np.zeros(len(samples.timeline_claims))
        if layer := self._insurance.layer:
            payments = layer.terms.recoveries(samples.timeline.year, samples.timeline_claims)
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

    def _completed(self, t: Words, page: Page) -> Page:
        # The terminal shows no chainage, so it need not say where that starts.
        return replace(super()._completed(t, page), origins="")

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"loss_summary": self.loss_summary, "finance": self.table}
        if self.suggested_layers is not None:
            tables["suggested_layers"] = self.suggested_layers
        return tables | super()._tables()

    def _files(self) -> dict[str, Content]:
        names = [route.name for route in self._routes]
        summary_info = oasis.summary_info(names, self._unit, self._insurance.loss_tables.periods)
        files: dict[str, Content] = super()._files() | {
            "ord_gul_melt.csv": oasis.csv(self.event_loss_table),
            "ord_gul_splt.csv": oasis.csv(self.year_loss_table),
            "ord_summary_info.csv": exports.csv(summary_info, self._stamp),
        }
        if self._insurance.layer:
            files["ord_il_splt.csv"] = oasis.csv(self.ceded_year_loss_table)
        return files


def finance(
    routes: Lines = None,
    *,
    attachment: float | None = None,
    limit: float | None = None,
    source: str | Sequence[str] | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[FinanceOptions],
) -> FinanceResult:
    """Sum up repairs and lost revenue by return period, and price insurance against them.

    Several routes are insured as one portfolio. Without a layer, a few are suggested. Terms of the
    parametric cover that are left out are chosen, and marked as assumed.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a
        dict of shapely lines by name.
    attachment
        The loss above which the layer pays, in the library's unit.
    limit
        The most that the layer pays. Give both this and `attachment`, or neither.
    source
        One or more sources of the model, by id or name, whose costliest earthquakes join the
        table of losses. A study keeps them as ``scenarios``.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``company_revenue``, ``cover_revenue``, ``basis``, ``share`` or ``payout``. The
        manual lists them all.

    Returns
    -------
    FinanceResult
        An assessment, with a row per return period in `loss_summary`, a row per cover in `table`,
        a row per route in `route_table`, and Oasis's loss tables.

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
        FinanceSettings,
        study,
        progress,
        options,
        attachment=attachment,
        limit=limit,
        scenarios=source or options.get("scenarios"),
    ) as run:
        return _finance(routes, run)


def _finance(routes: Lines, run: Run[FinanceSettings]) -> FinanceResult:
    layer = terms.given_layer(run.settings)
    trigger_region = terms.region_of(run)
    layout = Layout.read(routes, run)
    require_sources(run.settings.scenarios, run)
    evaluation = Evaluation.of(layout, run).with_portfolio()
    insurance, samples = insure(evaluation, layer, trigger_region, run)
    return FinanceResult._of(evaluation, insurance, _insurance=insurance, _samples=samples)
