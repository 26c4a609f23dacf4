"""`screen` works out the expected loss over a whole network."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Unpack

import geopandas as gpd
import pandas as pd

from geo_risk.commands.assess.command import EvaluatedRoutes
from geo_risk.commands.keywords import ScreenOptions
from geo_risk.commands.registry import start_run
from geo_risk.commands.screen.findings import Network, RankedLine, ScreenFindings
from geo_risk.commands.screen.page import MARKED_SPOTS, screening_page
from geo_risk.commands.screen.settings import ScreenSettings
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.records import as_rows
from geo_risk.common.runlog import Progress
from geo_risk.loss.hot_spots import HotSpot, hot_spots
from geo_risk.report.blocks import Page
from geo_risk.report.words import Words
from geo_risk.study.closure.tables import with_marks_as_text
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.findings import RouteRisk
from geo_risk.study.ground_failure.along_routes import ROUTE_COLUMNS
from geo_risk.study.page_parts.hot_spots import numbered_markers
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike

_HOT_SHARE_OF_NETWORK = 0.05
_SPOTS_IN_SUMMARY = 50
_LINE_COLUMNS = (
    "rank",
    "name",
    "length_km",
    "ael",
    "ael_per_km",
    "ael_renewal",
    "ael_p5",
    "ael_p95",
    "ael_renewal_is_poisson",
    "annual_days",
    "passenger_days",
    "beyond_records",
)


@dataclass(repr=False, eq=False)
class Screening(EvaluatedRoutes):
    """A Screening ranks a network's `lines` and its `hot_spots`."""

    _screening: ScreenFindings = field(kw_only=True)
    _spots: Sequence[HotSpot] = field(kw_only=True)
    _answers_with_riders: ClassVar[bool] = False

    @cached_property
    def lines(self) -> gpd.GeoDataFrame:
        """This is lines.csv, with each line's geometry and its own columns."""
        return self._layout.located(self._layout.with_own_columns(self._lines))

    @cached_property
    def hot_spots(self) -> gpd.GeoDataFrame:
        """This is hot_spots.csv, with each stretch's geometry."""
        return self._layout.located(self._hot_spots)

    @cached_property
    def _hot_spots(self) -> pd.DataFrame:
        table = pd.DataFrame(as_rows(self._spots))
        if "assets" in table:
            table["assets"] = table["assets"].str.join(", ")
        return table

    @property
    def _worst_stretches(self) -> Sequence[HotSpot]:
        return self._spots

    @cached_property
    def _lines(self) -> pd.DataFrame:
        lines = with_marks_as_text(pd.DataFrame(as_rows(self._routes)))
        table = lines.filter(_LINE_COLUMNS).join(lines.reindex(columns=ROUTE_COLUMNS))
        return table.rename(columns={"name": "route"})

    def _compose(self, t: Words) -> Page:
        markers = numbered_markers(t, self._screening.hot_spots[:MARKED_SPOTS])
        structures = self._evaluation.assets.entries
        risk_map = self._loss_map(t, markers)
        page = screening_page(t, self._findings, self._screening, structures, risk_map)
        return self._with_ground_failure(t, page)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"lines": self._lines, "hot_spots": self._hot_spots, **super()._tables()}


def screen(
    routes: Lines = None,
    *,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[ScreenOptions],
) -> Screening:
    """Work out the exact AEL and hazard on every line and branch of a network, without sampling.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a
        dict of shapely lines by name.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``sources``, ``ground``, ``library`` or ``where``. The manual lists them all.

    Returns
    -------
    Screening
        With the lines ranked in `table`, and the network's `hot_spots`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> from shapely import LineString
    >>> line = LineString([(139.70, 35.66), (139.70, 35.67)])
    >>> screen({"North": line}, sources="sketch", ground="sketch").lines["route"].tolist()
    ['North']
    """
    with start_run(ScreenSettings, study, progress, options) as run:
        return _screen(routes, run)


def _screen(routes: Lines, run: Run[ScreenSettings]) -> Screening:
    settings = run.settings
    can_count_riders = settings.passengers is not None and not settings.hazard_curves
    if settings.rank_by == "passenger_days" and not can_count_riders:
        raise InputError(
            msg("passenger-days need riders and a source model"),
            msg("Give `passengers`, and `sources` in place of `hazard_curves`."),
            place="rank_by",
        )
    layout = Layout.read(routes, run, with_branches=True)
    evaluation = Evaluation.of(layout, run, sample=False)
    segments = evaluation.segments
    spots = hot_spots(segments, _HOT_SHARE_OF_NETWORK, if_typical=evaluation.if_typical)
    spots = [replace(spot, rank=rank) for rank, spot in enumerate(spots, 1)]
    spots = evaluation.named(spots)
    network = Network(
        length_km=float(segments["length_m"].sum() / 1000),
        ael=float(segments["ael"].sum()),
        ael_range=evaluation.ael_range,
    )
    screening = ScreenFindings(settings.rank_by, network, spots[:_SPOTS_IN_SUMMARY])
    # A nation's file of segments is large enough without these.
    breakdowns = segments.filter(regex="^ael_(source|shaking)_").columns
    evaluation = replace(
        evaluation,
        routes=_ranked(evaluation.routes, settings.rank_by),
        segments=segments.drop(columns=breakdowns),
    )
    return Screening._of(evaluation, screening, _screening=screening, _spots=spots)


def _ranked(lines: Sequence[RouteRisk], index: str) -> list[RankedLine]:
    """Put the worst line first. Lines for which the index is not known come last, by their AEL."""

    def badness(line: RouteRisk) -> tuple[bool, float, float]:
        values = {
            "ael": line.ael,
            "ael_per_km": line.loss.ael_per_km,
            "passenger_days": line.passenger_days,
        }
        value = values[index]
        return value is not None, value or 0, line.ael

    worst_first = sorted(lines, key=badness, reverse=True)
    return [RankedLine(**vars(line), rank=rank) for rank, line in enumerate(worst_first, 1)]
