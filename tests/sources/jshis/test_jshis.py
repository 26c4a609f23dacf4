import math
import shutil

import numpy as np
import pytest
from pytest import approx

from geo_risk import InputError
from geo_risk.common.runlog import RunLog
from geo_risk.sources.jshis import read
from geo_risk.sources.load import SourceRules, load_sources
from geo_risk.sources.model import Correction, Tectonic
from tests.made_up import SOURCE_FILES, source_model, tarred

ACTIVITY = "-ACT_AVR_LND_A98F_EN"
PLANES = "-SHP_TYPE1_LND_A98F_EN"


def load(path, **options):
    return load_sources(path, SourceRules(**options), RunLog())


def of(model, source_id):
    return model.ruptures[
        np.flatnonzero(model.ruptures.source == [s.id for s in model.sources].index(source_id))
    ]


@pytest.fixture(scope="module")
def model(small_world):
    return load(small_world["sources"])


def test_planes(model):
    heron = of(model, "F900001")
    crane = of(model, "F900002")
    assert (heron.rate, heron.magnitude) == (approx([1 / 2000]), approx([7.0]))
    assert heron.depth_km == approx([2 + 8 * math.sin(math.radians(60))])
    assert (crane.rate, crane.magnitude) == (
        approx([-math.log(1 - 0.003) / 30]),
        approx([0.78 * 7.2 + 1.08]),
    )
    assert crane.patch_count == [2]
    assert "Crane, joint" in [source.name for source in model.sources]


def test_renewal_uses_the_30_year_probability(small_world):
    renewal = load(small_world["sources"], occurrence="renewal")
    assert of(renewal, "F900001").rate == approx([-math.log(0.95) / 30])
    assert of(renewal, "ASG01").rate == approx([-math.log(0.98) / 30 * 0.37])
    assert of(renewal, "LND_CGR5_CRUST_07").rate.sum() == approx(25 * 0.004)


def test_patterns_share_one_rate(model):
    assert (of(model, "ASG02").rate, of(model, "ASG02").depth_km) == (approx([0.06 / 250]), [20])
    assert any("patterns are assumed" in text for text in model.assumptions)


def test_floating_rectangles(model):
    assert of(model, "BTNMI").rate == approx(np.array([0.75, 0.75, 0.25, 0.25]) / 2 / 100)


def test_hidden_traces(model):
    ruptures = of(model, "F900001_EQTHR")
    shares = 10 ** (-0.9 * np.array([6.8, 6.9, 7.0]))
    assert ruptures.rate == approx(shares / shares.sum() / 4000)
    assert ruptures.magnitude == approx([6.384, 6.462, 6.54])


def test_a_grid_stops_below_its_zones_rectangles_whose_rates_are_cumulative(model):
    zone = of(model, "PSE_CPCF_INTRA_01")
    large = zone[np.flatnonzero(zone.magnitude > 7.5)]
    small = zone[np.flatnonzero(zone.magnitude < 7.5)]
    assert large.rate == approx([0.003, 0.002, 0.001])
    assert np.unique(small.magnitude) == approx(np.arange(5.05, 7.5, 0.1))
    assert small.rate[0] == approx(0.03 * (1 - 10**-0.09) / (1 - 10 ** (-0.9 * 2.5)))
    assert small.extent_km[0] == approx(math.sqrt(10**1.05 / math.pi))
    assert (set(zone.tectonic), set(zone.correction)) == ({Tectonic.SLAB}, {Correction.NORTH_EAST})
    assert set(of(model, "PSE_CPCF_INTER_01").tectonic) == {Tectonic.INTERFACE}


def test_the_crustal_ceiling_is_a_setting(model, small_world):
    assert of(model, "LND_CGR5_CRUST_07").magnitude.max() == approx(0.78 * 7.25 + 1.08)
    lower = load(small_world["sources"], crustal_max_magnitude=6.8)
    assert of(lower, "LND_CGR5_CRUST_07").magnitude.max() == approx(0.78 * 6.75 + 1.08)


