"""The lines that `line` and `operator` name."""

import geopandas as gpd

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.routes.national.network import CREDIT, fetched_network
from geo_risk.routes.national.services import joined_between
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings


def named_lines(run: Run[CommandSettings]) -> gpd.GeoDataFrame | None:
    """With their stations. The study keeps these features in place of the names, so it outlives the edition."""
    settings = run.group(LineSettings)
    if not (settings.line or settings.operator):
        return None
    if not (network := fetched_network()):
        remedy = msg("Run `geo-risk fetch` with the same `line` or `operator` first.")
        raise InputError(msg("the national railway network has not been fetched"), remedy)
    of_operators = [
        name for text in settings.operator for name in network.catalogue.of_operator(text)
    ]
    features = network.features_of(
        [network.catalogue.find(text, of_operators) for text in settings.line] or of_operators
    )
    run.log.credit(CREDIT)
    run.record(line=(), operator=())
    return (
        joined_between(features, settings.start, settings.end)
        if settings.start and settings.end
        else features
    )
