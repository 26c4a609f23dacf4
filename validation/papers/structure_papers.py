"""The headline results of the viaduct, corrosion and building papers."""

from pathlib import Path
from typing import TypeAlias

import numpy as np

import geo_risk
from geo_risk.commands.buildings.strengthening import Strengthening
from validation.document import Section, Verdict, finding, series, span, table
from validation.papers import viaduct_gap

Row: TypeAlias = tuple[str, str, str, str]
"""The result, the paper's value, ours, and its standing."""

# Neguchi and Minami: repair cost in 10,000 JPY per m2 by PGV, and the columns of their table 4.
_REPAIR = {50: 6.1, 100: 13.0, 150: 17.4}
_TODAYS_IS = (0.3, 0.5, 0.7, 0.9, 1.1)
TABLE_4 = {
    (0.06, 50): (0.6, 0.7, 0.8, 1.0, 1.1),
    (0.06, 100): (0.7, 0.8, 0.9, 1.1, 1.2),
    (0.06, 150): (0.9, 1.0, 1.1, 1.2, 1.3),
    (0.12, 50): (0.5, 0.6, 0.8, 0.9, 1.2),
    (0.12, 100): (0.6, 0.7, 0.9, 1.0, 1.3),
    (0.12, 150): (0.7, 0.8, 0.9, 1.1, 1.3),
}
"""The break-even Is, by strengthening cost and PGV."""
_VIADUCT_GAL = {"pga_90_days": 430, "peak_pga_cost": 150, "peak_pga_days": 100}
_RUPTURE_FROM_PERCENT = 30


def section(data: Path) -> Section:
    viaduct = geo_risk.viaduct(example=True)
    gap, ratio = viaduct_gap.blocks(data, viaduct)
    rows = [*_viaduct(viaduct), *_corrosion(), *_buildings()]
    verdict = Verdict(
        "One viaduct, pier or building",
        "To compare designs under one hazard",
        f"Most of the papers' results are reproduced, but the choice of hazard moves a viaduct's AEL {ratio:.0f}-fold",
    )
    return Section(
        ["## The structure papers", table(["Result", "Paper", "Ours", "Standing"], rows), *gap],
        [verdict],
    )


def _viaduct(result: geo_risk.ViaductResult) -> list[Row]:
    across = result.summary["designs"][0]["directions"][0]
    ours, printed = [across[key] for key in _VIADUCT_GAL], list(_VIADUCT_GAL.values())
    return [
        (
            "[Viaduct](how-to/viaduct.md) (Ohtaki et al.): AEL; days a year; gal at 90% of the cost",
            "0.0645; 0.26; 440",
            f"{across['ael']:.4f}; {across['annual_days']:.2f}; {across['pga_90_cost']:.0f}",
            "fitted",
        ),
        (
            "Gal at 90% of the closure / the peak of cost / the peak of days",
            f"about {series(printed)}",
            series(ours),
            finding(np.allclose(ours, printed, rtol=0.15), "predicted"),
        ),
    ]


def _corrosion() -> list[Row]:
    summary = geo_risk.corrosion(example=True).summary
    sites, rupture_from = summary["sites"], summary["rupture_governs_from_percent"]
    losses = [site["mass_loss_mean_50y"] for site in sites]
    spread = [site["mass_loss_deviation_50y"] / site["mass_loss_mean_50y"] for site in sites]
    rises = [site["probability_50y"] / site["probability_50y_sound"] for site in sites]
    return [
        (
            "[Pier](how-to/corrosion.md) (Matsuzaki et al.): mass loss in % after 50 years at "
            + " / ".join(site["name"] for site in sites),
            "in that order",
            series(losses, ".2f"),
            finding(losses == sorted(losses, reverse=True), "follows from assumed winds"),
        ),
        (
            "Its standard deviation over its mean",
            "far above 1",
            span(spread, ".0f"),
            finding(min(spread) > 2, "predicted"),
        ),
        (
            "Failure probability over an uncorroded pier's, at those sites",
            "least at Fukuoka",
            series(rises, ".2f"),
            finding(
                sites[int(np.argmin(rises))]["name"] == "Fukuoka", "follows from assumed hazard"
            ),
        ),
        (
            "Mass loss when bars break before they buckle",
            f"about {_RUPTURE_FROM_PERCENT}%",
            f"{rupture_from:.1f}%",
            finding(abs(rupture_from / _RUPTURE_FROM_PERCENT - 1) > 0.1, "**missed**"),
        ),
    ]


def _buildings() -> list[Row]:
    summaries = [
        geo_risk.buildings(example=True, paper_sum=True, pgv=pgv).summary for pgv in _REPAIR
    ]
    repair = [100 * summary["repair_cost"] / summary["floor_area_m2"] for summary in summaries]
    errors = np.abs(
        [
            Strengthening(
                np.array([index]), np.ones(1), pgv, cost, summaries[0]["deviation_is"], True
            ).break_even()
            - printed
            for (cost, pgv), row in TABLE_4.items()
            for index, printed in zip(_TODAYS_IS, row, strict=True)
        ]
    )
    return [
        (
            f"[Buildings](how-to/buildings.md) (Neguchi and Minami): 10,000 JPY per m² at {series(list(_REPAIR))} cm/s",
            series(list(_REPAIR.values()), ".1f"),
            series(repair, ".1f"),
            finding(
                np.allclose(repair, list(_REPAIR.values()), rtol=0.03),
                "predicted, with `--paper-sum`",
            ),
        ),
        (
            "Break-even Is",
            f"{len(errors)} values",
            f"{(errors <= 0.06).sum()} within 0.06; worst {errors.max():.2f}",
            finding((errors <= 0.06).mean() > 0.8, "predicted, with `--paper-sum`"),
        ),
    ]
