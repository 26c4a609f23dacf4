"""The table of services and everyday names is checked against the national network of 2019."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.routes.national.network import (
    STATION,
    NationalNetwork,
    platforms_in,
    track_in,
)
from geo_risk.routes.national.tables import Service, railway_names, spellings_in

TABLE = railway_names()
STEP_M = 20
TURN_STEPS = 10
SWITCHBACKS = {
    "秋田新幹線": {"大曲"},
    "東北・秋田新幹線": {"大曲"},
    "えびの高原線": {"大畑", "真幸", "吉松"},
    "富士急行線": {"富士山"},
}
# N02 lacks the curves from 上中里 to 駒込 and from 大崎 to 西大井, so the way turns back there.
MISSING_CURVES = {
    "湘南新宿ライン": {"田端", "大崎"},
    "湘南新宿ライン(宇都宮線・横須賀線)": {"田端", "大崎"},
    "湘南新宿ライン(高崎線・東海道線)": {"田端", "大崎"},
    "相鉄・JR直通線": {"大崎"},
}
# The published length of these is the one for fares, and their track is shorter.
SHORTER_THAN_PUBLISHED = {"中央東線", "瀬戸大橋線", "和田岬線"}
# These keys are for other editions of N02.
OTHER_OPERATORS = {
    "JR東海交通事業",
    "こうべ未来都市機構",
    "ハピラインふくい",
    "一般社団法人札幌市交通事業振興公社",
    "一般社団法人神戸住環境整備公社",
    "大阪モノレール",
    "富士山麓電気鉄道",
    "小田急箱根",
    "東京急行電鉄",
    "神戸六甲鉄道",
}
OTHER_LINES = {
    "九州旅客鉄道 西九州新幹線",
    "京成電鉄 松戸線",
    "十国峠 十国鋼索線",
    "南海電気鉄道 泉北線",
    "大阪モノレール 国際文化公園都市モノレール線",
    "宇都宮ライトレール 宇都宮芳賀ライトレール線",
    "東京モノレール 東京モノレール羽田空港線",
    "東京臨海高速鉄道 臨海副都心線",
    "皿倉登山鉄道 帆柱ケーブル線",
    "神戸市 北神線",
}


@dataclass
class Run:
    """A Run is the route that a service's name gives, measured in metres."""

    service: Service
    network: NationalNetwork
    summary: dict
    segments: gpd.GeoDataFrame

    @cached_property
    def crs(self):
        lon, lat = self.route["start"]
        return f"+proj=aeqd +lon_0={lon} +lat_0={lat}"

    @property
    def route(self) -> dict:
        (route,) = self.summary["routes"]
        return route

    @cached_property
    def line(self) -> shapely.LineString:
        return shapely.LineString(self.segments.to_crs(self.crs).get_coordinates())

    @cached_property
    def points(self) -> np.ndarray:
        points = shapely.get_coordinates(self.line)
        steps_m = np.linalg.norm(np.diff(points, axis=0), axis=1)
        along_m = np.concatenate([[0], steps_m.cumsum()])
        wanted_m = np.arange(0, along_m[-1], STEP_M)
        return np.column_stack([np.interp(wanted_m, along_m, axis) for axis in points.T])

    def platform_of(self, station: str) -> shapely.Point:
        """Return the middle of the platform of that name which is nearest to the route."""
        platforms = platforms_in(self.network.features)
        named = platforms[platforms[STATION].isin(spellings_in(station))]
        return min(named.to_crs(self.crs).centroid, key=self.line.distance)


@pytest.fixture(scope="module")
def network(national_network):
    return national_network


def full_name_of(service: Service, network: NationalNetwork):
    (name,) = (name for name, other in network.catalogue.services.items() if other == service)
    return name


