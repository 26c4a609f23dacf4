"""What `corridor` makes of the page of an assessment."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from geo_risk.commands.assess.page import mean_curves
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Axis, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import WATER, nth_colour
from geo_risk.report.maps.backdrop import UNKNOWN, class_picture
from geo_risk.report.maps.risk_map import Marker, Overlay, RiskMap
from geo_risk.report.maps.views import graded
from geo_risk.report.words import Words
from geo_risk.study.page_parts import shared_blocks
from geo_risk.study.page_parts.annual_loss import occurrence_in_words, range_in_words
from geo_risk.study.page_parts.ground_failure import with_ground_columns
from geo_risk.study.page_parts.shared_blocks import Entry, Summary
from geo_risk.study.page_parts.towns import by_town

STRAIGHT = "Straight line"
# Pale, so that the lines stand out on it.
_SURFACE_SCALE = ("#fffef6", "#fbf3d0", "#f3e0a8", "#e4c688", "#cba873", "#a88b66")
_WORTH_TELLING = 0.005


def with_corridor(
    t: Words,
    page: Page,
    summary: Summary,
    curves: pd.DataFrame,
    surface: RiskSurface,
    avoid: shapely.Geometry,
) -> Page:
    routes, unit = (
        sorted(summary["routes"], key=lambda route: route["rank"]),
        shared_blocks.unit_of(t, summary),
    )
    best, straight = routes[0], next((route for route in routes if route["name"] == STRAIGHT), None)
    avoids = bool(summary["corridor"]["avoided"])
    cards = [
        Card(
            t("Best alignment") if avoids else t("Lowest annual expected loss"),
            _name(t, best),
            t.money(best["ael"]),
        ),
        Card(t("Its length"), f"{best['length_km']:.1f}", "km"),
    ]
    if straight and straight["ael"]:
        change = f"{best['ael'] / straight['ael'] - 1:+.0%}".replace("-", "−")
        cards.append(Card(t("AEL against the straight line"), change))
    charts = [
        _trade_off(t, summary, unit),
        mean_curves(t, summary, [r["name"] for r in summary["routes"]], curves),
    ]
    assert page.map
    return replace(
        page,
        title=t("Alignments proposed"),
        subject=" → ".join(
            f"{by_town(t, lon, lat)} ({lon:.4f}, {lat:.4f})"
            for lon, lat in (best["start"], best["end"])
        ),
        answer=[
            _verdict(t, best, straight, avoids),
            t.paragraph(range_in_words(t, best), occurrence_in_words(t, summary, [best])),
            _limits(t, summary["corridor"], straight),
        ],
        cards=cards,
        cautions=[
            *_not_avoided(t, best, summary["corridor"]["avoided"]),
            *_cautions(t, routes),
            *page.cautions,
        ],
        table=with_ground_columns(t, _table(t, routes, unit), routes),
        map=_map(t, page.map, summary, surface, avoid),
        sections=[Section(t("Length against risk"), charts), *page.sections],
        by_route={route["name"]: page.by_route.get(route["name"], []) for route in routes},
    )


def _name(t: Words, route: Entry) -> str:
    """As in the files and on the rest of the page."""
    return t("Straight line") if route["name"] == STRAIGHT else str(route["name"])


def _verdict(t: Words, best: Entry, straight: Entry | None, avoids: bool) -> str:
    values = {"name": _name(t, best), "ael": t.money(best["ael"]), "km": best["length_km"]}
    if avoids:
        lowest = t(
            "{name} is best once the ground to avoid is weighed in. Its annual expected loss is {ael} on {km:.1f} km.",
            **values,
        )
    else:
        lowest = t(
            "{name} has the lowest annual expected loss within the limits: {ael} on {km:.1f} km.",
            **values,
        )
    if straight is None or straight is best or not straight["ael"]:
        return lowest
    return t.paragraph(lowest, _against_straight(t, best, straight))


def _against_straight(t: Words, best: Entry, straight: Entry) -> str:
    saved, longer = 1 - best["ael"] / straight["ael"], percent(max(best["detour"] - 1, 0))
    if abs(saved) < _WORTH_TELLING:
        return t("That is about the same as the straight line's.")
    values = {"change": percent(abs(saved)), "ael": t.money(straight["ael"]), "longer": longer}
    if saved > 0:
        return t(
            "That is {change} less than the straight line's {ael}, for {longer} more length.",
            **values,
        )
    return t(
        "That is {change} more than the straight line's {ael}, for {longer} more length.", **values
    )


def _limits(t: Words, constraints: Entry, straight: Entry | None) -> str:
    detour, radius = f"{constraints['max_detour']:g}", f"{constraints['min_radius_m']:,g}"
    text = t(
        "Every candidate is at most {detour} times as long as the straight line, with no curve under {radius} m.",
        detour=detour,
        radius=radius,
    )
    if straight is None or straight["admissible"]:
        return text
    if "via" not in straight["breaks"]:
        fault = t("The straight line enters an area to avoid, so it is only a yardstick.")
    elif "avoid" not in straight["breaks"]:
        fault = t("The straight line misses a via point, so it is only a yardstick.")
    else:
        fault = t(
            "The straight line misses a via point and enters an area to avoid, so it is only a yardstick."
        )
    return t.paragraph(text, fault)


def _not_avoided(t: Words, best: Entry, avoided: list[str]) -> list[str]:
    texts = []
    if "faults" in avoided and best["fault_crossings"]:
        texts.append(
            t("The best line still crosses a fault trace; a longer detour may find a way round.")
        )
    if "liquefaction" in avoided and (km := best["liquefaction_prone_km"]):
        texts.append(t("The best line still has {km:.1f} km on ground prone to liquefy.", km=km))
    return [t.paragraph(*texts)] if texts else []


def _cautions(t: Words, routes: list[Entry]) -> list[str]:
    texts = [
        t(
            "This is seismic screening. It is blind to gradients, land, buildings and the cost of construction, "
            "so these lines show where to look and are not designs."
        )
    ]
    if any(route["bridge_km"] > 0.05 * route["length_km"] for route in routes):
        texts.append(
            t(
                "Long crossings of water are priced as ordinary bridges on the nearest land's ground, which may "
                "flatter them. The search itself takes water to be no safer than the softest land."
            )
        )
    return texts


def _table(t: Words, routes: list[Entry], unit: str) -> Table:
    headers = [t("Alignment"), "km", t("Tightest curve, m"), t("Over water, km")]
    headers += [t("Annual expected loss (AEL)"), t("100-year loss (VaR 99)")]
    rows = [
        [
            _name(t, route) + "*" * (not route["admissible"]),
            f"{route['length_km']:.2f}",
            figure(route["min_radius_m"]),
            f"{route['bridge_km']:.1f}",
            rough(route["ael"]),
            *(rough(route[index]) for index in ("var_99", "tvar_99")),
        ]
        for route in routes
    ]
    note = t("In {unit}.", unit=unit)
    if not routes[-1]["admissible"]:
        note = t.paragraph(note, t("* Breaks a limit."))
    return Table("", [*headers, "Tail-VaR 99"], rows, note)


def _trade_off(t: Words, summary: Summary, unit: str) -> Chart:
    routes = summary["routes"]
    series = [
        Series(_name(t, route), [route["length_km"]], [route["ael"]], "points", nth_colour(index))
        for index, route in enumerate(routes)
    ]
    km, ael = ([route[key] for route in routes] for key in ("length_km", "ael"))
    x = Axis(t("Length, km"), lowest=0.98 * min(km), highest=1.02 * max(km))
    y = Axis(t("AEL, {unit}", unit=unit), lowest=0.9 * min(ael), highest=1.05 * max(ael) or 1)
    return Chart("length_and_risk", t("What a longer line saves"), x, y, series)


def _map(
    t: Words, chart: RiskMap, summary: Summary, surface: RiskSurface, avoid: shapely.Geometry
) -> RiskMap:
    names = {route["name"]: _name(t, route) for route in summary["routes"]}
    views = [
        replace(view, labels=[names[name] for name in view.values or ()])
        if view.field == "route"
        else view
        for view in sorted(chart.views, key=lambda view: view.field != "route")
    ]
    # The lines run too close together for labels; the legend names them.
    first = summary["routes"][0]
    ends = (first["start"], t("From")), (first["end"], t("To"))
    markers = [Marker(lon, lat, label) for (lon, lat), label in ends]
    markers += [marker for marker in chart.markers if marker.label.isdigit()]
    markers += [Marker(lon, lat, t("Via")) for lon, lat in summary["corridor"]["via"]]
    unit = shared_blocks.unit_of(t, summary)
    overlay = surface_overlay(surface, t("AEL per km on land, {unit}", unit=unit))
    shown = avoid.intersection(shapely.box(*surface.bounds))
    around = replace(chart.surroundings, surface=overlay, avoided=None if shown.is_empty else shown)
    return replace(chart, views=views, markers=markers, surroundings=around)


def surface_overlay(surface: RiskSurface, title: str) -> Overlay:
    values = surface.on_land
    view = graded(pd.Series(values[~np.isnan(values) & ~surface.water]), title)
    picks = np.linspace(0, len(_SURFACE_SCALE) - 1, len(view.labels)).round().astype(int)
    colours = [_SURFACE_SCALE[pick] for pick in picks]
    on_land = np.searchsorted(view.breaks or [], values)
    classes = np.select([np.isnan(values), surface.water], [UNKNOWN, len(colours)], on_land)
    return Overlay(
        title,
        class_picture(classes, surface.bounds, [*colours, WATER]),
        surface.bounds,
        view.labels,
        colours,
    )
