"""These records sum up a register. summary.json has them under `assets`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from geo_risk.common.records import IfKnown, Inline, Key, Unwritten
from geo_risk.routes.route import Stretch

PML_YEARS = 475
MAJOR = "major"


@dataclass(frozen=True)
class LossByKind:
    """These parts add up to the loss of the routes. Each is a `kind` in assets.csv."""

    assets: Annotated[float, Key("asset")]
    equipment: float
    """This is the track and the overhead line on the assets, which no asset's value includes."""
    unlisted: float
    buildings: IfKnown[float]

    @property
    def total(self) -> float:
        return self.assets + self.equipment + self.unlisted + (self.buildings or 0)


@dataclass(frozen=True)
class Holdings:
    """These are the assets of one route, or of all the routes."""

    count: int
    listed_km: float
    unlisted_km: float
    total_value: float | None
    """It is None if the register gives no values at all."""
    assumed_value: float | None
    """This part of the total belongs to the assets whose value is assumed."""
    ael: IfKnown[LossByKind]
    loss_mean: IfKnown[LossByKind]

    @property
    def loss(self) -> LossByKind | None:
        return self.ael or self.loss_mean


@dataclass(frozen=True)
class RouteHoldings:
    route: str
    holdings: Inline[Holdings]


@dataclass(frozen=True)
class ProbableMaximumLoss:
    pml_loss: float
    """The assets' repairs in one earthquake exceed this once in `PML_YEARS`."""
    pml: float
    """This is that loss as a share of their value."""


@dataclass(frozen=True)
class AssetFigures:
    """This is an asset's row of assets.csv. A figure is None where the run does not give it."""

    asset_id: str
    name: str
    route: str
    stretch: Stretch
    structure: str
    design: str
    design_assumed: bool
    value: float
    value_assumed: bool
    lon: float
    lat: float
    loss: float | None
    """This is the AEL, or the mean loss in a scenario."""
    loss_share: float | None
    """This is the loss under the shaking of 475 years, or in the scenario, over the value."""
    p_major: float | None
    """This is the chance of major damage in 30 years, or in the scenario."""
    p_major_of: str
    """That chance is of this state, which is the worst where a structure has none called major."""

    @property
    def label(self) -> str:
        return f"{self.asset_id} {self.name}".strip()


@dataclass(frozen=True)
class RegisterFindings:
    holdings: Inline[Holdings]
    pml: Inline[ProbableMaximumLoss | None]
    loss_at_library_costs: IfKnown[float]
    """The assets would lose this if the library's repair costs applied in place of their values."""
    routes: Sequence[RouteHoldings]
    first: Unwritten[Sequence[AssetFigures]]
    """These lose the most, or are the first to inspect after a scenario."""
