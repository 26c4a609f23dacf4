"""The command: writes the whole page, or prints the sections that are named."""

import argparse
import os
import sys
import time
import warnings
from pathlib import Path

from geo_risk import GeoRiskWarning
from validation import liquefaction, official_hazard, peers, structures
from validation.document import Section, StaleFindingError
from validation.page import page
from validation.papers import ael_gap, chart, route_paper, sensitivity, structure_papers
from validation.records import (
    frequent_shaking,
    hindcast_chart,
    hindcasts,
    national_losses,
    recorded_shaking,
)

DOCS = Path(__file__).resolve().parents[1] / "docs"
SECTIONS = {
    module.__name__.rpartition(".")[2]: module.section
    for module in (
        hindcasts,
        frequent_shaking,
        national_losses,
        structures,
        peers,
        official_hazard,
        recorded_shaking,
        liquefaction,
        route_paper,
        ael_gap,
        structure_papers,
        sensitivity,
    )
}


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
            "set GEO_RISK_REFERENCE_DATA to the folder of reference data, which holds jshis/ and peer/."
        )
    warnings.simplefilter(
        "ignore", GeoRiskWarning
    )  # thousands of notes on single lines would hide the progress
    try:
        sections = [_computed(name, data) for name in names or SECTIONS]
    except StaleFindingError as error:
        sys.exit(str(error))
    if names:
        print("\n\n".join(section.text for section in sections))
        return
    for picture in (chart, hindcast_chart):
        picture.save(data, DOCS / picture.PATH)
    (DOCS / "validation.md").write_text(page(sections), encoding="utf-8")


def _computed(name: str, data: Path) -> Section:
    start = time.process_time()
    section = SECTIONS[name](data)
    print(f"{name}: {time.process_time() - start:.0f} s of processor time", file=sys.stderr)
    return section


if __name__ == "__main__":
    main()
