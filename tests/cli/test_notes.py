"""The terminal chooses notes by their codes, and what it says of the others is true."""

import json
import re
from pathlib import Path

import pytest

from geo_risk.cli import display
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from tests.made_up import geojson, straight

ABOUT_PUBLISHER = Note(Code.PUBLISHED_COUNT_DIFFERS, msg("It announces 226 faults."))
DECISIVE = Note(Code.ENDS_APART, msg("The ends are 96.7 km apart."))


def unlike_notes(count):
    return [Note(Code.ROUTE_DOUBTFUL, msg(f"Doubt {number}.")) for number in range(count)]


def test_decisive_notes_come_first_and_the_count_covers_all_that_is_not_shown(capsys):
    display.show_first_notes([ABOUT_PUBLISHER, *unlike_notes(6), DECISIVE], "en")
    assert capsys.readouterr().err.splitlines() == [
        "Note: The ends are 96.7 km apart.",
        "Note: Doubt 0.",
        "Note: Doubt 1.",
        "Note: Doubt 2.",
        "Note: Doubt 3.",
        "3 more notes are in summary.json.",
    ]


def test_a_note_about_the_publisher_takes_no_line(capsys):
    display.show_first_notes([ABOUT_PUBLISHER, *unlike_notes(5)], "en")
    lines = capsys.readouterr().err.splitlines()
    assert lines == [f"Note: {note}" for note in unlike_notes(5)]


def test_a_command_without_a_summary_shows_every_note(capsys):
    display.show_notes(unlike_notes(7), "en")
    lines = capsys.readouterr().err.splitlines()
    assert lines == [f"Note: {note}" for note in unlike_notes(7)]


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_the_notes_shown_and_counted_add_up_to_those_of_the_summary(
    cli, small_world, tmp_path, flags
):
    line = straight(2000)
    tracks = [(line, {"name": "A"}), (line.offset_curve(1e-4), {"name": "A"})]
    path = geojson(tmp_path / "lines.geojson", *tracks)
    Path("study.toml").write_text("budget = 5\n")
    idle = {"encoding": "gbk", "built": 1970, "export": "geotiff", "study": "study.toml"}
    run = cli(
        "assess", path, "--keep-order", *flags, samples=2, output="out", **idle, **small_world
    )
    *shown, last_line = [row for row in run.stderr.splitlines() if "Compiling" not in row]
    folded = sum(int(count) for count in re.findall(r"and (\d+) more like it", run.stderr))
    others = int(re.fullmatch(r"(\d+) more notes are in summary.json.", last_line)[1])
    warnings = json.loads(Path("out/summary.json").read_bytes())["warnings"]
    assert len(shown) + folded + others == len(warnings)
    assert any("F900003" in warning for warning in warnings)
    assert "F900003" not in run.stderr