def test_the_south_west_correction_is_for_zone_4_only(tmp_path):
    changes = {
        "-ATTENUATION_FORMULA": SOURCE_FILES["-ATTENUATION_FORMULA"] + "PSE_CPHL,3,2,1,2\n",
        "-ACT_PSE_CPHL_INTRA_CV_SM": "1,0,0,131,32,0.1,0.9,5,4,80,0,0\n"
        "2,0,0,133,33,0.1,0.9,5,3,50,0,0\n",
    }
    model = load(source_model(tmp_path / "m", changes))
    assert set(of(model, "PSE_CPHL_INTRA_04").correction) == {Correction.SOUTH_WEST}
    assert set(of(model, "PSE_CPHL_INTRA_03").correction) == {Correction.NONE}


def test_a_fault_without_a_rate_is_reported(model):
    assert "F900003 (Unrated fault)" in model.warnings[0]


def test_an_archive_with_both_languages_and_cases_counts_each_source_once(tmp_path, model):
    changes = {
        PLANES.removesuffix("_EN"): SOURCE_FILES[PLANES]
        .replace("Heron fault", "鷺断層")
        .encode("cp932"),
        ACTIVITY.replace("AVR", "MAX"): SOURCE_FILES[ACTIVITY].replace("BPT,2000", "BPT,1000"),
        "-ACT_LND_CGR5_CRUST_FR_SS": SOURCE_FILES["-ACT_LND_CGR5_CRUST_CV_SM"],
    }
    source_model(tmp_path / "m", changes)
    shutil.make_archive(tmp_path / "P-Y2017-PRM", "zip", tmp_path, "m")
    assert load(tmp_path / "P-Y2017-PRM.zip").ruptures.rate == approx(model.ruptures.rate)
    assert of(load(tmp_path / "P-Y2017-PRM.zip", probability_case="MAX"), "F900001").rate == approx(
        [1 / 1000]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"-SHP_TYPE5_PLE_ANNKI": "1\n"}, "not understood: P-Y2017-PRM-SHP_TYPE5_PLE_ANNKI.csv"),
        ({PLANES: None}, "a rate but no shape: F900001, F900002"),
        ({ACTIVITY: None}, "no activity file"),
        ({"-ATTENUATION_FORMULA": None}, "ATTENUATION_FORMULA file is missing"),
        (
            {PLANES: SOURCE_FILES[PLANES].replace("139.600", "139.6OO")},
            "line 4: '139.6OO' is not a number",
        ),
        ({PLANES: SOURCE_FILES[PLANES][:-30]}, "ends before|fields where"),
        ({PLANES: SOURCE_FILES[PLANES].partition("F900003")[0]}, "announces 3 faults and holds 2"),
        ({PLANES: SOURCE_FILES[PLANES].replace("-7.0", "-70")}, "magnitude of 70 is impossible"),
        (
            {"-SHP_TYPE3_PSE_BTNMI": SOURCE_FILES["-SHP_TYPE3_PSE_BTNMI"] + "3,0,0,141,35,9,9,9\n"},
            "goes on past",
        ),
    ],
)
def test_a_model_never_silently_loses_sources(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load(source_model(tmp_path / "m", changes))


def test_a_tar_with_hyphens_and_grid_ingredients_gives_the_same_model(tmp_path, model):
    spare = [
        "-RATIO-INTER_INTRA",
        "-RATIO_INTER_INTRA_TYPE4",
        "-PLATE_SHP-PSE_CPCF",
        "-PLATE_SHP_PSE_CPHL",
    ]
    spare += [f"-ACT_LND_CGR5_CRUST_{end}" for end in ("FR_SS_EXCAF", "SL_MM_INCAF", "CV_SM_EXCAF")]
    files = {name.replace("SHP_TYPE3", "SHP-TYPE3"): text for name, text in SOURCE_FILES.items()}
    files = {
        f"PRM/P-Y2017-PRM{name}.csv": text
        for name, text in (files | dict.fromkeys(spare, "not read")).items()
    }
    for path in (tarred(tmp_path / "P-Y2017-PRM.tar.gz", files), tmp_path):
        packed = load(path)
        assert (packed.ruptures.rate, packed.warnings) == (
            approx(model.ruptures.rate),
            model.warnings,
        )


def test_ingredients_without_their_grid_are_reported(tmp_path):
    changes = {"-ACT_PSE_CPCF_INTER_CV_SM": None, "-ACT_PSE_CPCF_INTER_FR_SS_INCAF": "not read"}
    assert (
        "ingredients of ACT_PSE_CPCF_INTER_CV_SM"
        in load(source_model(tmp_path / "m", changes)).warnings[0]
    )


def test_each_unknown_kind_of_the_2024_archive_is_named(tmp_path):
    names = [
        *(f"-SHP_TYPE2_PLE_ANNKI_AN{number:03}" for number in range(1, 178)),
        "-SHP_TYPE5_PSE_BCHTN",
    ]
    with pytest.raises(
        InputError, match=r"AN001.csv and 176 more like it, \S*TYPE5_PSE_BCHTN.csv.*hazard_curves"
    ):
        load(source_model(tmp_path / "m", dict.fromkeys(names, "1")))


@pytest.mark.parametrize("values", ["     -,6.8,7.0, 0.9", "0,6.8,7.0,0.9", "0.0,0,0,0", "-,-,-,-"])
def test_a_hidden_trace_without_an_interval_is_left_out_and_reported(tmp_path, values):
    plane = "1,0,0,139.6,35.62,2,30,16,80,60\n"
    text = f"LND_A98F,2\nF900002,{values},2,Crane\n{plane * 2}"
    text += f"F900001,4000,6.8,7,0.9,1,Heron fault\n{plane}"
    model = load(source_model(tmp_path / "m", {"_AVR_LND_A98F_EQTHR_EN": text}))
    assert of(model, "F900001_EQTHR").rate.sum() == approx(1 / 4000)
    assert "F900002_EQTHR" not in [source.id for source in model.sources]
    assert ["F900002_EQTHR (Crane)" in text for text in model.warnings] == [True]


@pytest.mark.parametrize(
    ("row", "rate", "warned"),
    [
        ("BPT,2000,-,0.24,-", 1 / 2000, True),
        ("BPT,-,-,0.24,5.00E-02", -math.log(0.95) / 30, True),
        ("POI,3,-,0,1.00E+00", 1 / 3, False),
    ],
)
def test_one_rate_stands_in_for_an_undefined_one(tmp_path, row, rate, warned):
    text = SOURCE_FILES[ACTIVITY].replace("BPT,2000,1900,0.24,5.00E-02", row)
    model = load(source_model(tmp_path / "m", {ACTIVITY: text}))
    assert (of(model, "F900001").rate, of(model, "F900001").other_rate) == (
        approx([rate]),
        approx([rate]),
    )
    assert any("for F900001, so one rate" in text for text in model.warnings) == warned


@pytest.mark.parametrize("row", ["XXX,-,-,0,-", "POI,-,-,0,-", "BPT,-,-,0,0.00E+00"])
def test_an_unevaluated_floating_source_is_reported(tmp_path, row):
    text = SOURCE_FILES["-ACT_AVR_PME_MTTL_EN"].replace("POI,100,-,0,2.59E-01", row)
    assert "BTNMI" in load(source_model(tmp_path / "m", {"-ACT_AVR_PME_MTTL_EN": text})).warnings[0]


def test_a_missing_grid_is_reported(tmp_path):
    model = load(source_model(tmp_path / "m", {"-ACT_LND_CGR5_CRUST_CV_SM": None}))
    assert any("names LND_CGR5 but has no files" in text for text in model.warnings)


def test_the_cache_is_keyed_by_content_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    parses = []
    parse = read.read_model
    monkeypatch.setattr(
        read, "read_model", lambda *arguments: parses.append(1) or parse(*arguments)
    )
    first = load(source_model(tmp_path / "a"))
    copy = load(source_model(tmp_path / "b"))
    assert len(parses) == 1
    assert (copy.sources, copy.groups, copy.warnings) == (
        first.sources,
        first.groups,
        first.warnings,
    )
    next((tmp_path / "cache/parsed").iterdir()).write_bytes(b"PK\x03\x04 cut short")
    assert load(tmp_path / "a").ruptures.rate == approx(first.ruptures.rate)
    (tmp_path / f"a/P-Y2017-PRM{ACTIVITY}.csv").write_text(
        SOURCE_FILES[ACTIVITY].replace("2000", "4000")
    )
    assert of(load(tmp_path / "a"), "F900001").rate == approx([1 / 4000])
