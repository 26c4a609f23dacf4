"""The named earthquakes shake as the official maps say, and the real faults are found by name."""

import numpy as np
import pytest

import geo_risk
from tests.made_up import straight
from validation.named_earthquakes import NANKAI_PLACES, misses, tokyo_cells

IN_OSAKA = straight(500, start=(135.5, 34.69))


def test_the_earthquake_under_tokyo_on_average(reference):
    differences = misses(reference, tokyo_cells(reference), source="都心南部直下")
    assert len(differences) == 50
    assert abs(differences.mean()) <= 0.35


def test_nankai_at_each_place(reference):
    assert np.abs(misses(reference, NANKAI_PLACES, source="南海トラフ")).max() <= 0.35


@pytest.mark.parametrize(
    ("word", "source_id", "magnitude"),
    [
        ("南海トラフ巨大地震", "ANN11", 9.0),
        ("関東大震災", "ASG01", 7.9),
        ("立川断層帯", "F015021", 6.8),
        ("上町断層帯", "F008001", 7.0),
        ("Uemachi fault zone", "F008001", 7.0),
        ("Nankai Trough earthquakes (ZYXEsd)", "ANN13", 9.1),
        ("生駒断層", "F007701", 6.9),
        ("有馬・高槻断層帯", "F007601", 7.1),
        ("arima takatsuki", "F007601", 7.1),
        ("Ito-oki fault", "F015921", 6.4),
    ],
)
def test_a_name_finds_its_source(jshis, word, source_id, magnitude):
    earthquake = geo_risk.scenario(IN_OSAKA, source=word, samples=2, **jshis).summary["earthquake"]
    assert earthquake["id"] == source_id
    assert earthquake["magnitude"] == pytest.approx(magnitude, abs=0.05)


def test_a_fault_of_several_segments_lists_them(jshis):
    with pytest.raises(geo_risk.InputError, match=r"F008101 \(中央構造線断層帯.*F008106"):
        geo_risk.scenario(IN_OSAKA, source="中央構造線", **jshis)


def test_the_earthquakes_that_matter_in_osaka(jshis):
    listed = geo_risk.earthquakes(IN_OSAKA, **jshis)
    assert [quake.source for quake in listed.named[:2]] == ["uemachi", "nankai"]
    ids = [fault.source for fault in listed.faults]
    assert "F007701" in ids
    [pattern] = [fault for fault in listed.faults if fault.source.startswith("ANN")]
    assert pattern.interval_years is None
