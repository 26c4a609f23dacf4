"""This module warns of known earthquakes that a run's hazard lacks, where they would matter."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog
from geo_risk.shaking.official.curves import PublishedHazard
from geo_risk.sources.gaps import GapId, SourceGap, source_gaps
from geo_risk.sources.model import SourceModel

_MOST_NAMED = 3
_OFFICIAL_CHANCES: dict[GapId, Message] = {
    "kuril-trench": msg(
        "Missing earthquakes: the Kuril Trench's largest, of M 8.8 or more, has an official chance "
        "of 7 to 40% in 30 years (January 2026; unchecked). The area that it affects is assumed."
    ),
    "japan-sea-faults": msg(
        "Missing earthquakes: the offshore faults from Hyogo to Toyama have an official chance of "
        "16 to 18% in 30 years for M 7 or more (January 2026; unchecked). The area that they "
        "affect is assumed."
    ),
}
_FROM_THE_STUDY = msg(
    "For the annual loss on those curves, run `geo-risk fetch --study study.toml --curves` in the "
    "output folder, and then `geo-risk assess --study study.toml --hazard-curves fetched`."
)
_FROM_THE_ALIGNMENTS = msg(
    "For the annual loss on those curves, run `geo-risk fetch alignments.geojson --curves` in the "
    "output folder, and then `geo-risk assess alignments.geojson --hazard-curves fetched`."
)


@dataclass(frozen=True)
class MissingEarthquakes:
    """The hazard lacks these earthquakes, which would shake so many km of a route strongly."""

    id: GapId
    length_km: float


def missing_along(
    segments: pd.DataFrame, hazard: SourceModel | PublishedHazard, command: str, log: RunLog
) -> dict[str, list[MissingEarthquakes]]:
    """Warn of what the hazard lacks, and return that for each route which it concerns."""
    lon = segments["lon"].to_numpy()
    lat = segments["lat"].to_numpy()
    by_route: dict[str, list[MissingEarthquakes]] = {}
    for gap in source_gaps():
        is_reached = gap.reaches(lon, lat)
        if not is_reached.any() or not _lacks(hazard, gap):
            continue
        length_m = segments[is_reached].groupby("route", sort=False)["length_m"].sum()
        for name, reached_m in length_m.items():
            by_route.setdefault(name, []).append(MissingEarthquakes(gap.id, reached_m / 1000))
        names = length_m.index.tolist()
        has_newer_curves = isinstance(hazard, SourceModel) or gap.id == "kuril-trench"
        text = what_is_missing(gap.id, names, has_newer_curves)
        if has_newer_curves:
            steps = _FROM_THE_ALIGNMENTS if command == "corridor" else _FROM_THE_STUDY
            text = msg("{remedy} {note}", remedy=text, note=steps)
        _warn(gap, Note(Code.SOURCES_OUTDATED, text, names), log)
    return by_route


def warn_of_missing_at(
    lon: Floats, lat: Floats, names: Sequence[str], model: SourceModel, log: RunLog
) -> None:
    """Warn of what a source model lacks at single places."""
    for gap in source_gaps():
        reached = [name for name, near in zip(names, gap.reaches(lon, lat), strict=True) if near]
        if reached and _lacks(model, gap):
            _warn(gap, Note(Code.SOURCES_OUTDATED, what_is_missing(gap.id, reached, True)), log)


def what_is_missing(gap_id: GapId, names: Sequence[str], has_newer_curves: bool) -> Message:
    """Say what the figures of some routes or places leave out, and where it can be found."""
    places = listing(names, _MOST_NAMED)
    if gap_id == "kuril-trench":
        return msg(
            "The figures for {names} leave out the Kuril Trench's largest earthquake, which this "
            "hazard model lacks. Check them against J-SHIS's 2024 hazard curves, which have it.",
            names=places,
        )
    if has_newer_curves:
        return msg(
            "The figures for {names} leave out the offshore faults from Hyogo to Toyama, which "
            "this hazard model lacks. Check them against J-SHIS's 2024 hazard curves, though those "
            "may lack them too.",
            names=places,
        )
    return msg(
        "The figures for {names} may leave out the offshore faults from Hyogo to Toyama, which "
        "were evaluated after these hazard curves were made.",
        names=places,
    )


def _lacks(hazard: SourceModel | PublishedHazard, gap: SourceGap) -> bool:
    if isinstance(hazard, SourceModel):
        return not gap.is_filled_by(hazard)
    return hazard.edition_year <= gap.curves_lack_until


def _warn(gap: SourceGap, note: Note, log: RunLog) -> None:
    """Put the warning first, because the terminal shows only the first few."""
    if note not in log.warnings:
        log.warnings.insert(0, note)
    log.assume(_OFFICIAL_CHANCES[gap.id])
