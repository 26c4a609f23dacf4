"""This module finds where along the lines the risk lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.records import IfKnown, Inline, Key, Unwritten
from geo_risk.routes.cut import PART_COLUMNS, line_numbers, line_slices
from geo_risk.routes.route import Stretch

Cause: TypeAlias = Literal["hazard", "ground", "structure"]
LossColumn: TypeAlias = Literal["ael", "loss_mean"]

_CAUSES: tuple[Cause, ...] = ("hazard", "ground", "structure")
_WORST_SHARE_OF_ROUTE = 0.2
_MOST_OF_ROUTE = 5
_SMOOTHING_KM = 0.5
_JOIN_KM = 0.3
_BETWEEN_LINES_KM = 100
_NEARLY_AS_BAD = 0.85
_ROUND_LENGTHS_KM = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_MOST_INTERVALS = 12
_REMNANT = 0.25
"""A last interval shorter than this share of the others joins the one before it."""


@dataclass(frozen=True)
class AnnualLoss:
    total: Annotated[float, Key("ael")]
    per_km: Annotated[float, Key("ael_per_km")]


@dataclass(frozen=True)
class EarthquakeLoss:
    total: Annotated[float, Key("loss_mean")]
    per_km: Annotated[float, Key("loss_mean_per_km")]


@dataclass(frozen=True)
class Excess:
    """An Excess is a hot spot's AEL above the average for its length, shared among its causes."""

    total: Annotated[float, Key("excess")]
    hazard: Annotated[float, Key("excess_hazard")]
    ground: Annotated[float, Key("excess_ground")]
    structure: Annotated[float, Key("excess_structure")]
    main_cause: Cause


@dataclass(frozen=True, kw_only=True)
class HotSpot:
    rank: IfKnown[int] = None
    """Only the hot spots of a whole network are numbered."""
    route: str
    branch: IfKnown[int]
    piece: IfKnown[str] = None
    start_km: float
    end_km: float
    length_km: float
    lon: float
    lat: float
    loss: Inline[AnnualLoss | EarthquakeLoss]
    amplification: IfKnown[float]
    """A grid of recorded shaking needs no ground, and so gives none."""
    main_structure: str
    main_source: IfKnown[str]
    excess: Inline[Excess | None]
    from_station: IfKnown[str] = None
    to_station: IfKnown[str] = None
    assets: IfKnown[list[str]] = None
    """These are the IDs of a register's assets here, with those first that lose the most."""
    asset_names: Unwritten[Sequence[str]] = ()

    @property
    def stretch(self) -> Stretch:
        return Stretch(
            self.start_km,
            self.end_km,
            self.branch or 0,
            self.from_station or "",
            self.to_station or "",
            self.piece or None,
        )


@dataclass(frozen=True)
class Interval:
    """An Interval is one of the equal parts that a route's chart of Tail-VaR is drawn in."""

    start_km: float
    end_km: float
    ael: float
    tvar_99_share: float
    branch: IfKnown[int] = None
    piece: IfKnown[str] = None

    @property
    def stretch(self) -> Stretch:
        return Stretch(self.start_km, self.end_km, self.branch or 0, piece=self.piece or None)


def hot_spots(
    segments: pd.DataFrame,
    share_of_length: float,
    loss_column: LossColumn = "ael",
    if_typical: Floats | None = None,
) -> list[HotSpot]:
    """Join the riskiest share of the length into hot spots, ranked by their loss above the mean.

    With the segments' `ael_if_typical`, each hot spot's excess is put down to its causes.
    """
    length_km = segments["length_m"].to_numpy() / 1000
    mean_per_km = segments[loss_column].sum() / length_km.sum()
    describer = _Describer(segments, loss_column, if_typical)
    losses = segments[loss_column].to_numpy()
    runs = _hot_runs(losses, length_km, line_numbers(segments), mean_per_km, share_of_length)
    spots = [describer.hot_spot(rows) for rows in runs]
    return sorted(spots, key=lambda spot: mean_per_km * spot.length_km - spot.loss.total)


def worst_stretches(
    route: pd.DataFrame, loss_column: LossColumn = "ael", if_typical: Floats | None = None
) -> list[HotSpot]:
    """Return the few worst hot spots of one route."""
    return hot_spots(route, _WORST_SHARE_OF_ROUTE, loss_column, if_typical)[:_MOST_OF_ROUTE]


def even_intervals(route: pd.DataFrame) -> list[Interval]:
    """Sum a route's segments over intervals of one round length. None spans a gap."""
    lines = [route.iloc[rows] for rows in line_slices(route)]
    total_km = sum(line["end_km"].iloc[-1] for line in lines)
    long_enough = (km for km in _ROUND_LENGTHS_KM if total_km / km <= _MOST_INTERVALS + _REMNANT)
    step_km = next(long_enough, total_km)
    return [interval for line in lines for interval in _intervals_of(line, step_km)]


