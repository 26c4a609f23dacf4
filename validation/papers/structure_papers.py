"""This section checks the headline results of the viaduct, corrosion and building papers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import geo_risk
from geo_risk.commands.buildings.strengthening import Strengthening
from geo_risk.common.arrays import Floats
from validation.document import Section, Verdict, finding, series, span, table
from validation.papers import viaduct_gap

# These three are from Neguchi and Minami.
_REPAIR_COST_BY_PGV = {50: 6.1, 100: 13.0, 150: 17.4}
"""The costs are in 10,000 JPY per m2."""
_TABLE_4_TODAYS_IS = (0.3, 0.5, 0.7, 0.9, 1.1)
_TABLE_4 = {
    (0.06, 50): (0.6, 0.7, 0.8, 1.0, 1.1),
    (0.06, 100): (0.7, 0.8, 0.9, 1.1, 1.2),
    (0.06, 150): (0.9, 1.0, 1.1, 1.2, 1.3),
    (0.12, 50): (0.5, 0.6, 0.8, 0.9, 1.2),
    (0.12, 100): (0.6, 0.7, 0.9, 1.0, 1.3),
    (0.12, 150): (0.7, 0.8, 0.9, 1.1, 1.3),
}
"""The table gives the break-even Is by strengthening cost and PGV, for each of today's Is."""
_IS_TOLERANCE = 0.06

_VIADUCT_GAL = {"pga_90_days": 430, "peak_pga_cost": 150, "peak_pga_days": 100}
_RUPTURE_FROM_PERCENT = 30


class _Row(NamedTuple):
    result: str
    paper: str
    ours: str
    standing: str


def section(data: Path) -> Section:
    viaduct = geo_risk.viaduct(example=True)
    gap = viaduct_gap.explain(data, viaduct)
    rows = [*_viaduct_rows(viaduct), *_corrosion_rows(), *_building_rows()]
    results = table(["Result", "Paper", "Ours", "Standing"], rows)
    verdict = Verdict(
        "One viaduct, pier or building",
        "To compare designs under one hazard",
        "Most of the papers' results are reproduced, but the choice of hazard moves a viaduct's "
        f"AEL {gap.ael_ratio:.0f}-fold",
    )
    return Section(["## The structure papers", results, *gap.blocks], [verdict])


def _viaduct_rows(result: geo_risk.ViaductResult) -> list[_Row]:
    across = result.summary["designs"][0]["directions"][0]
    our_gal = [across[key] for key in _VIADUCT_GAL]
    paper_gal = list(_VIADUCT_GAL.values())
    return [
        _Row(
            "[Viaduct](how-to/viaduct.md) (Ohtaki et al.): AEL; days a year; gal at 90% of the "
            "cost",
            paper="0.0645; 0.26; 440",
            ours=f"{across['ael']:.4f}; {across['annual_days']:.2f}; {across['pga_90_cost']:.0f}",
            standing="fitted",
        ),
        _Row(
            "Gal at 90% of the closure / the peak of cost / the peak of days",
            paper=f"about {series(paper_gal)}",
            ours=series(our_gal),
            standing=finding(np.allclose(our_gal, paper_gal, rtol=0.15), "predicted"),
        ),
    ]


def _corrosion_rows() -> list[_Row]:
    summary = geo_risk.corrosion(example=True).summary
    sites = summary["sites"]
    names = [site["name"] for site in sites]
    mass_losses = [site["mass_loss_mean_50y"] for site in sites]
    variations = [site["mass_loss_deviation_50y"] / site["mass_loss_mean_50y"] for site in sites]
    rises = [site["probability_50y"] / site["probability_50y_sound"] for site in sites]
    rupture_from_percent = summary["rupture_governs_from_percent"]

    is_in_order = mass_losses == sorted(mass_losses, reverse=True)
    least_rise_at = names[int(np.argmin(rises))]
    rupture_error = abs(rupture_from_percent / _RUPTURE_FROM_PERCENT - 1)
    return [
        _Row(
            "[Pier](how-to/corrosion.md) (Matsuzaki et al.): mass loss in % after 50 years at "
            + " / ".join(names),
            paper="in that order",
            ours=series(mass_losses, ".2f"),
            standing=finding(is_in_order, "follows from assumed winds"),
        ),
        _Row(
            "Its standard deviation over its mean",
            paper="far above 1",
            ours=span(variations, ".0f"),
            standing=finding(min(variations) > 2, "predicted"),
        ),
        _Row(
            "Failure probability over an uncorroded pier's, at those sites",
            paper="least at Fukuoka",
            ours=series(rises, ".2f"),
            standing=finding(least_rise_at == "Fukuoka", "follows from assumed hazard"),
        ),
        _Row(
            "Mass loss when bars break before they buckle",
            paper=f"about {_RUPTURE_FROM_PERCENT}%",
            ours=f"{rupture_from_percent:.1f}%",
            standing=finding(rupture_error > 0.1, "**missed**"),
        ),
    ]


def _building_rows() -> list[_Row]:
    pgvs = list(_REPAIR_COST_BY_PGV)
    paper_costs = list(_REPAIR_COST_BY_PGV.values())
    summaries = [geo_risk.buildings(example=True, paper_sum=True, pgv=pgv).summary for pgv in pgvs]
    our_costs = [100 * summary["repair_cost"] / summary["floor_area_m2"] for summary in summaries]
    errors = _break_even_errors(summaries[0]["deviation_is"])
    is_close = errors <= _IS_TOLERANCE
    standing = "predicted, with `--paper-sum`"
    return [
        _Row(
            "[Buildings](how-to/buildings.md) (Neguchi and Minami): 10,000 JPY per m² at "
            f"{series(pgvs)} cm/s",
            paper=series(paper_costs, ".1f"),
            ours=series(our_costs, ".1f"),
            standing=finding(np.allclose(our_costs, paper_costs, rtol=0.03), standing),
        ),
        _Row(
            "Break-even Is",
            paper=f"{len(errors)} values",
            ours=f"{is_close.sum()} within {_IS_TOLERANCE}; worst {errors.max():.2f}",
            standing=finding(is_close.mean() > 0.8, standing),
        ),
    ]


def _break_even_errors(deviation_is: float) -> Floats:
    """Return how far our break-even Is lies from each value in the paper's table 4."""
    errors = []
    for (unit_cost, pgv), paper_row in _TABLE_4.items():
        for todays_is, paper_is in zip(_TABLE_4_TODAYS_IS, paper_row, strict=True):
            strengthening = Strengthening(
                seismic_index=np.array([todays_is]),
                floor_area_m2=np.ones(1),
                pgv=pgv,
                unit_cost=unit_cost,
                deviation=deviation_is,
                paper_sum=True,
            )
            errors.append(strengthening.break_even() - paper_is)
    return np.abs(errors)
