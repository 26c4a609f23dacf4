"""This section compares our figures for four Tokyo lines with those of Omine et al. (2011)."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from validation import runs
from validation.document import Section, Verdict, bullets, finding, paragraph, series, span, table


class Indices(NamedTuple):
    """These are a line's three indices of risk, named as in a summary."""

    ael: float
    var_99: float
    tvar_99: float


PAPER = {
    "Line-1": Indices(128, 3128, 5387),
    "Line-2": Indices(80, 2150, 4424),
    "Line-3": Indices(123, 3243, 5711),
    "Line-4": Indices(185, 4291, 6699),
}
"""This is the paper's table 7."""
_PAPER_LOSS_475 = 7720
"""The paper's section 4 gives this sum of the 475-year losses of Line-3's segments."""


def section(data: Path) -> Section:
    result = runs.four_lines(data)
    medians = {route["name"]: route["p50"] for route in result.summary["routes"]}

    # Each of these is lines x indices.
    ours = np.array([[medians[name][index] for index in Indices._fields] for name in PAPER])
    paper = np.array(list(PAPER.values()))
    ratios = ours / paper
    rows = [
        (name, series(paper[line]), series(ours[line]), series(ratios[line], ".2f"))
        for line, name in enumerate(PAPER)
    ]
    has_same_order = (np.argsort(ours, axis=0) == np.argsort(paper, axis=0)).all()

    our_ael = np.array([medians[name]["ael"] for name in PAPER])
    paper_ael = np.array([indices.ael for indices in PAPER.values()])
    ael_ratios = our_ael / paper_ael
    ours_over_line_3 = our_ael / medians["Line-3"]["ael"]
    paper_over_line_3 = paper_ael / PAPER["Line-3"].ael
    ranking_error = np.abs(ours_over_line_3 / paper_over_line_3 - 1).max()
    loss_475 = result.segments.query("route == 'Line-3'")["loss_475"].sum()

    lead = paragraph(
        "geo-risk follows the method of Omine, Yoshikawa, Yashiro and Ohtaki (2011), Journal of "
        "JSCE F6 67(1), 14-26, who assess four 20 km lines in Tokyo. Both columns below read the "
        "median risk curve, and ours was made with `--correlation none`. This section, the next "
        f"and Sensitivity use the paper's library, `{runs.PAPER}`."
    )
    fitted = (
        "**Fitted, so no evidence:** the level of loss. The site factor of viaduct and tunnel and "
        "the bridge curve were picked with the paper's totals in view, and `none` is the "
        "correlation that fits best. That covers Tail-VaR, and Line-3's summed `loss_475` of "
        f"{loss_475:,.0f} against {_PAPER_LOSS_475:,}."
    )
    predicted = finding(
        has_same_order,
        "**Predicted:** the order of the lines on all three indices, in which Line-1 and Line-3 "
        f"change places. AEL over Line-3's is {series(ours_over_line_3, '.2f')}, against the "
        f"paper's {series(paper_over_line_3, '.2f')}.",
    )
    missed = finding(
        ael_ratios.min() > 2, f"**Missed:** AEL is {span(ael_ratios, '.1f')} times the paper's."
    )
    blocks = [
        "## Four lines of a published study",
        lead,
        table(["Line", "Paper: AEL / VaR 99 / Tail-VaR 99", "Ours", "Ratio"], rows),
        bullets(fitted, predicted, missed),
    ]
    verdict = Verdict(
        "Ranking lines of like structures",
        finding(ranking_error < 0.1, "Yes, unless they are close"),
        "Four lines in the order of Omine et al. (2011), with AEL ratios within "
        f"{ranking_error:.0%}",
    )
    return Section(blocks, [verdict])
