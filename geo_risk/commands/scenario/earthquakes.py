"""`earthquakes` lists those that a scenario can name, and finds the ones that cost routes most."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np

from geo_risk.commands.keywords import ScenarioOptions
from geo_risk.commands.registry import start_run
from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.common.arrays import Ints
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg, say, term
from geo_risk.common.notes import Note, most_pressing
from geo_risk.common.records import IfKnown
from geo_risk.common.runlog import Progress
from geo_risk.report.words import Words
from geo_risk.sources.model import SourceModel
from geo_risk.sources.named import PlanningEarthquake, planning_earthquakes
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.hazard import ground_motion_at, sources_of
from geo_risk.study.one_rupture import ChosenRupture, mean_losses
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import HazardSettings
from geo_risk.study.settings.option import PathLike
from geo_risk.study.source_names import SourceNames, is_twin
from geo_risk.study.stand_ins import USE_AN_OFFICIAL_MAP, NamedStandIn, lacking_source, source_of

_MOST_FAULTS = 10
_REACH_KM = 300.0
_MOST_RUPTURES = 100
"""A source with more is a zone of scattered earthquakes, unless its group is one of faults."""


@dataclass(frozen=True, kw_only=True)
class ListedEarthquake:
    """This is an earthquake that plans are made for, or a fault of the source model."""

    source: str
    """Give this to `scenario` as ``source``."""
    name: str
    japanese_name: str
    can_run: bool = True
    about: IfKnown[Message] = None
    """This says what stands in for an official earthquake, or why it cannot be run."""
    source_id: str | None = None
    """This is the id in the source model, which our own approximations lack."""
    magnitude: float | None = None
    """This is the Mw that is computed, which may differ from the official one."""
    interval_years: IfKnown[float] = None
    """This is the mean time between the earthquakes of a fault."""
    distance_km: IfKnown[float] = None
    """This is from the rupture to the nearest track. It and `loss_mean` need routes."""
    loss_mean: IfKnown[float] = None
    """This is the mean cost of repairing all the routes."""

    def name_in(self, lang: str) -> str:
        return self.japanese_name if lang == "ja" else self.name


@dataclass(frozen=True)
class EarthquakeList:
    """An EarthquakeList has the earthquakes that can be named. With routes, the costliest lead."""

    named: Sequence[ListedEarthquake]
    """These are the earthquakes that plans are made for, also those that cannot be run."""
    faults: Sequence[ListedEarthquake]
    """These are all the model's faults, or with routes the ten other ones that cost them most."""
    unit: str | None
    """This is the unit of the losses, or None without routes."""
    notes: Sequence[Note] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)


@dataclass(frozen=True)
class _ListFindings:
    unit: IfKnown[str]
    named: Sequence[ListedEarthquake]
    faults: Sequence[ListedEarthquake]


def earthquakes(
    routes: Lines = None,
    *,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[ScenarioOptions],
) -> EarthquakeList:
    """List the earthquakes that `scenario` knows by name, and what each would cost some routes.

    Parameters
    ----------
    routes
        The lines, as for `scenario`. Without any, the list has no losses.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Those of `scenario`, such as ``sources``, ``ground`` or ``library``.

    Returns
    -------
    EarthquakeList
        With the earthquakes of official plans in `named`, and the model's faults in `faults`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> listed = earthquakes(sources="sketch")
    >>> [quake.source for quake in listed.named if quake.can_run]
    ['nankai', 'toshin-nanbu', 'taisho-kanto', 'tachikawa']
    """
    with start_run(ScenarioSettings, study, progress, options) as run:
        findings = _listed(routes, run)
        summary = run.summary(findings)
        notes = most_pressing(run.log.warnings)
        return EarthquakeList(findings.named, findings.faults, findings.unit, notes, summary)


def _listed(routes: Lines, run: Run[ScenarioSettings]) -> _ListFindings:
    model = sources_of(run)
    names = SourceNames.of(model, run.log)
    named = [_planning_earthquake(entry, model, names, run) for entry in planning_earthquakes()]
    if routes is None and not run.settings.names_routes:
        faults = [_fault(model, row, event_ids, run) for row, event_ids in _faults(model).items()]
        return _ListFindings(None, named, faults)

    layout = Layout.read(routes, run)
    assets = Assets.along(layout.segments, run, register=layout.register)
    faults = _costliest_faults(assets, {quake.source_id for quake in named})
    with run.side_calculation():
        named = [_with_loss(quake, assets) if quake.can_run else quake for quake in named]
    named.sort(key=lambda quake: (not quake.can_run, -(quake.loss_mean or 0)))
    return _ListFindings(run.library.unit, named, faults)


