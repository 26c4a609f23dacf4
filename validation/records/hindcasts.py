"""This section compares the libraries with the recorded closures, costs and counts of damage."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import geo_risk
from validation import runs
from validation.document import Section, Verdict, bullets, finding, paragraph, series, span, table
from validation.records import baselines, hindcast_chart, left_out
from validation.records.left_out import median_miss
from validation.records.reference_ledger import YAMANOTE

_TOYOKO = "東横線"
_UNCOUNTED_COLUMNS = {"fukushima-2022": "60 civil sites of any kind"}
_LINE_CLASSES = ("shinkansen", "urban", "regional")


class _Hindcast(NamedTuple):
    """A _Hindcast is one library's predictions, beside the ledger's records."""

    rows: pd.DataFrame
    closures: pd.DataFrame
    """These are the rows whose days are scored."""
    costs: pd.DataFrame
    """These are the rows that have a recorded cost."""

    @property
    def cost_miss(self) -> float:
        return median_miss(self.costs["predicted_bn_yen"], self.costs["cost_bn_yen"])


class _YearlyRisk(NamedTuple):
    ael_p5: float
    ael_p95: float
    annual_days: float
    years_between_two_day_closures: float


def section(data: Path) -> Section:
    fitted = _hindcast(data, runs.OBSERVED)
    priors = _hindcast(data, left_out.PRIORS)
    paper = _hindcast(data, runs.PAPER)
    toyoko = _toyoko_risk(data, "si-midorikawa-1999")
    toyoko_by_newer_model = _toyoko_risk(data, "morikawa-fujiwara-2013")

    method = paragraph(
        f"A ledger of railway damage has {len(fitted.closures)} closures in "
        f"{fitted.closures['quake'].nunique()} earthquakes that can be scored, and "
        f"{len(fitted.costs)} repair costs. We run `scenario --shaking` on the recorded shaking "
        f"of each earthquake, with `{runs.OBSERVED}` [fitted](how-to/fitting.md) anew without "
        "that earthquake. The two plain predictors leave it out too. Closures by tsunami or "
        "blackout, and records that were not read in a source, are not scored."
    )
    definitions = paragraph(
        "The miss is the median factor between prediction and record, whichever is larger. The "
        "bias is the median of predicted over recorded days. The width is the typical ratio "
        "between the ends of the 5 to 95% range."
    )
    blocks = [
        "## Hindcasts",
        method,
        definitions,
        _score_table(fitted, priors, paper),
        f"![Predicted against recorded days and costs, for both libraries]({hindcast_chart.PATH})",
        _remarks_on_misses(fitted, priors),
        _cost_table(fitted, paper),
        _count_table(fitted.rows),
        "### Short closures, and Tokyo's lines",
        _remarks_on_tokyo(fitted.rows, toyoko, toyoko_by_newer_model),
    ]
    return Section(blocks, _verdicts(fitted, toyoko))


def _hindcast(data: Path, library: str) -> _Hindcast:
    rows = left_out.predictions(data, library)
    return _Hindcast(rows, _scored_closures(data, rows), left_out.with_cost(rows))


def _scored_closures(data: Path, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the scored rows, with each section's class of line and its highest intensity."""
    ledger = pd.read_csv(data / "damage/ledger.tsv", sep="\t")
    classes = ledger.loc[ledger["scored"] == "yes", ["quake", "section", "line_class"]]
    closures = rows[rows["scored"] == "yes"].merge(classes, on=["quake", "section"], validate="1:1")
    highest = left_out.highest_intensities(data)
    keys = zip(closures["quake"], closures["section"], strict=True)
    return closures.assign(intensity_max=[highest[key] for key in keys])


def _toyoko_risk(data: Path, ground_motion: str) -> _YearlyRisk:
    result = geo_risk.assess(
        data / runs.N02_LINES,
        where=f"N02_003={_TOYOKO}",
        track_map=data / runs.TRACK_MAP,
        ground_motion=ground_motion,
        samples=100,
        **runs.jshis(data),
    )
    (route,) = result.summary["routes"]
    rate_by_days = {point["days"]: point["annual_rate"] for point in route["closure_curve"]}
    return _YearlyRisk(route["ael_p5"], route["ael_p95"], route["annual_days"], 1 / rate_by_days[2])


