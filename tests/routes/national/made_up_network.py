"""A few lines with real names and made-up track, in the layouts of N02's archives."""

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
    track, stations = [], []
    for (operator, name), stops in (stops_by_line or _LINES).items():
        about = {"N02_001": "12", "N02_002": "4", "N02_003": name, "N02_004": operator}
        drawn = line(*stops.values())
        track.append((drawn, about))
        for stop, place in zip(stops, drawn.coords, strict=True):
            stations.append(
                (drawn & shapely.Point(place).buffer(0.0004), about | {"N02_005": stop})
            )
    return track, stations


def archive(edition="N02-24", folder="", stops_by_line=None):
    def text(rows):
        shapes = [
            {"type": "Feature", "properties": own, "geometry": shapely.geometry.mapping(one)}
            for one, own in rows
        ]
        return json.dumps({"type": "FeatureCollection", "features": shapes})

    parts = zip(("RailroadSection", "Station"), features(stops_by_line), strict=True)
    return zipped({f"{folder}UTF-8/{edition}_{part}.geojson": text(rows) for part, rows in parts})
