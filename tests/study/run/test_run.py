import pytest

from geo_risk.commands.registry import start_run
from geo_risk.commands.screen.settings import ScreenSettings
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.study.settings.loss import PassengerSettings, SamplingSettings


@pytest.fixture
def run():
    with start_run(ScreenSettings, None, None, {"passengers": 500, "samples": 7}) as started:
        yield started


def test_a_command_gets_the_groups_of_settings_that_it_has(run):
    assert run.group(PassengerSettings).passengers == 500
    assert run.optional_group(PassengerSettings).passengers == 500


def test_a_group_that_the_command_lacks_is_not_filled_with_defaults(run):
    assert run.optional_group(SamplingSettings) is None
    with pytest.raises(TypeError, match="screen has no SamplingSettings"):
        run.group(SamplingSettings)


def test_a_side_calculation_leaves_no_notes_even_if_it_fails(run):
    run.log.warn(Code.ROUTE_DOUBTFUL, msg("Before"), ["Amber"])
    with pytest.raises(ZeroDivisionError), run.side_calculation():
        run.log.warn(Code.ROUTE_DOUBTFUL, msg("Before"), ["Agate"])
        run.log.assume(msg("Assumed aside"))
        warn(Code.INPUT_LEFT_OUT, msg("From a reader"))
        raise ZeroDivisionError
    assert [(note, note.routes) for note in run.log.warnings] == [("Before", ("Amber",))]
    assert run.log.assumptions == []
