"""The libraries against the recorded closures, costs and counts of damage."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import geo_risk
from validation import runs
from validation.document import Section, Verdict, bullets, finding, paragraph, series, span, table
from validation.records import baselines, hindcast_chart, left_out
from validation.records.left_out import miss
from validation.records.reference_ledger import TRACK_MAP, YAMANOTE

_TOYOKO = "東横線"
_LINES, _WHERE = "routes/n02/N02-19_RailroadSection2.shp", f"N02_003={_TOYOKO}"
_UNCOUNTED = {"fukushima-2022": "60 civil sites of any kind"}
_LIBRARIES = (runs.OBSERVED, runs.PAPER)
_CLASSES = ("shinkansen", "urban", "regional")


def section(data: Path) -> Section:
    tables = {
        name: left_out.predictions(data, name)
        for name in (runs.OBSERVED, left_out.PRIORS, runs.PAPER)
    }
    fitted, priors, paper = (_scored(data, one) for one in tables.values())
    costs = [one[one["cost_bn_yen"].notna()] for one in tables.values()]
    cost_miss = [miss(one["predicted_bn_yen"], one["cost_bn_yen"]) for one in costs]
    scores = [
        (f"`{runs.OBSERVED}`", *_scores(fitted), f"{cost_miss[0]:.1f}"),
        ("Its priors, without any fit", *_scores(priors), f"{cost_miss[1]:.1f}"),
        ("A line on the highest intensity", *_scores(baselines.by_polynomial(fitted, 1)), ""),
        ("One constant", *_scores(baselines.by_polynomial(fitted, 0)), ""),
        (f"`{runs.PAPER}`", *_scores(paper), f"{cost_miss[2]:.1f}"),
    ]
    header = [
        "Predictor",
        "Miss in days",
        "Bias: Shinkansen / urban / regional",
        "In range",
        "Width",
        "Miss in cost",
    ]
    yearly = [
        _toyoko_year(data, model) for model in ("si-midorikawa-1999", "morikawa-fujiwara-2013")
    ]
    blocks = [
        "## Hindcasts",
        paragraph(
            f"A ledger of railway damage has {len(fitted)} closures in {fitted['quake'].nunique()} earthquakes "
            "that can be scored, and",
            f"{len(costs[0])} repair costs. We run `scenario --shaking` on the recorded shaking of each "
            "earthquake, with",
            f"`{runs.OBSERVED}` [fitted](how-to/fitting.md) anew without that earthquake. "
            "The two plain predictors leave it out",
            "too. Closures by tsunami or blackout, and records that were not read in a source, are not scored.",
        ),
        paragraph(
            "The miss is the median factor between prediction and record, whichever is larger. The bias is the median",
            "of predicted over recorded days. The width is the typical ratio between the ends of the 5 to 95% range.",
        ),
        table(header, scores),
        f"![Predicted against recorded days and costs, for both libraries]({hindcast_chart.PATH})",
        _misses(fitted, priors, costs[0]),
        _cost_table(costs[0], costs[2]),
        _count_table(tables[runs.OBSERVED]),
        *_tokyo(tables[runs.OBSERVED], yearly),
    ]
    days_miss, inside = miss(fitted["days_p50"], fitted["days"]), _inside(fitted)
    verdicts = [
        Verdict(
            "Cost of one earthquake",
            finding(cost_miss[0] <= 3, "Within a factor of 3, more often than not"),
            f"Median miss of {cost_miss[0]:.1f} on {len(costs[0])} recorded costs, each left out of its fit",
        ),
        Verdict(
            "Days closed by one earthquake",
            finding(days_miss <= 4 and inside >= 0.8, "As a range, never as a date"),
            f"Median miss of {days_miss:.1f} on {len(fitted)} closures; {inside:.0%} lie in the range",
        ),
        Verdict(
            "AEL, VaR, Tail-VaR and days a year",
            "As an order of magnitude",
            f"The errors of the fit and the hazard leave the Toyoko line's AEL between {yearly[0]['ael_p5']:.0f} and "
            f"{yearly[0]['ael_p95']:,.0f}",
        ),
    ]
    return Section(blocks, verdicts)


def _scored(data: Path, rows: pd.DataFrame) -> pd.DataFrame:
    facts = pd.read_csv(data / "damage/ledger.tsv", sep="\t").query("scored == 'yes'")
    columns = ["quake", "section", "line_class"]
    scored = rows[rows["scored"] == "yes"].merge(facts[columns], on=columns[:2], validate="1:1")
    highest = left_out.highest_intensities(data)
    return scored.assign(
        intensity_max=[highest[key] for key in zip(scored["quake"], scored["section"], strict=True)]
    )


def _scores(closures: pd.DataFrame) -> list[str]:
    biases = [_bias(closures[closures["line_class"] == name]) for name in _CLASSES]
    days_miss = miss(closures["days_p50"], closures["days"])
    return [
        f"{days_miss:.1f}",
        series(biases, ".2f"),
        f"{_inside(closures):.0%}",
        f"{_width(closures):,.0f}",
    ]


def _bias(closures: pd.DataFrame) -> float:
    return float(np.exp(np.log(closures["days_p50"] / closures["days"]).median()))


def _inside(closures: pd.DataFrame) -> float:
    return float(closures["days"].between(closures["days_p5"], closures["days_p95"]).mean())


def _width(closures: pd.DataFrame) -> float:
    return float((closures["days_p95"] / closures["days_p5"]).median())


def _toyoko_year(data: Path, ground_motion: str) -> dict[str, Any]:
    options = {"track_map": data / TRACK_MAP, "ground_motion": ground_motion, "samples": 100}
    (route,) = geo_risk.assess(data / _LINES, where=_WHERE, **runs.jshis(data), **options).summary[
        "routes"
    ]
    (rate,) = (point["annual_rate"] for point in route["closure_curve"] if point["days"] == 2)
    return dict(route, years_between=1 / rate)


def _tokyo(rows: pd.DataFrame, yearly: list[dict[str, Any]]) -> list[str]:
    short = rows[
        (rows["days"] < 0.5)
        & (rows["scored"] != "yes")
        & ~rows["days_basis"].isin(["at most", "at least"])
    ]
    yamanote = rows[rows["section"] == YAMANOTE]
    (toyoko,) = rows[
        rows["section"].str.contains(_TOYOKO) & (rows["quake"] == "tohoku-2011")
    ].itertuples()
    default, newer = yearly
    return [
        "### Short closures, and Tokyo's lines",
        bullets(
            f"On {len(short)} more closures of under half a day, the median miss is "
            f"{miss(short['days_p50'], short['days']):.1f}. Both sides are floored at one hour, which flatters that.",
            f"The {len(yamanote)} earthquakes since 1997 that reached intensity 4 near the Yamanote line close it for "
            f"{yamanote['unfloored_p50'].sum():.1f} days in all, as a sum of medians. "
            "The four closures on record add up "
            "to 1.1 days. The quiet earthquakes are left out of the fit by halves.",
            f"The Toyoko line ran again on the night of the 2011 earthquake. Its median is {toyoko.days_p50:.1f} days.",
            finding(
                default["annual_days"] > 1.5,
                f"**Tokyo's days a year are probably too high.** The shipped library closes the Toyoko line for "
                f"{default['annual_days']:.1f} days a year, and for two days or more once in "
                f"{default['years_between']:.0f} years. Tokyo's lines have lost under 0.1 a year, and no closure of "
                "two days was found since 1997. Most of the modelled days come from large earthquakes nearby, which "
                "have not come in that time. With Morikawa and Fujiwara's model the figures are "
                f"{newer['annual_days']:.1f} days and {newer['years_between']:.0f} years.",
            ),
        ),
    ]


def _cost_table(observed: pd.DataFrame, paper: pd.DataFrame) -> str:
    rows = [
        (
            hindcast_chart.title(row.quake),
            f"{row.cost_section}, {row.cost_structure}".removesuffix(", "),
            *(f"{cost:.3g}" for cost in (row.cost_bn_yen, row.predicted_bn_yen, other)),
        )
        for row, other in zip(observed.itertuples(), paper["predicted_bn_yen"], strict=True)
    ]
    return table(
        ["Earthquake", "The cost covers", "Billion JPY", *(f"`{name}`" for name in _LIBRARIES)],
        rows,
    )


def _count_table(rows: pd.DataFrame) -> str:
    counted = rows[rows["note"].str.contains("WHOLE LINE") & rows["poles"].notna()]
    cells = [
        (
            hindcast_chart.title(row.quake),
            f"{row.poles:.0f} / {row.predicted_poles:.0f}",
            f"{_UNCOUNTED.get(row.quake) or format(row.columns, '.0f')} / {row.predicted_columns:.0f}",
        )
        for row in counted.itertuples()
    ]
    return table(["Tohoku Shinkansen", "Poles: recorded / predicted", "Columns"], cells)


def _misses(closures: pd.DataFrame, priors: pd.DataFrame, costs: pd.DataFrame) -> str:
    biases = closures.groupby("quake").apply(_bias).sort_values()
    ratios = (costs["predicted_bn_yen"] / costs["cost_bn_yen"]).sort_values()
    low, high = (costs.loc[ratios.index[end]] for end in (0, -1))
    with_fit, without = (miss(one["days_p50"], one["days"]) for one in (closures, priors))
    return bullets(
        finding(
            with_fit > without / 1.6,
            f"**The priors do much of the work on the days.** The priors alone miss by {without:.1f}, and the fit by "
            f"{with_fit:.1f}. The fit matters most for the cost.",
        ),
        f"**One earthquake's closures err together:** from {biases.iloc[0]:.2f} times the record in "
        f"{hindcast_chart.title(biases.index[0])} to {biases.iloc[-1]:.1f} in "
        f"{hindcast_chart.title(biases.index[-1])}. Under the same shaking, a main line may reopen in a day and a "
        "rural one in months, and the class `regional` holds both. That is why the range is so wide.",
        f"**Costs range from {span(ratios, '.2g')} times the record,** for {low.cost_section} and "
        f"{high.cost_section}. A company's total is set against its whole network. Some totals "
        "include stations and trains, which the library lacks, so its fitted costs carry a share of those. Prices are "
        "not adjusted.",
        "**The scores flatter.** The priors, the assumed numbers and the model's form were chosen with the whole "
        "ledger in view, from about two dozen variants. "
        "Only the first edition, `japan-observed-1`, has had an independent test. "
        "On 28 closures in three earthquakes that its makers had not seen, its median miss was 3.5, against 34 for the "
        "paper's curves. Those closures are now in the ledger.",
    )
