"""The track map is made of GSI's vector tiles of zoom 14."""

from geo_risk.common.messages import msg
from geo_risk.files.gis.tiles import TileKind

ZOOM = 14
TRACK_TILES = TileKind(
    zooms=(ZOOM,),
    suffixes=(".pbf", ".mvt"),
    if_none=msg("this holds no tiles of zoom 14"),
    remedy=msg(
        "Give GSI's vector tiles of zoom 14: a folder or a zip of z/x/y.pbf files, "
        "or a PMTiles file."
    ),
)
