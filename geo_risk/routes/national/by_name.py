"""This module turns the names that a user gives into features, and says how it understood them."""

from collections.abc import Sequence

import geopandas as gpd
import pandas as pd

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.national.journeys import are_alternatives, joined_between
from geo_risk.routes.national.names import LineName
from geo_risk.routes.national.network import NationalNetwork
from geo_risk.routes.national.railways import Railway

_MOST_NAMED = 8


def railways_named(
    lines: Sequence[str],
    operators: Sequence[str],
    network: NationalNetwork,
    max_gap_m: float,
    log: RunLog,
) -> list[Railway]:
    """Return the railways that some names mean, or else all the legal lines of the operators."""
    catalogue = network.catalogue
    of_operators = [line for operator in operators for line in catalogue.of_operator(operator)]
    names = []
    for text in lines:
        name = catalogue.find(text, of_operators)
        _offer_other_readings(text, name, catalogue.named(text, of_operators), log)
        names.append(name)
    # Routes come in the order in which N02 has their lines.
    first_rows = {
        name: network.first_row_of(catalogue.legal_lines_of(name)) for name in names or of_operators
    }
    railways = []
    for done, name in enumerate(sorted(first_rows, key=first_rows.__getitem__)):
        log.progress(msg("Joining fragments"), done, len(first_rows))
        railways.append(Railway.of(name, network, max_gap_m))
    if listed := [str(railway.name) for railway in railways if railway.is_listed]:
        assumption = msg(
            "The ends and the way of these lines come from a model-compiled table, which was "
            "checked only against the national network: {names}.",
            names=listing(listed, _MOST_NAMED),
        )
        log.assume(assumption, routes=listed)
    return railways


def _offer_other_readings(
    text: str, taken: LineName, readings: Sequence[LineName], log: RunLog
) -> None:
    if others := [str(name) for name in readings if name != taken]:
        warning = msg(
            "{text!r} is taken as {name}. If you meant another, give its full name: {others}.",
            text=text,
            name=str(taken),
            others=listing(others, _MOST_NAMED),
        )
        log.warn(Code.OTHER_READING, warning, routes=[str(taken)])


def features_of_routes(
    railways: Sequence[Railway], start: str | None, end: str | None, max_gap_m: float, log: RunLog
) -> gpd.GeoDataFrame:
    """Return a route's features for each railway, or for one journey over them all."""
    if start and end and len(railways) > 1 and not are_alternatives(railways, start, end):
        return joined_between(railways, start, end, max_gap_m, log)
    tables = [railway.as_input() for railway in railways]
    return gpd.GeoDataFrame(pd.concat(tables, ignore_index=True), crs=tables[0].crs)
