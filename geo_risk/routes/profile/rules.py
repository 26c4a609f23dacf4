"""These are the numbers by which a profile is chosen and read. A library holds their values."""

from enum import IntEnum
from typing import Annotated, Self

from pydantic import Field, model_validator

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.documents import Strict
from geo_risk.routes.profile.ways import Way

_Height = Annotated[float, Field(ge=1, le=60)]
_Weight = Annotated[float, Field(gt=0, le=1000)]


class Carrier(IntEnum):
    """A Carrier is a kind of structure that a profile tells apart, whatever its name."""

    EMBANKMENT = 0
    CUTTING = 1
    VIADUCT = 2
    BRIDGE = 3
    BORED_TUNNEL = 4
    SHALLOW_TUNNEL = 5


TUNNELS = (Carrier.BORED_TUNNEL, Carrier.SHALLOW_TUNNEL)


class Weights(Strict):
    """Weights stand in for the cost of a km of each kind of structure. Only their ratios count."""

    earthwork: _Weight
    raised: _Weight
    tunnel: _Weight

    def by_carrier(self) -> dict[Carrier, float]:
        return {
            Carrier.EMBANKMENT: self.earthwork,
            Carrier.CUTTING: self.earthwork,
            Carrier.VIADUCT: self.raised,
            Carrier.BRIDGE: self.raised,
            Carrier.BORED_TUNNEL: self.tunnel,
            Carrier.SHALLOW_TUNNEL: self.tunnel,
        }


class ProfileRules(Strict):
    """docs/reference/library.md explains each of these numbers."""

    weights: Weights
    tunnel_from_m: _Height
    raised_from_m: _Height
    clearance_m: _Height
    subway_depth_m: _Height
    earthwork_doubles_at_m: _Height
    raised_doubles_at_m: _Height
    gradient_weight: float = Field(gt=0, le=10)
    flat_relief_m: float = Field(gt=0, le=500)
    subway_relief_m: float = Field(gt=0, le=500)

    def flat_up_to_m(self, way: Way) -> float:
        """A subway stays under rolling land, over which another line would cut and fill."""
        return self.subway_relief_m if way == "underground" else self.flat_relief_m

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.clearance_m <= self.raised_from_m or self.subway_depth_m <= self.tunnel_from_m:
            remedy = msg(
                "Make clearance_m more than raised_from_m, and subway_depth_m more than "
                "tunnel_from_m."
            )
            raise InputError(msg("flat land could not be crossed as it is asked to be"), remedy)
        return self
