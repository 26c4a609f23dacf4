"""The search for a corridor runs on J-SHIS's data."""

from pytest import approx

import geo_risk
from tests import independent


def test_shibuya_to_yokohama_beats_line_3(paper_jshis):
    """Line-3 is the straight line between these two places."""
    result = geo_risk.corridor(
        (139.701, 35.659), (139.631, 35.487), candidates=1, samples=2, **paper_jshis
    )
    best, straight = result.table.itertuples()
    assert straight.ael == approx(independent.AEL["Line-3"], rel=0.05)
    assert best.ael < 0.88 * straight.ael
    assert best.length_km <= 1.25 * straight.length_km
