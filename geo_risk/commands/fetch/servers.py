"""Where the data comes from."""

import os
from dataclasses import dataclass

from geo_risk.files.download import require_web_address


@dataclass(frozen=True)
class Server:
    url: str
    variable: str
    """The environment variable that replaces the address."""

    @property
    def configured(self) -> str:
        return os.environ.get(self.variable) or self.url

    def address(self, given: str | None = None) -> str:
        require_web_address(url := (given or self.configured).strip().rstrip("/"))
        return url


JSHIS = Server("https://www.j-shis.bosai.go.jp/map/JSHIS2/data", "GEO_RISK_JSHIS_URL")
CURVES = Server("https://www.j-shis.bosai.go.jp/map/api/pshm", "GEO_RISK_CURVES_URL")
TRACK = Server("https://cyberjapandata.gsi.go.jp/xyz/experimental_bvmap", "GEO_RISK_TRACK_URL")
NETWORK = Server("https://nlftp.mlit.go.jp/ksj/gml/data/N02", "GEO_RISK_NETWORK_URL")
PLACES = Server("https://msearch.gsi.go.jp/address-search", "GEO_RISK_PLACES_URL")


def track_address(given: str | None, jshis_url: str) -> str | None:
    """Whoever uses a mirror of J-SHIS may have no other network, so GSI is then asked only at a given address."""
    return (
        TRACK.address(given)
        if given or os.environ.get(TRACK.variable) or jshis_url == JSHIS.url
        else None
    )
