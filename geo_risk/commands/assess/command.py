"""The full risk of routes."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, Unpack

import pandas as pd

from geo_risk.commands.assess.page import assessment_page, with_damage
from geo_risk.commands.assess.settings import AssessOptions, AssessSettings
from geo_risk.commands.registry import start_run
from geo_risk.commands.route.command import CrossedRoutes
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import Progress
from geo_risk.loss import tables
from geo_risk.loss.risk import Risk
from geo_risk.report.blocks import Page
from geo_risk.report.output import exports
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.evaluation import NO_EVENTS, PORTFOLIO, Evaluation
from geo_risk.study.exposure.applied_damage import AppliedDamage
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike


@dataclass(repr=False, eq=False)
class Assessment(CrossedRoutes):
    """Risk per segment in `segments`, and per route in `summary` and `curves`."""

    _evaluation: Evaluation = field(kw_only=True)

    @classmethod
    def _of(cls, evaluation: Evaluation, content: dict[str, Any], **fields: Any) -> Self:
        """`content` joins the summary; `fields` are those of a subclass."""
        parts = {
            "_run": evaluation.assets.run,
            "_layout": evaluation.layout,
            "_assets": evaluation.assets,
            **fields,
        }
        parts["_sections"] = evaluation.sections
        parts["_crossings"] = evaluation.crossings
        return cls(
            evaluation.summary(**content), evaluation.segments, _evaluation=evaluation, **parts
        )

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The content of risk_curves.csv: loss at each annual exceedance probability, by route and curve."""
        return tables.curve_table(self._risks())

    @cached_property
    def sample_curves(self) -> pd.DataFrame:
        """The event-loss curve of every sample, from which the 50% and 90% curves are drawn."""
        return tables.sample_curve_table(self._risks())

    @cached_property
    def events(self) -> pd.DataFrame:
        """The content of events.parquet: the event loss table."""
        return pd.concat(
            [self._events_of(name) for name in self._risks() if name != PORTFOLIO],
            ignore_index=True,
        )

    @property
    def damage_functions(self) -> pd.DataFrame:
        """The content of damage_functions.csv: each route's loss per 100 m by surface PGV, and its parts."""
        return self._applied.functions

    @property
    def fragility(self) -> pd.DataFrame:
        """The content of fragility.csv: the chance of each state or worse, by structure, line class and design."""
        return self._applied.fragility

    @cached_property
    def _applied(self) -> AppliedDamage:
        return AppliedDamage.of(self._evaluation.assets)

    def _risks(self) -> dict[str, Risk]:
        if not self._evaluation.sampled:
            raise InputError(
                NO_EVENTS, msg("Assess with a source model in place of `hazard_curves`.")
            )
        return {name: route.risk for name, route in self._evaluation.sampled.items()}

    def _events_of(self, name: str) -> pd.DataFrame:
        route = self._evaluation.sampled[name]
        return tables.event_table(
            name, self._evaluation.exposure.ground_motion.sources, route.events, route.risk.loss_std
        )

    def _compose(self, t: Words) -> Page:
        curves = self.curves if self._evaluation.sampled else None
        page = assessment_page(
            t,
            self.summary,
            self.segments,
            curves,
            self._evaluation.assets.entries,
            self._surroundings(),
        )
        page = with_damage(
            t, page, self.summary, curves, self._evaluation.assets.entries, self._applied
        )
        return self._with_ground_failure(t, page)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"risk_curves": self.curves} if self._evaluation.sampled else {}
        tables |= {
            "damage_functions": self.damage_functions,
            "fragility": self.fragility,
        } | super()._tables()
        routes = self.summary["routes"]
        if closures := [
            {"route": route["name"], **row}
            for route in routes
            for row in route.get("closure_curve") or ()
        ]:
            tables["closure_curves"] = pd.DataFrame(closures)
        return tables | (
            {"buildings": pd.DataFrame(self.summary["buildings"])}
            if "buildings" in self.summary
            else {}
        )

    def _files(self) -> dict[str, Content]:
        files = super()._files()
        if self._evaluation.sampled:
            files["events.parquet"] = exports.parquet(
                map(self._events_of, self._layout.routes), self.summary
            )
        return files


def assess(
    routes: Lines = None,
    *,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[AssessOptions],
) -> Assessment:
    """Assess the earthquake risk of routes.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a dict of shapely
        lines by name.
    study
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``sources``, ``ground``, ``library``, ``mix`` or ``samples``. The manual lists them all.

    Returns
    -------
    Assessment
        With a row per route in `table`, a row per segment in `segments`, and the risk `curves`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> from shapely import LineString
    >>> line = LineString([(139.70, 35.66), (139.70, 35.67)])
    >>> result = assess(line, sources="sketch", ground="sketch", samples=50)
    >>> result.table["segments"].tolist()
    [12]
    """
    with start_run(AssessSettings, study, progress, options) as run:
        return assessed(routes, run)


def assessed(routes: Lines, run: Run[AssessSettings]) -> Assessment:
    evaluation = Evaluation.of(Layout.read(routes, run), run)
    return Assessment._of(
        evaluation, {"portfolio": evaluation.portfolio()} if len(evaluation.sampled) > 1 else {}
    )