def _days_miss(closures: pd.DataFrame) -> float:
    return median_miss(closures["days_p50"], closures["days"])


def _bias(closures: pd.DataFrame) -> float:
    ln_ratios = np.log(closures["days_p50"] / closures["days"])
    return float(np.exp(ln_ratios.median()))


def _share_in_range(closures: pd.DataFrame) -> float:
    return float(closures["days"].between(closures["days_p5"], closures["days_p95"]).mean())


def _range_width(closures: pd.DataFrame) -> float:
    return float((closures["days_p95"] / closures["days_p5"]).median())


def _verdicts(fitted: _Hindcast, toyoko: _YearlyRisk) -> list[Verdict]:
    days_miss = _days_miss(fitted.closures)
    in_range = _share_in_range(fitted.closures)
    return [
        Verdict(
            "Cost of one earthquake",
            finding(fitted.cost_miss <= 3, "Within a factor of 3, more often than not"),
            f"Median miss of {fitted.cost_miss:.1f} on {len(fitted.costs)} recorded costs, each "
            "left out of its fit",
        ),
        Verdict(
            "Days closed by one earthquake",
            finding(days_miss <= 4 and in_range >= 0.8, "As a range, never as a date"),
            f"Median miss of {days_miss:.1f} on {len(fitted.closures)} closures; {in_range:.0%} "
            "lie in the range",
        ),
        Verdict(
            "AEL, VaR, Tail-VaR and days a year",
            "As an order of magnitude",
            "The errors of the fit and the hazard leave the Toyoko line's AEL between "
            f"{toyoko.ael_p5:.0f} and {toyoko.ael_p95:,.0f}",
        ),
    ]


def _score_table(fitted: _Hindcast, priors: _Hindcast, paper: _Hindcast) -> str:
    by_intensity = baselines.by_polynomial(fitted.closures, degree=1)
    by_constant = baselines.by_polynomial(fitted.closures, degree=0)
    header = [
        "Predictor",
        "Miss in days",
        "Bias: Shinkansen / urban / regional",
        "In range",
        "Width",
        "Miss in cost",
    ]
    rows = [
        _score_row(f"`{runs.OBSERVED}`", fitted.closures, fitted.cost_miss),
        _score_row("Its priors, without any fit", priors.closures, priors.cost_miss),
        _score_row("A line on the highest intensity", by_intensity),
        _score_row("One constant", by_constant),
        _score_row(f"`{runs.PAPER}`", paper.closures, paper.cost_miss),
    ]
    return table(header, rows)


def _score_row(predictor: str, closures: pd.DataFrame, cost_miss: float | None = None) -> list[str]:
    biases = [_bias(closures[closures["line_class"] == name]) for name in _LINE_CLASSES]
    return [
        predictor,
        f"{_days_miss(closures):.1f}",
        series(biases, ".2f"),
        f"{_share_in_range(closures):.0%}",
        f"{_range_width(closures):,.0f}",
        "" if cost_miss is None else f"{cost_miss:.1f}",
    ]


def _remarks_on_misses(fitted: _Hindcast, priors: _Hindcast) -> str:
    fitted_miss = _days_miss(fitted.closures)
    priors_miss = _days_miss(priors.closures)
    biases = fitted.closures.groupby("quake").apply(_bias).sort_values()
    lowest_quake = hindcast_chart.title(biases.index[0])
    highest_quake = hindcast_chart.title(biases.index[-1])
    cost_ratios = (fitted.costs["predicted_bn_yen"] / fitted.costs["cost_bn_yen"]).sort_values()
    sections_by_ratio = fitted.costs.loc[cost_ratios.index, "cost_section"].tolist()
    return bullets(
        finding(
            fitted_miss > priors_miss / 1.6,
            "**The priors do much of the work on the days.** The priors alone miss by "
            f"{priors_miss:.1f}, and the fit by {fitted_miss:.1f}. The fit matters most for the "
            "cost.",
        ),
        f"**One earthquake's closures err together:** from {biases.iloc[0]:.2f} times the record "
        f"in {lowest_quake} to {biases.iloc[-1]:.1f} in {highest_quake}. Under the same shaking, "
        "a main line may reopen in a day and a rural one in months, and the class `regional` "
        "holds both. That is why the range is so wide.",
        f"**Costs range from {span(cost_ratios, '.2g')} times the record,** for "
        f"{sections_by_ratio[0]} and {sections_by_ratio[-1]}. A company's total is set against "
        "its whole network. Some totals include stations and trains, which the library lacks, so "
        "its fitted costs carry a share of those. Prices are not adjusted.",
        "**The scores flatter.** The priors, the assumed numbers and the model's form were chosen "
        "with the whole ledger in view, from about two dozen variants. Only the first edition, "
        "`japan-observed-1`, has had an independent test. On 28 closures in three earthquakes "
        "that its makers had not seen, its median miss was 3.5, against 34 for the paper's "
        "curves. Those closures are now in the ledger.",
    )


