"""This module joins the classes that JMA reported to a list of where its stations stand.

JMA has two sets of seven-digit codes, and some codes occur in both. So a code counts only if the
names bear it out.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.common.text import key_of
from geo_risk.files.disk import StoredFile
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.classes import CLASSES, NO_REPORT
from geo_risk.shaking.recorded.records import Stations
from geo_risk.shaking.recorded.stations.sites import stations_from
from geo_risk.shaking.recorded.stations.station_list import (
    WHERE_TO_GET,
    ListedStation,
    read_station_list,
)

_LEAST_MATCHED = 0.5
"""This is a share of the shorter of bulletin and list, as a list may cover one region alone."""
_MOST_RENAMED = 0.2
_NAMESAKES_KM = 3.0
"""A station that was moved by less than this may be listed twice under one name."""


class Report(NamedTuple):
    """A Report is the class that one station reported."""

    code: str
    name: str
    jma_class: str

    @property
    def strength(self) -> float:
        """A station that has not reported may be stronger than any that has, up to 5-."""
        return 4.9 if self.jma_class == NO_REPORT else CLASSES[self.jma_class].intensity

    def __str__(self) -> str:
        return f"{self.name or self.code} ({self.jma_class})"


@dataclass(frozen=True)
class Bulletin:
    """A Bulletin is the reports of one earthquake, without the stations' positions."""

    source: StoredFile
    reports: Sequence[Report]
    title: str
    day: str
    """The day is YYYYMMDD, or empty."""
    highest: str | None
    """This is the class that the bulletin states as its highest."""

    def stations(self, station_list: Path | None, reading: Reading, log: RunLog) -> Stations:
        if station_list is None:
            raise InputError(
                msg("this file names its stations without positions"),
                WHERE_TO_GET,
                file=self.source,
            )
        listed = read_station_list(station_list, reading, log)
        applied("station_list")
        log.used("shaking", station_list)
        log.credit(msg("Recorded shaking: Japan Meteorological Agency, processed by geo-risk."))
        places = self._places(listed, station_list, log)
        missing = [report for report in self.reports if report not in places]
        missing.sort(key=lambda report: -report.strength)
        matched = [report for report in self.reports if report in places]
        distinct = len({station.code or station.name for station in listed})
        if not matched or len(matched) < _LEAST_MATCHED * min(len(self.reports), distinct):
            cause = msg(
                "only {count:,} of the {total:,} reported stations are in the list, which lacks "
                "{names}",
                count=len(matched),
                total=len(self.reports),
                names=listing(missing, 3),
            )
            remedy = msg(
                "JMA's telegrams and its monthly bulletin use different codes. {more}",
                more=WHERE_TO_GET,
            )
            raise InputError(cause, remedy, file=station_list)
        self._note_gaps(missing, station_list, log)
        lon_lat = np.array([places[report] for report in matched])
        levels = [CLASSES[report.jma_class] for report in matched]
        return stations_from(lon_lat, levels, "class", log, self.title)

    def _places(
        self, listed: list[ListedStation], file: Path, log: RunLog
    ) -> dict[Report, tuple[float, float]]:
        """Return the position of each report whose station is listed."""
        by_code = defaultdict(list)
        by_name = defaultdict(list)
        for station in listed:
            by_code[station.code].append(station)
            by_name[_key(station.name)].append(station)
        by_code[""] = []
        by_name[""] = []
        compared = [
            report
            for report in self.reports
            if report.name and any(station.name for station in by_code[report.code])
        ]
        differing = [
            report
            for report in compared
            if _key(report.name) not in {_key(station.name) for station in by_code[report.code]}
        ]
        codes_hold = len(differing) <= _MOST_RENAMED * len(compared)
        if differing:
            example = msg(
                "{code} is {name} there, and {other} in the list",
                code=differing[0].code,
                name=differing[0].name,
                other=by_code[differing[0].code][0].name,
            )
            log.warn(
                Code.INPUT_CONTRADICTS,
                msg(
                    "{file}: the codes of {count:,} reported stations have other names "
                    "({example}). A station is placed by its name wherever the list has that.",
                    file=file.name,
                    count=len(differing),
                    example=example,
                ),
            )
        places = {}
        for report in self.reports:
            of_code = by_code[report.code] if codes_hold else []
            of_name = by_name[_key(report.name)]
            of_both = [station for station in of_code if _key(station.name) == _key(report.name)]
            if candidates := of_both or of_name or of_code:
                slack_km = _NAMESAKES_KM if of_name and not of_both else 0
                places[report] = self._one_place(report, candidates, slack_km)
        return places

    def _one_place(
        self, report: Report, candidates: list[ListedStation], slack_km: float
    ) -> tuple[float, float]:
        candidates = [
            station for station in candidates if station.observed_on(self.day)
        ] or candidates
        lon_lat = np.unique([station.lon_lat for station in candidates], axis=0)
        if len(lon_lat) > 1 and np.linalg.norm(np.ptp(cartesian_km(*lon_lat.T), axis=0)) > slack_km:
            cause = msg(
                "the station {code} is listed at two positions",
                code=candidates[-1].code or report.name,
            )
            raise candidates[-1].row.error(
                cause, msg("Keep the position that it had on the day of the earthquake.")
            )
        lon, lat = lon_lat.mean(axis=0)
        return lon, lat

    def _note_gaps(self, missing: list[Report], station_list: Path, log: RunLog) -> None:
        strengths = (report.strength for report in self.reports)
        if self.highest and CLASSES[self.highest].intensity > max(strengths):
            warning = msg(
                "{file} gives {highest} as its highest class, but lists no station that strong. "
                "Some may be missing.",
                file=self.source.name,
                highest=self.highest,
            )
            log.warn(Code.INPUT_CONTRADICTS, warning)
        if missing:
            log.warn(
                Code.INPUT_LEFT_OUT,
                msg_n(
                    "{count:,} of the telegram's {total:,} stations is not in {file} and is left "
                    "out: {names}. Give the station list of the earthquake's date.",
                    "{count:,} of the telegram's {total:,} stations are not in {file} and are "
                    "left out; strongest first: {names}. Give the station list of the "
                    "earthquake's date.",
                    count=len(missing),
                    total=len(self.reports),
                    file=station_list.name,
                    names=listing(missing, 5),
                ),
            )


def _key(name: str) -> str:
    """Drop the asterisk of a station that is not JMA's, and the brackets of a closed one."""
    return key_of(name).replace("*", "").replace("ヶ", "ケ")
