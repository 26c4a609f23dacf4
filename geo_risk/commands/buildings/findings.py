"""These records hold what `buildings` finds. Costs are in million JPY."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self, TypeAlias

from geo_risk.commands.buildings.stock import IsSample
from geo_risk.commands.buildings.strengthening import Strengthening
from geo_risk.common.records import Inline, Key, Unwritten
from geo_risk.vulnerability.building_model import BuildingModel, DamageState

Method: TypeAlias = Literal["paper_sum", "exact", "each_building"]


@dataclass(frozen=True, kw_only=True)
class RepairOutlook:
    """A RepairOutlook is the cost of repairs as things stand, and how far it pays to strengthen."""

    repair_cost: float
    break_even_is: float
    cheapest_is: float
    cheapest_strengthening_cost: float
    cheapest_repair_cost: float
    ael: float | None
    """The annual expected loss is None unless the hazard of every building in it is known."""


@dataclass(frozen=True, kw_only=True)
class BuildingFindings:
    """This is a row of buildings.csv, which is one building or a whole stock."""

    name: str
    seismic_index: Annotated[float, Key("is")]
    floor_area_m2: float
    lon: float | None
    lat: float | None
    damage_rates: Unwritten[Sequence[float]]
    """This is the probability of each of the model's states, or a worse one."""
    rate_columns: Inline[Mapping[str, float]]
    """These are the same figures under the names of their columns, such as `rate_minor`."""
    outcome: Inline[RepairOutlook]
    library_entry: str


@dataclass(frozen=True, kw_only=True)
class StockFit:
    """A StockFit tells how well a lognormal stock stands for the buildings that were listed."""

    buildings: int
    mean_is: float
    deviation_is: float
    largest_gap: float
    repair_cost_each_building: float
    sample: Unwritten[IsSample]


@dataclass(frozen=True, kw_only=True)
class ModelInUse:
    """These are the curves and costs that the run used, with the paper's where none were given."""

    source: str
    states: Sequence[DamageState]
    reference_is: float
    medians: Sequence[float]
    beta: Sequence[float]
    repair_per_m2: Sequence[float]

    @classmethod
    def of(cls, model: BuildingModel) -> Self:
        return cls(
            source=model.credit,
            states=model.states,
            reference_is=model.reference_is,
            medians=model.medians_cm_s.tolist(),
            beta=model.betas.tolist(),
            repair_per_m2=model.costs_per_m2.tolist(),
        )


@dataclass(frozen=True, kw_only=True)
class BuildingsFindings:
    routes: tuple[()] = ()
    """Every summary has this key."""
    unit: str = "million JPY"
    pgv: float
    method: Method
    deviation_is: float | None
    """This is the standard deviation of a stock's Is. Single buildings have none."""
    stock_fit: StockFit | None
    building_model: ModelInUse
    strengthening_cost: float
    floor_area_m2: float
    damage_rates: Mapping[DamageState, float]
    """This is the share of the floor area in each state, or a worse one."""
    total: Inline[RepairOutlook]
    buildings: Sequence[BuildingFindings]
    strengthening: Unwritten[Strengthening]
    """This treats all the buildings as one choice of a target Is."""

    @property
    def collapse_rate(self) -> float | None:
        """Return the share of the floor area that collapses, if the model has that state."""
        return self.damage_rates.get("collapse")
