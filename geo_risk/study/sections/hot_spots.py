"""Hot spots in a sentence, on the map and in a table."""

from collections.abc import Sequence

from geo_risk.common.text import slug
from geo_risk.common.wording import rough
from geo_risk.report.blocks import Table
from geo_risk.report.maps.risk_map import Marker
from geo_risk.report.words import Words
from geo_risk.study.sections.shared_blocks import Entry, Summary, unit_of
from geo_risk.study.sections.towns import by_town


def chainage(t: Words, spot: Entry) -> str:
    km = f"{spot['start_km']:.1f}–{spot['end_km']:.1f}"
    return t("{km} (branch {branch})", km=km, branch=spot["branch"]) if spot.get("branch") else km


def place_name(t: Words, spot: Entry) -> str:
    """For a table: by its stations, or else by the nearest town."""
    return section_name(spot) or by_town(t, spot["lon"], spot["lat"])


def place(t: Words, spot: Entry) -> str:
    """The same for a sentence."""
    start, end, km = spot.get("from_station"), spot.get("to_station"), chainage(t, spot)
    if start and end:
        return t("between {start} and {end} (km {km})", start=start, end=end, km=km)
    if start or end:
        return t("beyond {station} (km {km})", station=start or end, km=km)
    return t("{place} (km {km})", place=place_name(t, spot), km=km)


def cause_in_words(t: Words, spot: Entry, routes: Sequence[Entry]) -> str:
    """Why a hot spot is hot."""
    if spot["main_cause"] == "ground":
        return t(
            "The main cause is the ground, which amplifies shaking {ground:.1f} times.",
            ground=spot["amplification"],
        )
    if spot["main_cause"] == "structure":
        return t(
            "The main cause is what the line is built of there. The {main} loses most.",
            main=t.name(spot["main_structure"]),
        )
    source = t.name(_source_names(routes).get(spot.get("main_source", ""), ""))
    return t(
        "The main cause is the hazard: strong shaking comes more often there. The largest source is {source}.",
        source=source,
    )


def _source_names(routes: Sequence[Entry]) -> dict[str, str]:
    return {slug(name): name for route in routes for name in route.get("ael_by_source", ())}


def _cause_names(t: Words) -> dict[str, str]:
    return {"hazard": t("hazard"), "ground": t.name("ground"), "structure": t("structure")}


def _stands_out(spot: Entry) -> bool:
    return bool(spot["excess"] > 0.01 * spot["ael"])


def _causes(t: Words, spot: Entry) -> str:
    """Each cause's share of the excess, the largest first. One that lowers the loss is negative."""
    parts = sorted(
        ((spot[f"excess_{key}"], name) for key, name in _cause_names(t).items()), reverse=True
    )
    if not _stands_out(spot):
        return "–"
    return t.join(
        [
            f"{name} {share:.0%}".replace("-", "−")
            for part, name in parts
            if abs(share := part / spot["excess"]) >= 0.1
        ]
    )


def section_name(spot: Entry) -> str:
    start, end = spot.get("from_station"), spot.get("to_station")
    return f"{start or '…'}–{end or '…'}" if start or end else ""


def numbered_markers(t: Words, spots: Sequence[Entry]) -> list[Marker]:
    return [
        Marker(spot["lon"], spot["lat"], str(number), place(t, spot))
        for number, spot in enumerate(spots, 1)
    ]


def worst_of(routes: Sequence[Entry], count: int) -> list[Entry]:
    """Of each route's own hot spots, those that lose most above their route's average."""
    spots: list[Entry] = [
        {"route": route["name"], **spot} for route in routes for spot in route["worst_stretches"]
    ]
    return sorted(spots, key=lambda spot: -spot.get("excess", spot["ael"]))[:count]


def hot_spot_table(
    t: Words, title: str, spots: Sequence[Entry], summary: Summary, on_map: bool = False
) -> Table:
    """Only the table whose rows are marked on the map has numbers."""
    columns = {"#": [str(number) for number in range(1, len(spots) + 1)]} if on_map else {}
    if on_map and len(summary["routes"]) > 1:
        columns[t("Route")] = [spot["route"] for spot in spots]
    columns |= {
        t("Where"): [place_name(t, spot) for spot in spots],
        t("Chainage, km"): [chainage(t, spot) for spot in spots],
        t("Annual loss"): [rough(spot["ael"]) for spot in spots],
    }
    if all("excess" in spot for spot in spots):
        columns[t("Above the average")] = [rough(max(spot["excess"], 0)) for spot in spots]
        if on_map:
            columns[t("Main cause")] = [
                _cause_names(t)[spot["main_cause"]] if _stands_out(spot) else "–" for spot in spots
            ]
        else:
            columns[t("Excess due to")] = [_causes(t, spot) for spot in spots]
    columns[t("Costliest structure")] = [t.name(spot["main_structure"]) for spot in spots]
    if not on_map and (groups := _source_names(summary["routes"])):
        columns[t("Main source")] = [
            t.name(groups.get(spot.get("main_source", ""), "")) for spot in spots
        ]
    note = t(
        "In {unit} a year. Ranked by the loss above the average for that length.",
        unit=unit_of(t, summary),
    )
    return Table(
        title,
        [*columns],
        [*zip(*columns.values(), strict=True)],
        note,
        [(one["lon"], one["lat"]) for one in spots],
    )
