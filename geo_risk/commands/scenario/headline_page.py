"""This part of the page of `scenario` has its title, its cards and its answer in words."""

from collections.abc import Mapping, Sequence

from geo_risk.commands.scenario import company_page, damage_page, inspection_page
from geo_risk.commands.scenario.findings import Earthquake, OtherChoice, ScenarioFindings
from geo_risk.common.wording import percent
from geo_risk.report.blocks import Card
from geo_risk.report.words import Words
from geo_risk.study.findings import SectionFigures
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.page_parts import hot_spots
from geo_risk.study.page_parts.beyond_records import closure_in_words, closure_text, marked
from geo_risk.study.page_parts.places import by_town
from geo_risk.study.page_parts.revenue import left_out_in_words

_TELLING_FACTOR = 2
"""Page one gives a second figure only if it differs from the first by more than this factor."""


def title(t: Words, findings: ScenarioFindings) -> str:
    source = findings.shaking
    quake = findings.earthquake
    if source and not findings.is_recorded:
        return t("Planning map: {name}", name=source.title)
    if source and source.title:
        return t("Recorded shaking: {name}", name=source.title)
    if quake is None:
        return t("Recorded shaking")
    name = t.join([_quake_name(t, quake), f"Mw {quake.magnitude:.1f}"])
    if quake.named:
        return t("Scenario: {name}", name=name)
    return t("One earthquake: {name}", name=name)


def _quake_name(t: Words, quake: Earthquake) -> str:
    """An earthquake that the user placed is named by where it is."""
    is_placed = quake.id == "scenario" and quake.name.endswith(" N")
    return by_town(t, quake.lon, quake.lat) if is_placed else t.source(quake.name)


def earthquake_in_words(t: Words, quake: Earthquake) -> str:
    about = t(
        "Mw {magnitude:.1f}, {kind}, depth {depth_km:.0f} km",
        magnitude=quake.magnitude,
        kind=t.name(quake.tectonic),
        depth_km=quake.depth_km,
    )
    return t.join([_quake_name(t, quake), about])


def cards(t: Words, findings: ScenarioFindings) -> list[Card]:
    """After a real earthquake, what to inspect matters more than what it costs."""
    of_loss = _loss_cards(t, findings)
    intensity = inspection_page.tenths(max(route.damage.intensity_max for route in findings.routes))
    if findings.is_recorded:
        above = Card(t("At or above the limit"), f"{findings.inspection.above_km:,.1f}", "km")
        return [above, Card(t("Highest JMA intensity"), intensity), *of_loss[::-1]]

    track = findings.track
    highest = damage_page.class_name(t, track.highest)
    below = t("instrumental {value}", value=intensity)
    of_shaking = [Card(t("Highest class of intensity"), highest, below)]
    if jma_class := track.telling_class:
        label = t("Track at {name} or more", name=damage_page.class_name(t, jma_class))
        of_all = t("km, of {km:,.1f}", km=sum(route.length_km for route in findings.routes))
        of_shaking.append(Card(label, f"{track.km_from(jma_class):,.1f}", of_all))
    return [*of_loss, *of_shaking]


def _loss_cards(t: Words, findings: ScenarioFindings) -> list[Card]:
    company = findings.company
    covered = t("on the mapped track") if findings.track.unknown_km else ""
    unit = t.join([words for words in (t.card_unit, covered) if words])
    of_loss = [Card(t("Expected repair cost"), t.amount(findings.loss_mean), unit)]
    if total := company.total_loss:
        amount = marked(t.amount(total.mean), company.revenue_marks.mean)
        of_loss.append(Card(t("With lost revenue"), amount, unit))
    if days := company.days:
        are_several = len(findings.routes) > 1
        label = t("All reopen, median") if are_several else t("Closed for, median")
        low = closure_text(t, days.p5, company.record)
        high = closure_text(t, days.p95, company.record)
        below = t("5–95%: {low} to {high}", low=low, high=high) if days.p95 else ""
        of_loss.append(Card(label, closure_text(t, days.p50, company.record), below))
    return of_loss


def answer(
    t: Words,
    findings: ScenarioFindings,
    routes: Sequence[RouteInEarthquake],
    sections: Mapping[str, Sequence[SectionFigures]],
) -> list[str]:
    """Give the whole loss and closure, and then where they arise. The costliest route is first."""
    company = findings.company
    costliest = routes[0]
    whole = [_cost(t, findings), company_page.total_in_words(t, company)]
    where = [] if findings.is_recorded else [_shaking_in_words(t, findings)]
    if len(routes) == 1:
        whole.append(_closure(t, costliest))
        whole.append(_by_section(t, costliest, sections.get(costliest.name, ())))
    else:
        whole.append(company_page.days_in_words(t, company))
        whole.append(company_page.riders_in_words(t, company))
        whole.append(left_out_in_words(t, company.left_out))
        if findings.is_damaged(costliest):
            where += [_most_repairs(t, costliest), _closure(t, costliest)]
    if findings.is_damaged(costliest):
        place = hot_spots.place(t, costliest.damage.worst_stretches[0])
        where.append(t("The worst damage is {where}.", where=place))
    elif not (findings.has_damage or findings.track.unknown_km):
        where.append(t("Damage by shaking is unlikely."))
    paragraphs = [t.paragraph(*whole), t.paragraph(*where), _other_choice(t, findings)]
    return [paragraph for paragraph in paragraphs if paragraph]


