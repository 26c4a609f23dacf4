"""Every sentence, card and cell of a comparison's first page is checked against summary.json.

A sentence that none of the patterns here knows fails the test.
"""

import html
import re
from decimal import Decimal

import pytest
from pytest import approx

import geo_risk
from geo_risk.report.words import Words
from tests.commands.compare.made_up_lines import (
    BENT,
    SWERVING,
    bent,
    compare,
    plain_with_a_hill,
    with_columns,
)
from tests.made_up import geojson
from tests.routes.track_map.drawn_map import LINE, line, tiles_of, track, written

PART = line((0, 0), (0, 2000))
THREE = {"Direct": LINE, "Wide": bent(2500), "Wider": bent(-4000)}
MAPPED = {"track_map": "raised"}
HILL = {"terrain": plain_with_a_hill}
UNIT_COSTS = {"unit_costs": {"embankment": 2000, "viaduct": 4000, "tunnel": 9000}}
CASES = {
    "clear": (THREE, {}),
    "clear without a fit": (THREE, {"library": "omine-2011"}),
    "fragile": (
        with_columns({"Dug": LINE, "Banked": LINE}, structure=["tunnel", "embankment"]),
        {"library": "omine-2011"},
    ),
    "unlikely": ({"Direct": LINE, "Bent": BENT}, {}),
    "noise": ({"Direct": LINE, "Bent": bent(400)}, {"mix": "viaduct=1"}),
    "hairline": ({"Direct": LINE, "Bent": bent(20)}, {"mix": "viaduct=1"}),
    "tie": ({"Direct": LINE, "Twin": LINE}, {}),
    "tie of three": ({"Direct": LINE, "Twin": LINE, "Triplet": LINE, "Wide": bent(2500)}, {}),
    "tie with costs": ({"Direct": LINE, "Twin": LINE}, {"cost_per_km": 50_000}),
    "small saving": (THREE, {"costs": {"Direct": 300_900, "Wide": 300_000, "Wider": 340_000}}),
    "exact saving": (
        THREE,
        {"costs": {"Direct": 300_900, "Wide": 300_000, "Wider": 340_000}, "cost_error": 0},
    ),
    "large saving": (THREE, {"costs": {"Direct": 900_000, "Wide": 500_000, "Wider": 200_000}}),
    "off the track": ({"Direct": LINE, "Copy": SWERVING}, MAPPED),
    "off the track, of three": ({"Direct": LINE, "Copy": SWERVING, "Wide": bent(2500)}, MAPPED),
    "mapped and drawn": (THREE, MAPPED),
    "mapped with costs": (
        THREE,
        MAPPED | {"costs": {"Direct": 900_000, "Wide": 500_000, "Wider": 200_000}},
    ),
    "mapped, with old gaps": (THREE, MAPPED | {"build": "existing"}),
    "mapped and on a profile": ({"Direct": LINE, "Wide": bent(-4000)}, MAPPED | HILL),
    "mapped with unit costs": (THREE, MAPPED | HILL | UNIT_COSTS),
    "clear, built alike": ({"Direct": LINE, "Wider": bent(-4000)}, HILL | {"build": "elevated"}),
    "clear, built in two ways": (
        {"Direct": LINE, "Twin": LINE},
        HILL | {"build": {"Direct": "elevated", "Twin": "underground"}},
    ),
    "clear by its way of building": (
        THREE,
        HILL | {"build": {"Wider": "at-grade", "*": "elevated"}},
    ),
    "tie of new lines": ({"Direct": LINE, "Twin": LINE}, {"build": "elevated"}),
    "unlike ends": ({"Direct": LINE, "Part": PART}, {}),
    "unlike ends with costs": ({"Direct": LINE, "Part": PART}, {"cost_per_km": 9000}),
    "a pair and a stranger": ({"Part": PART, "Wide": bent(2500), "Direct": LINE}, MAPPED),
}
OUTCOMES = {
    "clear": ("clear", "fragile", "exact saving", "large saving", "mapped"),
    "too_close": ("unlikely", "noise", "hairline", "small saving", "off the track"),
    "tie": ("tie",),
    "different_ends": ("unlike ends", "a pair"),
}
AMOUNT = r"([\d,.]*\d)(?: million JPY)?"
SHARE = r"([<>]?[\d.]+%)"
INDEX = "(?:annual expected loss|life-cycle cost)"
WAYS = r"((?:elevated|underground|at-grade|, | or )+)"
INDEX_KEYS = {
    "annual expected loss": "ael",
    "AEL per km": "ael_per_km",
    "100-year loss": "var_99",
    "Tail-VaR": "tvar_99",
}


