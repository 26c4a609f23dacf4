import pickle
import re
from pathlib import Path

import pytest

import geo_risk
from geo_risk.common.messages import msg, say
from geo_risk.common.notes import Code, Note, most_pressing
from geo_risk.common.runlog import RunLog


def test_a_note_keeps_its_code_routes_and_translation_on_its_way_from_a_worker():
    sent = Note(Code.ROUTE_DOUBTFUL, msg("there is no route {name!r}", name="Amber"), ["Amber"])
    received = pickle.loads(pickle.dumps(sent))
    assert received.code is Code.ROUTE_DOUBTFUL
    assert received.routes == ("Amber",)
    assert say(received, "ja") == say(sent, "ja") != say(sent)


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [(["A"], ["B", "A"], ("A", "B")), (["A"], [], ()), ([], ["B"], ())],
)
def test_a_sentence_that_is_said_twice_concerns_the_routes_of_both(first, second, both):
    log = RunLog()
    log.warn(Code.LIBRARY_LACKS, msg("Same"), first)
    log.warn(Code.LIBRARY_LACKS, msg("Same"), second)
    assert [note.routes for note in log.warnings] == [both]


def test_a_small_screen_gets_the_decisive_notes_first_and_none_about_the_publisher():
    notes = [
        Note(Code.PUBLISHED_COUNT_DIFFERS, msg("count")),
        Note(Code.INPUT_LEFT_OUT, msg("column")),
        Note(Code.OPTION_IDLE, msg("option")),
        Note(Code.ENDS_APART, msg("ends")),
    ]
    assert most_pressing(notes) == ["ends", "column", "option"]


def test_every_code_is_in_use():
    files = Path(geo_risk.__file__).parent.rglob("*.py")
    source = "".join(path.read_text("utf-8") for path in files)
    assert set(Code.__members__) - set(re.findall(r"\bCode\.(\w+)", source)) == set()
