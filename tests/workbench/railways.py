"""This made-up national network has a branch, a separate piece, a ring and lines of one name."""

import json

import shapely

from geo_risk.routes.national.network import import_network
from tests.loopback import zipped
from tests.routes.national.made_up_network import features

VALLEY = ("北星鉄道", "若葉線")
ISLANDS = ("北星鉄道", "離島線")
RING = ("北星鉄道", "城郭線")
_MAIN_TRACK = {
    VALLEY: {"一番": (0, 0), "二番": (0, 2000), "三番": (0, 5000), "四番": (0, 9000)},
    ISLANDS: {"本町": (6000, 0), "港町": (6000, 4000)},
    RING: {"南門": (-6000, 0), "東門": (-4000, 2000), "北門": (-6000, 4000)},
    ("北星鉄道", "海岸線"): {"二番": (-60, 2000), "浜辺": (-2000, 1000)},
    ("南風電鉄", "海岸線"): {"岬": (9000, 0), "灯台": (9000, 3000)},
    ("南風電鉄", "浜辺線"): {"砂丘": (11000, 0), "松原": (11000, 3000)},
}
_OTHER_TRACK = {
    VALLEY: {"三番": (0, 5000), "工場前": (1200, 6600)},
    ISLANDS: {"島口": (6000, 9000), "島奥": (6000, 11000)},
    RING: {"北門": (-6000, 4000), "西門": (-8000, 2000), "南門": (-6000, 0)},
}


def archive():
    """Return the network as MLIT packs it."""
    files = {}
    layers = zip(features(_MAIN_TRACK), features(_OTHER_TRACK), strict=True)
    for layer, (main, other) in zip(("RailroadSection", "Station"), layers, strict=True):
        records = [
            {"type": "Feature", "properties": fields, "geometry": shapely.geometry.mapping(shape)}
            for shape, fields in main + other
        ]
        document = {"type": "FeatureCollection", "features": records}
        files[f"UTF-8/N02-24_{layer}.geojson"] = json.dumps(document)
    return zipped(files)


def put_in_cache(folder, patch):
    """Make the folder the cache, and import the network into it."""
    patch.setenv("GEO_RISK_CACHE", str(folder))
    path = folder / "N02-24_GML.zip"
    path.write_bytes(archive())
    import_network(path)