def shows(text, value):
    """Say whether a printed amount is this value, rounded at its last digit that counts."""
    number = Decimal(text.replace(",", ""))
    last_place = (number if "." in text else number.normalize()).as_tuple().exponent
    second_place = number.adjusted() - 1
    return abs(float(number) - value) <= 0.5001 * 10 ** min(last_place, second_place)


def shows_share(text, share):
    bound = float(text.strip("<>%")) / 100
    if text[0] in "<>":
        return share < bound if text[0] == "<" else share > bound
    return abs(bound - share) <= (0.00051 if "." in text else 0.0051)


class Checker:
    """Each method's docstring is the pattern of a sentence, and its body checks what that says."""

    def __init__(self, summary):
        self.comparison = summary["comparison"]
        self.routes = {route["name"]: route for route in summary["routes"]}
        self.by = self.comparison["by"]
        [self.contest] = self.comparison["contests"] or [None]
        if self.contest:
            self.standings = {row["route"]: row for row in self.contest["standings"]}
            self.first = self.contest["standings"][0]
            self.cases = [case for case in self.contest["sensitivity"] if case["tested"]]
            self.flips = [case for case in self.cases if case["best"] != self.first["route"]]
            self.ways = {case["way"]: case for case in self.contest.get("ways", [])}
        self.rival = None

    def check(self, sentence):
        is_verdict = re.search("has the lowest|too close to tell|tie on", sentence)
        if is_verdict and not sentence.startswith("If all new track"):
            assert sentence.startswith("On like terms, ") == bool(self.contest["like_terms"])
            assert self.by.replace("ael", "annual expected loss") in sentence.replace(
                "life-cycle cost", "life_cycle_cost"
            )
        if re.search("because of|built alike", sentence):
            assert sentence.startswith("On like terms, ") == bool(self.contest["like_terms"])
        sentence = sentence.removeprefix("On like terms, ")
        for name in (name for name in dir(self) if name.startswith("says_")):
            method = getattr(self, name)
            pattern = " ".join(method.__doc__.split()).format(a=AMOUNT, s=SHARE, i=INDEX, w=WAYS)
            if match := re.fullmatch(pattern, sentence):
                return method(*match.groups())
        pytest.fail(f"Nothing checks: {sentence}")

    def value(self, name):
        """Work the deciding index out again, from the route's own entry."""
        route = self.routes[name]
        ael = route.get("ael_on_like_terms", route["ael"])
        if self.by == "ael":
            return ael
        return route["construction_cost"] + sum(ael / 1.04**year for year in range(1, 51))

    def lead_over(self, name):
        return 1 - self.value(self.first["route"]) / self.value(name)

    def is_lowest(self, name):
        return self.value(name) == approx(min(map(self.value, self.standings)), rel=1e-9)

    def says_who_wins(self, name, own, margin, lead, other, second):
        r"""(\w+) has the lowest {i}: {a}, which is (?:{a} \()?{s}\)? below the {a} of (\w+)\."""
        assert self.contest["winner"] == name
        assert [name, second] == sorted(self.standings, key=self.value)[:2]
        assert (margin is not None) == (self.by == "life_cycle_cost")
        assert margin is None or shows(margin, self.value(second) - self.value(name))
        self.check_pair(name, second, own, other, lead)

    def says_too_close(self, name, second, own, other, lead):
        r"""(\w+) and (\w+) are too close to tell apart on {i}: {a} against {a}, a difference of
        {s}\."""
        self.check_too_close(name, second)
        self.check_pair(name, second, own, other, lead)

    def says_about_the_same(self, name, second, own):
        r"""(\w+) and (\w+) are too close to tell apart: the {i} of each is about {a}\."""
        self.check_too_close(name, second)
        assert shows(own, self.value(name))
        assert shows(own, self.value(second))

    def check_too_close(self, name, second):
        assert (self.contest["outcome"], self.contest["winner"]) == ("too_close", None)
        assert self.is_lowest(name)
        is_noise = self.value(second) - self.value(name) <= self.contest["noise"]
        assert is_noise or self.first["chance"] < 0.6
        self.rival = second

    def check_pair(self, name, second, own, other, lead):
        assert own != other
        assert shows(own, self.value(name))
        assert shows(other, self.value(second))
        assert shows_share(lead, self.lead_over(second))
        self.rival = second

    def says_a_tie(self, names, last, own):
        r"""([\w, ]+) and (\w+) tie on {i}, at {a}\."""
        assert (self.contest["outcome"], self.contest["winner"]) == ("tie", None)
        assert {*names.split(", "), last} == set(filter(self.is_lowest, self.standings))
        assert shows(own, self.value(last))
        self.rival = list(self.standings)[1]

    def says_the_noise(self, noise):
        r"""A difference of up to {s} can come merely from where the lines are cut into
        segments\."""
        assert self.first["chance"] is None or self.first["chance"] >= 0.6
        assert shows_share(noise, self.contest["noise"] / self.value(self.rival))

    def says_the_chance(self, name, chance):
        r"""Given what is unsure, the chance that (\w+) is really the lowest is {s}\."""
        assert self.is_lowest(name)
        assert shows_share(chance, self.standings[name]["chance"])
        assert chance != ">99%" or not self.flips

    def says_the_costs(self, own, other, own_share, other_share):
        r"""They cost {a} and {a} to build, and earthquakes make up {s} and {s} of their totals\."""
        pairs = [(self.first["route"], own, own_share), (self.rival, other, other_share)]
        for name, cost, share in pairs:
            construction = self.routes[name]["construction_cost"]
            assert shows(cost, construction)
            assert shows_share(share, 1 - construction / self.value(name))

    def says_the_cause(self, cause):
        r"""Their annual expected losses differ mainly by ([\w ]+)\."""
        [gap] = [row for row in self.contest["differences"] if row["route"] == self.rival]
        largest = max(("length", "ground", "structure_mix", "hazard"), key=gap.get)
        assert cause.replace(" ", "_").endswith(largest)

    def says_unlike_terms(self, mapped, assumed):
        r"""As they stand, these are not like terms: the structures of ([\w, ]+) come from the map
        where those of ([\w, ]+) are assumed\."""
        assert all(self.routes[name]["mapped_km"] for name in mapped.split(", "))
        assert all(self.routes[name]["mix_assumed"] for name in assumed.split(", "))

    def says_unlike_both_ways(self):
        r"""As they stand, these are not like terms: in places, the structures of one line come
        from the map where those of another are assumed\."""
        routes = [self.routes[name] for name in self.standings]
        assert any(route["mapped_km"] and route["mix_assumed"] for route in routes)

    def says_where(self, name, start_km, end_km):
        r"""(\w+) is off the mapped track .* \(km ([\d.]+)–([\d.]+)\)\."""
        route = self.routes[name]
        off_km = route["length_km"] - route["mapped_km"]
        assert float(end_km) - float(start_km) == approx(off_km, abs=0.1)

    def says_what_like_terms_are(self):
        r"""Like terms assume the structures of every line there\."""
        assert "built_anew" not in self.contest["like_terms"]

    def says_what_is_built_anew(self, names, ways):
        r"""Like terms take ([\w, ]+) as new there too, built {w} and to the same design\."""
        assert list(self.contest["like_terms"]["built_anew"]) == names.split(", ")
        assumed = [self.routes[name] for name in self.contest["like_terms"]["assumed"]]
        in_use = {stretch["build"] for route in assumed for stretch in route.get("new_track", [])}
        assert set(ways.split(", ")) <= in_use

    def parts_of_lead(self, name, second):
        """Return the parts that come from the route and from the way of building."""
        assert (name, second) == (self.first["route"], self.rival)
        [parts] = [row for row in self.contest["lead_parts"] if row["route"] == second]
        lead = self.standings[second]["ael"] - self.standings[name]["ael"]
        assert parts["from_route"] + parts["from_building"] == approx(lead)
        return parts["from_route"], parts["from_building"]

    def says_it_is_the_route(self, name, second):
        r"""(\w+) and (\w+) differ in annual loss because of their routes and the structures that
        those call for, and not because of the way of building\."""
        from_route, from_building = self.parts_of_lead(name, second)
        assert abs(from_building) < 0.01 * abs(from_route)

    def says_it_is_the_building(self, name, second):
        r"""(\w+) and (\w+) would lose the same if they were built alike, so their difference in
        annual loss comes from the way of building\."""
        from_route, from_building = self.parts_of_lead(name, second)
        assert abs(from_route) < 0.01 * abs(from_building)

    def says_both_parts(self, name, route, route_word, second, building, building_word):
        r"""(\w+) loses {a} (less|more) a year than (\w+) because of its route, and {a} (less|more)
        because of the way it is built\."""
        said = [(route, route_word), (building, building_word)]
        for (amount, word), part in zip(said, self.parts_of_lead(name, second), strict=True):
            assert shows(amount, abs(part))
            assert (word == "less") == (part > 0)

    def orders_by_way(self):
        return [[row["route"] for row in case["standings"]] for case in self.ways.values()]

    def says_the_order_holds(self):
        r"""The order holds whether new track is built elevated, underground or at-grade\."""
        assert self.orders_by_way() == [list(self.standings)] * 3

    def says_no_way_decides(self):
        r"""No line has a clear lead, whether new track is built elevated, underground or
        at-grade\."""
        assert [case["winner"] for case in (self.contest, *self.ways.values())] == [None] * 4

    def says_the_first_stays(self, name):
        r"""(\w+) stays first whether new track is built elevated, underground or at-grade, but the
        others change places\."""
        assert [order[0] for order in self.orders_by_way()] == [name] * 3
        assert self.orders_by_way() != [list(self.standings)] * 3

    def says_the_order_depends(self):
        r"""Another way of building would change the order\."""
        leaders = {order[0] for order in self.orders_by_way()}
        has_tie = any(case["outcome"] == "tie" for case in self.ways.values())
        assert has_tie or leaders != {self.first["route"]}
        assert not self.comparison["robust"]

    def cases_of(self, ways):
        return [self.ways[way] for way in re.split(", | or ", ways)]

    def says_who_wins_in_a_way(self, ways, name):
        r"""If all new track is built {w}, (\w+) wins\."""
        assert {case["winner"] for case in self.cases_of(ways)} == {name}
        assert name != self.contest["winner"]

    def says_a_way_makes_it_close(self, ways, name):
        r"""If all new track is built {w}, (\w+) is first, but the lead is too close to tell\."""
        for case in self.cases_of(ways):
            assert (case["outcome"], case["standings"][0]["route"]) == ("too_close", name)

    def says_a_way_makes_a_tie(self, ways, name, second):
        r"""If all new track is built {w}, (\w+) and (\w+) tie\."""
        for case in self.cases_of(ways):
            values = {row["route"]: row["value"] for row in case["standings"]}
            assert [values[name], values[second]] == approx([min(values.values())] * 2)

    def says_the_own_losses(self, amounts):
        r"""Without that, the annual expected losses are (.*)\."""
        listed = re.findall(rf"{AMOUNT} for (\w+)", amounts)
        assert {name for _, name in listed} == set(self.standings)
        assert all(shows(amount, self.routes[name]["ael"]) for amount, name in listed)

    def says_the_other_leader(self, leader, name):
        r"""(\w+) would then come first, but on like terms, (\w+) does at least as well\."""
        assert leader == min(self.standings, key=lambda route: self.routes[route][self.by])
        assert self.is_lowest(name)

    def says_it_survives(self, occurrence):
        r"""The lead survives plausible changes of fragility( and occurrence)?\."""
        assert self.contest["winner"]
        assert not self.flips
        assert bool(occurrence) == any(case["change"] == "occurrence" for case in self.cases)

    def says_what_is_untested(self):
        r"""Occurrence is not tested\."""
        assert all(case["change"] != "occurrence" for case in self.cases)

    def says_it_is_unsure(self):
        r"""No single change of assumption reverses the lead, but it is unsure\."""
        assert not self.flips
        assert all(order[0] == self.first["route"] for order in self.orders_by_way())
        assert 0.6 <= self.first["chance"] < 0.8

    def says_it_is_not_firm(self):
        r"""(?:The lead is not firm|That chance leaves out some larger changes)\."""
        assert self.flips

    def says_who_else_wins(self, cases):
        r"""Another route wins with: (.*)\."""
        assert re.findall(r"\((\w+)\)", cases) == [case["best"] for case in self.flips[:3]]

    def says_another_index(self, indices, other, winner):
        r"""By ([\w, -]+), (\w+) is lower than (\w+)\."""
        assert winner == self.contest["winner"]
        for index in indices.split(", "):
            key = INDEX_KEYS[index]
            assert self.routes[other][key] < self.routes[winner][key]

    def says_the_indices_agree(self):
        r"""No other index clearly favours another route\."""
        winner = self.routes[self.contest["winner"]]
        for key in INDEX_KEYS.values():
            lowest = min(self.routes.values(), key=lambda route: route[key])
            errors = [route.get(f"{key}_error") or 0 for route in (winner, lowest)]
            assert winner[key] - lowest[key] <= max(2 * sum(errors), 0.1 * winner[key])

    def says_there_is_no_winner(self):
        r"""These lines do not all join the same places, so none is called the best\.|A line can
        lose less merely because it goes less far, or somewhere else\.|To rank them, give them the
        same ends\."""
        assert (self.comparison["outcome"], self.comparison["winner"]) == ("different_ends", None)

    def says_which_are_alternatives(self, names):
        r"""Of these, ([\w, ]+) join the same places\."""
        ends = {str(self.routes[name]["end"]) for name in names.split(", ")}
        assert len(ends) == 1


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    lines, options = CASES[request.param]
    if "track_map" in options:
        tiles = tiles_of([track(options["track_map"], 0, 6000)])
        options = options | {"track_map": written(tmp_path_factory.mktemp("tiles"), tiles)}
    if "terrain" in options:
        path = tmp_path_factory.mktemp("terrain") / "heights.tif"
        options = options | {"terrain": options["terrain"](path)}
    return request.param, compare(lines, **options)