def _cost_table(fitted: _Hindcast, paper: _Hindcast) -> str:
    rows = []
    paper_costs = paper.costs["predicted_bn_yen"]
    for row, paper_bn_yen in zip(fitted.costs.itertuples(), paper_costs, strict=True):
        covered = row.cost_section
        if row.cost_structure:
            covered += f", {row.cost_structure}"
        costs = [f"{cost:.3g}" for cost in (row.cost_bn_yen, row.predicted_bn_yen, paper_bn_yen)]
        rows.append((hindcast_chart.title(row.quake), covered, *costs))
    header = [
        "Earthquake",
        "The cost covers",
        "Billion JPY",
        f"`{runs.OBSERVED}`",
        f"`{runs.PAPER}`",
    ]
    return table(header, rows)


def _count_table(predictions: pd.DataFrame) -> str:
    is_counted = predictions["note"].str.contains("WHOLE LINE") & predictions["poles"].notna()
    rows = []
    for row in predictions[is_counted].itertuples():
        recorded_columns = _UNCOUNTED_COLUMNS.get(row.quake, f"{row.columns:.0f}")
        poles = f"{row.poles:.0f} / {row.predicted_poles:.0f}"
        columns = f"{recorded_columns} / {row.predicted_columns:.0f}"
        rows.append((hindcast_chart.title(row.quake), poles, columns))
    return table(["Tohoku Shinkansen", "Poles: recorded / predicted", "Columns"], rows)


def _remarks_on_tokyo(
    rows: pd.DataFrame, toyoko: _YearlyRisk, toyoko_by_newer_model: _YearlyRisk
) -> str:
    is_bound = rows["days_basis"].isin(["at most", "at least"])
    short = rows[(rows["days"] < 0.5) & (rows["scored"] != "yes") & ~is_bound]
    yamanote = rows[rows["section"] == YAMANOTE]
    is_toyoko_in_2011 = rows["section"].str.contains(_TOYOKO) & (rows["quake"] == "tohoku-2011")
    (toyoko_2011_days,) = rows.loc[is_toyoko_in_2011, "days_p50"]
    return bullets(
        f"On {len(short)} more closures of under half a day, the median miss is "
        f"{_days_miss(short):.1f}. Both sides are floored at one hour, which flatters that.",
        f"The {len(yamanote)} earthquakes since 1997 that reached intensity 4 near the Yamanote "
        f"line close it for {yamanote['unfloored_p50'].sum():.1f} days in all, as a sum of "
        "medians. The four closures on record add up to 1.1 days. The quiet earthquakes are left "
        "out of the fit by halves.",
        "The Toyoko line ran again on the night of the 2011 earthquake. Its median is "
        f"{toyoko_2011_days:.1f} days.",
        finding(
            toyoko.annual_days > 1.5,
            "**Tokyo's days a year are probably too high.** The shipped library closes the Toyoko "
            f"line for {toyoko.annual_days:.1f} days a year, and for two days or more once in "
            f"{toyoko.years_between_two_day_closures:.0f} years. Tokyo's lines have lost under "
            "0.1 a year, and no closure of two days was found since 1997. Most of the modelled "
            "days come from large earthquakes nearby, which have not come in that time. With "
            "Morikawa and Fujiwara's model the figures are "
            f"{toyoko_by_newer_model.annual_days:.1f} days and "
            f"{toyoko_by_newer_model.years_between_two_day_closures:.0f} years.",
        ),
    )
