"""Tables made from OpenStreetMap's bridges and tunnels are laid both ways on GSI's real tiles."""

import pytest

import geo_risk
from validation.table_direction import osm_table, osm_track

LINES = [
    "東横線",
    "田園都市線",
    "京王線",
    "京急本線",
    "相鉄本線",
    "西武池袋線",
    "東武野田線",
    "小田急小田原線",
    "武蔵野線",
]


@pytest.fixture(scope="module")
def osm(reference):
    return osm_track(reference)


@pytest.fixture(scope="module")
def tiles(reference, national_network):
    return reference / "track/gsi-2019-kanto-z14.zip"


def tables_of(name, osm):
    """Return a line's bridges and tunnels, counted from its start and from its end."""
    segments = geo_risk.route(line=name, track_map="none").segments
    forwards = osm_table(segments, osm).query("structure != 'embankment'")
    length_km = segments["end_km"].iloc[-1]
    backwards = forwards.assign(
        start_km=length_km - forwards["end_km"], end_km=length_km - forwards["start_km"]
    )
    return forwards, backwards[::-1]


@pytest.mark.parametrize("name", LINES)
def test_a_table_from_the_other_end_stops_until_the_line_is_turned(name, osm, tiles, tmp_path):
    forwards, backwards = tables_of(name, osm)
    forwards.round(3).to_csv(tmp_path / "forwards.csv", index=False)
    backwards.round(3).to_csv(tmp_path / "backwards.csv", index=False)

    def read(table, **options):
        return geo_risk.route(line=name, track_map=tiles, structures=tmp_path / table, **options)

    right = read("forwards.csv").summary
    (route,) = right["routes"]
    with pytest.raises(geo_risk.InputError, match=f"other way.*starts at {route['start_station']}"):
        read("backwards.csv")
    turned = read("backwards.csv", reverse=route["name"]).summary

    assert turned["routes"][0]["start_station"] == route["end_station"]
    assert turned["routes"][0]["mix"] == pytest.approx(route["mix"], abs=0.01)
    for warning in right["warnings"] + turned["warnings"]:
        assert "may run the other way" not in warning