def test_the_first_page_says_what_the_summary_does(case, tmp_path):
    name, result = case
    checker = Checker(result.summary)
    assert name.startswith(OUTCOMES[checker.comparison["outcome"]])
    report = (result.save(tmp_path) / "report.html").read_text("utf-8")
    paragraphs = re.findall(r'<p class="answer">(.*?)</p>', report)
    assert paragraphs
    for paragraph in paragraphs:
        for sentence in re.split(r"(?<=\.) (?=[A-Z])", html.unescape(paragraph)):
            checker.check(sentence)
    check_cards(result._page, checker)
    check_table(result._page.table, checker)
    check_tables_of_building(result._page, checker)
    check_japanese(result)


def check_cards(page, checker):
    verdict, *others = page.cards
    without_winner = {
        "tie": "A tie",
        "too_close": "Too close to tell",
        "different_ends": "No winner",
    }
    comparison = checker.comparison
    assert verdict.value == (comparison["winner"] or without_winner[comparison["outcome"]])
    for card in others:
        match card.label:
            case "Lower than the next by" | "They differ by":
                assert shows_share(card.value, checker.lead_over(checker.rival))
            case "Chance of being lowest":
                assert shows_share(card.value, checker.standings[card.unit]["chance"])
            case "Earthquakes' share":
                assert shows_share(card.value, checker.standings[card.unit]["earthquake_share"])
            case "Lead holds in":
                blocks = page.sections[0].blocks
                [table] = [block for block in blocks if block.title == "If the assumptions change"]
                lowest = [row[-1] for row in table.rows]
                assert card.value == f"{lowest.count(comparison['winner'])} / {len(lowest)}"
                assert lowest == [case["best"] for case in checker.cases]
            case "Stays first in":
                held = [
                    case["outcome"] != "tie" and case["standings"][0]["route"] == verdict.value
                    for case in checker.ways.values()
                ]
                assert card.value == f"{sum(held)} / 3"
            case route:
                assert shows(card.value, checker.routes[route]["ael"])


