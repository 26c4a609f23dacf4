import pytest

from geo_risk.shaking.fault_offset import offset_chances, surface_rupture


def test_the_worked_values_of_takao_2013():
    """At the middle of a fault of 22 km."""
    assert surface_rupture(6.8) == pytest.approx(0.784, rel=0.001)
    assert offset_chances(6.8, 22, 11, (1,))[0] / surface_rupture(6.8) == pytest.approx(
        0.751, rel=0.001
    )
    assert offset_chances(6.6, 22, 11, (0.01,))[1] / 30_000 == pytest.approx(1.2e-5, rel=0.02)


@pytest.mark.parametrize(
    ("magnitude", "expected"),
    [
        (6.6, [0.32269, 0.17374, 0.09116]),
        (6.8, [0.56037, 0.37685, 0.23543]),
        (7.0, [0.75966, 0.59494, 0.42605]),
    ],
)
def test_offsets_match_a_separate_calculation(magnitude, expected):
    assert offset_chances(magnitude, 22, 11, (0.1, 0.5, 1))[1:] == pytest.approx(
        expected, rel=0.002
    )


@pytest.mark.parametrize("along_km", [-3, 0, 22, 25])
def test_an_earthquake_that_breaks_the_whole_fault_reaches_its_ends(along_km):
    assert offset_chances(7.6, 22, along_km, (1,))[0] == pytest.approx(surface_rupture(7.6))
