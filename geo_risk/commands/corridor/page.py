"""`corridor` turns the page of an assessment into a ranking of alignments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import shapely

from geo_risk.commands.assess.page import mean_curves
from geo_risk.commands.corridor.findings import STRAIGHT, Alignment, CorridorFindings, Search
from geo_risk.commands.corridor.map_layers import with_alignments, with_surface
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.wording import figure, percent, rough
from geo_risk.ground.zones.kinds import Peril
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.words import Words
from geo_risk.routes.profile.ways import EXISTING
from geo_risk.study.findings import RiskFindings
from geo_risk.study.page_parts.annual_loss import occurrence_in_words, range_in_words
from geo_risk.study.page_parts.ground_failure import with_ground_columns
from geo_risk.study.page_parts.places import by_town
from geo_risk.study.page_parts.zone_tables import zone_km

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
        _length_against_risk(t, unit, search, findings.alignments),
        mean_curves(t, unit, findings.alignments),
    ]
    assert page.map
    labels = {alignment.name: _label(t, alignment) for alignment in ranked}
    risk_map = with_alignments(t, page.map, findings, labels)
    sections = [Section(t("Length against risk"), charts), *page.sections]
    zones = [alignment.description.zones for alignment in ranked]
    tells_of_zones = any(found.is_coastal or found.tsunami or found.landslide for found in zones)
    if page.map_table and tells_of_zones:
        # Page one has no room both for the zones and for the key to the map's marks.
        sections.insert(0, Section(t("Hot spots"), [page.map_table]))
        page = replace(page, map_table=None)
    return replace(
        page,
        title=t("Alignments proposed"),
        subject=_from_and_to(t, best),
        answer=[
            t.paragraph(_verdict(t, search, best, straight), *_doubts(t, ranked)),
            # The range is that of the AEL as built, with which the basis ends.
            t.paragraph(*_basis(t, search, best), uncertainty),
            _limits(t, search, straight),
        ],
        cards=_cards(t, search, best, straight),
        cautions=[*_not_avoided(t, search, best), *_cautions(t, search, ranked), *page.cautions],
        table=_table(t, unit, search, ranked),
        map=with_surface(t, unit, risk_map, surface, avoid),
        sections=sections,
        by_route={alignment.name: page.by_route.get(alignment.name, []) for alignment in ranked},
    )


def _label(t: Words, alignment: Alignment) -> str:
    """A candidate keeps the name that it has in the files and on the rest of the page."""
    return t("Straight line") if alignment.name == STRAIGHT else alignment.name


def _from_and_to(t: Words, alignment: Alignment) -> str:
    ends = (alignment.description.start, alignment.description.end)
    return " → ".join(f"{by_town(t, lon, lat)} ({lon:.4f}, {lat:.4f})" for lon, lat in ends)


def _cards(t: Words, search: Search, best: Alignment, straight: Alignment | None) -> list[Card]:
    lowest, against_straight = {
        "life_cycle_cost": (t("Lowest life-cycle cost"), t("Cost against the straight line")),
        "ael_on_like_structures": (
            t("Lowest AEL on like structures"),
            t("That AEL against the straight line"),
        ),
        "ael": (t("Lowest annual expected loss"), t("AEL against the straight line")),
    }[search.ranked_by]
    title = t("Best alignment") if search.avoided else lowest
    cards = [
        Card(title, _label(t, best), t.money(best.value, _digits(search))),
        Card(t("Its length"), f"{best.length_km:.1f}", "km"),
    ]
    if straight and straight.value:
        change = f"{best.value / straight.value - 1:+.0%}".replace("-", "−")
        cards.append(Card(against_straight, change))
    return cards


def _digits(search: Search) -> int:
    """Costs of building lie close together, so they take one more digit than losses."""
    return 3 if search.ranked_by == "life_cycle_cost" else 2


def _verdict(t: Words, search: Search, best: Alignment, straight: Alignment | None) -> str:
    verdict = _winner(t, search, best)
    if straight is None or straight is best or not straight.value:
        return verdict
    return t.paragraph(verdict, _against_straight(t, search, best, straight))


def _winner(t: Words, search: Search, best: Alignment) -> str:
    amount = t.money(best.value, _digits(search))
    values = {"name": _label(t, best), "km": best.length_km}
    if search.ranked_by == "life_cycle_cost":
        if search.avoided:
            return t(
                "{name} is best once the ground to avoid is weighed in. "
                "Its life-cycle cost is {cost} on {km:.1f} km.",
                cost=amount,
                **values,
            )
        return t(
            "{name} has the lowest life-cycle cost within the limits: {cost} on {km:.1f} km.",
            cost=amount,
            **values,
        )
    if search.ranked_by == "ael_on_like_structures":
        if search.avoided:
            return t(
                "{name} is best once the ground to avoid is weighed in. "
                "Its annual expected loss on like structures is {ael} on {km:.1f} km.",
                ael=amount,
                **values,
            )
        return t(
            "{name} has the lowest annual expected loss on like structures, within the limits: "
            "{ael} on {km:.1f} km.",
            ael=amount,
            **values,
        )
    if search.avoided:
        return t(
            "{name} is best once the ground to avoid is weighed in. "
            "Its annual expected loss is {ael} on {km:.1f} km.",
            ael=amount,
            **values,
        )
    return t(
        "{name} has the lowest annual expected loss within the limits: {ael} on {km:.1f} km.",
        ael=amount,
        **values,
    )


def _against_straight(t: Words, search: Search, best: Alignment, straight: Alignment) -> str:
    share_saved = 1 - best.value / straight.value
    if abs(share_saved) < _SAVING_WORTH_TELLING:
        return t("That is about the same as the straight line's.")
    values = {
        "change": percent(abs(share_saved)),
        "ael": t.money(straight.value, _digits(search)),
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


def _doubts(t: Words, ranked: Sequence[Alignment]) -> list[str]:
    """Say if the best line's profile is absurd, and which line to look at instead."""
    if not ranked[0].profile_doubtful:
        return []
    doubt = t("But its profile is not realistic, as the notes explain.")
    sound = [line for line in ranked if line.admissible and not line.profile_doubtful]
    if not sound:
        return [doubt, t("No alignment within the limits has a realistic one.")]
    return [doubt, t("The best line with a realistic one is {name}.", name=_label(t, sound[0]))]


