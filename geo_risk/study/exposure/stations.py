"""Each route's stations: those of `stations`, or else those in its own input."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import geopandas as gpd
import pandas as pd

from geo_risk.common.account import Account
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.routes.read_routes import Input
from geo_risk.routes.route import Route
from geo_risk.routes.stations.agreement import check_chainages, fitted_to_points
from geo_risk.routes.stations.files import StationFile, n02_stations_beside, read_stations
from geo_risk.routes.stations.places import Places, are_survey_points, station_key
from geo_risk.routes.stations.sections import Station, stations_in_order
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings


@dataclass(frozen=True)
class StationSources:
    given: StationFile | None
    beside: list[gpd.GeoDataFrame]

    @classmethod
    def of(cls, routes: Sequence[Path], run: Run[CommandSettings]) -> Self:
        if path := run.group(LineSettings).stations:
            return cls(read_stations(path, run.reading, run.log), [])
        found = (n02_stations_beside(path, routes, run.log) for path in routes)
        return cls(None, [features for features in found if features is not None])

    @property
    def features(self) -> list[gpd.GeoDataFrame]:
        """They lend their names to `start` and `end` too."""
        return (
            [self.given.features] if self.given and self.given.features is not None else self.beside
        )

    def along(
        self, routes: Sequence[Route], inputs: Sequence[Input], log: RunLog
    ) -> dict[str, list[Station]]:
        """For the routes that have any."""
        found = self._given(self.given, routes, inputs, log) if self.given else {}
        own = [
            Places.of(source.features, source.account, False)
            for source in inputs
            if len(found) < len(routes)
        ]
        own = [
            one
            for one in (*own, *(Places.of(one, Account(""), True) for one in self.beside))
            if len(one.table)
        ]
        for route in (route for route in routes if own and route.name not in found):
            parts = (places.on(route) for places in own)
            if kept := [
                part
                for part in parts
                if len(part) and not are_survey_points(part.drop_duplicates("name")["along"])
            ]:
                found[route.name] = stations_in_order(route, pd.concat(kept))
        return {
            name: stations
            for name, stations in found.items()
            if len(stations) > (0 if self.given else 1)
        }

    @staticmethod
    def _given(
        file: StationFile, routes: Sequence[Route], inputs: Sequence[Input], log: RunLog
    ) -> dict[str, list[Station]]:
        places = (
            None if file.features is None else Places.of(file.features, account_of(file.path), True)
        )
        if places and places.table.empty:
            raise InputError(
                msg("no feature has a name"),
                msg("Name its field with `columns`: station=FIELD."),
                file=file.path,
            )
        parts = {
            route.name: places.on(route) if places else file.posted_on(route, len(routes) == 1, log)
            for route in routes
        }
        points = (
            [] if places else [Places.of(source.features, Account(""), False) for source in inputs]
        )
        for route in routes:
            if file.posted_m:
                check_chainages(file.posted_m, parts[route.name], route, file.path.name, log)
            if located := [part for one in points if len(one.table) and len(part := one.on(route))]:
                parts[route.name] = fitted_to_points(
                    parts[route.name], pd.concat(located), route, file.path.name, log
                )
        found = {
            route.name: stations_in_order(route, parts[route.name])
            for route in routes
            if len(parts[route.name])
        }
        if not found:
            remedy = msg("Check their positions or chainages, and the names of their lines.")
            raise InputError(msg("no station lies on a route"), remedy, file=file.path)
        if lacking := [route.name for route in routes if route.name not in found]:
            log.warn(
                Code.INPUT_INCOMPLETE,
                msg(
                    "{file} has no station on {names}.", file=file.path.name, names=listing(lacking)
                ),
            )
        taken = {station_key(station.name) for stations in found.values() for station in stations}
        left = (
            [name for name in places.table["name"].unique() if station_key(name) not in taken]
            if places
            else []
        )
        account_of(file.path).found("features", left)
        if 0 < len(left) <= len(taken):  # so the file is for these routes, and not a region's
            log.warn(
                Code.INPUT_LEFT_OUT,
                msg(
                    "{file}: these stations are not on the routes: {names}.",
                    file=file.path.name,
                    names=listing(left),
                ),
            )
        return found
