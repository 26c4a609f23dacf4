"""Each option either changes a run or is warned of, and a warning means that nothing changed."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

import geo_risk
from geo_risk.commands.registry import COMMANDS
from geo_risk.common.folders import builtin_layer
from geo_risk.common.runner.parallel import Threads
from geo_risk.study.run import run as runs
from tests import loopback, made_up, small_pier
from tests.ground.terrain.made_up import write_raster
from tests.made_up import START, geojson, straight
from tests.routes.track_map import drawn_map
from tests.shaking.official.test_jshis_curves import power_law, tokyo_mesh

EAST = (139.715, 35.600)
WORLD = {"sources": "sources", "ground": "ground"}
ROUTES = {"routes": "lines.geojson", "segment_length_m": 400, **WORLD}
SAMPLED = ROUTES | {"samples": 4}
USUAL = {
    "demo": {"where": "name=Line-2", "segment_length_m": 2500, "samples": 4, "sources": "sources"},
    "route": {"routes": "lines.geojson"},
    "assess": SAMPLED,
    "compare": SAMPLED,
    "screen": ROUTES,
    "scenario": SAMPLED | {"magnitude": 7, "at": [EAST], "sources": None},
    "hazard": {"at": [START], "sources": "sources"},
    "fetch": {"routes": "lines.geojson"},
    "retrofit": SAMPLED | {"budget": 60, "where": "name=A"},
    "finance": SAMPLED | {"attachment": 5, "limit": 20, "where": "name=A"},
    "corridor": {"start": START, "end": EAST, "candidates": 1, "samples": 4, **WORLD},
    "viaduct": {"example": True},
    "corrosion": {"file": "pier.toml"},
    "buildings": {"example": True},
}
# A dict holds all that changes with the option.
OTHER = {
    "routes": "other.geojson",
    "where": "name=B",
    "name_field": "code",
    "crs": "EPSG:4301",
    "encoding": "gbk",
    "start": "139.7,35.602",
    "end": "139.7,35.604",
    "start_km": 12,
    "max_gap_m": 5,
    "keep_order": True,
    "structures": "structures.csv",
    "assets": "structures.csv",
    "segment_length_m": 300,
    "mix": "viaduct=1",
    "totals": "length=10,bridge=5",
    "library": "library.toml",
    "sources": "fewer",
    "ground": "sketch",
    "vs30": {"vs30": 200, "ground": None},
    "ground_values": "vs30",
    "crustal_model": "boore-2014",
    "occurrence": "renewal",
    "start_year": {"start_year": 2040, "occurrence": "renewal"},
    "return_periods": 50,
    "probability_case": "MAX",
    "crustal_max_magnitude": 6.5,
    "other_max_magnitude": 6.5,
    "rupture_spacing_km": 5,
    "area_spacing_km": 20,
    "max_distance_km": 40,
    "truncation_sigmas": 1.5,
    "shaking_spacing_m": 5000,
    "hazard_curves": "curves",
    "samples": 6,
    "seed": 1,
    "correlation": "full",
    "between_event_share": 0.9,
    "correlation_range_km": 0.1,
    "unsampled_ael_share": 0.05,
    "daily_revenue": 9,
    "closing_state": 2,
    "year": 80,
    "built": 1970,
    "coast_km": 0.1,
    "buildings": "buildings.csv",
    "years": 5,
    "discount_rate": 0.2,
    "costs": {"costs": {"A": 1, "B": 2}},
    "cost_per_km": 100,
    "source": {"source": "SAGAMI-TAISHO", "magnitude": None},
    "event": {"event": 0, "magnitude": None},
    "rupture": "rupture.json",
    "magnitude": 6,
    "at": [(139.72, 35.62)],
    "depth_km": 60,
    "tectonic": "slab",
    "sites": "buildings.csv",
    "levels": [7],
    "archives": "P-Y2017-PRM.zip",
    "edition": 2016,
    "base_url": "mirror",
    "budget": 10,
    "budget_per_year": 30,
    "programme_years": 2,
    "company_revenue": 9,
    "scenarios": "F900001",
    "cover_revenue": {"cover_revenue": True, "daily_revenue": 9},
    "waiting_days": 2,
    "stretch_length_m": 1200,
    "attachment": 1,
    "limit": 3,
    "basis": "year",
    "share": 0.5,
    "reinstatements": 0,
    "loading": 2,
    "trigger_magnitude": 8.2,
    "payout": 7,
    "ord_columns": "schema",
    "trigger_region": "area.geojson",
    "trigger_radius_km": 3,
    "via": [(139.7025, 35.6002)],
    "avoid": "area.geojson",
    "max_detour": 1.1,
    "min_radius_m": 100,
    "candidates": 2,
    "catalogue": {"catalogue": "quakes.csv", "at": [START]},
    "records": "a.NS",
    "target_probability": 0.001,
    "pgv": 33,
    "strengthening_cost": 0.2,
    "paper_sum": True,
    "sheets": "A",
    "layers": "A",
    "columns": "depth_km=D",
    "ignore_qualifiers": True,
    "line_class": "shinkansen",
    "electrified": "no",
    "railway_kind": "monorail",
    "design": "pre-1995",
    "regions": "Craton=slab",
    "stations": "stations.csv",
    "passengers": 900,
    "rank_by": "ael_per_km",
    "count_closure": {"count_closure": True, "daily_revenue": 9},
    "passenger_day_value": {"passenger_day_value": 0.1, "passengers": 900},
    "building_model": "building-model.toml",
    "fit_stock": True,
    "lang": "ja",
    "exports": "gpkg",
    "workers": 7,
    "scheduler": "mock",
    "shaking": "intensities.csv",
    "station_list": "intensities.csv",
    "stop_at": "SI=30",
    "damage_chance": True,
    "ground_motion": "morikawa-fujiwara-2013",
    "d1400_m": {"d1400_m": 1500, "ground_motion": "morikawa-fujiwara-2013"},
    "title": "Amber",
    "author": "Planning",
    "plain_sums": True,
    "track_map": "tiles",
    "terrain": "terrain.tif",
    "tsunami": "zones.geojson",
    "landslide": "zones.geojson",
    "build": "underground",
    "max_gradient": 3,
    "unit_costs": "embankment=1000,viaduct=3000,tunnel=4000",
    "track_url": None,
    "terrain_url": None,
    "zones_url": None,
    "separate_classes": True,
    "one_class": True,
    "longest_way": True,
    "reverse": "A",
    "keep_direction": True,
    "literal_track_map": True,
    "cost_error": {"cost_error": 0.1, "cost_per_km": 100},
    "line": None,
    "operator": None,
    "along": None,
    "curves": True,
    "status": True,
    "check": True,
    "network_url": None,
    "curves_url": None,
    "fault_traces": "other.geojson",
    "avoid_liquefaction": True,
    "avoid_faults": True,
    "avoid_tsunami": {"avoid_tsunami": True, "tsunami": "zones.geojson"},
    "avoid_landslide": {"avoid_landslide": True, "landslide": "zones.geojson"},
}
TESTED_APART = {
    "track_url",
    "terrain_url",
    "zones_url",
    "network_url",
    "curves_url",
    "curves",
    "status",
    "check",
    "line",
    "operator",
    "along",
    "plain_sums",
    "longest_way",
}
"""These need servers or a cache, `plain_sums` the larger models of test_quick_sums.py, and
`longest_way` the bypass of test_made_up_cases.py."""
IDLE_ON_THESE_INPUTS = {
    "encoding",
    "max_gap_m",
    "keep_order",
    "ground_values",
    "rupture_spacing_km",
    "area_spacing_km",
    "built",
    "coast_km",
    "sheets",
    "layers",
    "columns",
    "ignore_qualifiers",
    "regions",
}
FOR_COMMAND = {
    "demo": {
        "where": "name=Line-3",
        "name_field": "description",
        "segment_length_m": 7000,
        "ground": {"vs30": 150},
        "start": "139.65,35.693",
        "end": "139.55,35.697",
        "structures": "line-2.csv",
        "assets": "line-2.csv",
        "reverse": "Line-2",
        "routes": "other.geojson",
    },
    "compare": {"where": "name=B", "routes": ["lines.geojson", "other.geojson"]},
    "scenario": {"damage_chance": False},
    "corridor": {"shaking_spacing_m": 0, "start": "139.701,35.6", "end": "139.706,35.6"},
    "viaduct": {"file": {"file": "frame.toml", "example": None}},
    "corrosion": {"file": "other-pier.toml"},
    "buildings": {"file": {"file": "buildings.csv", "example": None, "pgv": 80}},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("options")
    maximum = made_up.SOURCE_FILES["-ACT_AVR_LND_A98F_EN"].replace("BPT,2000", "BPT,200")
    made_up.source_model(root / "sources", {"-ACT_MAX_LND_A98F_EN": maximum})
    made_up.source_model(root / "fewer", {"-ACT_PSE_CPCF_INTRA_CV_SM": None})
    made_up.striped_ground(root / "ground")
    lines = [
        (straight(1200), {"name": "A", "code": "x"}),
        (straight(1100, 20), {"name": "B", "code": "y"}),
    ]
    geojson(root / "lines.geojson", *lines)
    geojson(root / "other.geojson", (straight(500, 10), {"name": "A"}))
    geojson(root / "area.geojson", shapely.box(139.702, 35.5999, 139.7025, 35.6003))
    geojson(root / "zones.geojson", shapely.box(139.69, 35.59, 139.705, 35.70))
    demo_lines = shapely.from_geojson(builtin_layer("demo-routes.geojson").read_bytes())
    of_demo = demo_lines.geoms[1]  # Line-2
    track = drawn_map.track("raised", -500, 3000)
    drawn_map.written(root / "tiles", drawn_map.tiles_of([track, (of_demo, *track[1:])]))
    write_raster(root / "terrain.tif", np.full((300, 300), 20.0))
    (root / "curves").mkdir()
    for line in (straight(1200), shapely.LineString([(139.70, 35.691), (139.48, 35.70)])):
        for lon, lat in shapely.get_coordinates(line.buffer(0.004).boundary.segmentize(0.002)):
            (root / f"curves/P-Y2024-HZD-AVR-T30-{tokyo_mesh(lon, lat)}.csv").write_text(
                power_law()
            )
    epicentre = {"geometry": shapely.geometry.mapping(shapely.Point(139.8, 35.6))}
    texts = {
        "structures.csv": "start_km,end_km,structure,route\n0,0.3,tunnel,A\n",
        "intensities.csv": "lon,lat,intensity\n139.71,35.61,5.2\n",
        "stations.csv": "name,lon,lat\nHeron,139.7,35.603\nCrane,139.7,35.608\nIbis,139.7,35.691\n",
        "line-2.csv": "start_km,end_km,structure\n0,3,tunnel\n",
        "buildings.csv": "name,is,floor_area_m2,lon,lat\nHeron,0.4,1200,139.7,35.601\n",
        "library.toml": "include_builtin = true\n[structures.tunnel]\nshare = 0.5\nbeta = 1\n"
        "states = [{median = 9, loss = 5, days = 1}]\n[structures.viaduct]\nshare = 0.5\nbeta = 1\n"
        "states = [{median = 9, loss = 5, days = 1}]\n"
        '[options.props]\nstructure = "tunnel"\nmedian_factor = 2\ncost_per_100m = 1\n',
        "rupture.json": json.dumps(
            {
                "metadata": {"mag": 7, "lon": 139.8, "lat": 35.6, "depth": 15},
                "features": [epicentre],
            }
        ),
        "quakes.csv": "year,lon,lat,magnitude\n"
        + "".join(f"{1900 + 10 * i},{139.8 + 0.08 * i:.2f},35.6,6.8\n" for i in range(10)),
        "building-model.toml": "beta = 0.4\n",
        "frame.toml": builtin_layer("example-viaduct-frame.toml").read_text("utf-8"),
        "pier.toml": small_pier.QUICKEST,
        "other-pier.toml": small_pier.QUICKEST.replace("period_s = 0.57", "period_s = 0.4"),
        "a.NS": small_pier.KNET,
    }
    for name, text in texts.items():
        (root / name).write_text(text, "utf-8")
    (root / "P-Y2017-PRM.zip").write_bytes(loopback.sources_zip(2017))
    return root


@pytest.fixture
def outcome(folder, tmp_path, monkeypatch):
    """All that a run does but for its notes, and the notes that call an option idle."""
    monkeypatch.chdir(folder)
    machines = []

    class Machine(Threads):
        def __init__(self, choice, _log=None):
            machines.append(choice)
            super().__init__(1)

        def close(self):
            pass

    monkeypatch.setattr(runs, "Threads", Machine)
    monkeypatch.setattr(runs, "Cluster", Machine)

    def of(command, options, whole=False):
        machines.clear()
        result = getattr(geo_risk, command)(**options)
        idle = [text for text in result.summary["warnings"] if "no effect" in text]
        content = {
            key: value for key, value in result.summary.items() if key not in ("warnings", "inputs")
        }
        tables = {
            name: table.to_csv() for name, table in vars(result).items() if hasattr(table, "to_csv")
        }
        shown = False
        if whole:
            without_notes = result._repr_html_().partition("<ul>")[0]
            shown = without_notes, sorted(result._files())
        return (content, tables, shown, machines[:1]), _subjects(idle)

    return of


def _subjects(warnings):
    return " ".join(text.partition("no effect")[0] for text in warnings)


def changes_for(command, name):
    value = FOR_COMMAND.get(command, {}).get(name, OTHER.get(name))
    return value if isinstance(value, dict) else {name: value}


def test_every_option_has_a_value_to_try():
    assert set(geo_risk.Settings.model_fields) - {"file", "example"} == set(OTHER)


@pytest.mark.slow
@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "fetch"])
def test_each_option_changes_the_run_or_is_warned_of(command, outcome):
    usual_whole, idle = outcome(command, USUAL[command], whole=True)
    assert not idle
    # These are tried in one run, to save time.
    idle_here = IDLE_ON_THESE_INPUTS & COMMANDS[command].model_fields.keys()
    changed, idle = outcome(
        command, USUAL[command] | {name: OTHER[name] for name in idle_here}, whole=True
    )
    assert changed == usual_whole
    wrong = [f"{name}: silent" for name in idle_here if f"`{name}`" not in idle]
    # `example` is tried with `file`, whose place it takes.
    for name in COMMANDS[command].model_fields.keys() - {"example"} - idle_here - TESTED_APART:
        # Only these need the page, which is slow to make.
        whole = name in ("lang", "exports", "title", "author")
        usual = usual_whole if whole else (*usual_whole[:2], False, usual_whole[3])
        try:
            changed, idle = outcome(command, USUAL[command] | changes_for(command, name), whole)
        except geo_risk.InputError as error:
            if (command, name) != ("compare", "where"):  # which leaves one route, and says so
                wrong.append(f"{name}: {error}")
            continue
        if (changed != usual) == (f"`{name}" in idle):
            fault = "changed the run, and was called idle" if changed != usual else "silent"
            wrong.append(f"{name}: {fault}")
    assert not wrong, "; ".join(wrong)


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "fetch"])
@pytest.mark.slow
def test_the_options_of_other_commands_are_warned_of_and_change_nothing(command, outcome):
    kind = COMMANDS[command]
    others = [name for name in OTHER if name not in kind.model_fields and OTHER[name] is not None]
    if kind.refuses_hazard_curves:
        others.remove("hazard_curves")
        with pytest.raises(geo_risk.InputError, match="hazard_curves: .* needs a source model"):
            outcome(command, USUAL[command] | {"hazard_curves": "curves"})
    if "scenarios" in kind.model_fields:
        others.remove("source")  # which is the keyword of that setting
    if "vs30" in others:
        others.remove("ground")  # the two together are refused
    options = {name: changes_for(command, name)[name] for name in others}
    changed, idle = outcome(command, USUAL[command] | options)
    assert changed == outcome(command, USUAL[command])[0]
    assert [name for name in others if f"`{name}`" not in idle] == []


def test_each_option_of_fetch_changes_what_is_fetched_or_is_warned_of(
    folder, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    far = straight(600, 90, start=(140.1, 35.6))
    geojson(
        tmp_path / "lines.geojson",
        (straight(600), {"name": "A", "code": "x"}),
        (far, {"name": "B", "code": "x"}),
    )
    other = {
        "routes": folder / "other.geojson",
        "structures": folder / "structures.csv",
        "assets": folder / "structures.csv",
        "where": "name=A",
    }
    other |= {"library": folder / "library.toml", "archives": folder / "P-Y2017-PRM.zip"}
    other |= {"stations": folder / "stations.csv"}
    with loopback.serving(tmp_path, monkeypatch) as server:
        server.files[loopback.GROUND.format(5340)] = [loopback.ground_zip(5340, west=140.095)]
        server.files[loopback.SOURCES.format(2016)] = [loopback.sources_zip(2016)]

        def fetched(name, **options):
            monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / name))
            server.asked.clear()
            warnings = geo_risk.fetch(**USUAL["fetch"] | options).warnings
            return [*server.asked], " ".join(warnings)

        usual = fetched("usual")[0]
        # `lang` is the terminal's alone. `crs` and `name_field` act on the lines, as the other
        # commands show.
        for name in COMMANDS["fetch"].model_fields.keys() - {
            "lang",
            "crs",
            "name_field",
            "track_map",
            "terrain",
            "tsunami",
            "landslide",
            *TESTED_APART,
        }:
            value = f"{server.url}/mirror" if name == "base_url" else other.get(name, OTHER[name])
            asked, idle = fetched(name, **{name: value})
            assert (asked != usual) != (f"`{name}`" in idle), name


@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        (
            "assess lines.geojson --samples 2 --built 1970",
            "--built has no effect: nothing ages without --year.",
        ),
        (
            "hazard --at 139.7,35.6 --export gpkg,xlsx",
            "--export gpkg has no effect: that format holds segments",
        ),
        (
            "scenario lines.geojson --event 0 --tectonic slab",
            "--tectonic has no effect: the source model gives",
        ),
    ],
)
def test_the_command_line_names_the_flag(arguments, note, cli, folder, tmp_path):
    words = [folder / word if (folder / word).is_file() else word for word in arguments.split()]
    result = cli(*words, sources=folder / "sources", vs30=300, output=tmp_path / "out")
    assert result.exit_code == 0
    assert note in result.stderr
    assert any(
        note in text for text in json.loads(Path("out/summary.json").read_bytes())["warnings"]
    )