def check_table(table, checker):
    rows = [dict(zip(table.headers, row, strict=True)) for row in table.rows]
    assert {row["Route"] for row in rows} == set(checker.routes)
    standings = checker.standings if checker.contest else {}
    assert [row["Route"] for row in rows[: len(standings)]] == list(standings)
    for row in rows:
        name = row["Route"]
        route = checker.routes[name]
        assert shows(row["Annual expected loss (AEL)"], route["ael"])
        if "ael_on_like_terms" in route:
            assert shows(row["AEL on like terms"], route["ael_on_like_terms"])
        if checker.by == "life_cycle_cost":
            assert shows(row["Construction cost"], route["construction_cost"])
            assert shows(row["Life-cycle cost"], checker.value(name))
            share = 1 - route["construction_cost"] / checker.value(name)
            assert shows_share(row["Earthquakes' share"], share)
        if name in list(standings)[1:]:
            lead = re.search(SHARE, row["The first is lower by"])[1]
            assert shows_share(lead, checker.lead_over(name))
        else:
            assert row.get("The first is lower by", "–") == "–"
        if row.get("Chance of being lowest", "–") != "–":
            assert shows_share(row["Chance of being lowest"], standings[name]["chance"])


def check_tables_of_building(page, checker):
    tables = {block.title: block for block in page.sections[0].blocks}
    contest = checker.contest or {}
    ways = tables.get("If new track is built another way")
    assert bool(ways) == ("ways" in contest)
    if ways:
        for row, case in zip(ways.rows, [contest, *contest["ways"]], strict=True):
            cells = dict(zip(ways.headers, row, strict=True))
            assert cells["New track"] == case.get("way", "as planned")
            for standing in case["standings"]:
                assert shows(cells[standing["route"]], standing["value"])
            lowest = "A tie" if case["outcome"] == "tie" else case["standings"][0]["route"]
            assert cells["Lowest"].startswith(lowest)

    split = tables.get("The route, or the way of building?")
    assert bool(split) == ("lead_parts" in contest)
    if split:
        for (name, *cells), parts in zip(split.rows, contest["lead_parts"], strict=True):
            amounts = [parts[key] for key in ("ael_difference", "from_route", "from_building")]
            printed = [float(cell.replace("−", "-").replace(",", "")) for cell in cells]
            assert name == parts["route"]
            assert printed == approx(amounts, abs=0.01 * max(map(abs, amounts)))


