"""A new line to Maibara is completed over the Tokaido Shinkansen of the national network."""

import shapely
from pytest import approx

import geo_risk
from geo_risk.routes.national.network import import_network

TSURUGA = (136.0763, 35.6447)
MAIBARA = (136.2896, 35.3147)
SHIN_OSAKA = (135.5003, 34.7335)
# These are the distances from Tokyo along the track, in km.
POSTED_KM = {"米原": 408.2, "京都": 476.3, "新大阪": 515.4}


def test_three_routes_from_tsuruga_all_reach_shin_osaka(reference, tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path))
    import_network(reference / "routes/n02/N02-19_national.zip")
    lines = {
        "Obama": shapely.LineString([TSURUGA, (135.76, 35.48), (135.76, 34.99), SHIN_OSAKA]),
        "Kosei": shapely.LineString([SHIN_OSAKA, (135.92, 35.2), TSURUGA]),
        "Maibara": shapely.LineString([MAIBARA, (136.29, 35.4), TSURUGA]),
    }
    result = geo_risk.route(lines, start="敦賀", end="新大阪", along="東海道新幹線")
    routes = result.summary["routes"]
    for route in routes:
        assert route["start"] == approx(TSURUGA, abs=0.003)
        assert route["end"] == approx(SHIN_OSAKA, abs=0.003)
    along_km = POSTED_KM["新大阪"] - POSTED_KM["米原"]
    assert [route["along_km"] for route in routes] == approx([0, 0, along_km], abs=0.4)
    km = {station["name"]: station["km"] for station in routes[2]["stations"]}
    assert list(km) == ["敦賀", *POSTED_KM]
    assert km["京都"] - km["米原"] == approx(POSTED_KM["京都"] - POSTED_KM["米原"], abs=0.4)
