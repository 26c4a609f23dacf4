"""Quirks of J-SHIS's files stay in the appendix, and a user's incomplete copy stays in sight."""

import json
import warnings

import pytest

import geo_risk
from geo_risk.common.notes import Code, Topic
from geo_risk.sources.jshis import read
from geo_risk.sources.jshis.parameters import UNRATED_FAULTS
from tests.made_up import SOURCE_FILES, source_model, straight
from tests.sources.invented import load

ACTIVITY = "-ACT_AVR_LND_A98F_EN"
PLANES = "-SHP_TYPE1_LND_A98F_EN"
HIDDEN_TRACES = "_AVR_LND_A98F_EQTHR_EN"


def announcing(count):
    """Change the EQTHR file, which holds one fault, to announce so many."""
    return {HIDDEN_TRACES: SOURCE_FILES[HIDDEN_TRACES].replace("A98F,1", f"A98F,{count}")}


def more_faults(count, activity_row=""):
    """Add so many faults to the three with a shape, each with this activity row or with none."""
    codes = [f"F91000{number}" for number in range(count)]
    planes = SOURCE_FILES[PLANES].replace("A98F,   3", f"A98F,{3 + count}")
    planes += "".join(f"{code},-7,1,Added\n1,0,0,139,35,3,10,10,0,90\n" for code in codes)
    rows = "".join(f"{code},{activity_row}\n" for code in ["F900003", *codes] if activity_row)
    return {PLANES: planes, ACTIVITY: SOURCE_FILES[ACTIVITY] + rows}


@pytest.mark.parametrize(
    ("changes", "words", "code"),
    [
        # The made-up model has one fault without a rate, which explains a shortfall of one.
        (announcing(2), "announces 2", Code.PUBLISHED_COUNT_DIFFERS),
        (announcing(3), "announces 3", Code.SOURCES_MISSING),
        (more_faults(UNRATED_FAULTS - 1), "no rate", Code.PUBLISHED_RATE_MISSING),
        (more_faults(UNRATED_FAULTS), "no rate", Code.SOURCES_MISSING),
        (
            more_faults(UNRATED_FAULTS, "XXX,-,-,0,-,-,Added"),
            "no rate",
            Code.PUBLISHED_RATE_MISSING,
        ),
        (
            {ACTIVITY: SOURCE_FILES[ACTIVITY].replace("5.00E-02", "-")},
            "one rate serves",
            Code.PUBLISHED_RATE_MISSING,
        ),
        ({"-ACT_LND_CGR5_CRUST_CV_SM": None}, "has no files", Code.SOURCES_MISSING),
        (
            {"-ACT_PSE_CPCF_INTER_CV_SM": None, "-ACT_PSE_CPCF_INTER_FR_SS": "not read"},
            "only the ingredients",
            Code.SOURCES_MISSING,
        ),
        (
            {ACTIVITY: None, ACTIVITY.replace("AVR", "MAX"): SOURCE_FILES[ACTIVITY]},
            "no AVR probability case",
            Code.PUBLISHED_CASE_MISSING,
        ),
    ],
)
def test_a_copy_that_has_lost_earthquakes_is_no_quirk(tmp_path, changes, words, code):
    model = load(source_model(tmp_path / "sources", changes))
    assert [note.code for note in model.warnings if words in note] == [code]


QUIRKS = ["announces 2 faults and holds 1", "F900003 (Unrated fault)"]
INCOMPLETE = "names LND_CGR5 but has no files"


@pytest.fixture(params=["parsed", "cached"])
def sources(request, tmp_path, monkeypatch):
    """Return a model with two quirks and a lost file, which is parsed anew or is in the cache."""
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    changes = announcing(2) | {"-ACT_LND_CGR5_CRUST_CV_SM": None}
    folder = source_model(tmp_path / "sources", changes)
    if request.param == "cached":
        topics = [note.code.topic for note in load(folder).warnings]
        assert topics.count(Topic.PUBLISHER) == len(QUIRKS)
        monkeypatch.setattr(read, "read_model", lambda *_: pytest.fail("It was parsed again."))
    return folder


def test_a_quirk_is_only_in_the_summary_and_the_appendix(sources, cli, tmp_path):
    (tmp_path / "line.csv").write_text("lon,lat\n139.70,35.66\n139.71,35.66\n")
    result = cli("assess", "line.csv", "-o", "out", sources=sources, vs30=400, samples=10)
    assert result.exit_code == 0
    terminal = " ".join(result.output.split())
    summary = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))
    in_summary = " ".join(summary["warnings"])
    page = (tmp_path / "out/report.html").read_text("utf-8")
    before_appendix, appendix = page.split('<details class="appendix"')

    for quirk in QUIRKS:
        assert quirk in in_summary
        assert quirk in appendix
        assert quirk not in before_appendix
        assert quirk not in terminal
    assert INCOMPLETE in in_summary
    assert INCOMPLETE in before_appendix
    assert INCOMPLETE in terminal


def test_a_quirk_is_not_raised_as_a_warning(sources):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", geo_risk.GeoRiskWarning)
        geo_risk.assess(straight(200), sources=sources, vs30=400, samples=10)
    raised = " ".join(str(warning.message) for warning in caught)
    assert INCOMPLETE in raised
    for quirk in QUIRKS:
        assert quirk not in raised