def check_japanese(result):
    """The Japanese page has the same shares and names, and no English but those."""
    english, japanese = (" ".join(result._compose(Words(lang)).answer) for lang in ("en", "ja"))
    assert sorted(re.findall(SHARE, japanese)) == sorted(re.findall(SHARE, english))
    names = {route["name"] for route in result.summary["routes"]}
    assert set(re.findall("[A-Za-z]+", japanese)) <= names | {"km", "Tail", "VaR"}


def test_the_losses_of_the_decades_ahead_stand_in_a_table(small_world):
    result = geo_risk.compare({"Direct": LINE, "Bent": BENT}, **small_world, samples=2)
    page = result._page
    [table] = [block for block in page.sections[0].blocks if block.title == "The risk of each"]
    column = table.headers.index("Annual loss, 30 years from 2017")
    routes = {route["name"]: route for route in result.summary["routes"]}
    for row in table.rows:
        assert shows(row[column], routes[row[0]]["ael_renewal"])
        assert f"{row[column]} million JPY for {row[0]}" in page.answer[-1]


def test_each_contest_has_the_chart_of_its_own_causes():
    lines = {"Direct": LINE, "Wide": bent(2500), "Part": PART}
    lines["Detour"] = line((0, 0), (900, 1000), (0, 2000))
    blocks = compare(lines)._page.sections[0].blocks
    charts = [block for block in blocks if "by cause" in block.title]
    assert [(chart.key, chart.labels) for chart in charts] == [
        ("differences", ["Wide"]),
        ("differences_2", ["Detour"]),
    ]


def test_the_existing_track_of_a_completed_route_stands_on_the_first_page(tmp_path):
    existing = geojson(tmp_path / "existing.geojson", (LINE, {"name": "Amber"}))
    end = "{},{}".format(*LINE.coords[-1])
    lines = {"Short": line((0, 0), (600, 1000), (0, 2000)), "Wide": bent(2500)}
    table = compare(lines, along=existing, end=end, cost_per_km=9000)._page.table
    column = table.headers.index("Of that, existing track")
    assert {row[0]: row[column] for row in table.rows} == {"Short": "4.0", "Wide": "–"}
