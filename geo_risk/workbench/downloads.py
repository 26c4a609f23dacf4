"""The page's one button for missing data: what it will download, from whom, and on what terms."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from pydantic import Field

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.holdings import TITLES
from geo_risk.commands.fetch.needs import fetch_needs, needs_of
from geo_risk.common.messages import msg
from geo_risk.common.runlog import Progress, RunLog
from geo_risk.files.documents import Strict
from geo_risk.report.words import Words
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.route import Route
from geo_risk.workbench import answers
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.wording import for_page

_NIED = msg("J-SHIS, of the National Research Institute for Earth Science and Disaster Resilience")
_OF_NIED = msg(
    "Credit it. Do not pass the data on, and ask NIED before you sell what you derive from it."
)
_ABOUT = {
    "network": (
        msg("all Japan, about 13 MB, once"),
        msg("The Ministry of Land, Infrastructure, Transport and Tourism"),
        msg("CC BY 4.0: credit it."),
    ),
    "ground": (msg("a file for each 80 km square that the lines touch"), _NIED, _OF_NIED),
    "sources": (
        msg("all Japan, once; if that fails, the official hazard curves along the lines"),
        _NIED,
        _OF_NIED,
    ),
    "curves": (msg("one for each km of line"), _NIED, _OF_NIED),
    "track_map": (
        msg("about 0.1 MB for each km of line"),
        msg("The Geospatial Information Authority of Japan"),
        msg("Credit it, and say that it was processed."),
    ),
}


class DataRequest(Strict):
    """It holds no address: those are the server's own."""

    lines: list[list[tuple[float, float]]] = Field(default_factory=list)
    name: str = ""
    """Of a line that cannot be looked up until the network is there."""

    def routes(self) -> list[Route]:
        return [
            route
            for line in self.lines
            if len(line) > 1 and (route := Route("", np.array(line))).length_m > 0
        ]


def offer(request: DataRequest, bench: Bench, t: Words) -> list[dict[str, str]]:
    needs = (
        needs_of(None if request.name else request.routes(), bench.settings)
        if request.name or request.routes()
        else []
    )
    of_kind = {"network": servers.NETWORK, "curves": servers.CURVES, "track_map": servers.TRACK}
    return [
        dict(
            zip(
                ("kind", "what", "size", "who", "terms"),
                (kind, *map(t.say, (TITLES[kind], *_ABOUT[kind]))),
                strict=True,
            )
        )
        | {"host": urlsplit(of_kind.get(kind, servers.JSHIS).configured).hostname or ""}
        for kind in needs
    ]


def download(request: DataRequest, bench: Bench, t: Words, progress: Progress) -> dict[str, Any]:
    log, routes = RunLog(progress), request.routes()
    answer: dict[str, Any] = {"lines": []}
    try:
        if request.name:
            fetch_needs(["network"], [], log)
            network = fetched_network()
            found: Sequence[Any] = network.catalogue.named(request.name) if network else ()
            if len(found) != 1:
                return answer | {"notes": []}
            result = bench.read([], {"line": found[0].line, "operator": found[0].operator})
            answer, routes = answers.of_reading(result, t), [*result._layout.routes.values()]
        fetch_needs(needs_of(routes, bench.settings), routes, log)
    finally:
        bench.load()
    return answer | {"notes": [for_page(note, t) for note in log.warnings]}
