"""The workbench places each note by its code."""

from dataclasses import replace

import pytest

from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.report.words import Words
from geo_risk.workbench import answers
from geo_risk.workbench.bench import Bench
from tests import made_up
from tests.workbench.in_process import client_of
from tests.workbench.running import collection, feature

# The made-up source model has a fault without a rate, which gives a note about the publisher.
UNRATED_FAULT = "F900003"
NORTH = feature("North", list(made_up.straight(3000, 0).coords))
EAST = feature("East", list(made_up.straight(3000, 80).coords))


@pytest.fixture
def bench(tmp_path, small_world):
    return Bench.open(tmp_path / "project", None, small_world | {"samples": 2})


def mention_the_fault(notes):
    return any(UNRATED_FAULT in note for note in notes)


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_a_note_about_the_publisher_is_folded_on_the_page_and_kept_for_programs(bench, lang):
    client = client_of(bench)
    query = {"token": "secret", "lang": lang}
    for_program = client.post("/api/estimate", json=NORTH, params=query).json()
    assert mention_the_fault(for_program["warnings"])
    assert not mention_the_fault(for_program["assumptions"])
    for_page = client.post("/api/estimate", json=NORTH, params=query | {"profiles": 1}).json()
    assert not mention_the_fault(for_page["warnings"])
    assert mention_the_fault(for_page["assumptions"])


def test_the_code_places_a_note_whatever_its_words(bench):
    log = RunLog()
    log.warn(Code.PUBLISHED_COUNT_DIFFERS, msg("The ends are 96.7 km apart."))
    log.warn(Code.ROUTE_DOUBTFUL, msg("It announces 226 faults and holds 224."))
    log.warn(Code.ENDS_APART, msg("Reworded at will."))
    line = b'{"type": "LineString", "coordinates": [[139.7, 35.6], [139.7, 35.61]]}'
    estimate = replace(bench.estimate(line), log=log)
    for_page = answers.of_estimate_for_page(estimate, Words("en"))
    assert for_page["warnings"] == ["Reworded at will.", "It announces 226 faults and holds 224."]
    assert for_page["assumptions"] == ["The ends are 96.7 km apart."]
    assert answers.of_estimate_for_program(estimate, Words("en"))["warnings"] == log.warnings


def test_a_comparison_lists_its_decisive_note_first_and_none_about_the_publisher(bench):
    client = client_of(bench)
    query = {"token": "secret", "several": 1}
    job = client.post("/api/comparison", json=collection(NORTH, EAST), params=query).json()
    bench.job.wait()
    result = client.get(f"/api/jobs/{job['id']}").json()["result"]
    notes = result["by_language"]["en"]["notes"]
    assert "km apart" in notes[0]
    assert not mention_the_fault(notes)
    assert UNRATED_FAULT in (bench.project.report_folder("comparison") / "summary.json").read_text(
        "utf-8"
    )
