"""These are the servers that the data comes from."""

import os
import re
from dataclasses import dataclass
from urllib.parse import quote

from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.files.download import require_web_address

DEFAULT_EDITION = "2017"
"""This is the newest edition of the source model that can be read."""
_PUBLISHERS = re.compile(r"https://[\w.-]+\.go\.jp/")
_NETWORK_EDITION = "N02-24"


@dataclass(frozen=True)
class Server:
    url: str
    variable: str
    """This environment variable replaces the address."""

    @property
    def configured(self) -> str:
        """This is the address in force, which nothing has checked yet."""
        return os.environ.get(self.variable) or self.url

    def address(self, given: str | None = None) -> str:
        """Return the given address or else the configured one, checked, without a last slash."""
        url = (given or self.configured).strip().rstrip("/")
        require_web_address(url)
        return url


JSHIS = Server("https://www.j-shis.bosai.go.jp/map/JSHIS2/data", "GEO_RISK_JSHIS_URL")
CURVES = Server("https://www.j-shis.bosai.go.jp/map/api/pshm", "GEO_RISK_CURVES_URL")
TRACK = Server("https://cyberjapandata.gsi.go.jp/xyz/experimental_bvmap", "GEO_RISK_TRACK_URL")
TERRAIN = Server("https://cyberjapandata.gsi.go.jp/xyz/dem_png", "GEO_RISK_TERRAIN_URL")
ZONES = Server("https://disaportaldata.gsi.go.jp/raster", "GEO_RISK_ZONES_URL")
NETWORK = Server("https://nlftp.mlit.go.jp/ksj/gml/data/N02", "GEO_RISK_NETWORK_URL")
PLACES = Server("https://msearch.gsi.go.jp/address-search", "GEO_RISK_PLACES_URL")


def is_readable(edition: str) -> bool:
    """Say whether J-SHIS's source model of an edition, such as 2017 or 2012_M2, can be read."""
    return edition[:4] <= DEFAULT_EDITION


def ground_address(jshis_url: str, mesh_code: int) -> str:
    return f"{jshis_url}/Z/V4/JAPAN/AMP/VS400_M250/Z-V4-JAPAN-AMP-VS400_M250-{mesh_code}.zip"


def sources_address(jshis_url: str, edition: str) -> str:
    return f"{jshis_url}/P/Y{edition}/P-Y{edition}-PRM.zip"


def network_address(network_url: str) -> str:
    return f"{network_url}/{_NETWORK_EDITION}/{_NETWORK_EDITION}_GML.zip"


def place_address(query: str) -> str:
    return f"{PLACES.address()}/AddressSearch?q={quote(query, safe='')}"


def file_name(url: str) -> str:
    return url.rpartition("/")[2]


def may_ask(server: Server, given: str | None, jshis_url: str) -> bool:
    """Say whether a map's tiles are to be asked for.

    Whoever uses a mirror of J-SHIS may have no other network, so the tiles are then fetched only
    from an address that the user has given.
    """
    uses_mirror = jshis_url != JSHIS.url
    is_given = bool(given or os.environ.get(server.variable))
    return is_given or not uses_mirror


def tiles_address(server: Server, given: str | None, jshis_url: str) -> str | None:
    """Return the address of a map's tiles, or None if they are not to be asked for."""
    return server.address(given) if may_ask(server, given, jshis_url) else None


def may_ask_portal(settings: FetchSettings) -> bool:
    """Say whether the hazard map portal's tiles are to be asked for.

    The portal is a host of its own, which whoever uses a mirror of any other data may not expect.
    """
    others = [
        settings.base_url or JSHIS.configured,
        settings.curves_url or CURVES.configured,
        settings.track_url or TRACK.configured,
        settings.terrain_url or TERRAIN.configured,
        settings.network_url or NETWORK.configured,
    ]
    is_given = bool(settings.zones_url or os.environ.get(ZONES.variable))
    return is_given or all(_PUBLISHERS.match(url) for url in others)
