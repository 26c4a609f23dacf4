"""This module tells which track was taken as new and what it is built of, and adds its sections."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geo_risk.common.wording import figure
from geo_risk.report.blocks import LongSections, Page, Premise, Section, Table
from geo_risk.report.maps.views import LineKey, LongSection
from geo_risk.report.words import Words
from geo_risk.routes.cut import line_slices
from geo_risk.routes.profile.ways import Way
from geo_risk.routes.route import NewReason, Stretch
from geo_risk.study.findings import RouteFindings
from geo_risk.study.maps.long_sections import alternatives_among, long_sections
from geo_risk.study.new_lines.building import NewTrack
from geo_risk.study.page_parts.places import chainage
from geo_risk.vulnerability.structure import Structure

_MOST_NAMED = 4
_MOST_ROWS = 30
_MOST_SECTIONS = 6
_MOST_GROUPS = 3
_SLACK_KM = 0.005
_LEAST_SHARE = 0.01
"""A source of structures is mentioned if it gives this share of the new track."""


@dataclass(frozen=True)
class _NewStretch:
    route: RouteFindings
    track: NewTrack
    km_by_structure: dict[str, float]
    profile_km: float
    usual_mix_km: float

    @property
    def length_km(self) -> float:
        return self.track.end_km - self.track.start_km

    @property
    def is_whole_route(self) -> bool:
        return self.length_km > self.route.length_km - _SLACK_KM

    def chainage(self, t: Words) -> str:
        track = self.track
        return chainage(t, Stretch(track.start_km, track.end_km, branch=track.branch or 0))


def add_new_track(
    t: Words,
    page: Page,
    routes: Sequence[RouteFindings],
    segments: pd.DataFrame,
    structures: Mapping[str, Structure],
) -> None:
    """Say what is new, if anything is, and add the longitudinal sections, if there is terrain."""
    added = []
    if stretches := list(_new_stretches(routes, segments)):
        sentences = [
            *_why_new(t, stretches),
            _ways(t, stretches),
            _sources(t, stretches, has_terrain="ground_m" in segments),
        ]
        page.answer = [*page.answer, Premise(t.paragraph(*sentences))]
        added.append(Section(t("New track"), [_table(t, stretches)]))
    if page.map and (sections := long_sections(t, routes, segments, structures)):
        page.map = replace(page.map, long_sections=sections)
        groups = alternatives_among(routes)[:_MOST_GROUPS]
        charts = [_side_by_side(t, number, group, sections) for number, group in enumerate(groups)]
        if charts:
            added.append(Section(t("Longitudinal sections of the alternatives"), charts))
    page.sections = [*page.sections, *added]


def _new_stretches(
    routes: Sequence[RouteFindings], segments: pd.DataFrame
) -> Iterator[_NewStretch]:
    if "build" not in segments:
        return
    by_name = {route.name: route for route in routes}
    shares = segments.filter(regex="^share_")
    names = [column.removeprefix("share_") for column in shares]
    for rows in line_slices(segments):
        route = by_name[segments["route"].iloc[rows.start]]
        branch = segments["branch"].iloc[rows.start] if "branch" in segments else 0
        for track in route.description.new_track or ():
            if (track.branch or 0) != branch:
                continue
            line = segments.iloc[rows]
            starts_km = line["start_km"].clip(track.start_km, track.end_km).to_numpy()
            ends_km = line["end_km"].clip(track.start_km, track.end_km).to_numpy()
            inside_km = ends_km - starts_km
            structure_km = inside_km @ shares.iloc[rows].to_numpy()
            assumed_km = inside_km * line["mix_assumed"].to_numpy()
            source = line["structure_source"].to_numpy()
            yield _NewStretch(
                route,
                track,
                km_by_structure=dict(zip(names, structure_km.tolist(), strict=True)),
                profile_km=assumed_km[source == "profile"].sum(),
                usual_mix_km=assumed_km[np.isin(source, ["landform", "default"])].sum(),
            )


def _why_new(t: Words, stretches: Sequence[_NewStretch]) -> Iterator[str]:
    by_reason: dict[NewReason, list[_NewStretch]] = defaultdict(list)
    for stretch in stretches:
        by_reason[stretch.track.reason].append(stretch)
    for reason, of_reason in by_reason.items():
        where = _where(t, of_reason)
        sentences: dict[NewReason, str] = {
            "drawn": t("Track is taken as new on {where}, because it was drawn.", where=where),
            "proposed": t("Track is taken as new on {where}, as it is a proposal.", where=where),
            "build": t(
                "Track is taken as new on {where}, because a way of building was given.",
                where=where,
            ),
            "off_track": t(
                "Track is taken as new on {where}, because it lies off the mapped track.",
                where=where,
            ),
            "moved": t("Track is taken as new on {where}, because it was moved.", where=where),
        }
        yield sentences[reason]


def _where(t: Words, stretches: Sequence[_NewStretch]) -> str:
    """Name a few stretches, or else count their km."""
    if len(stretches) <= _MOST_NAMED:
        return t.join([_stretch_name(t, stretch) for stretch in stretches])
    km = figure(sum(stretch.length_km for stretch in stretches))
    names = {stretch.route.name for stretch in stretches}
    if len(names) == 1:
        return t("{km} km of {name}", km=km, name=names.pop())
    return t("{km} km of {count} routes", km=km, count=len(names))


def _stretch_name(t: Words, stretch: _NewStretch) -> str:
    if stretch.is_whole_route:
        return stretch.route.name
    return t("{name} (km {km})", name=stretch.route.name, km=stretch.chainage(t))


def _ways(t: Words, stretches: Sequence[_NewStretch]) -> str:
    by_way: dict[Way, list[_NewStretch]] = defaultdict(list)
    for stretch in stretches:
        by_way[stretch.track.build].append(stretch)
    if len(by_way) == 1:
        return t("Across flat land it is {way}.", way=t.name(stretches[0].track.build))
    ways = [
        t("{way} (on {where})", way=t.name(way), where=_where(t, of_way))
        for way, of_way in by_way.items()
    ]
    return t("Across flat land it is {way}.", way=t.join(ways))


def _sources(t: Words, stretches: Sequence[_NewStretch], has_terrain: bool) -> str:
    """Say where the structures of the new track come from."""
    total_km = sum(stretch.length_km for stretch in stretches)
    least_km = _LEAST_SHARE * total_km
    profile_km = sum(stretch.profile_km for stretch in stretches)
    usual_mix_km = sum(stretch.usual_mix_km for stretch in stretches)
    stated_km = total_km - profile_km - usual_mix_km
    if max(profile_km, usual_mix_km) <= least_km:
        return t("Its structures are those of the input.")

    sentences = []
    if stated_km > least_km:
        sentences.append(t("The input gives the structures of {km} km.", km=figure(stated_km, 2)))
    if not has_terrain:
        without_terrain = t(
            "There is no terrain data, so unstated structures are the usual mix of such new "
            "lines. Fetch the terrain, or give a file of heights, to have them follow the hills."
        )
        sentences.append(without_terrain)
    elif profile_km > least_km and sentences:
        sentences.append(t("The others are estimated from the terrain."))
    elif profile_km > least_km:
        sentences.append(t("Its structures are estimated from the terrain."))
    if has_terrain and usual_mix_km > least_km:
        in_gaps = t(
            "On {km} km the terrain gives no structure, so the usual mix of such new lines is "
            "assumed.",
            km=figure(usual_mix_km, 2),
        )
        sentences.append(in_gaps)
    return t.paragraph(*sentences)


def _table(t: Words, stretches: Sequence[_NewStretch]) -> Table:
    notes = [t("Lengths are in km. The gradient is the steepest that the profile may take.")]
    if len(stretches) > _MOST_ROWS:
        longest = t(
            "These are the {shown} longest of {count:,} stretches. The output files have all.",
            shown=_MOST_ROWS,
            count=len(stretches),
        )
        notes.append(longest)
        stretches = sorted(stretches, key=lambda stretch: -stretch.length_km)[:_MOST_ROWS]
    reasons: dict[NewReason, str] = {
        "drawn": t("drawn"),
        "proposed": t("proposed"),
        "build": t("way of building given"),
        "off_track": t("off the mapped track"),
        "moved": t("moved"),
    }
    gradients = [stretch.track.max_gradient for stretch in stretches]
    columns = {
        t("Route"): [stretch.route.name for stretch in stretches],
        t("Chainage, km"): [stretch.chainage(t) for stretch in stretches],
        t("Why new"): [reasons[stretch.track.reason] for stretch in stretches],
        t("Way of building"): [t.name(stretch.track.build) for stretch in stretches],
        t("Gradient, ‰"): [f"{gradient:g}" if gradient else "–" for gradient in gradients],
        t("From the terrain"): [f"{stretch.profile_km:.1f}" for stretch in stretches],
    }
    for name in stretches[0].km_by_structure:
        lengths_km = [stretch.km_by_structure[name] for stretch in stretches]
        if any(lengths_km):
            columns[t.name(name)] = [f"{km:.1f}" for km in lengths_km]
    rows = list(zip(*columns.values(), strict=True))
    return Table("", list(columns), rows, t.paragraph(*notes))


def _side_by_side(
    t: Words, number: int, names: Sequence[str], sections: Mapping[LineKey, LongSection]
) -> LongSections:
    drawn = []
    for name in names[:_MOST_SECTIONS]:
        section = sections[name, 0]
        drawn.append(replace(section, title=t("{name}: {text}", name=name, text=section.title)))
    note = ""
    if len(names) > len(drawn):
        note = t("The first {count} routes are drawn. The CSV files have all.", count=len(drawn))
    title = t("{names} on the same scales", names=t.join(list(names[:_MOST_SECTIONS])))
    return LongSections(f"sections_{number + 1}", title, drawn, note)
