"""Expected loss over a whole network."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import geopandas as gpd
import pandas as pd

from geo_risk.commands.registry import start_run
from geo_risk.commands.route.command import CrossedRoutes
from geo_risk.commands.screen.page import screening_page
from geo_risk.commands.screen.settings import ScreenOptions, ScreenSettings
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import Progress
from geo_risk.loss.hot_spots import hot_spots
from geo_risk.report.blocks import Page
from geo_risk.report.words import Words
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.ground_failure.along_routes import ROUTE_COLUMNS
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike

_HOT_SHARE_OF_NETWORK = 0.05
_SPOTS_IN_SUMMARY = 50
_OF_A_LINE = (
    "rank", "name", "length_km", "ael", "ael_per_km", "ael_renewal", "ael_p5", "ael_p95", "ael_renewal_is_poisson",
    "annual_days", "passenger_days",
)  # fmt: skip


@dataclass(repr=False, eq=False)
class Screening(CrossedRoutes):
    """Ranked `lines` and `hot_spots`."""

    _lines: pd.DataFrame
    _hot_spots: pd.DataFrame

    @cached_property
    def lines(self) -> gpd.GeoDataFrame:
        """The content of lines.csv, with each line's geometry and its own columns."""
        return self._layout.located(self._layout.with_own_columns(self._lines))

    @cached_property
    def hot_spots(self) -> gpd.GeoDataFrame:
        """The content of hot_spots.csv, with each stretch's geometry."""
        return self._layout.located(self._hot_spots)

    def _compose(self, t: Words) -> Page:
        assert self._assets
        page = screening_page(
            t, self.summary, self.segments, self._assets.entries, self._surroundings()
        )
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
    """Exact AEL and hazard on every line of a network, branches included, with nothing sampled.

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
    index = run.settings.rank_by
    if index == "passenger_days" and (
        run.settings.passengers is None or run.settings.hazard_curves
    ):
        cause = msg("passenger-days need riders and a source model")
        raise InputError(
            cause,
            msg("Give `passengers`, and `sources` in place of `hazard_curves`."),
            place="rank_by",
        )
    evaluation = Evaluation.of(Layout.read(routes, run, with_branches=True), run, sample=False)
    segments = evaluation.segments
    evaluation.entries.sort(
        key=lambda entry: (entry[index] is None, -(entry[index] or 0), -entry["ael"])
    )
    for rank, entry in enumerate(evaluation.entries, 1):
        entry["rank"] = rank
    spots = hot_spots(segments, _HOT_SHARE_OF_NETWORK, if_typical=evaluation.if_typical)
    spots = [{"rank": rank, **spot} for rank, spot in enumerate(spots, 1)]
    spots = evaluation.layout.with_stations(spots)
    network: dict[str, Any] = {
        "length_km": float(segments["length_m"].sum() / 1000),
        "ael": float(segments["ael"].sum()),
    }
    network |= vars(evaluation.ael_range)
    summary = evaluation.summary(
        ranked_by=index, network=network, hot_spots=spots[:_SPOTS_IN_SUMMARY]
    )
    lines = pd.DataFrame(evaluation.entries).filter(_OF_A_LINE)
    lines = lines.join(pd.DataFrame(evaluation.entries, columns=ROUTE_COLUMNS))
    lines = lines.rename(columns={"name": "route"})
    segments = segments.drop(
        columns=segments.filter(regex="^ael_(source|shaking)_").columns
    )  # a nation's file is large
    parts: dict[str, Any] = {
        "_run": run,
        "_layout": evaluation.layout,
        "_assets": evaluation.assets,
    }
    parts |= {"_sections": evaluation.sections, "_crossings": evaluation.crossings}
    return Screening(summary, segments, lines, pd.DataFrame(spots), **parts)
