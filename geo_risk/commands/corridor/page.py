"""`corridor` turns the page of an assessment into a ranking of alignments."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from geo_risk.commands.assess.page import mean_curves
from geo_risk.commands.corridor.findings import STRAIGHT, Alignment, CorridorFindings, Search
from geo_risk.commands.corridor.map_layers import with_alignments, with_surface
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.words import Words
from geo_risk.study.findings import RiskFindings
from geo_risk.study.page_parts.annual_loss import occurrence_in_words, range_in_words
from geo_risk.study.page_parts.ground_failure import with_ground_columns
from geo_risk.study.page_parts.places import by_town

_SAVING_WORTH_TELLING = 0.005
_LONG_CROSSING_SHARE = 0.05


def with_corridor(
    t: Words,
    page: Page,
    risk: RiskFindings,
    findings: CorridorFindings,
    surface: RiskSurface,
    avoid: shapely.Geometry,
) -> Page:
    unit = t.name(risk.unit)
    search = findings.corridor
    ranked = findings.best_first
    best = ranked[0]
    straight = findings.straight
    uncertainty = t.paragraph(
        range_in_words(t, best.ael_range), occurrence_in_words(t, risk.occurrence, [best])
    )
    charts: list[Block] = [
        _length_against_risk(t, unit, findings.alignments),
        mean_curves(t, unit, findings.alignments),
    ]
    assert page.map
    labels = {alignment.name: _label(t, alignment) for alignment in ranked}
    risk_map = with_alignments(t, page.map, findings, labels)
    return replace(
        page,
        title=t("Alignments proposed"),
        subject=_from_and_to(t, best),
        answer=[_verdict(t, search, best, straight), uncertainty, _limits(t, search, straight)],
        cards=_cards(t, search, best, straight),
        cautions=[*_not_avoided(t, search, best), *_cautions(t, ranked), *page.cautions],
        table=with_ground_columns(t, _table(t, unit, ranked), ranked),
        map=with_surface(t, unit, risk_map, surface, avoid),
        sections=[Section(t("Length against risk"), charts), *page.sections],
        by_route={alignment.name: page.by_route.get(alignment.name, []) for alignment in ranked},
    )


def _label(t: Words, alignment: Alignment) -> str:
    """A candidate keeps the name that it has in the files and on the rest of the page."""
    return t("Straight line") if alignment.name == STRAIGHT else alignment.name


def _from_and_to(t: Words, alignment: Alignment) -> str:
    ends = (alignment.description.start, alignment.description.end)
    return " → ".join(f"{by_town(t, lon, lat)} ({lon:.4f}, {lat:.4f})" for lon, lat in ends)


def _cards(t: Words, search: Search, best: Alignment, straight: Alignment | None) -> list[Card]:
    title = t("Best alignment") if search.avoided else t("Lowest annual expected loss")
    cards = [
        Card(title, _label(t, best), t.money(best.ael)),
        Card(t("Its length"), f"{best.length_km:.1f}", "km"),
    ]
    if straight and straight.ael:
        change = f"{best.ael / straight.ael - 1:+.0%}".replace("-", "−")
        cards.append(Card(t("AEL against the straight line"), change))
    return cards


def _verdict(t: Words, search: Search, best: Alignment, straight: Alignment | None) -> str:
    values = {"name": _label(t, best), "ael": t.money(best.ael), "km": best.length_km}
    if search.avoided:
        verdict = t(
            "{name} is best once the ground to avoid is weighed in. "
            "Its annual expected loss is {ael} on {km:.1f} km.",
            **values,
        )
    else:
        verdict = t(
            "{name} has the lowest annual expected loss within the limits: {ael} on {km:.1f} km.",
            **values,
        )
    if straight is None or straight is best or not straight.ael:
        return verdict
    return t.paragraph(verdict, _against_straight(t, best, straight))


def _against_straight(t: Words, best: Alignment, straight: Alignment) -> str:
    share_saved = 1 - best.ael / straight.ael
    if abs(share_saved) < _SAVING_WORTH_TELLING:
        return t("That is about the same as the straight line's.")
    values = {
        "change": percent(abs(share_saved)),
        "ael": t.money(straight.ael),
        "longer": percent(max(best.detour - 1, 0)),
    }
    if share_saved > 0:
        return t(
            "That is {change} less than the straight line's {ael}, for {longer} more length.",
            **values,
        )
    return t(
        "That is {change} more than the straight line's {ael}, for {longer} more length.", **values
    )


def _limits(t: Words, search: Search, straight: Alignment | None) -> str:
    limits = t(
        "Every candidate is at most {detour} times as long as the straight line, "
        "with no curve under {radius} m.",
        detour=f"{search.max_detour:g}",
        radius=f"{search.min_radius_m:,g}",
    )
    if straight is None or straight.admissible:
        return limits
    if "via" not in straight.breaks:
        breach = t("The straight line enters an area to avoid, so it is only a yardstick.")
    elif "avoid" not in straight.breaks:
        breach = t("The straight line misses a via point, so it is only a yardstick.")
    else:
        breach = t(
            "The straight line misses a via point and enters an area to avoid, "
            "so it is only a yardstick."
        )
    return t.paragraph(limits, breach)


def _not_avoided(t: Words, search: Search, best: Alignment) -> list[str]:
    """Say what the best line still runs into, of the ground that it was to avoid."""
    assert best.ground_failure
    sentences = []
    if "faults" in search.avoided and best.ground_failure.fault_crossings:
        sentences.append(
            t("The best line still crosses a fault trace; a longer detour may find a way round.")
        )
    prone_km = best.ground_failure.liquefaction.prone_km
    if "liquefaction" in search.avoided and prone_km:
        sentences.append(
            t("The best line still has {km:.1f} km on ground prone to liquefy.", km=prone_km)
        )
    return [t.paragraph(*sentences)] if sentences else []


def _cautions(t: Words, alignments: Sequence[Alignment]) -> list[str]:
    screening = t(
        "This is seismic screening. It is blind to gradients, land, buildings and the cost of "
        "construction, so these lines show where to look and are not designs."
    )
    if not any(line.bridge_km > _LONG_CROSSING_SHARE * line.length_km for line in alignments):
        return [screening]
    long_crossings = t(
        "Long crossings of water are priced as ordinary bridges on the nearest land's ground, "
        "which may flatter them. The search itself takes water to be no safer than the softest "
        "land."
    )
    return [screening, long_crossings]


def _table(t: Words, unit: str, alignments: Sequence[Alignment]) -> Table:
    headers = [t("Alignment"), "km", t("Tightest curve, m"), t("Over water, km")]
    headers += [t("Annual expected loss (AEL)"), t("100-year loss (VaR 99)"), "Tail-VaR 99"]
    rows = [
        [
            _label(t, alignment) + ("" if alignment.admissible else "*"),
            f"{alignment.length_km:.2f}",
            figure(alignment.min_radius_m),
            f"{alignment.bridge_km:.1f}",
            rough(alignment.ael),
            rough(alignment.loss.var_99),
            rough(alignment.loss.tvar_99),
        ]
        for alignment in alignments
    ]
    note = t("In {unit}.", unit=unit)
    if not all(alignment.admissible for alignment in alignments):
        note = t.paragraph(note, t("* Breaks a limit."))
    return Table("", headers, rows, note)


def _length_against_risk(t: Words, unit: str, alignments: Sequence[Alignment]) -> Chart:
    series = [
        Series(_label(t, line), [line.length_km], [line.ael], "points", nth_colour(number))
        for number, line in enumerate(alignments)
    ]
    lengths_km = [line.length_km for line in alignments]
    losses = [line.ael for line in alignments]
    x = Axis(t("Length, km"), lowest=0.98 * min(lengths_km), highest=1.02 * max(lengths_km))
    y = Axis(t("AEL, {unit}", unit=unit), lowest=0.9 * min(losses), highest=1.05 * max(losses) or 1)
    return Chart("length_and_risk", t("What a longer line saves"), x, y, series)
