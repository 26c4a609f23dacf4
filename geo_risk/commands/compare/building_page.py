"""This part of the page says what the way of building does to a contest, and what it costs."""

from collections import defaultdict
from collections.abc import Sequence

from geo_risk.commands.compare.contest_page import ContestWords, index_name
from geo_risk.commands.compare.findings import Alternative, LeadParts, Standing, WayCase
from geo_risk.common.wording import rough, signed
from geo_risk.report.blocks import Table
from geo_risk.report.words import Words

_NEGLIGIBLE = 0.005
"""A part that is no more than this share of a lead is told as none."""
_COST_DIGITS = 4


def paragraph(words: ContestWords) -> str:
    """Say where the lead comes from, and whether the order holds under each way of building."""
    return words.t.paragraph(_source_of_lead(words), _order_by_way(words))


def _source_of_lead(words: ContestWords) -> str:
    t = words.t
    contest = words.contest
    by_route = {parts.route: parts for parts in contest.lead_parts or ()}
    parts = by_route.get(contest.rival.route)
    if parts is None or contest.outcome == "tie" or not (parts.from_route or parts.from_building):
        return ""
    pair = {"name": parts.reference, "second": parts.route}
    negligible = _NEGLIGIBLE * abs(parts.ael_difference)
    if abs(parts.from_building) <= negligible:
        if contest.is_only_noise:
            return ""
        text = t(
            "{name} and {second} differ in annual loss because of their routes and the structures "
            "that those call for, and not because of the way of building.",
            **pair,
        )
    elif abs(parts.from_route) <= negligible:
        text = t(
            "{name} and {second} would lose the same if they were built alike, so their "
            "difference in annual loss comes from the way of building.",
            **pair,
        )
    else:
        text = t(
            "{name} loses {route} a year than {second} because of its route, and {building} "
            "because of the way it is built.",
            **pair,
            route=_less_or_more(t, parts.from_route),
            building=_less_or_more(t, parts.from_building),
        )
    return t("On like terms, {text}", text=text) if contest.like_terms else text


def _less_or_more(t: Words, saving: float) -> str:
    amount = t.money(abs(saving))
    return t("{amount} less", amount=amount) if saving > 0 else t("{amount} more", amount=amount)


def _order_by_way(words: ContestWords) -> str:
    t = words.t
    contest = words.contest
    cases = contest.ways or []
    ways_by_change = defaultdict(list)
    for case in cases:
        if change := _change(words, case):
            ways_by_change[change].append(t.name(case.way))
    changes = [
        t("If all new track is built {ways}, {change}.", ways=_either(t, ways), change=change)
        for change, ways in ways_by_change.items()
    ]
    if not cases or contest.outcome == "tie":
        return t.paragraph(*changes)
    every_way = _either(t, [t.name(case.way) for case in cases])
    if {contest.outcome, *(case.outcome for case in cases)} == {"too_close"}:
        return t("No line has a clear lead, whether new track is built {ways}.", ways=every_way)
    if all(case.order_holds for case in cases):
        opening = t("The order holds whether new track is built {ways}.", ways=every_way)
    elif all(case.holds for case in cases):
        opening = t(
            "{name} stays first whether new track is built {ways}, but the others change places.",
            name=words.first.route,
            ways=every_way,
        )
    else:
        opening = t("Another way of building would change the order.")
    return t.paragraph(opening, *changes)


def _change(words: ContestWords, case: WayCase) -> str:
    """Say how a way of building changes the verdict, if it does."""
    t = words.t
    leader = case.standings[0].route
    if case.outcome == "tie":
        *names, last = case.lowest
        is_news = words.contest.outcome != "tie" or not case.holds
        return t("{name} and {second} tie", name=t.join(names), second=last) if is_news else ""
    if case.outcome == "clear":
        return "" if leader == words.contest.winner else t("{name} wins", name=leader)
    if case.holds and words.contest.outcome == "too_close":
        return ""
    return t("{name} is first, but the lead is too close to tell", name=leader)


