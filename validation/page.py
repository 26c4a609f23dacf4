"""This module puts the sections between the verdicts and the credits."""

from collections.abc import Sequence

from validation.document import Section, bullets, paragraph, table

_INTRODUCTION = paragraph(
    "`python -m validation`, run in a checkout with the reference data in "
    "`GEO_RISK_REFERENCE_DATA`, writes this page, and stops if a finding no longer holds. Runs "
    "use J-SHIS's 2017 sources, its V3 ground and the default settings unless stated. The "
    "built-in sketch was drawn with these results in view, so it is no evidence and is not used. "
    "Money is million JPY unless stated; AEL is annual expected loss."
)
_CREDITS = bullets(
    "Sources, ground and official curves: NIED's J-SHIS. The curves were retyped from two public "
    "studies.",
    "Planning maps: the Tokyo Metropolitan Government's of 2022, retyped by a model, and J-SHIS's. "
    "Those, and the official estimates of damage, are second-hand unless marked as read.",
    "PEER Set 1 (Hale et al. 2018): the USGS's solutions, public domain. OpenQuake: the GEM "
    "Foundation.",
    "Ruptures and station records: the USGS, by way of GEM's earthquake-scenarios "
    "(CC BY-NC-SA 4.0).",
    "Intensities: the Japan Meteorological Agency. Lines and stations: MLIT's National Land "
    "Numerical Information, and © OpenStreetMap contributors (ODbL).",
    "Structures: the vector tiles of the Geospatial Information Authority of Japan (GSI), of 2019. "
    "Ground heights: processed from GSI's elevation tiles.",
    "Recorded costs and closures are second-hand, from a ledger of published reports that is not "
    "part of this repository. Its sources were not opened for this page.",
)


def page(sections: Sequence[Section]) -> str:
    """Return the whole page as Markdown."""
    verdict_rows = [
        (verdict.result, verdict.reliance, verdict.evidence)
        for section in sections
        for verdict in section.verdicts
    ]
    blocks = [
        "# Validation",
        table(["Result", "Rely on it?", "Evidence"], verdict_rows),
        _INTRODUCTION,
        *(section.text for section in sections),
        "## Credits",
        _CREDITS,
    ]
    return "\n\n".join(blocks) + "\n"
