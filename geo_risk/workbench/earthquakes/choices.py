"""This module lists what the page can run: named earthquakes, faults, and the user's own maps."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geo_risk.commands.scenario.earthquakes import EarthquakeList, ListedEarthquake
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.wording import rough
from geo_risk.files.disk import all_files_under
from geo_risk.report.words import Words
from geo_risk.workbench.project import Project
from geo_risk.workbench.wording import for_page

_UNKNOWN = "–"
_MINOR_SHARE = 0.01
"""An earthquake is minor if it costs less than this share of the costliest."""


@dataclass(frozen=True)
class EarthquakeRow:
    """An EarthquakeRow is a line of the page's list. Its figures are written out."""

    source: str
    name: str
    other_name: str
    """This is the name in the other language, by which the list can be searched too."""
    about: str
    can_run: bool
    figures: list[str]
    """These are the magnitude, the distance and the mean loss."""


def of_list(listed: EarthquakeList, t: Words) -> dict[str, list[EarthquakeRow]]:
    """Group the earthquakes. Those of far regions must not push the costly faults out of sight."""
    greatest = max((quake.loss_mean or 0 for quake in (*listed.named, *listed.faults)), default=0)
    groups: dict[str, list[EarthquakeRow]] = {"named": [], "minor": [], "refused": []}
    for quake in listed.named:
        if not quake.can_run:
            group = "refused"
        elif (quake.loss_mean or 0) < _MINOR_SHARE * greatest:
            group = "minor"
        else:
            group = "named"
        groups[group].append(_row(quake, t))
    return groups | {"faults": [_row(quake, t) for quake in listed.faults]}


def _row(quake: ListedEarthquake, t: Words) -> EarthquakeRow:
    figures = [
        _UNKNOWN if quake.magnitude is None else f"{quake.magnitude:.1f}",
        _UNKNOWN if quake.distance_km is None else f"{quake.distance_km:,.0f}",
        _UNKNOWN if quake.loss_mean is None else t.amount(quake.loss_mean),
    ]
    return EarthquakeRow(
        source=quake.source,
        name=quake.name_in(t.lang),
        other_name=quake.name_in("en" if t.lang == "ja" else "ja"),
        about=_about(quake, t),
        can_run=quake.can_run,
        figures=figures,
    )


def _about(quake: ListedEarthquake, t: Words) -> str:
    if quake.about is None:
        if quake.interval_years is None:
            return ""
        return t("About once in {years} years.", years=rough(quake.interval_years))
    about = for_page(quake.about, t)
    has_stand_in = quake.magnitude is not None
    if has_stand_in:
        return about
    return t.paragraph(about, t("If you have its official map of intensities, add that below."))


def intensity_maps(project: Project) -> list[Path]:
    folder = project.intensity_maps_folder
    return all_files_under(folder) if folder.is_dir() else []


def intensity_map(name: str, project: Project) -> Path:
    """Return the project's map of this name. The page can name no other file."""
    for path in intensity_maps(project):
        if path.name == name:
            return path
    raise InputError(msg("there is no such file"), msg("Reload the page."))


def keep_intensity_map(files: Sequence[Path], project: Project) -> Path:
    if len(files) != 1:
        raise InputError(msg("a map of intensities is one file"), msg("Choose one file."))
    project.intensity_maps_folder.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copyfile(files[0], project.intensity_maps_folder / files[0].name))


def options_of(source: str, map_name: str, project: Project) -> dict[str, Any]:
    """Return the options of `scenario` for a row of the list."""
    if map_name:
        return {"shaking": intensity_map(map_name, project)}
    if not source:
        raise InputError(msg("no earthquake is given"), msg("Reload the page."))
    return {"source": source}
