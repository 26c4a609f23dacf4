"""This module writes the strengthened routes as input for `assess`.

That takes the lines, their library, any register, and a study that names them.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.commands.assess.settings import AssessSettings
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.common.errors import InputError
from geo_risk.common.folders import NO_MAP
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.report.output import exports, gis
from geo_risk.report.output.folder import Content
from geo_risk.routes.cut import line_starts
from geo_risk.routes.pieces import OWNER_FIELD, full_name
from geo_risk.routes.structures.traits import HEADERS
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.register.register import Register
from geo_risk.study.run.replay import STRENGTHENED_STUDY, Study, paths_in
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.library import whole_library_text

STUDY_FILE = STRENGTHENED_STUDY
_LINES_FILE = "strengthened.geojson"
_LIBRARY_FILE = "strengthened-library.toml"
_REGISTER_FILE = "strengthened-assets.csv"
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
    "assets",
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
_LEAST_UNLISTED = 1e-9
_SAME_PLACE_DEG = 1e-5


def strengthened_files(
    layout: Layout, run: Run[RetrofitSettings]
) -> tuple[dict[str, Content], Study]:
    """Return the lines, the library and any register by file name, and the study."""
    segments = layout.segments
    register = layout.register
    lines = _lines(_under_the_assets(segments, register) if register else segments)
    settings = _settings_for_assess(run.settings)
    if not _reads_back(lines, segments, settings, run):
        warning = msg(
            "{file} does not join up into quite the same route, as can happen where a line meets "
            "or doubles itself. Assessing it may give another loss than ael_after, which is "
            "unaffected.",
            file=_LINES_FILE,
        )
        run.log.warn(Code.ROUTE_DOUBTFUL, warning)
    files: dict[str, Content] = {
        _LINES_FILE: gis.input_geojson(lines),
        _LIBRARY_FILE: f"# The structures of {_LINES_FILE}.\n" + whole_library_text(run.library),
    }
    if register:
        table = _register_table(layout, register, settings.start_km or 0, run.library.unit)
        files[_REGISTER_FILE] = exports.csv(table, exports.Stamp(run.sketch_data))
        # The lines run as they were assessed, so nothing may turn them to suit the register.
        of_register = {"assets": Path(_REGISTER_FILE), "keep_direction": True}
        settings = settings.model_copy(update=of_register)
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
    no_maps = dict.fromkeys(("track_map", "terrain", "tsunami", "landslide"), NO_MAP)
    return AssessSettings().model_copy(update=kept | inputs | no_maps)


def _under_the_assets(segments: gpd.GeoDataFrame, register: Register) -> gpd.GeoDataFrame:
    """Give each segment the mix of its unlisted part, since the assets are laid over it again."""
    shares = segments.filter(regex="^share_")
    unlisted = shares.copy()
    for structure, parts in register.parts.groupby(register.of_parts("structure")):
        of_assets = np.bincount(parts["segment"], parts["share"], len(segments))
        unlisted[f"share_{structure}"] -= of_assets
    unlisted = unlisted.where(unlisted > _LEAST_UNLISTED, 0.0)
    mixes = unlisted.div(unlisted.sum(axis=1), axis=0).fillna(shares)
    return segments.assign(**mixes)


def _register_table(layout: Layout, register: Register, start_km: float, unit: str) -> pd.DataFrame:
    """Return a row for each unbroken length of an asset, as it is after the works.

    An asset keeps its design, since a work changes its structure's entry. A column that said it
    was strengthened would count the work twice.
    """
    stretches = register.placing.stretches
    assets = register.table.iloc[stretches["asset"]].reset_index(drop=True)
    lines = zip(stretches["route"], stretches["branch"], strict=True)
    pieces = [layout.routes[route].lines[branch].piece for route, branch in lines]
    # A separate piece has its own chainage, from 0.
    origin_km = np.where(np.array(pieces, bool), 0, start_km)
    table = assets[["asset_id", "name"]].assign(
        route=[_never_quoted(name) for name in map(full_name, stretches["route"], pieces)],
        start_km=origin_km + stretches["start_m"] / 1000,
        end_km=origin_km + stretches["end_m"] / 1000,
        structure=assets["structure"],
        design=[register.placing.assets[asset].design for asset in stretches["asset"]],
        built=assets["built"],
        column_count=assets["column_count"].mask(stretches["asset"].duplicated()),
    )
    if register.has_values:
        length_m = stretches["end_m"] - stretches["start_m"]
        share = length_m / length_m.groupby(stretches["asset"]).transform("sum")
        table[f"value ({unit})"] = assets["value"] * share
    return table


def _never_quoted(route: str) -> str:
    """A name that looks like a formula is saved with a quote, and would then match no route.

    An underscore before it prevents that, and counts for nothing when names are matched.
    """
    return route if route[:1].isalnum() else f"_{route}"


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
