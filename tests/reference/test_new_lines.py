"""Built lines, treated as if they were drawn, get about the structures that they really have."""

import pytest
from pytest import approx

from validation import modern_lines
from validation import new_line_trials as trials


@pytest.mark.parametrize("way", ["at-grade", "elevated"])
def test_the_profile_finds_the_tunnels_of_mountain_lines(way, reference):
    km = trials.mountain_tunnels(reference, build=way).sum()
    assert km["both"] >= 0.8 * km["mapped"]
    assert km["both"] >= 0.9 * km["found"]


def test_modern_lines_lose_about_what_their_real_structures_do(reference):
    stated = trials.ael_over_mapped(modern_lines.EIGHT, reference, with_tunnels=True)
    assert 0.85 <= stated.median() <= 1.2
    assert trials.typical_miss(stated) <= 1.25
    unstated = trials.ael_over_mapped(modern_lines.EIGHT, reference, with_tunnels=False)
    assert 0.85 <= unstated.median() <= 1.3


@pytest.mark.parametrize("name", trials.SHINKANSEN)
def test_a_shinkansen_gets_about_its_published_share_of_tunnel(name, reference):
    section = trials.SHINKANSEN[name]
    assert trials.shinkansen_tunnel(section, reference) == approx(section.tunnel, abs=0.15)
