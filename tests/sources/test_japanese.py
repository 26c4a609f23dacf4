"""Notes and errors about source files are whole Japanese sentences, down to their parts."""

import re

import pytest
import shapely

from geo_risk import InputError
from geo_risk.common.folders import SKETCH
from geo_risk.common.messages import say, spelled_as
from geo_risk.sources import collection
from tests.made_up import geojson
from tests.sources.invented import FAULT, TRACE, ZONE, load, nrml, point

ENGLISH_WORDS = re.compile(r"\b(the|of|or|is|are|with|and|source|feature|item)\b")


def notes(model, lang):
    return [say(text, lang) for text in (*model.warnings, *model.assumptions, *model.credits)]


def test_the_notes_of_a_cached_model_still_translate(tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    rows = [
        {"name": "{甲}", "net_slip_rate": "(,1,2)", "dip": "steep"},
        {"name": "乙", "net_slip_rate": 0},
    ]
    path = geojson(tmp_path / "gem.geojson", *((TRACE, row) for row in rows))
    parsed = load(path)
    monkeypatch.delattr(collection, "read_model")
    cached = load(path)
    assert [notes(cached, lang) for lang in ("en", "ja")] == [
        notes(parsed, lang) for lang in ("en", "ja")
    ]
    left_out, doubted, *_ = notes(cached, "ja")
    assert "断層線 2 本のうち" in left_out and "1 本（乙）" in left_out and "{甲}" in doubted
    assert [
        text
        for text in notes(cached, "ja")[:-1]
        if ENGLISH_WORDS.search(re.sub("Wells and", "", text))
    ] == []


def test_what_the_sketch_layers_assume_is_named_in_japanese():
    named = [say(name, "ja") for note in load(SKETCH).assumptions for name in note.values["names"]]
    assert named and not any(name.isascii() for name in named)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (point(dip="x"), "震源 point、<nodalPlane> の dip"),
        (point(dip=91), "<nodalPlane> の dip が 91"),
        (point(mfd=""), "<incrementalMFD> または <arbitraryMFD>"),
        (point(mfd="<oddMFD/>"), "'oddMFD' には対応していません"),
    ],
    ids=["place", "attribute", "alternatives", "unsupported"],
)
def test_errors_in_nrml(tmp_path, source, words):
    with pytest.raises(InputError) as caught:
        load(nrml(tmp_path, source))
    text = caught.value.said("ja").replace(str(tmp_path), "")
    assert words in text and not ENGLISH_WORDS.search(text)


@pytest.mark.parametrize(
    ("shape", "values"),
    [(TRACE, FAULT | {"annual_rate": 0.1}), (shapely.box(0, 0, 1, 1), ZONE | {"max_magnitude": 4})],
)
def test_errors_in_layers(tmp_path, shape, values):
    with pytest.raises(InputError) as caught:
        load(geojson(tmp_path / "layer.geojson", (shape, values)))
    assert not ENGLISH_WORDS.search(caught.value.said("ja").replace(str(tmp_path), ""))


def test_a_layer_in_plane_coordinates_is_not_sent_to_the_setting_for_routes(tmp_path):
    with pytest.raises(InputError, match="`crs` is for routes only") as caught:
        load(
            geojson(
                tmp_path / "layer.geojson",
                (shapely.LineString([(5000, 5000), (9000, 9000)]), FAULT),
            )
        )
    with spelled_as({"crs": "--crs"}):
        assert "--crs は路線にだけ" in caught.value.said("ja")
