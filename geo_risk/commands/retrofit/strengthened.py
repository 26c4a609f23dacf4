"""The strengthened routes as input for `assess`: their lines, their library and a study that names both."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.commands.assess.settings import AssessSettings
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.common.errors import InputError
from geo_risk.common.folders import NO_MAP
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.report.output import gis
from geo_risk.routes.cut import line_starts
from geo_risk.routes.structures.traits import HEADERS
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.run.replay import Study
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.library import whole_library_text

LINES, LIBRARY, STUDY = (
    "strengthened.geojson",
    "strengthened-library.toml",
    "strengthened-study.toml",
)
# The lines are written already chosen, joined and given their structures, class and design.
_USED_UP = (
    "where", "name_field", "crs", "encoding", "start", "end", "mix", "totals", "structures", "keep_order", *HEADERS,
    "sheets", "layers", "columns", "ignore_qualifiers",
)  # fmt: skip


def strengthened_files(
    segments: gpd.GeoDataFrame, run: Run[RetrofitSettings]
) -> tuple[dict[str, str], Study]:
    lines = _lines(segments)
    kept = {
        name: value
        for name, value in run.settings
        if name in AssessSettings.model_fields and name not in _USED_UP
    }
    settings = AssessSettings().model_copy(
        update=kept | {"routes": (Path(LINES),), "library": Path(LIBRARY), "track_map": NO_MAP}
    )
    if not _reads_back(lines, segments, settings, run):
        run.log.warn(
            Code.INPUT_CONTRADICTS,
            msg(
                "{file} does not join up into quite the same route, as can happen where a line meets or doubles "
                "itself. Assessing it may give another loss than ael_after, which is unaffected.",
                file=LINES,
            ),
        )
    heading = f"# Assess the strengthened routes with: geo-risk assess --study {STUDY}\n"
    files = {
        LINES: gis.input_geojson(lines),
        LIBRARY: f"# The structures of {LINES}.\n" + whole_library_text(run.library),
    }
    return files, Study(settings, AssessSettings.model_fields, heading)


def _lines(segments: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A feature for each run of segments of one mix, class and design."""
    shares = segments.filter(regex="^share_").loc[:, lambda table: table.any()]
    starts = line_starts(segments) | (shares.diff().abs() > 1e-12).any(axis=1)
    traits = segments.filter([*HEADERS])
    starts |= (traits != traits.shift()).any(axis=1)
    points, owner = shapely.get_coordinates(segments.geometry.to_numpy(), return_index=True)
    lines = shapely.linestrings(points, indices=(starts.cumsum() - 1).to_numpy()[owner])
    table = traits.join(shares)[starts].reset_index(drop=True)
    table.insert(0, "name", segments["route"][starts].to_numpy())
    return gpd.GeoDataFrame(table, geometry=shapely.remove_repeated_points(lines), crs=segments.crs)


def _reads_back(
    lines: gpd.GeoDataFrame,
    segments: gpd.GeoDataFrame,
    settings: AssessSettings,
    run: Run[RetrofitSettings],
) -> bool:
    trial = Run(AssessSettings, settings, RunLog())
    trial.library = run.library
    try:
        with trial.log.listening():
            read = Layout.read(lines, trial).segments
    except InputError:
        return False
    columns = ["lon", "lat"]
    return len(read) == len(segments) and np.allclose(
        read[columns], segments[columns], rtol=0, atol=1e-5
    )
