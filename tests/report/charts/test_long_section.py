"""These tests read a longitudinal section back from its SVG, in km and metres."""

import re
from dataclasses import replace
from xml.etree.ElementTree import fromstring

import numpy as np
from pytest import approx

from geo_risk.report.charts.drawing import Paper
from geo_risk.report.charts.long_section import draw_section, on_same_scales
from geo_risk.report.maps.views import LongSection, SectionWords, StructureLook
from geo_risk.routes.stations.sections import Station

PAPER = Paper(900, 300)
LOOKS = [
    StructureLook("deck", "#000001", "raised"),
    StructureLook("tube", "#000002", "tunnel"),
    StructureLook("bank", "#000003", "earthwork"),
]
WORDS = SectionWords("ground", "existing", "no rail", "missing", "sea", lambda ratio: f"x{ratio}")


def section(ground_m, rail_m=np.nan, structure=0, is_new=True, **changes):
    """Return a section of 100 m segments."""
    ground_m = np.asarray(ground_m, float)
    rail_m, structure, is_new = (
        np.broadcast_to(values, ground_m.shape) for values in (rail_m, structure, is_new)
    )
    levels_m = np.nanmin([ground_m, rail_m]), np.nanmax([ground_m, rail_m])
    edges_km = np.arange(len(ground_m) + 1) / 10
    made = LongSection(
        "", edges_km, ground_m, rail_m, is_new, structure, LOOKS, (), levels_m, WORDS
    )
    return replace(made, **changes)


class Reading:
    """A Reading measures a drawing by the labels of its own axes."""

    def __init__(self, drawing):
        self.root = fromstring(f"<svg>{drawing.body}</svg>")
        self.keys = {key.label: key.swatch for key in drawing.keys}
        self.km_at = self._axis("middle", "x", shift_px=0)
        self.metres_at = self._axis("end", "y", shift_px=4)

    def _axis(self, anchor, name, shift_px):
        labels = self.root.findall(f"g[@text-anchor='{anchor}']")[-1]
        places = [float(label.get(name)) - shift_px for label in labels]
        values = [float(label.text.replace(",", "")) for label in labels]
        return np.poly1d(np.polyfit(places, values, 1))

    def lines(self, key):
        """Return the km and metres of each unbroken line in the colour of a legend's entry."""
        colour = re.search('stroke="(#.*?)"', self.keys[key])[1]
        lines = []
        for path in self.root.findall(f".//path[@stroke='{colour}']"):
            for moves in path.get("d").split("M")[1:]:
                if "L" in moves:
                    x, y = np.array([point.split() for point in moves.split("L")], float).T
                    lines.append((self.km_at(x), self.metres_at(y)))
        return lines

    def piers(self):
        moves = "".join(path.get("d") for path in self.root.iter("path"))
        x, top, foot = np.array(re.findall(r"M([\d.]+) ([\d.]+)V([\d.]+)", moves), float).T
        return self.km_at(x), self.metres_at(top), self.metres_at(foot)


def read(*arguments, **options):
    return Reading(draw_section(section(*arguments, **options), PAPER))


def test_each_structure_lies_at_its_place_and_level():
    drawn = read([10] * 10 + [90] * 20 + [28] * 10, 30, [0] * 10 + [1] * 20 + [2] * 10)
    for key, ends_km in {"deck": (0, 1), "tube": (1, 3), "bank": (3, 4)}.items():
        [(km, metres)] = drawn.lines(key)
        assert km == approx(ends_km, abs=0.01)
        assert metres == approx(30, abs=0.5)
    km, tops_m, feet_m = drawn.piers()
    assert km.max() < 1
    assert tops_m == approx(30, abs=0.5)
    assert feet_m[km < 0.95] == approx(10, abs=0.5)


def test_missing_heights_are_a_gap():
    drawn = read([200] * 10 + [np.nan] * 5 + [210] * 10)
    (km_before, before_m), (km_after, after_m) = drawn.lines("no rail")
    assert (km_before[-1], km_after[0]) == approx((1, 1.5), abs=0.01)
    assert [*before_m, *after_m] == approx([200, 200, 210, 210], abs=0.3)
    assert "missing" in drawn.keys


def test_a_line_without_any_height_is_all_gap():
    empty = replace(section([0, 0]), ground_m=np.full(2, np.nan), levels_m=None)
    drawing = draw_section(empty, PAPER)
    assert [key.label for key in drawing.keys] == ["missing"]
    assert "nan" not in drawing.body


def test_existing_track_has_ground_of_its_own_colour_and_no_rail():
    drawn = read([5] * 20, [np.nan] * 10 + [12] * 10, is_new=np.arange(20) >= 10)
    for key, ends_km in {"existing": (0, 1), "ground": (1, 2), "deck": (1, 2)}.items():
        [(km, _)] = drawn.lines(key)
        assert km == approx(ends_km, abs=0.01)


def test_a_plain_looks_flat():
    drawn = read([3, 4] * 5)
    assert 1 / abs(drawn.metres_at[1]) < 0.03 * PAPER.height


def test_land_below_the_sea_is_drawn_so():
    drawn = read([-3] * 10)
    [(_, metres)] = drawn.lines("no rail")
    assert metres == approx(-3, abs=0.2)
    assert "sea" in drawn.keys
    assert "sea" not in read([3] * 10).keys


def test_a_long_line_is_thinned_and_keeps_its_peak():
    ground_m = 500 + 300 * np.sin(np.arange(5000) / 100)
    ground_m[3217] = 3000
    [(km, metres)] = read(ground_m).lines("no rail")
    assert len(km) < 500
    assert metres.max() == approx(3000, abs=15)
    assert km[metres.argmax()] == approx(321.75, abs=0.5)


def test_the_exaggeration_is_the_ratio_of_the_two_axes():
    drawn = read(np.linspace(0, 400, 200))
    [stated] = [float(key[1:]) for key in drawn.keys if key.startswith("x")]
    assert stated == approx(1000 * drawn.km_at[1] / -drawn.metres_at[1], rel=0.05)


def test_a_shorter_alternative_ends_earlier_on_the_same_axis():
    sections = [section([10] * count, levels_m=(10, 300)) for count in (60, 100)]
    short, long = (Reading(drawing) for drawing in on_same_scales(sections, PAPER))
    assert short.km_at == long.km_at
    [(km, _)] = short.lines("no rail")
    assert km[-1] == approx(6, abs=0.02)


def test_stations_stand_on_the_rail_and_their_names_stay_text():
    names = {"<b>West</b>": 0.0, "Crowded": 0.01, "East": 2.0}
    stations = [Station(name=name, km=km, lon=0, lat=0) for name, km in names.items()]
    drawing = draw_section(section([5] * 20, 12, stations=stations), PAPER)
    root = fromstring(f"<svg>{drawing.body}</svg>")
    assert [label.text for label in root.find("g[@class='crowded']")] == ["<b>West</b>", "East"]
    drawn = Reading(drawing)
    rings = np.array([(ring.get("cx"), ring.get("cy")) for ring in root.iter("circle")], float)
    assert drawn.km_at(rings[:, 0]) == approx(list(names.values()), abs=0.005)
    assert drawn.metres_at(rings[:, 1]) == approx(12, abs=0.2)
