"""This part of the page says how a contest came out, and no more than is known."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property

from geo_risk.commands.compare.findings import (
    ALL_STRUCTURES,
    TIE,
    Alternative,
    Contest,
    Index,
    LikeTerms,
    SensitivityCase,
    Standing,
    UnlikeStretch,
)
from geo_risk.commands.compare.ranking import MEDIAN_SHIFT
from geo_risk.common.wording import fine_percent, percent, rough
from geo_risk.report.blocks import Card
from geo_risk.report.words import Words
from geo_risk.study.page_parts.annual_loss import years_ahead
from geo_risk.study.page_parts.places import place_in_words

MOST_NAMED = 3
_UNSURE_BELOW = 0.8
_SURE_ABOVE = 0.9
_ALL_BUT_CERTAIN = 0.99
_FEWEST_COST_DIGITS = 4
_MOST_COST_DIGITS = 8
_MOSTLY = 0.5
_MOST_CARDS = 5


@dataclass(frozen=True)
class ContestWords:
    """ContestWords writes a contest's figures, in the same way for sentences, cards and tables."""

    t: Words
    contest: Contest
    index: Index
    routes: Mapping[str, Alternative]

    @property
    def first(self) -> Standing:
        return self.contest.standings[0]

    @cached_property
    def digits(self) -> int:
        """Return how many significant digits it takes to show the margin in the totals."""
        rival = self.contest.rival
        if self.index == "ael":
            look_alike = rough(self.first.value) == rough(rival.value)
            return 3 if look_alike and self.contest.outcome != "tie" else 2
        if self.contest.outcome == "tie":
            return _FEWEST_COST_DIGITS
        places_apart = math.floor(math.log10(rival.value)) - math.floor(math.log10(rival.margin))
        return min(max(places_apart + 3, _FEWEST_COST_DIGITS), _MOST_COST_DIGITS)

    @property
    def loss_digits(self) -> int:
        return self.digits if self.index == "ael" else 2

    @property
    def shows_chances(self) -> bool:
        """Within the noise, a high chance only measures where the segments happen to be cut."""
        is_tie = self.contest.outcome == "tie"
        return self.first.chance is not None and not (is_tie or self.contest.is_only_noise)

    def chance(self, standing: Standing) -> str:
        """A chance is never shown as near certainty while a plausible change reverses the order."""
        assert standing.chance is not None
        highest_shown = _SURE_ABOVE if self._flips else _ALL_BUT_CERTAIN
        if standing.chance > highest_shown:
            return f">{highest_shown:.0%}"
        if standing.chance < 1 - highest_shown:
            return f"<{1 - highest_shown:.0%}"
        return percent(standing.chance)

    @property
    def noise(self) -> str:
        return fine_percent(self.contest.noise / self.contest.standings[1].value)

    def cards(self) -> list[Card]:
        t = self.t
        rival = self.contest.rival
        title = t("Lowest {index}", index=index_name(t, self.index))
        if self.contest.like_terms:
            title = t("{title}, on like terms", title=title)
        lead = fine_percent(rival.margin_share)
        match self.contest.outcome:
            case "tie":
                cards = [Card(title, t("A tie"), t.join(self._tied))]
            case "too_close":
                pair = t.join([self.first.route, rival.route])
                cards = [Card(title, t("Too close to tell"), pair), Card(t("They differ by"), lead)]
            case "clear":
                cards = [
                    Card(title, self.first.route, self._winning_amount()),
                    Card(t("Lower than the next by"), lead, rival.route),
                ]
        if self.shows_chances:
            cards.append(
                Card(t("Chance of being lowest"), self.chance(self.first), self.first.route)
            )
        if self.first.earthquake_share is not None:
            share = fine_percent(self.first.earthquake_share)
            cards.append(Card(t("Earthquakes' share"), share, self.first.route))
        if self.contest.winner:
            count = len(self.contest.tested_cases)
            held = f"{count - len(self._flips)} / {count}"
            cards.append(Card(t("Lead holds in"), held, t("changes of assumption")))
        if self.contest.winner and len(cards) < _MOST_CARDS and (ways := self.contest.ways):
            held = f"{sum(case.holds for case in ways)} / {len(ways)}"
            cards.append(Card(t("Stays first in"), held, t("ways of building")))
        return cards

    def _winning_amount(self) -> str:
        t = self.t
        amount = t.money(self.first.value, self.digits)
        ael_range = self.routes[self.first.route].ael_range
        is_own_ael = self.index == "ael" and not self.contest.like_terms
        if not is_own_ael or ael_range.ael_p5 is None or ael_range.ael_p95 is None:
            return amount
        low = t.amount(ael_range.ael_p5)
        high = t.amount(ael_range.ael_p95)
        return t("{unit} (5–95%: {low}–{high})", unit=amount, low=low, high=high)

    def headline(self) -> str:
        """Say who leads, by how much and why, and how sure that is."""
        t = self.t
        lead = self._lead()
        if self.contest.like_terms:
            lead = t("On like terms, {text}", text=lead)
        return t.paragraph(lead, self._costs(), self._main_cause(), self._sureness())

    @property
    def _tied(self) -> list[str]:
        lowest = self.first.value
        return [row.route for row in self.contest.standings if row.value <= lowest * TIE]

    def _lead(self) -> str:
        t = self.t
        rival = self.contest.rival
        index = index_name(t, self.index)
        lowest = t.money(self.first.value, self.digits)
        other = t.amount(rival.value, self.digits)
        lead = fine_percent(rival.margin_share)
        if self.contest.outcome == "tie":
            *names, last = self._tied
            return t(
                "{name} and {second} tie on {index}, at {own}.",
                name=t.join(names),
                second=last,
                index=index,
                own=lowest,
            )
        pair = {"name": self.first.route, "second": rival.route, "index": index, "own": lowest}
        if self.contest.outcome == "too_close":
            if other == t.amount(self.first.value, self.digits):
                return t(
                    "{name} and {second} are too close to tell apart: the {index} of each is "
                    "about {own}.",
                    **pair,
                )
            return t(
                "{name} and {second} are too close to tell apart on {index}: {own} against "
                "{other}, a difference of {lead}.",
                **pair,
                other=other,
                lead=lead,
            )
        if self.index == "life_cycle_cost":
            lead = t("{place} ({text})", place=t.amount(rival.margin), text=lead)
        return t(
            "{name} has the lowest {index}: {own}, which is {lead} below the {other} of {second}.",
            **pair,
            other=other,
            lead=lead,
        )

    def _sureness(self) -> str:
        t = self.t
        if self.contest.outcome == "tie":
            return ""
        if self.contest.is_only_noise:
            return t(
                "A difference of up to {noise} can come merely from where the lines are cut into "
                "segments.",
                noise=self.noise,
            )
        if not self.shows_chances:
            return ""
        return t(
            "Given what is unsure, the chance that {name} is really the lowest is {chance}.",
            name=self.first.route,
            chance=self.chance(self.first),
        )

    def _costs(self) -> str:
        t = self.t
        costs = []
        shares = []
        for standing in (self.first, self.contest.rival):
            if standing.construction_cost is None or standing.earthquake_share is None:
                return ""
            costs.append(standing.construction_cost)
            shares.append(fine_percent(standing.earthquake_share))
        return t(
            "They cost {own} and {other} to build, and earthquakes make up {first} and {second} of "
            "their totals.",
            own=t.money(costs[0], self.digits),
            other=t.amount(costs[1], self.digits),
            first=shares[0],
            second=shares[1],
        )

    def _main_cause(self) -> str:
        if self.index != "ael" or not self.contest.winner:
            return ""
        gap = self.contest.differences[0]
        by_cause = dict(zip(cause_names(self.t), astuple(gap.causes), strict=True))
        main_cause = max(by_cause, key=by_cause.__getitem__)
        return self.t("Their annual expected losses differ mainly by {cause}.", cause=main_cause)

    def unlike_terms(self) -> str:
        """Say why the headline is not that of the routes' own figures, if it is not."""
        t = self.t
        like_terms = self.contest.like_terms
        if not like_terms:
            return ""
        if set(like_terms.mapped) & set(like_terms.assumed):
            why = t(
                "As they stand, these are not like terms: in places, the structures of one line "
                "come from the map where those of another are assumed."
            )
        else:
            why = t(
                "As they stand, these are not like terms: the structures of {mapped} come from the "
                "map where those of {assumed} are assumed.",
                mapped=t.join(like_terms.mapped),
                assumed=t.join(like_terms.assumed),
            )
        where = [
            t(
                "{name} is off the mapped track {place}.",
                name=row.route,
                place=place_in_words(t, row.stretch, row.lon, row.lat),
            )
            for row in off_track(like_terms, self.routes)[:1]
        ]
        own_ael = {name: self.routes[name].ael for name in like_terms.order}
        amounts = with_amounts(t, own_ael, self.loss_digits)
        if anew := like_terms.built_anew:
            ways = dict.fromkeys(t.name(way) for ways in anew.values() for way in ways)
            how = t(
                "Like terms take {names} as new there too, built {ways} and to the same design. "
                "Without that, the annual expected losses are {amounts}.",
                names=t.join(list(anew)),
                ways=t.join(list(ways)),
                amounts=amounts,
            )
        else:
            how = t(
                "Like terms assume the structures of every line there. Without that, the annual "
                "expected losses are {amounts}.",
                amounts=amounts,
            )
        return t.paragraph(why, *where, how, self._change_of_leader(like_terms))

    def _change_of_leader(self, like_terms: LikeTerms) -> str:
        leader = min(like_terms.order, key=lambda name: self.routes[name].value_of(self.index))
        if leader == like_terms.best:
            return ""
        return self.t(
            "{leader} would then come first, but on like terms, {name} does at least as well.",
            leader=leader,
            name=like_terms.best,
        )

    @cached_property
    def _flips(self) -> list[SensitivityCase]:
        return [case for case in self.contest.tested_cases if not case.holds]

    def robustness(self) -> str:
        """Say whether the winner stays the winner under other assumptions."""
        t = self.t
        if not self.contest.winner:
            return ""
        chance = self.first.chance
        if self._flips:
            cases = [
                t(
                    "{place} ({text})",
                    place=change_name(t, case, self.routes.values()),
                    text=case.best,
                )
                for case in self._flips[:MOST_NAMED]
            ]
            if len(self._flips) > MOST_NAMED:
                cases.append(t("and more"))
            if chance is not None and chance > _SURE_ABOVE:
                return t(
                    "That chance leaves out some larger changes. Another route wins with: {cases}.",
                    cases=t.join(cases),
                )
            return t("The lead is not firm. Another route wins with: {cases}.", cases=t.join(cases))
        holds_in_every_way = all(case.holds for case in self.contest.ways or ())
        if holds_in_every_way and chance is not None and chance < _UNSURE_BELOW:
            return t("No single change of assumption reverses the lead, but it is unsure.")
        if all(case.tested for case in self.contest.sensitivity):
            return t("The lead survives plausible changes of fragility and occurrence.")
        return t("The lead survives plausible changes of fragility. Occurrence is not tested.")


