"""The hazard engine agrees with PEER's verification cases."""

import numpy as np
import pytest

from validation import peer_cases as peer


@pytest.mark.parametrize("case", peer.CASES)
def test_peer_set_1(reference, case):
    errors = peer.relative_errors(reference / "peer", case)
    assert np.median(errors) < 0.01
    assert errors.max() < 0.07
