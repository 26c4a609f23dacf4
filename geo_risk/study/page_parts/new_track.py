"""This module tells which track was taken as new and what it is built of, and adds its sections."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from geo_risk.common.wording import figure
from geo_risk.report.blocks import LongSections, Page, Premise, Section, Table
from geo_risk.report.maps.views import LineKey, LongSection
from geo_risk.report.words import Words
from geo_risk.routes.profile.ways import Way
from geo_risk.routes.route import NewReason
from geo_risk.study.findings import RouteFindings
from geo_risk.study.maps.long_sections import alternatives_among, long_sections
from geo_risk.study.new_stretches import NewStretch, new_stretches
from geo_risk.study.page_parts.places import chainage
from geo_risk.vulnerability.structure import Structure

_MOST_NAMED = 4
_MOST_ROWS = 30
_MOST_SECTIONS = 6
_MOST_GROUPS = 3
_LEAST_SHOWN_KM = 0.05
_LEAST_SHARE = 0.01
"""A source of structures is mentioned if it gives this share of the new track."""


def add_new_track(
    t: Words,
    page: Page,
    routes: Sequence[RouteFindings],
    segments: pd.DataFrame,
    structures: Mapping[str, Structure],
) -> None:
    """Say what is new, if anything is, and add the longitudinal sections, if there is terrain."""
    added = []
    if stretches := list(new_stretches(routes, segments)):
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


def _why_new(t: Words, stretches: Sequence[NewStretch]) -> Iterator[str]:
    by_reason: dict[NewReason, list[NewStretch]] = defaultdict(list)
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


def _where(t: Words, stretches: Sequence[NewStretch]) -> str:
    """Name a few stretches, or else count their km."""
    if len(stretches) <= _MOST_NAMED:
        return t.join([_stretch_name(t, stretch) for stretch in stretches])
    km = figure(sum(stretch.length_km for stretch in stretches))
    names = {stretch.route.name for stretch in stretches}
    if len(names) == 1:
        return t("{km} km of {name}", km=km, name=names.pop())
    return t("{km} km of {count} routes", km=km, count=len(names))


def _stretch_name(t: Words, stretch: NewStretch) -> str:
    if stretch.is_whole_route:
        return stretch.route.name
    return t("{name} (km {km})", name=stretch.route.name, km=chainage(t, stretch.place))


def _ways(t: Words, stretches: Sequence[NewStretch]) -> str:
    by_way: dict[Way, list[NewStretch]] = defaultdict(list)
    for stretch in stretches:
        by_way[stretch.track.build].append(stretch)
    if len(by_way) == 1:
        return t("Across flat land it is {way}.", way=t.name(stretches[0].track.build))
    ways = [
        t("{way} (on {where})", way=t.name(way), where=_where(t, of_way))
        for way, of_way in by_way.items()
    ]
    return t("Across flat land it is {way}.", way=t.join(ways))


def _sources(t: Words, stretches: Sequence[NewStretch], has_terrain: bool) -> str:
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


def _table(t: Words, stretches: Sequence[NewStretch]) -> Table:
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
        t("Chainage, km"): [chainage(t, stretch.place) for stretch in stretches],
        t("Why new"): [reasons[stretch.track.reason] for stretch in stretches],
        t("Way of building"): [t.name(stretch.track.build) for stretch in stretches],
        t("Gradient, ‰"): [f"{gradient:g}" if gradient else "–" for gradient in gradients],
        t("From the terrain"): [f"{stretch.profile_km:.1f}" for stretch in stretches],
    }
    for name in stretches[0].km_by_structure:
        lengths_km = [stretch.km_by_structure[name] for stretch in stretches]
        if max(lengths_km) >= _LEAST_SHOWN_KM:
            columns[t.name(name)] = [f"{km:.1f}" for km in lengths_km]
    rows = list(zip(*columns.values(), strict=True))
    names = [stretch.route.name for stretch in stretches]
    return Table("", list(columns), rows, t.paragraph(*notes), km_of=names)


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
    return LongSections(f"sections_{number + 1}", title, drawn, note, names[:_MOST_SECTIONS])