def check_stations(run: Run) -> None:
    stations = [station for leg in run.service.legs for station in leg.stations]
    platforms = [run.platform_of(station) for station in stations]
    assert run.line.distance(platforms).max() < 250
    assert platforms[0].distance(shapely.get_point(run.line, 0)) < 250
    assert platforms[-1].distance(shapely.get_point(run.line, -1)) < 250
    # A ring's two ends are one place, so only the stations between the ends are put in order.
    along_m = run.line.project(platforms[1:-1]).tolist() if platforms[1:-1] else []
    assert along_m == sorted(along_m)
    is_ring = np.allclose(run.route["start"], run.route["end"], rtol=0, atol=1e-6)
    assert is_ring == (stations[0] == stations[-1])


def check_gaps(run: Run) -> None:
    lines = [run.network.catalogue.listed_line(leg.line) for leg in run.service.legs]
    track = track_in(run.network.features_of(lines)).to_crs(run.crs)
    points = shapely.points(run.points)
    on_track, _ = track.sindex.query(points, predicate="dwithin", distance=STEP_M)
    off_track_m = STEP_M * (len(points) - len(set(on_track)))
    assert off_track_m <= 200


def check_turns(run: Run) -> None:
    chords_m = np.linalg.norm(run.points[TURN_STEPS:] - run.points[:-TURN_STEPS], axis=1)
    # A right angle leaves 71% of the length between the two ends of a stretch.
    turns = np.flatnonzero(chords_m < 0.45 * TURN_STEPS * STEP_M) + TURN_STEPS // 2
    allowed = (SWITCHBACKS | MISSING_CURVES).get(run.service.name, set())
    places = shapely.MultiPoint([run.platform_of(station) for station in allowed])
    for turn in turns:
        assert places.distance(shapely.Point(run.points[turn])) < 1000, f"{turn * STEP_M} m"


def check_length(run: Run) -> None:
    published_km = run.service.km
    length_km = run.route["length_km"]
    if run.service.name in SHORTER_THAN_PUBLISHED:
        assert min(0.96 * published_km, published_km - 0.8) < length_km < published_km
    elif published_km:
        assert length_km == approx(published_km, rel=0.02, abs=0.6)


@pytest.mark.parametrize("service", TABLE.services, ids=lambda service: service.name)
def test_a_service_runs_as_listed(reference, network, service):
    name = str(full_name_of(service, network))
    result = geo_risk.route(line=name, track_map="none", segment_length_m=10_000)
    run = Run(service, network, result.summary, result.segments)
    assert run.route["name"] == name
    assert [text for text in run.summary["warnings"] if "kind of railway" not in text] == []
    check_stations(run)
    check_gaps(run)
    check_turns(run)
    check_length(run)


def test_each_name_of_a_service_leads_to_it(network):
    for service in TABLE.services:
        for text in (service.name, *service.also):
            assert full_name_of(service, network) in network.catalogue.named(text), text


def test_each_everyday_name_leads_to_its_line(network):
    catalogue = network.catalogue
    assert {key for key in TABLE.lines if not catalogue.listed_line(key)} == OTHER_LINES
    for key in TABLE.lines.keys() - OTHER_LINES:
        for text in TABLE.lines[key]:
            assert catalogue.listed_line(key) in catalogue.named(text), text


def test_each_other_name_leads_to_its_operator(network):
    catalogue = network.catalogue
    operators = {line.operator for line in catalogue.lines}
    assert TABLE.operators.keys() - operators == OTHER_OPERATORS
    for operator in TABLE.operators.keys() & operators:
        for text in TABLE.operators[operator]:
            assert {line.operator for line in catalogue.of_operator(text)} == {operator}, text


def test_the_table_takes_no_name_from_a_legal_line(network):
    catalogue = network.catalogue
    for line in catalogue.lines:
        assert catalogue.meant(str(line)) == line
        if meant := catalogue.meant(line.line):
            assert line in catalogue.legal_lines_of(meant), line
            assert meant not in catalogue.services or meant.line == line.family.line, line
