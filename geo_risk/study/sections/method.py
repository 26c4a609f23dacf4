"""The method, in a paragraph for the appendix."""

from geo_risk.report.blocks import Section
from geo_risk.report.words import Words
from geo_risk.study.sections.shared_blocks import Summary


def method_section(t: Words, summary: Summary) -> Section:
    segments = t(
        "Each route is cut into short segments. A segment takes the ground under it, which amplifies shaking, and the "
        "damage functions of its structures, which turn shaking into the cost of repair."
    )
    if "earthquake" in summary:
        loss = t(
            "The range of the loss comes from many samples of this earthquake's shaking and damage."
        )
    else:
        loss = t(
            "The annual expected loss (AEL) is the sum, over all earthquakes in the model, of the cost times the "
            "yearly "
            "rate. Its range holds the errors of the damage functions, of any assumed structures and of the hazard "
            "model. PGV is the peak velocity of the ground."
        )
    return Section(t("Method"), [t.paragraph(segments, loss)])
