"""These lines have real names and made-up track, and are packed as N02's archives are."""

import json

import shapely

from tests.loopback import zipped
from tests.routes.track_map.drawn_map import line

_LINES = {
    ("東急電鉄", "東横線"): {"日吉": (0, 0), "自由が丘": (0, 2000), "渋谷": (0, 4000)},
    ("東急電鉄", "目黒線"): {"日吉": (100, 0), "目黒": (900, 3000)},
    ("東京地下鉄", "5号線東西線"): {"渋谷": (-150, 4100), "中野": (-900, 4100)},
    ("京王電鉄", "井の頭線"): {"渋谷": (-200, 4000), "下北沢": (-900, 3000)},
}


def features(stops_by_line=None):
    track = []
    stations = []
    for (operator, name), stops in (stops_by_line or _LINES).items():
        fields = {"N02_001": "12", "N02_002": "4", "N02_003": name, "N02_004": operator}
        drawn = line(*stops.values())
        track.append((drawn, fields))
        for stop, place in zip(stops, drawn.coords, strict=True):
            platform = drawn & shapely.Point(place).buffer(0.0004)
            stations.append((platform, fields | {"N02_005": stop}))
    return track, stations


def archive(edition="N02-24", folder="", stops_by_line=None):
    track, stations = features(stops_by_line)
    prefix = f"{folder}UTF-8/{edition}"
    return zipped(
        {
            f"{prefix}_RailroadSection.geojson": _geojson_text(track),
            f"{prefix}_Station.geojson": _geojson_text(stations),
        }
    )


def _geojson_text(rows):
    records = [
        {"type": "Feature", "properties": fields, "geometry": shapely.geometry.mapping(shape)}
        for shape, fields in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": records})
