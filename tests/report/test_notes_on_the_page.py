"""A page places each note by its code, whatever words or names the note holds."""

import html

import pytest

from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog
from geo_risk.report.blocks import Caveat, Page
from geo_risk.report.notes import grouped
from geo_risk.report.render import render
from geo_risk.report.words import Words

# These look like J-SHIS's codes, or like the words of notes that a caveat sums up.
AWKWARD_NAMES = ["Amber", "PLAN_A", "F123456", "of track are shared by"]


def places_of(words, log, cautions=(), lang="en"):
    """Return the parts of the page that hold these words."""
    page = Page("Title", ["Answer."], cautions=list(cautions))
    text = html.unescape(render(page, Words(lang), log))
    body, _, appendix = text.partition('<details class="appendix"')
    first_page, _, notes = body.partition('<ul class="notes">')
    parts = {"first page": first_page, "notes": notes, "appendix": appendix}
    return {name for name, part in parts.items() if words in part}


@pytest.mark.parametrize("lang", ["en", "ja"])
@pytest.mark.parametrize("name", AWKWARD_NAMES)
@pytest.mark.parametrize(
    ("code", "places"),
    [
        (Code.ENDS_APART, {"first page", "appendix"}),
        (Code.ROUTE_DOUBTFUL, {"notes", "appendix"}),
        (Code.INPUT_LEFT_OUT, {"notes", "appendix"}),
        (Code.OPTION_IDLE, {"appendix"}),
        (Code.PUBLISHED_COUNT_DIFFERS, {"appendix"}),
    ],
)
def test_the_code_decides_where_a_note_stands(code, places, name, lang):
    log = RunLog()
    log.warn(code, msg("{name}: {text}", name=name, text="look here"), [name])
    shared = Caveat("Some track is shared.", 2, sums_up=Code.SHARED_TRACK)
    assert places_of("look here", log, [shared], lang) == places


def test_a_caveat_takes_the_place_of_the_notes_that_it_sums_up():
    log = RunLog()
    log.warn(Code.SHARED_TRACK, msg("Reworded at will."))
    caveat = Caveat("Some track is shared.", 2, sums_up=Code.SHARED_TRACK)
    assert places_of("Reworded at will.", log) == {"notes", "appendix"}
    assert places_of("Reworded at will.", log, [caveat]) == {"appendix"}


def test_notes_are_grouped_only_if_their_code_and_their_template_are_the_same():
    def note(code, name):
        return Note(code, msg("{name}: look here.", name=name))

    amber = note(Code.ROUTE_DOUBTFUL, "Amber")
    of_another_code = note(Code.INPUT_LEFT_OUT, "Agate")
    of_another_template = Note(Code.ROUTE_DOUBTFUL, msg("It turns back."))
    jade = note(Code.ROUTE_DOUBTFUL, "Jade")
    groups = grouped([amber, of_another_code, of_another_template, jade])
    assert groups == [[amber, jade], [of_another_code], [of_another_template]]


def test_the_first_page_counts_only_the_notes_about_the_input():
    log = RunLog()
    log.warn(Code.INPUT_LEFT_OUT, msg("A column is not used."))
    log.warn(Code.INPUT_INTERPRETED, msg("A unit is guessed."))
    log.warn(Code.PUBLISHED_COUNT_DIFFERS, msg("{file} is odd.", file="faults.csv"))
    assert places_of("raised 2 points to check", log) == {"first page"}
