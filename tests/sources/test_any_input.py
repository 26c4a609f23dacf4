"""Whatever a file holds, it gives a valid model or an InputError."""

import re

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from geo_risk import InputError
from geo_risk.common.messages import Message
from tests.made_up import geojson
from tests.sources import invented

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
EXAMPLES = settings(max_examples=80)
WORDS = [
    "",
    "0",
    "-1",
    "1e-30",
    "1e30",
    "1e999",
    "nan",
    "0.3",
    "2",
    "12",
    "90",
    "180",
    "1,5",
    "x",
    "0 0",
    "７",
]
NUMBERS = st.sampled_from(WORDS)
VALUES = (
    NUMBERS
    | st.sampled_from(
        [
            None,
            True,
            [],
            [1, 2],
            {"a": 1},
            0,
            0.3,
            7,
            90,
            1e-320,
            1e300,
            10**400,
            "NE",
            "slab",
            "disc",
        ]
    )
    | st.tuples(NUMBERS, NUMBERS, NUMBERS).map(lambda words: f"({','.join(words)})")
)
PLACES = st.lists(
    st.tuples(st.sampled_from([0, 1e-9, 0.2, -180, 180]), st.sampled_from([0, 0.3, 90])),
    min_size=3,
    max_size=4,
)
SHAPES = (
    st.none()
    | PLACES.map(shapely.LineString)
    | PLACES.map(shapely.Polygon)
    | PLACES.map(shapely.MultiPoint)
)
GEM = {"net_slip_rate": "(1,,)", "average_dip": "(40,,)", "dip_dir": "W", "slip_type": "Normal"}
OPTIONAL = [
    "id",
    "tectonic",
    "rake",
    "weight",
    "shape",
    "annual_rate",
    "probability_30y",
    "assumed",
    "spacing_degrees",
]
GEM_OPTIONAL = [
    "average_rake",
    "upper_seis_depth",
    "lower_seis_depth",
    "shortening_rate",
    "vert_slip_rate",
    "name",
]


def check(path):
    try:
        ruptures = invented.load(path, rupture_spacing_km=20, area_spacing_km=50).ruptures
    except InputError as error:
        assert path.name in str(error)
        assert all(isinstance(text, Message) for text in (error.cause, error.remedy))
        return
    assert ruptures.rate.sum() > 0
    for values in (
        ruptures.rate,
        ruptures.magnitude,
        ruptures.depth_km,
        ruptures.centre,
        ruptures.patches,
    ):
        assert np.isfinite(values).all()


@EXAMPLES
@given(st.sampled_from(invented.EVERY_KIND), st.data())
def test_nrml(tmp_path, source, data):
    for _ in range(data.draw(st.integers(1, 3))):
        # A number, or a whole element.
        spans = [
            found.span()
            for pattern in (r"[\d.]+", r"<\w[^<]*/>|<([\w:]+)>[^<]*</\1>")
            for found in re.finditer(pattern, source)
        ]
        start, end = data.draw(st.sampled_from(spans))
        source = source[:start] + data.draw(NUMBERS | st.just(source[start:end] * 2)) + source[end:]
    check(invented.nrml(tmp_path, source))


@given(st.sampled_from(["a.xml", "a.geojson", "a.gpkg"]), st.binary(max_size=60))
def test_any_bytes(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    check(tmp_path / name)


@pytest.mark.parametrize(
    ("shape", "values", "optional"),
    [
        (invented.TRACE, invented.FAULT, OPTIONAL),
        (shapely.box(0, 0, 0.2, 0.2), invented.ZONE, OPTIONAL),
        (invented.TRACE, GEM, GEM_OPTIONAL),
    ],
    ids=["fault", "zone", "gem"],
)
@EXAMPLES
@given(data=st.data())
def test_layers(tmp_path, shape, values, optional, data):
    changes = data.draw(st.dictionaries(st.sampled_from([*values, *optional]), VALUES, max_size=2))
    shape = data.draw(SHAPES) if data.draw(st.booleans()) else shape
    check(geojson(tmp_path / "layer.geojson", (shape, values | changes)))