def _basis(t: Words, search: Search, best: Alignment) -> list[str]:
    """Explain the figure that the lines are ranked by, unless it is simply their AEL."""
    values = {"ael": t.money(best.ael), "km": best.tunnel_km}
    if best.construction_cost is not None:
        parts = t(
            "The best line costs {cost} to build, with {km:.1f} km of tunnel, and its annual "
            "expected loss is {ael}.",
            cost=t.money(best.construction_cost, _digits(search)),
            **values,
        )
        definition = t(
            "Life-cycle cost is construction plus {years} years of expected loss, discounted at "
            "{rate}.",
            years=search.years,
            rate=f"{search.discount_rate:.1%}",
        )
        return [t.paragraph(definition, parts)]
    if search.like_structures is None:
        return []
    reason = t(
        "Tunnels are safe but dear, so every line is ranked as if all its land had the structures "
        "of flat land ({structures}), and its tunnels no firmer ground than the usual open land.",
        structures=_mix_in_words(t, search.like_structures),
    )
    as_built = t(
        "As it would be built, with {km:.1f} km of tunnel, the best line has an annual expected "
        "loss of {ael}.",
        **values,
    )
    return [t.paragraph(reason, as_built)]


def _mix_in_words(t: Words, mix: Mapping[str, float]) -> str:
    if len(mix) == 1:
        return t.name(next(iter(mix)))
    largest_first = sorted(mix, key=lambda name: -mix[name])
    return t.join([f"{t.name(name)} {percent(mix[name])}" for name in largest_first])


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
    for peril in search.perils_to_avoid:
        sentences += left_in_zones(t, peril, best)
    return [t.paragraph(*sentences)] if sentences else []


def left_in_zones(t: Words, peril: Peril, best: Alignment) -> list[str]:
    """Say how much of the best line is in the zones that it was to avoid, or beyond their map."""
    in_zones = best.description.zones.of(peril)
    assert in_zones
    sentences = []
    km = zone_km(t, in_zones.inside_km)
    if in_zones.inside_km and peril == "tsunami":
        sentences.append(t("The best line still has {km} km in the tsunami zone.", km=km))
    elif in_zones.inside_km:
        sentences.append(t("The best line still has {km} km in landslide zones.", km=km))
    km = zone_km(t, in_zones.unknown_km)
    if in_zones.unknown_km and peril == "tsunami":
        sentences.append(t("On {km} km of the best line, the tsunami zone is not known.", km=km))
    elif in_zones.unknown_km:
        sentences.append(t("On {km} km of the best line, landslide zones are not known.", km=km))
    return sentences


