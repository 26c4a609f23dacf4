"""These are the layers of the national hazard map portal, and where a folder or a zip has them."""

import contextlib
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.gis.tiles import TileKind, TileSet, opened_tiles
from geo_risk.ground.zones.kinds import Peril, SlopeKind

FINEST_ZOOM = 17
FETCHED_ZOOM = 14
"""At this zoom a tile is about 2 km wide and a pixel 8 m. Tsunami maps have cells of 10 m."""
AREA_ZOOM = 12
"""Pixels of about 31 m do for the search of a corridor."""
ZONE_TILES = TileKind(
    zooms=range(10, FINEST_ZOOM + 1),
    suffixes=(".png",),
    if_none=msg("this holds no tiles of these zones"),
    remedy=msg(
        "Give the national portal's tiles as a folder or a zip of LAYER/z/x/y.png files, at a "
        "zoom of 10 to 17."
    ),
)
CREDIT = msg(
    "Tsunami and landslide zones: processed from the Hazard Map Portal Site "
    "(出典：ハザードマップポータルサイト)."
)
_ANY_LAYER = re.compile(r"0\d_[a-z]\w{4,}")


@dataclass(frozen=True)
class PortalLayer:
    name: str
    slope_kind: SlopeKind | None = None
    """The tsunami's layer has none."""


LAYERS: dict[Peril, tuple[PortalLayer, ...]] = {
    "tsunami": (PortalLayer("04_tsunami_newlegend_data"),),
    "landslide": (
        PortalLayer("05_kyukeishakeikaikuiki", "steep_slope"),
        PortalLayer("05_dosekiryukeikaikuiki", "debris_flow"),
        PortalLayer("05_jisuberikeikaikuiki", "slide"),
    ),
}


@dataclass(frozen=True)
class StoredLayer:
    """A StoredLayer is the tiles of one layer in a folder, a zip or a PMTiles file."""

    layer: PortalLayer
    path: Path
    inside: str = ""
    """In a zip, this is the name of the layer's folder."""

    def opened(self) -> contextlib.AbstractContextManager[TileSet]:
        return opened_tiles(self.path, ZONE_TILES, self.inside)

    @property
    def has_tiles(self) -> bool:
        with contextlib.suppress(InputError), self.opened() as tiles:
            return bool(tiles.zooms)
        return False


def stored_layers(path: Path, peril: Peril) -> list[StoredLayer]:
    """Return the layers of a peril that a path has.

    Tiles under no layer's name are taken for the peril's. Those under another's are not, since the
    portal draws floods in the tsunami's colours.
    """
    named = _named_like_layers(path)
    found = [
        StoredLayer(layer, *named[name])
        for layer in LAYERS[peril]
        for name in sorted(named)
        if name.startswith(layer.name)
    ]
    if not named:
        found = [StoredLayer(PortalLayer("", "unstated" if peril == "landslide" else None), path)]
    return [stored for stored in found if stored.has_tiles]


def _named_like_layers(path: Path) -> dict[str, tuple[Path, str]]:
    """Return the `path` and the `inside` of whatever bears the name of a layer, by that name."""
    if not path.is_dir():
        inside = {name: (path, name) for name in _folders_in_zip(path) if _ANY_LAYER.match(name)}
        return inside or ({path.name: (path, "")} if _ANY_LAYER.match(path.name) else {})
    for pattern in ("0?_*", "*/0?_*"):
        if below := [entry for entry in path.glob(pattern) if _ANY_LAYER.match(entry.name)]:
            return {entry.name: (entry, "") for entry in below}
    name = path.parent.name if path.name.isdecimal() else path.name
    return {name: (path, "")} if _ANY_LAYER.match(name) else {}


def _folders_in_zip(path: Path) -> set[str]:
    with contextlib.suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as archive:
        return {part for name in archive.namelist() for part in re.split(r"[/\\]", name)[:-1]}
    return set()
