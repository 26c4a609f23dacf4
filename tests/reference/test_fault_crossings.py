"""The Kyushu Shinkansen crosses the Hinagu fault."""

import pytest

import geo_risk


@pytest.fixture(scope="module")
def kyushu(reference, jshis):
    def crossings(**options):
        line = reference / "routes/osm/shinkansen-lines.json"
        result = geo_risk.screen(
            line, where="name=Kyushu", segment_length_m=2000, **jshis, **options
        )
        table = result.fault_crossings
        return table[table["fault"].str.contains("Hinagu segment", na=False)]

    return crossings


def test_the_kyushu_shinkansen_crosses_the_hinagu_fault_where_the_ground_broke(kyushu, reference):
    (row,) = kyushu(fault_traces=reference / "faults/herp_active_fault_traces.geojson").itertuples()
    assert (row.lon, row.lat) == pytest.approx((130.638, 32.496), abs=0.001)
    # The segment's earthquakes, alone and with others, add up to this.
    assert 1e-4 < row.annual_rate < 2.4e-3


def test_the_source_models_own_trace_is_within_a_few_km(kyushu):
    assert (kyushu()["lat"] - 32.496).abs().min() < 0.04
