"""One direction of one design under a hazard: its figures and its tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.commands.viaduct.hazard import ViaductHazard
from geo_risk.common.arrays import Floats
from geo_risk.vulnerability.viaduct.fragility import LossModel, Quantity
from geo_risk.vulnerability.viaduct.inputs import Viaduct

_QUANTITIES: tuple[Quantity, ...] = ("cost", "days")
SHOWN_GAL = (5, 3000)


@dataclass(frozen=True)
class DesignCase:
    design: str
    direction: str
    model: LossModel
    hazard: ViaductHazard
    viaduct: Viaduct

    def annual(self, quantity: Quantity) -> float:
        length_m = self.viaduct.length_m
        return self.hazard.site.ael(self.model.structure(length_m, quantity), length_m)

    def of_largest(self, quantity: Quantity) -> float:
        """The papers' t-year expectation, which counts only the strongest shaking of those years."""
        exceeded = -np.expm1(-self.viaduct.years * self.hazard.rate_above)
        return float(-np.diff(exceeded, append=0) @ self.model.mean(quantity, self.hazard.pga_gal))

    def density(self, quantity: Quantity) -> Floats:
        """Expected loss per year and gal."""
        pga = self.hazard.pga_gal
        return np.asarray(
            self.model.mean(quantity, pga) * self.hazard.site.rates / np.gradient(pga)
        )

    @property
    def extrapolated_share(self) -> float:
        """Of the expected cost, from shaking outside the hazard's data."""
        points, pga = self.hazard.points, self.hazard.pga_gal
        parts = self.model.mean("cost", pga) * self.hazard.site.rates
        if points is None or not parts.any():
            return 0.0
        return float(
            parts[(pga < points.pga_gal[0]) | (pga > points.pga_gal[-1])].sum() / parts.sum()
        )

    @cached_property
    def summary(self) -> dict[str, Any]:
        capacity, pga, years = self.model.capacity, self.hazard.pga_gal, self.viaduct.years
        ael, days = self.annual("cost"), self.annual("days")
        rates = self.hazard.site.rates @ self.model.fragility(pga)
        summary = {
            "direction": self.direction,
            "ael": ael,
            "annual_days": days,
            "cost_in_years": years * ael,
            "days_in_years": years * days,
            "yield_gal": capacity.yield_gal,
            "yield_mm": capacity.yield_mm,
        }
        for name in _QUANTITIES:
            mean, full = self.model.mean(name, pga), float(self.model.losses(name)[-1])
            summary[f"{name}_of_largest"] = self.of_largest(name)
            summary[f"full_{name}"] = full
            summary[f"pga_90_{name}"] = (
                float(np.interp(0.9 * full, mean, pga)) if mean[-1] > 0.9 * full else None
            )
            summary[f"peak_pga_{name}"] = float(pga[self.density(name).argmax()])
        summary["events"] = [
            {
                "event": number,
                "displacement_mm": event.displacement_mm,
                "cost": event.cost,
                "days": event.days,
                "annual_rate": float(rate),
                "damage": [{"member": member, "level": level} for member, level in event.damage],
            }
            for number, (event, rate) in enumerate(zip(capacity.events, rates, strict=True), 1)
        ]
        return summary

    def tables(self) -> dict[str, pd.DataFrame]:
        pga, model = self.hazard.pga_gal, self.model
        functions = {"pga_gal": pga, "displacement_mm": model.displacement_mm(pga)}
        for name in _QUANTITIES:
            functions[f"{name}_mean"] = model.mean(name, pga)
            functions[f"{name}_variance"] = model.variance(name, pga)
            functions[f"{name}_density"] = self.density(name)
        shown = np.flatnonzero((pga >= SHOWN_GAL[0]) & (pga <= SHOWN_GAL[1]))[::3]
        states = model.states(pga[shown])
        fragility = {
            "event": np.repeat(np.arange(states.shape[1]), len(shown)),
            "pga_gal": np.tile(pga[shown], states.shape[1]),
            "reached": np.vstack([np.ones(len(shown)), model.fragility(pga[shown]).T]).ravel(),
            "last_reached": states.T.ravel(),
        }
        events = pd.DataFrame(self.summary["events"])
        events["damage"] = [
            "; ".join(f"{d['member']}: {d['level']}" for d in damage) for damage in events["damage"]
        ]
        events.insert(5, "annual_probability", -np.expm1(-events["annual_rate"]))
        tables = {
            "pushover": pd.DataFrame(
                {"displacement_mm": model.capacity.displacement_mm, "kh": model.capacity.kh}
            ),
            "damage_events": events,
            "fragility": pd.DataFrame(fragility),
            "loss_functions": pd.DataFrame(functions).iloc[shown],
        }
        for table in tables.values():
            table.insert(0, "direction", self.direction)
            table.insert(0, "design", self.design)
        return tables