def off_track(like_terms: LikeTerms, routes: Mapping[str, Alternative]) -> Sequence[UnlikeStretch]:
    """Return where lines that are mostly on the mapped track leave it, the longest first."""
    rows = [
        row
        for row in like_terms.stretches
        if row.is_assumed and routes[row.route].description.mix_assumed < _MOSTLY
    ]
    return sorted(rows, key=lambda row: row.stretch.start_km - row.stretch.end_km)


def with_amounts(t: Words, amounts: Mapping[str, float], digits: int = 2) -> str:
    texts = [
        t("{amount} for {name}", name=name, amount=t.money(amount, digits))
        for name, amount in amounts.items()
    ]
    return t.join(texts)


def index_name(t: Words, index: Index) -> str:
    names = {
        "life_cycle_cost": t("life-cycle cost"),
        "ael": t("annual expected loss"),
        "ael_per_km": t("AEL per km"),
        "var_99": t("100-year loss"),
        "tvar_99": "Tail-VaR",
    }
    return names[index]


def cause_names(t: Words) -> list[str]:
    """Name the fields of `Causes`, in their order."""
    return [t("length"), t.name("ground"), t("structure mix"), t("regional hazard")]


def change_name(t: Words, case: SensitivityCase, routes: Iterable[Alternative]) -> str:
    what = t("all structures") if case.case == ALL_STRUCTURES else t.name(case.case)
    match case.change:
        case "stronger":
            return t("{what} {median_shift} times stronger", what=what, median_shift=MEDIAN_SHIFT)
        case "weaker":
            return t("{what} {median_shift} times weaker", what=what, median_shift=MEDIAN_SHIFT)
        case "occurrence":
            is_ahead = case.case == "renewal"
            return years_ahead(t, list(routes)) if is_ahead else t("the long-term average")
        case "correlation":
            return t("correlation: {what}", what=what)
