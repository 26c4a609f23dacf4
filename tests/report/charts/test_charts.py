"""These tests read the drawings back, as SVG and as pixels."""

import io
import re
from functools import partial
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor
from pytest import approx

import geo_risk
from geo_risk.common.runlog import RunLog
from geo_risk.report.blocks import Axis, Bars, Chart, Page, Section, Series
from geo_risk.report.charts import pictures
from geo_risk.report.charts.scale import scale_of
from geo_risk.report.words import Words
from tests.made_up import straight

RED = "#ff0000"
NAN = float("nan")
NUMBERS = st.floats(-1e12, 1e12) | st.sampled_from([0.0, NAN, float("inf")])


def picture(block, kind="svg", log=None):
    page = Page("", [], sections=[Section("", [block])])
    (content,) = pictures.pictures(page, [kind], False, Words("en"), log or RunLog()).values()
    if kind == "svg":
        return ElementTree.fromstring(content)
    return np.asarray(Image.open(io.BytesIO(content)))[..., :3]


def chart(*series, title="", x=None, y=None):
    return Chart("key", title, x or Axis("x"), y or Axis("y"), series)


@pytest.fixture
def no_system_fonts(monkeypatch):
    render = partial(pictures.svg_to_bytes, skip_system_fonts=True)
    monkeypatch.setattr(pictures, "svg_to_bytes", render)


@pytest.mark.parametrize(
    ("axis", "values", "labels"),
    [
        (Axis(""), [3, 4700], "0 1,000 2,000 3,000 4,000 5,000"),
        (Axis(""), [-0.15, 0.3], "-0.2 -0.1 0 0.1 0.2 0.3"),
        (Axis(""), [7e-5], "0 2e-5 4e-5 6e-5 8e-5"),
        (Axis(""), [0, NAN], "0 0.2 0.4 0.6 0.8 1"),
        (Axis("", lowest=12.3, highest=15.1), [], "13 14 15"),
        (Axis("", log=True), [0, 0.02, 30], "0.01 0.1 1 10 100"),
        (Axis("", log=True), [3e-9, 0.5], "1e-8 1e-6 0.0001 0.01 1"),
        (Axis("", log=True), [100], "100 1,000"),
        (Axis("", log=True, lowest=1e-5), [1e-9], "1e-5 0.0001"),
    ],
)
def test_ticks_are_round(axis, values, labels):
    assert scale_of(axis, [values], 5).labels == labels.split()


@given(
    st.lists(st.tuples(NUMBERS, NUMBERS), max_size=4),
    st.booleans(),
    st.sampled_from([None, 0, 1]),
    st.data(),
)
def test_any_numbers_give_a_finite_drawing(points, log, highest, data):
    x, y = np.reshape(points, (-1, 2)).T
    style = data.draw(st.sampled_from(["line", "points", "steps", "area"]))
    series = Series("", x, y[1:] if style in ("steps", "area") else y, style)
    blocks = [chart(series, x=Axis("", log), y=Axis("", log, highest=highest))]
    blocks.append(Bars("key", "", ["a"] * len(x), {"": x}, {"": [""] * len(x)}))
    assert not any(re.search(rb"nan|inf", ElementTree.tostring(picture(block))) for block in blocks)


def test_an_area_fills_its_share_of_a_log_axis():
    def red_pixels(edges, values):
        axes = {"x": Axis("", highest=4), "y": Axis("", log=True, lowest=0.01, highest=100)}
        pixels = picture(chart(Series("", edges, values, "area", RED), **axes), "png")
        return (pixels == ImageColor.getrgb(RED)).all(axis=2).sum()

    filled_share = red_pixels([0, 1, 4], [10, 0.1]) / red_pixels([0, 4], [100])
    assert filled_share == approx(3 / 16 + 3 / 16, abs=0.005)


def test_bars_start_from_one_zero():
    bars = Bars("key", "", ["gain", "loss"], {"": [30, -10]}, {"": ["+30", "−10"]})
    _background, gain, loss = picture(bars).findall(".//{*}rect")
    loss_width = float(loss.get("width"))
    assert float(gain.get("width")) / loss_width == approx(3, rel=0.001)
    assert float(loss.get("x")) + loss_width == approx(float(gain.get("x")), rel=0.001)


def test_names_stay_text_and_long_ones_stay_whole():
    name = '<a href="x">&amp;$_$\x07\uffff' + "北" * 40
    for block in (
        chart(Series(name, [0, 1], [0, 1])),
        Bars("key", "", [name], {"": [1]}, {"": [""]}),
    ):
        root = picture(block)
        assert '<ahref="x">&amp;$_$' + "北" * 40 in "".join(root.itertext()).replace(" ", "")
        assert root.find(".//{*}a") is None


def test_text_appears_on_a_machine_without_fonts(no_system_fonts):
    log = RunLog()
    with_title = picture(chart(title="Loss ≤ 5 × 10 – ±é"), "png", log)
    without = picture(chart(title="."), "png", log)
    assert (with_title != without).any(axis=2).sum() > 1000
    assert log.warnings == []


def test_japanese_is_drawn_or_else_warned_of():
    log = RunLog()
    north = picture(chart(title="北線"), "png", log)
    south = picture(chart(title="南線"), "png", log)
    assert (north == south).all() == bool(log.warnings)


def test_missing_characters_are_told_once_and_everywhere(no_system_fonts, small_world, tmp_path):
    result = geo_risk.route({"北線": straight(900)}, **small_world, exports="png,xlsx", lang="ja")
    folder = result.save(tmp_path / "first")
    result.save(tmp_path / "second")
    for notes in result.summary["warnings"], result._notes:
        assert sum("Install a Japanese font" in note for note in notes) == 1
    assert "Install a Japanese font" in (folder / "summary.json").read_text("utf-8")
    notes_sheet = openpyxl.load_workbook(folder / "results.xlsx")["notes"]
    assert "Install a Japanese font" in str(list(notes_sheet.values))
    assert "日本語フォント" in (folder / "report.html").read_text("utf-8")