def _intervals_of(line: pd.DataFrame, step_km: float) -> list[Interval]:
    last_interval = max(int(np.ceil(line["end_km"].iloc[-1] / step_km - _REMNANT)) - 1, 0)
    middle_km = (line["start_km"] + line["end_km"]) / 2
    rules = {"start_km": "min", "end_km": "max", "ael": "sum", "tvar_99_share": "sum"}
    rules |= dict.fromkeys(line.filter(PART_COLUMNS), "first")
    sums = line.groupby((middle_km // step_km).clip(upper=last_interval)).agg(rules)
    return [Interval(**row) for row in sums.to_dict("records")]


def _hot_runs(
    losses: Floats, length_km: Floats, lines: np.ndarray, mean_per_km: float, share_of_length: float
) -> list[slice]:
    """Return the rows of each run of segments that makes a hot spot."""
    # Lines are set far apart on one axis, so that nothing is smoothed or joined across two of them.
    end_km = length_km.cumsum() + lines * _BETWEEN_LINES_KM
    density = _smoothed(losses, length_km, end_km)
    quantile = np.quantile(density, 1 - share_of_length, weights=length_km, method="inverted_cdf")
    threshold = min(max(float(quantile), mean_per_km), float(density.max()))
    # A hot spot runs on while it is nearly as bad, so it ends where the ground or structure does.
    lowest = min(threshold, max(_NEARLY_AS_BAD * threshold, mean_per_km))
    hot = np.flatnonzero(density >= lowest * (1 - 1e-9))
    gaps_km = end_km[hot[1:]] - length_km[hot[1:]] - end_km[hot[:-1]]
    runs = np.split(hot, np.flatnonzero(gaps_km > _JOIN_KM + 1e-6) + 1)
    return [slice(run[0], run[-1] + 1) for run in runs if density[run].max() >= threshold]


def _smoothed(losses: Floats, length_km: Floats, end_km: Floats) -> Floats:
    """Return the loss per km in a window around each segment."""
    middle_km = end_km - length_km / 2
    first = np.searchsorted(middle_km, middle_km - _SMOOTHING_KM / 2)
    last = np.searchsorted(middle_km, middle_km + _SMOOTHING_KM / 2)
    running_loss = np.append(0, losses.cumsum())
    running_km = np.append(0, length_km.cumsum())
    window_km = running_km[last] - running_km[first]
    return np.asarray((running_loss[last] - running_loss[first]) / window_km)


class _Describer:
    """A network has thousands of hot spots, so the columns are taken out of the table once."""

    def __init__(
        self, segments: pd.DataFrame, loss_column: LossColumn, if_typical: Floats | None
    ) -> None:
        self._loss_record = AnnualLoss if loss_column == "ael" else EarthquakeLoss
        self._routes = segments["route"].array
        self._branches = segments["branch"].to_numpy() if "branch" in segments else None
        self._pieces = segments["piece"].array if "piece" in segments else None
        self._start_km = segments["start_km"].to_numpy()
        self._end_km = segments["end_km"].to_numpy()
        self._length_m = segments["length_m"].to_numpy()
        self._lon = segments["lon"].to_numpy()
        self._lat = segments["lat"].to_numpy()
        self._amplification = segments["amplification"].to_numpy()
        self._losses = segments[loss_column].to_numpy()
        self._by_structure = _columns_after(f"{loss_column}_structure_", segments)
        self._by_source = _columns_after(f"{loss_column}_source_", segments)
        self._ael_steps: Floats | None = None
        if if_typical is not None:
            length_km = self._length_m / 1000
            typical_ael = if_typical[:, ::-1] * length_km[:, None] * 10
            self._ael_steps = np.column_stack([typical_ael, self._losses])
            self._mean_steps_per_km = self._ael_steps.sum(axis=0) / length_km.sum()

    def hot_spot(self, rows: slice) -> HotSpot:
        length_m = self._length_m[rows]
        length_km = float(length_m.sum() / 1000)
        middle = rows.start + len(length_m) // 2
        loss = self._losses[rows].sum()
        excess = None
        if self._ael_steps is not None:
            excess = _excess(self._ael_steps[rows].sum(axis=0), self._mean_steps_per_km * length_km)
        return HotSpot(
            route=self._routes[middle],
            branch=None if self._branches is None else int(self._branches[middle]),
            piece=None if self._pieces is None else self._pieces[middle],
            start_km=float(self._start_km[rows.start]),
            end_km=float(self._end_km[rows.stop - 1]),
            length_km=length_km,
            lon=float(self._lon[middle]),
            lat=float(self._lat[middle]),
            loss=self._loss_record(float(loss), float(loss / (length_m.sum() / 1000))),
            amplification=float(np.average(self._amplification[rows], weights=length_m)),
            main_structure=_largest(self._by_structure, rows),
            main_source=_largest(self._by_source, rows) if self._by_source else None,
            excess=excess,
        )


def _columns_after(prefix: str, segments: pd.DataFrame) -> dict[str, Floats]:
    names = [name for name in segments if name.startswith(prefix)]
    return {name.removeprefix(prefix): segments[name].to_numpy() for name in names}


def _largest(columns: dict[str, Floats], rows: slice) -> str:
    return max(columns, key=lambda name: columns[name][rows].sum())


def _excess(steps: Floats, average_steps: Floats) -> Excess:
    """Share out a hot spot's excess over an average stretch of the same length.

    Each argument holds three AELs: with typical ground and structures, with the real ground, and
    with the real structures too. The steps multiply, so the logarithmic mean leaves nothing over.
    """
    log_ratios = np.log(np.maximum(steps, 1e-300)) - np.log(np.maximum(average_steps, 1e-300))
    log_factors = np.diff(log_ratios, prepend=0)
    excess = steps[-1] - average_steps[-1]
    if abs(log_factors.sum()) > 1e-9:
        logarithmic_mean = excess / log_factors.sum()
    else:
        logarithmic_mean = steps[-1]
    by_cause = log_factors * logarithmic_mean
    hazard, ground, structure = by_cause.tolist()
    return Excess(float(excess), hazard, ground, structure, _CAUSES[by_cause.argmax()])
