"""The four Tokyo lines against Omine et al. (2011)."""

from pathlib import Path

import numpy as np

from validation import runs
from validation.document import Section, Verdict, bullets, finding, paragraph, series, span, table

INDICES = ("ael", "var_99", "tvar_99")
# The paper's table 7, and its section 4 for the 475-year loss of Line-3's segments.
PAPER = {
    "Line-1": (128, 3128, 5387),
    "Line-2": (80, 2150, 4424),
    "Line-3": (123, 3243, 5711),
    "Line-4": (185, 4291, 6699),
}
_LOSS_475_SUM = 7720


def section(data: Path) -> Section:
    result = runs.four_lines(data)
    routes = {route["name"]: route for route in result.summary["routes"]}
    ours = np.array([[routes[name]["p50"][index] for index in INDICES] for name in PAPER])
    paper = np.array(list(PAPER.values()))
    ratio = ours / paper
    rows = [
        (name, series(paper[i]), series(ours[i]), series(ratio[i], ".2f"))
        for i, name in enumerate(PAPER)
    ]
    relative, printed = ours[:, 0] / ours[2, 0], paper[:, 0] / paper[2, 0]
    ratio_error = np.abs(relative / printed - 1).max()
    loss_475 = result.segments.query("route == 'Line-3'")["loss_475"].sum()
    same_order = (np.argsort(ours, axis=0) == np.argsort(paper, axis=0)).all()
    notes = bullets(
        "**Fitted, so no evidence:** the level of loss. The site factor of viaduct and tunnel and the bridge curve "
        "were picked with the paper's totals in view, and `none` is the correlation that fits best. That covers "
        f"Tail-VaR, and Line-3's summed `loss_475` of {loss_475:,.0f} against {_LOSS_475_SUM:,}.",
        finding(
            same_order,
            "**Predicted:** the order of the lines on all three indices, in which Line-1 and Line-3 change places.",
        )
        + f" AEL over Line-3's is {series(relative, '.2f')}, against the paper's {series(printed, '.2f')}.",
        finding(
            ratio[:, 0].min() > 2,
            f"**Missed:** AEL is {span(ratio[:, 0], '.1f')} times the paper's.",
        ),
    )
    blocks = [
        "## Four lines of a published study",
        paragraph(
            "geo-risk follows the method of Omine, Yoshikawa, Yashiro and Ohtaki (2011), Journal of JSCE F6 67(1),",
            "14-26, who assess four 20 km lines in Tokyo. Both columns below read the median risk curve, and ours was",
            "made with `--correlation none`. This section, the next and",
            f"Sensitivity use the paper's library, `{runs.PAPER}`.",
        ),
        table(["Line", "Paper: AEL / VaR 99 / Tail-VaR 99", "Ours", "Ratio"], rows),
        notes,
    ]
    verdicts = [
        Verdict(
            "Ranking lines of like structures",
            finding(ratio_error < 0.1, "Yes, unless they are close"),
            f"Four lines in the order of Omine et al. (2011), with AEL ratios within {ratio_error:.0%}",
        )
    ]
    return Section(blocks, verdicts)
