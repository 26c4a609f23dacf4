"""The command writes the whole page, or prints the sections that are named."""

import argparse
import os
import sys
import time
import warnings
from pathlib import Path

from geo_risk import GeoRiskWarning
from validation import (
    liquefaction,
    named_earthquakes,
    new_lines,
    official_hazard,
    peers,
    renewal,
    structures,
)
from validation.document import Section, StaleFindingError
from validation.page import page
from validation.papers import ael_gap, chart, route_paper, sensitivity, structure_papers
from validation.records import (
    crews,
    frequent_shaking,
    hindcast_chart,
    hindcasts,
    national_losses,
    recorded_shaking,
)

DOCS = Path(__file__).resolve().parents[1] / "docs"
SECTIONS = {
    "hindcasts": hindcasts.section,
    "crews": crews.section,
    "frequent_shaking": frequent_shaking.section,
    "national_losses": national_losses.section,
    "structures": structures.section,
    "new_lines": new_lines.section,
    "peers": peers.section,
    "official_hazard": official_hazard.section,
    "renewal": renewal.section,
    "named_earthquakes": named_earthquakes.section,
    "recorded_shaking": recorded_shaking.section,
    "liquefaction": liquefaction.section,
    "route_paper": route_paper.section,
    "ael_gap": ael_gap.section,
    "structure_papers": structure_papers.section,
    "sensitivity": sensitivity.section,
}
"""These functions compute the sections, in the order of the page."""


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m validation", description="Write docs/validation.md."
    )
    parser.add_argument(
        "sections", nargs="*", help=f"print only these, and write nothing: {', '.join(SECTIONS)}"
    )
    names = parser.parse_args().sections
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}. Use one of: {', '.join(SECTIONS)}.")
    data = Path(os.environ.get("GEO_RISK_REFERENCE_DATA", "")).resolve()
    if not (data / "jshis").is_dir():
        parser.error(
            "set GEO_RISK_REFERENCE_DATA to the folder of reference data, which holds jshis/ and "
            "peer/."
        )

    # Thousands of notes on single lines would hide the progress.
    warnings.simplefilter("ignore", GeoRiskWarning)
    try:
        sections = [_timed_section(name, data) for name in names or SECTIONS]
    except StaleFindingError as error:
        sys.exit(str(error))
    if names:
        print("\n\n".join(section.text for section in sections))
        return
    for picture in (chart, hindcast_chart):
        picture.save(data, DOCS / picture.PATH)
    (DOCS / "validation.md").write_text(page(sections), encoding="utf-8")


def _timed_section(name: str, data: Path) -> Section:
    start_s = time.process_time()
    section = SECTIONS[name](data)
    elapsed_s = time.process_time() - start_s
    print(f"{name}: {elapsed_s:.0f} s of processor time", file=sys.stderr)
    return section


if __name__ == "__main__":
    main()
