"""These records say how much of a route lies in the zones. They never become money or days."""

from collections.abc import Sequence
from dataclasses import dataclass

from geo_risk.common.records import IfKnown, Unwritten
from geo_risk.ground.zones.kinds import Peril, ZoneClass


@dataclass(frozen=True)
class ClassLength:
    label: str
    km: float
    zone_class: Unwritten[ZoneClass]


@dataclass(frozen=True, kw_only=True)
class InZones:
    """InZones is a route's length in the zones of one peril, as far as their map covers it."""

    inside_km: float
    unknown_km: float
    """The map does not cover this length."""
    ground_km: float
    raised_km: float
    tunnel_km: float
    other_km: IfKnown[float]
    """The library does not say what these structures are."""
    assumed_km: float
    """On this much of the length inside, the structures are assumed."""
    portals: int | None
    """These are the tunnel portals inside a zone. None are known where the mix is assumed."""
    stations: int | None
    by_class: Sequence[ClassLength]
    """The worst class comes first."""

    @property
    def km(self) -> float | None:
        """Return the length inside. It is 0 only if the map covers the whole route."""
        return self.inside_km if self.inside_km or not self.unknown_km else None


@dataclass(frozen=True, kw_only=True)
class RouteZones:
    """RouteZones are None for a peril of which the run has no map."""

    tsunami_km: float | None = None
    landslide_km: float | None = None
    near_sea_km: float = 0.0
    tsunami: IfKnown[InZones] = None
    landslide: IfKnown[InZones] = None

    def of(self, peril: Peril) -> InZones | None:
        return self.tsunami if peril == "tsunami" else self.landslide

    @property
    def is_coastal(self) -> bool:
        return bool(self.near_sea_km or self.tsunami_km)