def _either(t: Words, choices: Sequence[str]) -> str:
    *others, last = choices
    return t("{first} or {last}", first=t.join(others), last=last) if others else last


def tables(unit: str, words: ContestWords) -> list[Table]:
    """Return the tables behind the paragraph."""
    found = []
    if words.contest.lead_parts:
        found.append(_parts_table(unit, words, words.contest.lead_parts))
    if words.contest.ways:
        found.append(_ways_table(unit, words, words.contest.ways))
    return found


def _parts_table(unit: str, words: ContestWords, lead_parts: Sequence[LeadParts]) -> Table:
    t = words.t
    rows = []
    for parts in lead_parts:
        amounts = [parts.ael_difference, parts.from_route, parts.from_building]
        largest = max(map(abs, amounts))
        rows.append([parts.route, *(signed(amount, largest) for amount in amounts)])
    headers = [t("Route"), t("Difference"), t("From the route"), t("From the way of building")]
    note = t(
        "The figures are each line's annual expected loss above that of {best}, in {unit}. The "
        "route's part is what would remain if both were new, and built in the same way and to the "
        "same design. It includes the tunnels and bridges that the land calls for.",
        best=words.first.route,
        unit=unit,
    )
    if words.contest.like_terms:
        note = t.paragraph(note, t("These are on like terms."))
    return Table(t("The route, or the way of building?"), headers, rows, note)


def _ways_table(unit: str, words: ContestWords, cases: Sequence[WayCase]) -> Table:
    t = words.t
    contest = words.contest

    def row(label: str, standings: Sequence[Standing], outcome: str) -> list[str]:
        values = {standing.route: standing.value for standing in standings}
        lowest = standings[0].route
        if outcome == "tie":
            lowest = t("A tie")
        elif outcome == "too_close":
            lowest = t("{place} ({text})", place=lowest, text=t("too close to tell"))
        # Routes that lie far apart as planned can come close in another way.
        digits = max(words.digits, 3)
        return [label, *(rough(values[name], digits) for name in contest.order), lowest]

    rows = [row(t("as planned"), contest.standings, contest.outcome)]
    rows += [row(t.name(case.way), case.standings, case.outcome) for case in cases]
    index = index_name(t, words.index)
    sentences = [
        t("The figures are each line's {index}, in {unit}.", index=index, unit=unit),
        t("Existing track and stated structures stay as they are."),
    ]
    if contest.like_terms:
        sentences[1] = t("These are on like terms.")
    if words.index == "ael":
        sentences.append(t("They leave out what each way costs to build."))
    elif any(words.routes[name].cost_by_structure is None for name in contest.order):
        sentences.append(t("A cost that is given for a route, or per km, is the same in each row."))
    headers = [t("New track"), *contest.order, t("Lowest")]
    return Table(t("If new track is built another way"), headers, rows, t.paragraph(*sentences))


def cost_tables(t: Words, unit: str, routes: Sequence[Alternative]) -> list[Table]:
    """Return the table of what unit costs add up to, if they price any route."""
    rows = []
    for route in routes:
        if route.cost_by_structure is None:
            continue
        for part in route.cost_by_structure:
            amounts = [f"{part.unit_cost:,.10g}", rough(part.cost, _COST_DIGITS)]
            rows.append([route.name, t.name(part.structure), f"{part.km:,.2f}", *amounts])
        total_km = sum(part.km for part in route.cost_by_structure)
        total = rough(route.construction_cost, _COST_DIGITS)
        rows.append([route.name, t("Total"), f"{total_km:,.2f}", "", total])
    if not rows:
        return []
    headers = [t("Route"), t("Structure"), t("To build, km"), t("Cost per km"), t("Cost")]
    note = t(
        "In {unit}. This covers the structures only, and not land, track, systems or stations. "
        "Existing track costs nothing to build.",
        unit=unit,
    )
    return [Table(t("Construction cost by structure"), headers, rows, note)]
