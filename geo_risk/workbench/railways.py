"""This module gives the page a line or service of the national network, and its stations."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from geo_risk.commands.route.command import RouteResult
from geo_risk.common.arrays import Floats
from geo_risk.common.notes import Code
from geo_risk.report.words import Words
from geo_risk.routes.national.names import LineName
from geo_risk.routes.national.network import STATION, NationalNetwork
from geo_risk.routes.national.railways import Railway, platform_near, station_names
from geo_risk.workbench import answers
from geo_risk.workbench.answers import Answer
from geo_risk.workbench.wording import LANGUAGES, for_page

_ABOUT_THE_WAY = (Code.SEPARATE_PIECES, Code.TRACK_LEFT_OUT, Code.ROUTE_DOUBTFUL)
"""An estimate sees only the finished line, so it cannot give these notes again."""


@dataclass(frozen=True)
class Stops:
    """Stops are what the page needs to offer From and To. An unknown railway has no stations."""

    name: str = ""
    of: str = ""
    """This is the operator."""
    stations: list[str] = field(default_factory=list)
    ends: tuple[str, str] | None = None
    """These are the stations nearest to the ends of its way."""
    is_ring: bool = False
    is_listed: bool = False
    """Its way comes from a model-compiled table."""


@lru_cache(256)
def stops_of(full_name: str, network: NationalNetwork | None) -> Stops:
    """Return the stations of the railway that has exactly this operator and name."""
    readings = network.catalogue.named(full_name) if network else []
    name = next((name for name in readings if str(name) == full_name), None)
    if not (network and name):
        return Stops()
    stations = station_names(network, name)
    if not stations:
        return Stops()
    railway = Railway.of(name, network)
    way = railway.ways[0]
    return Stops(
        name=name.line,
        of=name.operator,
        stations=stations,
        ends=(_station_at(way[0], railway), _station_at(way[-1], railway)),
        is_ring=np.array_equal(way[0], way[-1]),
        is_listed=railway.is_listed,
    )


def _station_at(place: Floats, railway: Railway) -> str:
    return str(platform_near(place, railway.features)[STATION].iloc[0])


def of_reading(name: LineName, result: RouteResult, t: Words) -> Answer:
    """Return the lines that were read, each with the member `railway`, which a project keeps."""
    answer = answers.of_reading(result, t)
    for line in answer["lines"]:
        line["railway"] = {
            "full_name": str(name),
            "as_read": line["properties"],
            "notes": {lang: _notes_on_the_way(result, Words(lang)) for lang in LANGUAGES},
        }
    return answer


def _notes_on_the_way(result: RouteResult, t: Words) -> list[str]:
    notes = [note for note in result._run.log.warnings if note.code in _ABOUT_THE_WAY]
    return [for_page(note, t, with_ends=True) for note in notes]