def _planning_earthquake(
    entry: PlanningEarthquake, model: SourceModel, names: SourceNames, run: Run[ScenarioSettings]
) -> ListedEarthquake:
    listed = ListedEarthquake(
        source=entry.id, name=entry.name, japanese_name=say(term(entry.name), "ja")
    )
    if entry.disc:
        about = NamedStandIn.of(entry, entry.disc, entry.disc.magnitude).in_words
        return replace(listed, about=about, magnitude=entry.disc.magnitude)
    if not entry.has_position:
        about = msg("No position is known for it. {remedy}", remedy=USE_AN_OFFICIAL_MAP)
        return replace(listed, about=about, can_run=False)
    row = source_of(entry, names, run)
    if row is None:
        return _refused(listed, lacking_source(entry, run))
    source_id = model.sources[row].id
    magnitude = round(float(model.ruptures.magnitude[model.ruptures.source == row].max()), 3)
    about = NamedStandIn.of(entry, source_id, magnitude).in_words
    return replace(listed, about=about, source_id=source_id, magnitude=magnitude)


def _refused(quake: ListedEarthquake, error: InputError) -> ListedEarthquake:
    about = msg("{cause}. {remedy}", cause=error.cause, remedy=error.remedy)
    return replace(quake, about=about, can_run=False)


def _with_loss(quake: ListedEarthquake, assets: Assets) -> ListedEarthquake:
    try:
        motion = ChosenRupture.named(quake.source, assets).motion
    except InputError as error:
        # An earthquake that is too far from these routes must not hide the others.
        return _refused(quake, error)
    [loss] = mean_losses(np.zeros(1, int), assets, motion, every_segment=True)
    distance_km = motion.sources.ruptures.distances_km(assets.points.sites.xyz).min()
    return replace(quake, loss_mean=float(loss), distance_km=float(distance_km))


def _faults(model: SourceModel) -> dict[int, Ints]:
    """Return the ruptures of each source that is a fault or a trench, by the source's position."""
    counts = np.bincount(model.ruptures.source, minlength=len(model.sources))
    in_order = np.argsort(model.ruptures.source, kind="stable")
    of_sources = np.split(in_order, np.cumsum(counts)[:-1])
    return {
        row: of_sources[row]
        for row, source in enumerate(model.sources)
        if counts[row] and not is_twin(source)
        if counts[row] <= _MOST_RUPTURES or source.group.name.endswith("faults")
    }


def _fault(
    model: SourceModel, row: int, event_ids: Ints, run: Run[HazardSettings]
) -> ListedEarthquake:
    source = model.sources[row]
    ruptures = model.ruptures[event_ids]
    rates = ruptures.other_rate if run.settings.occurrence == "renewal" else ruptures.rate
    return ListedEarthquake(
        source=source.id,
        name=source.name,
        japanese_name=Words("ja", japanese_names=run.log.japanese_names).source(source.name),
        source_id=source.id,
        magnitude=round(float(ruptures.magnitude.max()), 3),
        interval_years=float(1 / rates.sum()) if rates.any() else None,
    )


def _costliest_faults(assets: Assets, but: set[str | None]) -> list[ListedEarthquake]:
    """Return the faults whose costliest rupture costs the routes most."""
    motion = ground_motion_at(assets.run, *assets.points)
    model = motion.sources
    sites_xyz = assets.points.sites.xyz
    faults = {row: ids for row, ids in _faults(model).items() if model.sources[row].id not in but}
    of_faults = np.flatnonzero(np.isin(model.ruptures.source, list(faults)))
    near = of_faults[model.ruptures[of_faults].near(sites_xyz, _REACH_KM)]
    if not len(near):
        return []
    losses = mean_losses(near, assets, motion, every_segment=True)

    costliest: dict[str, ListedEarthquake] = {}
    for position in np.argsort(-losses, kind="stable"):
        if len(costliest) == _MOST_FAULTS or not losses[position]:
            break
        rupture = model.ruptures[near[position : position + 1]]
        row = int(rupture.source[0])
        source = model.sources[row]
        # The fifteen patterns of the Nankai Trough would crowd out every other fault.
        is_pattern = source.name.startswith(source.group.name)
        family = source.group.name if is_pattern else source.id
        if family not in costliest:
            fault = _fault(model, row, faults[row], assets.run)
            costliest[family] = replace(
                fault,
                # The thousands of years of one pattern would pass for those of the trough.
                interval_years=None if is_pattern else fault.interval_years,
                magnitude=round(float(rupture.magnitude[0]), 3),
                distance_km=float(rupture.distances_km(sites_xyz).min()),
                loss_mean=float(losses[position]),
            )
    return list(costliest.values())
