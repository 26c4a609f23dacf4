"""This module says which loss is insured, and what a layer leaves of all that the owner loses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_risk.commands.finance import layer as excess_of_loss
from geo_risk.commands.finance.layer import CaseLosses, Layer
from geo_risk.commands.finance.position import Position
from geo_risk.common.arrays import Floats
from geo_risk.loss.curves import LossCurve
from geo_risk.study.company.earthquakes import JointEarthquakes
from geo_risk.study.company.table import CompanyLosses

_SHARE_DECIMALS = 12
"""Shares are rounded, so that rounding error does not pass for a payment."""


@dataclass(frozen=True)
class InsuredLoss:
    """The insured loss is the repairs, and the lost revenue too if that is covered.

    A claim is the part of it that counts towards the layer, and so leaves out the waiting period.
    """

    company: CompanyLosses
    repairs_ael: float
    revenue_ael: float
    """This is 0 unless lost revenue is covered."""
    waiting_days: float | None
    """This is None unless lost revenue is covered."""

    @property
    def ael(self) -> float:
        return self.repairs_ael + self.revenue_ael

    @property
    def cases(self) -> JointEarthquakes | None:
        """Return the joint cases if lost revenue is covered and any is ever lost."""
        return self.company.joint if self.revenue_ael else None

    @property
    def gross(self) -> LossCurve:
        return self.company.total if self.cases else self.company.repairs

    @cached_property
    def claims(self) -> LossCurve:
        if self.cases is None:
            return self.company.repairs
        return self.cases.curve(self.claims_in(self.cases))

    @cached_property
    def claims_ael(self) -> float:
        """Return the exact AEL, less the sampled share of lost revenue in the waiting period."""
        cases = self.cases
        if cases is None or self.waiting_days is None:
            return self.repairs_ael
        claimed = cases.rates @ self._lost_revenue(cases, self.waiting_days)
        lost = cases.rates @ self._lost_revenue(cases, waiting_days=0)
        return self.repairs_ael + self.revenue_ael * float(claimed / lost)

    def claims_in(self, earthquakes: JointEarthquakes) -> Floats:
        if self.waiting_days is None:
            return earthquakes.repairs
        return earthquakes.repairs + self._lost_revenue(earthquakes, self.waiting_days)

    @staticmethod
    def _lost_revenue(earthquakes: JointEarthquakes, waiting_days: float) -> Floats:
        """Lost revenue is covered only where it is known."""
        lost = earthquakes.lost_revenue_after(waiting_days)
        assert lost is not None
        return lost


@dataclass(frozen=True)
class AppliedLayer:
    """An AppliedLayer is a layer on an insured loss. It is the cover of the table of losses."""

    terms: Layer
    insured: InsuredLoss
    seed: int

    @cached_property
    def expected_payment(self) -> float:
        """The samples say how the loss is shared, but the whole that is shared is the exact one."""
        insured = self.insured
        ceded_part = excess_of_loss.ceded_part(insured.claims, self.terms)
        return min(insured.claims_ael * ceded_part, self.terms.share * self.terms.annual_limit)

    @property
    def net_of_insured(self) -> Position:
        """Return what the owner keeps of the insured loss."""
        return self._net_of_total if self.insured.cases else self._net_of_repairs

    def retained_shares(self, probabilities: Floats) -> Floats:
        company = self.insured.company
        net = self._net_of_total
        retained = (net.largest or net.total).loss_at(probabilities)
        whole = company.on_basis(company.total).loss_at(probabilities)
        shares = np.divide(retained, whole, out=np.ones(len(whole)), where=whole > 0)
        return np.asarray(shares.clip(0, 1).round(_SHARE_DECIMALS))

    def payments(self, earthquakes: JointEarthquakes) -> Floats:
        return self.terms.share * self.terms.inside(self.insured.claims_in(earthquakes))

    @cached_property
    def _net_of_repairs(self) -> Position:
        return excess_of_loss.retained(self.insured.company.repairs, self.terms, self.seed)

    @cached_property
    def _net_of_total(self) -> Position:
        """Return what the owner keeps of repairs and lost revenue, whichever of them is covered."""
        company = self.insured.company
        joint = company.joint
        if joint is None or company.total is company.repairs:
            return self._net_of_repairs
        cases = CaseLosses(joint.rates, joint.total, self.insured.claims_in(joint))
        return excess_of_loss.retained_of_cases(cases, self.terms, self.seed)