def _screening(t: Words, search: Search) -> str:
    """Say what the search does not see."""
    if search.build == EXISTING:
        return t(
            "This is seismic screening. It is blind to gradients, land, buildings and the cost of "
            "construction, so these lines show where to look and are not designs."
        )
    if search.ranked_by == "life_cycle_cost":
        return t(
            "This is screening. The cost of building is each structure's length times your unit "
            "cost, whatever its height. Land, buildings and stations are not counted, so these "
            "lines show where to look and are not designs."
        )
    return t(
        "This is seismic screening. Building costs are not counted, so the search is blind to "
        "gradients, land and buildings, and a line may have long tunnels. To "
        "count them, give `unit_costs` for earthwork, viaduct and tunnel."
    )


def _cautions(t: Words, search: Search, alignments: Sequence[Alignment]) -> list[str]:
    screening = _screening(t, search)
    if search.build == "underground":
        return [screening]
    if not any(line.bridge_km > _LONG_CROSSING_SHARE * line.length_km for line in alignments):
        return [screening]
    long_crossings = t(
        "Long crossings of water are priced as ordinary bridges on the nearest land's ground, "
        "which may flatter them. The search itself takes water to be no safer than the softest "
        "land."
    )
    return [screening, long_crossings]


def _table(t: Words, unit: str, search: Search, lines: Sequence[Alignment]) -> Table:
    digits = _digits(search)
    columns = {
        t("Alignment"): [_marked_label(t, line) for line in lines],
        "km": [f"{line.length_km:.2f}" for line in lines],
    }
    if search.build != EXISTING:
        columns[t("Tunnel, km")] = [f"{line.tunnel_km:.1f}" for line in lines]
    shape = {
        t("Tightest curve, m"): [figure(line.min_radius_m) for line in lines],
        t("Over water, km"): [f"{line.bridge_km:.1f}" for line in lines],
    }
    ranking = {_ranked_figure(t, search): [rough(line.value, digits) for line in lines]}
    rare_loss = {t("100-year loss (VaR 99)"): [rough(line.loss.var_99) for line in lines]}
    # A narrow terminal drops the spare columns, which are the last.
    spare = {}
    if search.ranked_by == "ael":
        columns |= shape | ranking | rare_loss
        columns["Tail-VaR 99"] = [rough(line.loss.tvar_99) for line in lines]
    else:
        if search.ranked_by == "life_cycle_cost":
            costs = [rough(line.construction_cost, digits) for line in lines]
            columns[t("Construction cost")] = costs
        columns |= ranking
        columns[t("AEL as built")] = [rough(line.ael) for line in lines]
        spare = rare_loss | shape
        columns |= spare

    notes = [t("In {unit}.", unit=unit)]
    if not all(line.admissible for line in lines):
        notes.append(t("* Breaks a limit."))
    if any(line.profile_doubtful for line in lines):
        notes.append(t("† Its profile is not realistic."))
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    table = with_ground_columns(t, Table("", list(columns), rows, t.paragraph(*notes)), lines)
    return replace(table, spare_columns=table.spare_columns + len(spare))


def _marked_label(t: Words, alignment: Alignment) -> str:
    breach = "" if alignment.admissible else "*"
    doubt = "†" if alignment.profile_doubtful else ""
    return _label(t, alignment) + breach + doubt


def _ranked_figure(t: Words, search: Search) -> str:
    return {
        "life_cycle_cost": t("Life-cycle cost"),
        "ael_on_like_structures": t("AEL on like structures"),
        "ael": t("Annual expected loss (AEL)"),
    }[search.ranked_by]


def _length_against_risk(
    t: Words, unit: str, search: Search, alignments: Sequence[Alignment]
) -> Chart:
    series = [
        Series(_label(t, line), [line.length_km], [line.value], "points", nth_colour(number))
        for number, line in enumerate(alignments)
    ]
    lengths_km = [line.length_km for line in alignments]
    values = [line.value for line in alignments]
    title = {
        "life_cycle_cost": t("Life-cycle cost, {unit}", unit=unit),
        "ael_on_like_structures": t("AEL on like structures, {unit}", unit=unit),
        "ael": t("AEL, {unit}", unit=unit),
    }[search.ranked_by]
    x = Axis(t("Length, km"), lowest=0.98 * min(lengths_km), highest=1.02 * max(lengths_km))
    y = Axis(title, lowest=0.9 * min(values), highest=1.05 * max(values) or 1)
    heading = t("What a longer line saves")
    if search.ranked_by == "life_cycle_cost":
        heading = t("Length against life-cycle cost")
    return Chart("length_and_risk", heading, x, y, series)
