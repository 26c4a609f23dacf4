"""The page has one button for missing data. This module says what it would get, and gets it."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.check import check_connection, report_of
from geo_risk.commands.fetch.findings import TITLES, DataKind
from geo_risk.commands.fetch.needs import fetch_needs, needs_of, needs_of_any_line
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.common.messages import Message, msg
from geo_risk.common.runlog import Progress, RunLog
from geo_risk.files.documents import Strict
from geo_risk.files.download import host_of
from geo_risk.report.words import Words
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.route import Route
from geo_risk.workbench import railways
from geo_risk.workbench.answers import Answer
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.jobs import Worded
from geo_risk.workbench.search import only_railway_named
from geo_risk.workbench.wording import warnings_for_page


class _About(NamedTuple):
    size: Message
    publisher: Message
    terms: Message


_NIED = msg("J-SHIS, of the National Research Institute for Earth Science and Disaster Resilience")
_NIED_TERMS = msg(
    "Credit it. Do not pass the data on, and ask NIED before you sell what you derive from it."
)
_GSI = msg("The Geospatial Information Authority of Japan")
_GSI_TERMS = msg("Credit it, and say that it was processed.")
_PORTAL = msg("The Hazard Map Portal Site of MLIT and GSI")
_ABOUT: dict[DataKind, _About] = {
    "network": _About(
        msg("all Japan, about 13 MB, once"),
        msg("The Ministry of Land, Infrastructure, Transport and Tourism"),
        msg("CC BY 4.0: credit it."),
    ),
    "ground": _About(msg("a file for each 80 km square that the lines touch"), _NIED, _NIED_TERMS),
    "sources": _About(
        msg("all Japan, once; if that fails, the official hazard curves along the lines"),
        _NIED,
        _NIED_TERMS,
    ),
    "curves": _About(msg("one for each km of line"), _NIED, _NIED_TERMS),
    "track_map": _About(msg("about 0.1 MB for each km of line"), _GSI, _GSI_TERMS),
    "terrain": _About(
        msg("about 0.1 MB for each 8 km square under the lines, or searched for a safer line"),
        _GSI,
        _GSI_TERMS,
    ),
    "tsunami": _About(msg("a small tile for each 2 km of line"), _PORTAL, _GSI_TERMS),
    "landslide": _About(msg("three small tiles for each 2 km of line"), _PORTAL, _GSI_TERMS),
}
_Place = tuple[Annotated[float, Field(ge=-180, le=180)], Annotated[float, Field(ge=-90, le=90)]]


class _SearchArea(Strict):
    start: _Place
    end: _Place
    max_detour: float | None = Field(default=None, ge=1, le=3)


class DataRequest(Strict):
    """A DataRequest says which lines need data. It holds no address: the server has its own."""

    lines: list[list[tuple[float, float]]] = Field(default_factory=list)
    name: str = ""
    """This names a line that cannot be looked up until the network is there."""
    search: _SearchArea | None = None
    """This is the last search for a safer line, whose whole area needs ground and terrain."""

    def area(self, bench: Bench) -> SearchArea | None:
        """Return the search's area, unless it is one that no search can cover."""
        if self.search is None:
            return None
        max_detour = self.search.max_detour or bench.settings.max_detour
        area = SearchArea(self.search.start, self.search.end, max_detour)
        return None if area.is_too_long else area

    def routes(self) -> list[Route]:
        """Return the lines that have any length."""
        routes = (Route("", np.array(points)) for points in self.lines if len(points) > 1)
        return [route for route in routes if route.length_m > 0]


@dataclass(frozen=True)
class DownloadOffer:
    """A DownloadOffer tells the user what would be downloaded, from whom, and on what terms."""

    kind: DataKind
    what: str
    size: str
    who: str
    terms: str
    host: str


def offers(request: DataRequest, bench: Bench, t: Words) -> list[DownloadOffer]:
    """Return an offer for each kind of data that the request's lines lack."""
    if request.name:
        needs = needs_of_any_line(bench.settings)
    elif routes := request.routes():
        needs = needs_of(routes, bench.settings, request.area(bench))
    else:
        needs = []
    return [_offer_of(kind, t) for kind in needs]


def _offer_of(kind: DataKind, t: Words) -> DownloadOffer:
    about = _ABOUT[kind]
    others = {
        "network": servers.NETWORK,
        "curves": servers.CURVES,
        "track_map": servers.TRACK,
        "terrain": servers.TERRAIN,
        "tsunami": servers.ZONES,
        "landslide": servers.ZONES,
    }
    server = others.get(kind, servers.JSHIS)
    return DownloadOffer(
        kind=kind,
        what=t.say(TITLES[kind]),
        size=t.say(about.size),
        who=t.say(about.publisher),
        terms=t.say(about.terms),
        host=host_of(server.configured),
    )


def download(request: DataRequest, bench: Bench, progress: Progress) -> Worded:
    """Download what the lines lack. If a name means just one line, the answer also has that."""
    log = RunLog(progress)
    routes = request.routes()
    name = None
    reading = None
    try:
        if request.name:
            fetch_needs(["network"], [], log)
            network = fetched_network()
            name = only_railway_named(request.name, network) if network else None
            if name is None:
                return lambda _: {"lines": [], "notes": []}
            reading = bench.read_named(name)
            routes = list(reading._layout.routes.values())
        area = request.area(bench)
        fetch_needs(needs_of(routes, bench.settings, area), routes, log, area)
    finally:
        # What was finished is kept, so even a failed download may have changed the data.
        bench.load()

    def worded(t: Words) -> Answer:
        lines = railways.of_reading(name, reading, t)["lines"] if name and reading else []
        return {"lines": lines, "notes": warnings_for_page(log.warnings, t)}

    return worded


def connection_report(t: Words) -> str:
    """Try each server, and return the same text as `geo-risk fetch --check` prints."""
    check = check_connection(FetchSettings(), RunLog())
    return "\n".join(t.say(line) for line in report_of(check))
