"""What could change a decision, each with a rough factor by which it might move the answer."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from geo_risk.common.messages import term
from geo_risk.common.notes import Code
from geo_risk.common.wording import figure
from geo_risk.report.blocks import Caveat
from geo_risk.report.words import Words
from geo_risk.study.sections.annual_loss import other_occurrence
from geo_risk.study.sections.shared_blocks import Entry, Summary, mix_is_assumed
from geo_risk.vulnerability.structure import Structure

_WELL_OFF = 1.5
_FITTED_CURVES, _ASSUMED_CURVES, _ASSUMED_MIX = 2.0, 6.0, 1.5
"""About the misses in docs/validation.md."""


def cautions(
    t: Words, summary: Summary, segments: pd.DataFrame, structures: Mapping[str, Structure]
) -> list[str]:
    routes = summary["routes"]
    found = [*_of_curves(t, structures), *_of_mix(t, routes), *_of_lengths(t, summary, segments)]
    return [
        *found,
        *([] if "earthquake" in summary else [*_of_record(t, routes), *_of_occurrence(t, summary)]),
    ]


def _of_curves(t: Words, structures: Mapping[str, Structure]) -> Iterator[Caveat]:
    if any(structure.fitted for structure in structures.values()):
        text = t(
            "The damage functions are fitted to a few recorded earthquakes, and partly assumed. "
            "They miss past repair costs by a factor of about 2."
        )
        yield Caveat(text, _FITTED_CURVES)
    if assumed := t.join(
        [t.name(name) for name, one in structures.items() if one.assumed and not one.fitted]
    ):
        text = t(
            "The damage functions of {assumed} rest partly on assumptions, so rankings are firmer than amounts.",
            assumed=assumed,
        )
        yield Caveat(text, _ASSUMED_CURVES)


def _of_mix(t: Words, routes: Sequence[Entry]) -> Iterator[Caveat]:
    if (count := sum(map(mix_is_assumed, routes))) == len(routes):
        yield Caveat(
            t("The structure mix is assumed, not surveyed. The real one may move the hot spots."),
            _ASSUMED_MIX,
        )
    elif count:
        text = t(
            "On {count} of the routes the structure mix is assumed, not surveyed.", count=count
        )
        yield Caveat(text, _ASSUMED_MIX ** (count / len(routes)))


def _of_lengths(t: Words, summary: Summary, segments: pd.DataFrame) -> Iterator[Caveat]:
    total_km = segments["length_m"].sum() / 1000
    if len(filled := segments[segments["ground_filled"]]):
        km = filled["length_m"].sum() / 1000
        text = t(
            "{km} km lie over water or missing ground data, and take the nearest land cell, up to {far} km away.",
            km=figure(km, 2),
            far=figure(filled["ground_fill_km"].max(), 2),
        )
        yield Caveat(text, 1 + km / total_km, sums_up=Code.GROUND_FILLED)
    if shared := summary.get("shared_track"):
        text = t(
            "Totals count {km} km of shared track in each route that runs on it. Counted once, the track's "
            "expected loss is {once}.",
            km=figure(shared["length_km"]),
            once=t.money(shared["ael_once" if "ael" in shared else "loss_mean_once"]),
        )
        yield Caveat(text, 1 + shared["length_km"] / total_km, sums_up=Code.SHARED_TRACK)


def _of_record(t: Words, routes: Sequence[Entry]) -> Iterator[Caveat]:
    """Where the record of the costliest route's region lies well below or above the model."""
    record = max(routes, key=lambda route: route["ael"]).get("model_over_record")
    if not record or 1 / _WELL_OFF < record["since_1997"] < _WELL_OFF:
        return
    values = {
        "region": term(record["region"]),
        "since": record["since_1997"],
        "before": record["before_1997"],
    }
    if record["since_1997"] > 1:
        text = t(
            "The loss may be overstated: in {region}, the national model expects intensity 5 or more {since:.1f} "
            "times as often as the record since 1997 shows ({before:.1f} times from 1919 to 1996).",
            **values,
        )
    else:
        text = t(
            "The loss may be understated: in {region}, the national model expects intensity 5 or more only {since:.1f} "
            "times as often as the record since 1997 shows ({before:.1f} times from 1919 to 1996).",
            **values,
        )
    yield Caveat(text, math.sqrt(record["since_1997"] * record["before_1997"]))


def _of_occurrence(t: Words, summary: Summary) -> Iterator[Caveat]:
    """For the routes whose change the headline does not show."""
    routes = summary["routes"]
    moved = {
        route["name"]: other / route["ael"]
        for route in routes
        if (other := other_occurrence(summary, [route]))
    }
    if not moved or other_occurrence(summary, routes):
        return
    order = sorted(moved, key=lambda name: -abs(math.log(moved[name])))
    names = t.join(
        [f"{name} {moved[name] - 1:+.0%}" for name in order[:3]]
        + [t("and more")] * (len(order) > 3)
    )
    if summary["occurrence"] == "poisson":
        text = t(
            "For the next 30 years, the annual loss of some routes differs from these averages: {names}.",
            names=names,
        )
    else:
        text = t(
            "Over the long term, the annual loss of some routes differs from that of the next 30 years: {names}.",
            names=names,
        )
    yield Caveat(text, moved[order[0]] ** (len(moved) / len(routes)))
