"""This module writes the strengthened routes as input for `assess`.

That takes three files: the lines, their library, and a study that names both.
"""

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
from geo_risk.routes.pieces import OWNER_FIELD, full_name
from geo_risk.routes.structures.traits import HEADERS
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.run.replay import STRENGTHENED_STUDY, Study, paths_in
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.library import whole_library_text

STUDY_FILE = STRENGTHENED_STUDY
_LINES_FILE = "strengthened.geojson"
_LIBRARY_FILE = "strengthened-library.toml"
_SETTINGS_USED_UP = (
    "where",
    "name_field",
    "crs",
    "encoding",
    "start",
    "end",
    "along",
    "reverse",
    "keep_direction",
    "literal_track_map",
    "mix",
    "totals",
    "structures",
    "keep_order",
    "build",
    "max_gradient",
    "unit_costs",
    *HEADERS,
    "sheets",
    "layers",
    "columns",
    "ignore_qualifiers",
)
"""The lines are written already chosen, joined, and given their structures, class and design."""
_SAME_SHARE = 1e-12
_SAME_PLACE_DEG = 1e-5


def strengthened_files(
    segments: gpd.GeoDataFrame, run: Run[RetrofitSettings]
) -> tuple[dict[str, str], Study]:
    """Return the text of the lines and of the library by file name, and the study."""
    lines = _lines(segments)
    settings = _settings_for_assess(run.settings)
    if not _reads_back(lines, segments, settings, run):
        warning = msg(
            "{file} does not join up into quite the same route, as can happen where a line meets "
            "or doubles itself. Assessing it may give another loss than ael_after, which is "
            "unaffected.",
            file=_LINES_FILE,
        )
        run.log.warn(Code.ROUTE_DOUBTFUL, warning)
    files = {
        _LINES_FILE: gis.input_geojson(lines),
        _LIBRARY_FILE: f"# The structures of {_LINES_FILE}.\n" + whole_library_text(run.library),
    }
    heading = f"# Assess the strengthened routes with: geo-risk assess --study {STUDY_FILE}\n"
    named = paths_in(settings)
    inputs = [
        entry
        for entry in run.log.inputs
        if any(Path(entry.path).is_relative_to(path) for path in named)
    ]
    return files, Study(settings, AssessSettings.model_fields, heading, inputs)


def _settings_for_assess(settings: RetrofitSettings) -> AssessSettings:
    kept = {
        name: value
        for name, value in settings
        if name in AssessSettings.model_fields and name not in _SETTINGS_USED_UP
    }
    inputs = {"routes": (Path(_LINES_FILE),), "library": Path(_LIBRARY_FILE)}
    no_maps = {"track_map": NO_MAP, "terrain": NO_MAP}
    return AssessSettings().model_copy(update=kept | inputs | no_maps)


def _lines(segments: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a feature for each run of segments of one mix, class and design."""
    shares = segments.filter(regex="^share_")
    shares = shares.loc[:, shares.any()]
    traits = segments.filter(list(HEADERS))
    changes_mix = (shares.diff().abs() > _SAME_SHARE).any(axis=1)
    changes_traits = (traits != traits.shift()).any(axis=1)
    starts_feature = line_starts(segments) | changes_mix | changes_traits
    feature_by_segment = (starts_feature.cumsum() - 1).to_numpy()

    points, segment_rows = shapely.get_coordinates(segments.geometry.to_numpy(), return_index=True)
    lines = shapely.linestrings(points, indices=feature_by_segment[segment_rows])
    table = traits.join(shares)[starts_feature].reset_index(drop=True)
    firsts = segments[starts_feature].reset_index(drop=True)
    table.insert(0, "name", firsts["route"].to_numpy())
    if "piece" in firsts:
        table["name"] = list(map(full_name, firsts["route"], firsts["piece"]))
        table[OWNER_FIELD] = firsts["route"].where(firsts["piece"] != "")
    return gpd.GeoDataFrame(table, geometry=shapely.remove_repeated_points(lines), crs=segments.crs)


def _reads_back(
    lines: gpd.GeoDataFrame,
    segments: gpd.GeoDataFrame,
    settings: AssessSettings,
    run: Run[RetrofitSettings],
) -> bool:
    """Say whether `assess` would cut the lines into the same segments again."""
    trial = Run(AssessSettings, settings, RunLog(in_memory=dict(run.log.in_memory)))
    trial.library = run.library
    try:
        with trial.log.listening():
            read_back = Layout.read(lines, trial).segments
    except InputError:
        return False
    if len(read_back) != len(segments):
        return False
    position = ["lon", "lat"]
    return np.allclose(read_back[position], segments[position], rtol=0, atol=_SAME_PLACE_DEG)