def _cost(t: Words, findings: ScenarioFindings) -> str:
    loss = findings.company.loss
    count = len(findings.routes)
    routes = findings.routes[0].name if count == 1 else t("these {count} routes", count=count)
    cost = t(
        "about {mean} in repairs ({spread})",
        mean=t.money(loss.mean),
        spread=company_page.spread_in_words(t, loss),
    )
    if not findings.has_damage:
        cost = t("only {mean} in repairs, on average", mean=t.money(loss.mean))
    if findings.is_recorded:
        return t("The recorded shaking costs {routes} {cost}.", routes=routes, cost=cost)
    if findings.earthquake is None:
        return t("The shaking on this map would cost {routes} {cost}.", routes=routes, cost=cost)
    if named := findings.earthquake.named:
        return t(
            "The {earthquake} would cost {routes} {cost}.",
            earthquake=named.name,
            routes=routes,
            cost=cost,
        )
    return t(
        "This earthquake ({earthquake}) would cost {routes} {cost}.",
        earthquake=earthquake_in_words(t, findings.earthquake),
        routes=routes,
        cost=cost,
    )


def _most_repairs(t: Words, route: RouteInEarthquake) -> str:
    damage = route.damage
    return t(
        "{name} needs the most repairs, about {mean} (the mean; 5 to 95%: {low} to {high}).",
        name=route.name,
        mean=t.money(damage.loss_mean),
        low=t.amount(damage.loss_p5),
        high=t.amount(damage.loss_p95),
    )


def _closure(t: Words, route: RouteInEarthquake) -> str:
    closure = route.closure
    if closure.days_p50 is None:
        return ""
    if not closure.days_p95:
        return t("A closure is unlikely.")
    if not closure.days_p50:
        chance = percent(closure.closure_probability or 0)
        return t(
            "The line probably stays open: the chance of a closure is {chance}.", chance=chance
        )
    days = closure_in_words(
        t, closure.days_p50, closure.days_p5 or 0, closure.days_p95, closure.record
    )
    return t("The line is closed for {days}.", days=days)


def _by_section(t: Words, route: RouteInEarthquake, sections: Sequence[SectionFigures]) -> str:
    """A long line reopens in parts, most of them long before the whole."""
    medians = [section.days_p50 for section in sections if section.days_p50 is not None]
    if len(medians) < 2 or max(medians) < 1 or max(medians) < _TELLING_FACTOR * min(medians):
        return ""
    return t(
        "Between two stations, the median runs from {shortest} to {longest}.",
        shortest=closure_text(t, min(medians), route.closure.record),
        longest=closure_text(t, max(medians), route.closure.record),
    )


def _shaking_in_words(t: Words, findings: ScenarioFindings) -> str:
    track = findings.track
    highest = damage_page.class_name(t, track.highest)
    jma_class = track.telling_class
    if jma_class is None or jma_class == track.highest:
        return t("The intensity along the track reaches {highest}.", highest=highest)
    return t(
        "The intensity reaches {highest}, and is {name} or more on {km:,.1f} km.",
        highest=highest,
        name=damage_page.class_name(t, jma_class),
        km=track.km_from(jma_class),
    )


def _other_choice(t: Words, findings: ScenarioFindings) -> str:
    """Give the loss under the other likely assumption, if that tells another story."""
    other = findings.other_choice
    if other is None:
        return ""
    smaller, larger = sorted((findings.loss_mean, other.loss_mean))
    if larger <= _TELLING_FACTOR * smaller or larger < findings.least_repair:
        return ""
    other_loss = t.money(other.loss_mean)
    if other.depth_km is None:
        return t(
            "The kind of earthquake is assumed to be a subduction one, and that matters. If the "
            "map is of an inland fault, the repairs would be about {loss}.",
            loss=other_loss,
        )
    consequence = t(
        "If it were {kind}, at a depth of {depth_km:.0f} km, the repairs would be about {loss}.",
        kind=_kind_in_words(t, other),
        depth_km=other.depth_km,
        loss=other_loss,
    )
    return t.paragraph(_what_is_assumed(t, other), consequence)


def _kind_in_words(t: Words, other: OtherChoice) -> str:
    if other.tectonic == "slab":
        return t("inside the subducting plate")
    return t("on the boundary of the plates")


def _what_is_assumed(t: Words, other: OtherChoice) -> str:
    if len(other.assumed) > 1:
        return t("The earthquake's depth and kind are assumed, and they matter.")
    if "depth_km" in other.assumed:
        return t("The earthquake's depth is assumed, and it matters.")
    return t("The earthquake's kind is assumed, and it matters.")
