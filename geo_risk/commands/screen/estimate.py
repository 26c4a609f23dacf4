"""An Estimate is the part of an assessment that needs no sampling, so it is quick."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from geo_risk.commands.registry import Settings, start_run
from geo_risk.commands.screen.settings import ScreenSettings
from geo_risk.common.runlog import RunLog
from geo_risk.report.charts.drawing import Paper
from geo_risk.report.charts.profile import profiles
from geo_risk.report.output.exports import Stamp
from geo_risk.report.words import Words
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.alternatives import NOTHING_SHARED, Outline, Shared
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.findings import RiskFindings
from geo_risk.study.maps.long_sections import long_sections
from geo_risk.study.maps.segment_map import ael_panel, structure_panel
from geo_risk.study.page_parts.stations import milestones_of
from geo_risk.study.register.table import AssetTable
from geo_risk.vulnerability.structure import Structure

_PROFILE = Paper(1000, 122, stretches=True)


@dataclass(frozen=True)
class Estimate:
    findings: RiskFindings
    library: str
    stamp: Stamp
    segments: gpd.GeoDataFrame
    crossings: pd.DataFrame | None
    outlines: dict[str, Outline]
    log: RunLog
    structures: Mapping[str, Structure]
    asset_table: AssetTable | None

    def profiles(self, t: Words) -> dict[str, str]:
        """Return each route's longitudinal section, if it has terrain, and its strips, as HTML."""
        panels = [structure_panel(t, self.segments), ael_panel(t, t.name(self.findings.unit))]
        milestones = milestones_of(t, self.findings.routes)
        sections = long_sections(t, self.findings.routes, self.segments, self.structures)
        html_by_route: dict[str, str] = {}
        for first_row, strips in profiles(self.segments, panels, milestones, _PROFILE, sections):
            route = self.segments["route"].iloc[first_row]
            html_by_route.setdefault(route, "".join(strip.__html__() for strip in strips))
        return html_by_route


def estimate(routes: Lines, settings: Settings, shared: Shared = NOTHING_SHARED) -> Estimate:
    """Find AEL, hazard and ground failure as `assess` does, without curves, closure or riders."""
    without_riders = settings.model_copy(update={"passengers": None})
    with start_run(ScreenSettings, without_riders, None, {}) as run:
        layout = Layout.read(routes, run, shared=shared)
        evaluation = Evaluation.of(layout, run, sample=False)
        findings = evaluation.findings()
        # No summary is kept, but making one ends the run with its last checks and warnings.
        evaluation.summary(findings)
        stamp = Stamp(run.sketch_data, findings.unit, findings.occurrence)
        crossings = evaluation.crossings.table if evaluation.crossings else None
        segments = evaluation.segments
        library = run.library
        return Estimate(
            findings,
            library.name,
            stamp,
            segments,
            crossings,
            layout.outlines,
            run.log,
            library.structures,
            evaluation.asset_table,
        )
