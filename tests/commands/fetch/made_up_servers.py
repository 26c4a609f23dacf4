"""One server on loopback has every kind of data, for the made-up 東横線."""

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.cache.lock import LOCK
from geo_risk.common.folders import cache_folder
from tests.commands.fetch.test_by_name_and_curves import NETWORK, curve
from tests.ground.terrain.made_up import slope, tile_at, tile_of
from tests.ground.zones.drawn_tiles import (
    DEBRIS,
    FIVE_TO_TEN,
    SLIDE,
    STEEP,
    TSUNAMI,
    YELLOW,
    striped,
)
from tests.made_up import START
from tests.routes.national.made_up_network import archive
from tests.routes.track_map.drawn_map import TRACKS, tiles_of

TRACK_TILES = {name: tile for name, tile in tiles_of(TRACKS).items() if tile}
SERVERS = ("TRACK", "TERRAIN", "CURVES", "NETWORK", "PLACES")


def serve_everything(server, monkeypatch):
    """Fill the server, and name it in the environment, so that other processes use it too."""
    server.files |= {NETWORK: [archive()], "hzcv.json": [curve]}
    server.files |= {f"/{name}": [tile] for name, tile in TRACK_TILES.items()}
    x, y = tile_at(12, *START)
    for row in (y - 1, y):
        server.files[f"/12/{x}/{row}.png"] = [tile_of(slope, 12, x, row)]
    for name in SERVERS:
        monkeypatch.setenv(getattr(servers, name).variable, server.url)


def serve_zones(server):
    """Give the portal a tsunami zone and a steep slope, where the made-up lines start."""
    for layer in (TSUNAMI, STEEP, DEBRIS, SLIDE):
        server.files[f"/{layer}/2/3/1.png"] = [striped()]
    x, y = tile_at(14, *START)
    server.files[f"/{TSUNAMI}/14/{x}/{y}.png"] = [striped((0, 256, FIVE_TO_TEN))]
    server.files[f"/{STEEP}/14/{x}/{y}.png"] = [striped((200, 256, YELLOW))]


def cache_contents():
    """Return every file and hidden folder of the cache, but for what only saves time."""
    contents = {}
    for path in cache_folder().rglob("*"):
        name = path.relative_to(cache_folder()).as_posix()
        if name == LOCK or name.startswith(("parsed", "unfinished")):
            continue
        if path.is_file():
            contents[name] = path.read_bytes()
        elif path.name.startswith("."):
            contents[name] = None
    return contents
