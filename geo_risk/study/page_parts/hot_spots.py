"""This module shows hot spots in a sentence, on the map and in a table."""

from collections.abc import Mapping, Sequence

from geo_risk.common.errors import listing
from geo_risk.common.text import slug
from geo_risk.common.wording import rough
from geo_risk.loss.hot_spots import Cause, HotSpot
from geo_risk.report.blocks import Table
from geo_risk.report.maps.risk_map import Marker
from geo_risk.report.words import Words
from geo_risk.shaking.official.curves import UNDIVIDED
from geo_risk.study.findings import RiskFindings, RouteRisk
from geo_risk.study.page_parts.places import chainage, place_in_words, place_name

_LEAST_EXCESS = 0.01
"""A hot spot has no cause worth naming if its excess is under this share of its loss."""
_LEAST_CAUSE = 0.1
"""A cause is listed if it makes this share of the excess."""
_MOST_ASSETS = 2


def place(t: Words, spot: HotSpot) -> str:
    return place_in_words(t, spot.stretch, spot.lon, spot.lat)


def cause_in_words(t: Words, spot: HotSpot, routes: Sequence[RouteRisk]) -> str:
    """Say why a hot spot is hot."""
    cause = spot.excess.main_cause if spot.excess else None
    if cause == "ground":
        return t(
            "The main cause is the ground, which amplifies shaking {ground:.1f} times.",
            ground=spot.amplification,
        )
    if cause == "structure" and _is_on_new_track(spot, routes):
        return t(
            "The main cause is what the line would be built of there. The {main} loses most.",
            main=t.name(spot.main_structure),
        )
    if cause == "structure":
        return t(
            "The main cause is what the line is built of there. The {main} loses most.",
            main=t.name(spot.main_structure),
        )
    of_hazard = t("The main cause is the hazard: strong shaking comes more often there.")
    if spot.main_source == slug(UNDIVIDED):
        return of_hazard
    source = _main_source(t, spot, _source_names(routes))
    return t.paragraph(of_hazard, t("The largest source is {source}.", source=source))


def assets_in(t: Words, spot: HotSpot) -> str:
    """Name the assets that lose the most in a hot spot."""
    if not spot.assets:
        return "–"
    labels = [f"{spot.assets[0]} {spot.asset_names[0]}".strip(), *spot.assets[1:]]
    return t.say(listing(labels, _MOST_ASSETS))


def asset_column(t: Words, spots: Sequence[HotSpot]) -> dict[str, list[str]]:
    """Return the column of the hot spots' assets, which a table has only with a register."""
    if not any(spot.assets for spot in spots):
        return {}
    return {t("Assets"): [assets_in(t, spot) for spot in spots]}


def numbered_markers(t: Words, spots: Sequence[HotSpot]) -> list[Marker]:
    return [
        Marker(spot.lon, spot.lat, str(number), place(t, spot))
        for number, spot in enumerate(spots, 1)
    ]


def worst_of(routes: Sequence[RouteRisk], count: int) -> list[HotSpot]:
    """Return the routes' hot spots that lose most above their own route's average."""
    spots = [spot for route in routes for spot in route.worst_stretches]
    return sorted(spots, key=_excess, reverse=True)[:count]


def map_key(t: Words, spots: Sequence[HotSpot], findings: RiskFindings) -> Table:
    """Return the table of the hot spots that are numbered on the map."""
    columns = {"#": [str(number) for number in range(1, len(spots) + 1)]}
    if len(findings.routes) > 1:
        columns[t("Route")] = [spot.route for spot in spots]
    columns |= _places_and_losses(t, spots)
    columns[t("Main cause")] = [_main_cause(t, spot) for spot in spots]
    columns[t("Costliest structure")] = [t.name(spot.main_structure) for spot in spots]
    columns |= asset_column(t, spots)
    return _table(t, "", columns, spots, findings.unit)


def route_table(t: Words, route: RouteRisk, findings: RiskFindings) -> Table:
    """Return the table of one route's hot spots, with all their causes."""
    spots = route.worst_stretches
    columns = _places_and_losses(t, spots)
    columns[t("Excess due to")] = [_causes(t, spot) for spot in spots]
    columns[t("Costliest structure")] = [t.name(spot.main_structure) for spot in spots]
    if sources := _source_names(findings.routes):
        columns[t("Main source")] = [_main_source(t, spot, sources) for spot in spots]
    columns |= asset_column(t, spots)
    return _table(t, t("Hot spots"), columns, spots, findings.unit)


def _is_on_new_track(spot: HotSpot, routes: Sequence[RouteRisk]) -> bool:
    [route] = [route for route in routes if route.name == spot.route]
    stretch = spot.stretch
    middle_km = (stretch.start_km + stretch.end_km) / 2
    return any(
        track.start_km <= middle_km <= track.end_km
        for track in route.description.new_track or ()
        if (track.branch or 0) == (stretch.branch or 0)
    )


def _places_and_losses(t: Words, spots: Sequence[HotSpot]) -> dict[str, list[str]]:
    return {
        t("Where"): [place_name(t, spot.stretch, spot.lon, spot.lat) for spot in spots],
        t("Chainage, km"): [chainage(t, spot.stretch) for spot in spots],
        t("Annual loss"): [rough(spot.loss.total) for spot in spots],
        t("Above the average"): [rough(max(_excess(spot), 0)) for spot in spots],
    }


def _table(
    t: Words, title: str, columns: Mapping[str, list[str]], spots: Sequence[HotSpot], unit: str
) -> Table:
    rows = list(zip(*columns.values(), strict=True))
    note = t(
        "In {unit} a year. Ranked by the loss above the average for that length.",
        unit=t.name(unit),
    )
    places = [(spot.lon, spot.lat) for spot in spots]
    return Table(title, list(columns), rows, note, places, km_of=[spot.route for spot in spots])


def _excess(spot: HotSpot) -> float:
    assert spot.excess, "only the hot spots of a year's earthquakes are shown here"
    return spot.excess.total


def _source_names(routes: Sequence[RouteRisk]) -> dict[str, str]:
    """Return the groups of sources by the short names that hot spots know them by."""
    return {slug(name): name for route in routes for name in route.breakdown.ael_by_source}


def _main_source(t: Words, spot: HotSpot, source_names: Mapping[str, str]) -> str:
    return t.name(source_names.get(spot.main_source or "", ""))


def _cause_name(t: Words, cause: Cause) -> str:
    names = {"hazard": t("hazard"), "ground": t.name("ground"), "structure": t("structure")}
    return names[cause]


def _stands_out(spot: HotSpot) -> bool:
    return _excess(spot) > _LEAST_EXCESS * spot.loss.total


def _main_cause(t: Words, spot: HotSpot) -> str:
    if spot.excess and _stands_out(spot):
        return _cause_name(t, spot.excess.main_cause)
    return "–"


def _causes(t: Words, spot: HotSpot) -> str:
    """List each cause's share of the excess, the largest first. One that lowers it is negative."""
    excess = spot.excess
    if not (excess and _stands_out(spot)):
        return "–"
    causes = [
        (excess.hazard, _cause_name(t, "hazard")),
        (excess.ground, _cause_name(t, "ground")),
        (excess.structure, _cause_name(t, "structure")),
    ]
    texts = []
    for amount, name in sorted(causes, reverse=True):
        share = amount / excess.total
        if abs(share) >= _LEAST_CAUSE:
            texts.append(f"{name} {share:.0%}".replace("-", "−"))
    return t.join(texts)
