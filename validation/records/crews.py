"""This section asks whether crews that grow with the damaged length predict closures better.

The test was fixed before any result was seen. On earthquakes that both fits left out, growing crews
had to do no worse than one crew on each of the three figures of `_Score`.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import geo_risk
from geo_risk.commands.fit.evidence import Evidence
from geo_risk.commands.fit.ledger import SHORTEST_DAYS
from geo_risk.commands.fit.posterior import Posterior
from geo_risk.commands.fit.trial_library import PRIOR, Values, library_of
from geo_risk.loss.closure.models import ClosureSums
from validation import runs
from validation.document import Section, bullets, finding, paragraph, series, table
from validation.records import hindcast_chart, left_out

_WHOLE_LINE = "WHOLE LINE"
"""The ledger's note has these words where no fit uses the days, since its sections have theirs."""
_SHINKANSEN_RECORD_DAYS = 81


class _Score(NamedTuple):
    log_likelihoods: list[float]
    """Each earthquake that is left out has that of its closures."""
    sections: pd.DataFrame
    """These are the scored closures, with their `days` and their predicted `median`."""
    whole_lines: pd.DataFrame


def section(data: Path) -> Section:
    evidence = left_out.evidence(data)
    one_crew_evidence = replace(evidence, has_one_crew=True)
    folds = _folds(data)
    growing = _score(data, evidence, {fold: left_out.values_without(data, fold) for fold in folds})
    one = _score(data, one_crew_evidence, {fold: _one_crew_values(data, fold) for fold in folds})
    method = paragraph(
        "Editions 1 and 2 of the library queue like repairs for one crew, however long the line. "
        "The present one [adds crews](explanation/closure.md#inspection-then-repair) with the "
        "length that shook at intensity 6 lower or more. That one form, and the rule that it must "
        "do no worse in any column below, were fixed before it was fitted. Both models are fitted "
        "anew without each earthquake. The whole lines are the Tohoku Shinkansen in three "
        "earthquakes; no fit uses their days, though it uses their sections in other earthquakes."
    )
    header = [
        "Crews",
        "Log likelihood of all closures",
        f"Miss on {len(one.sections)} closures",
        f"Miss on {len(one.whole_lines)} whole lines",
        f"Their days: {series(one.whole_lines['days'])} on record",
    ]
    scores = table(header, [_score_row("One", one), _score_row("Growing", growing)])
    return Section(["## Repair crews", method, scores, _remarks(data, one, growing)])


def _folds(data: Path) -> list[frozenset[str]]:
    rows = left_out.evidence(data).rows
    quakes = rows.loc[rows["days"].notna(), "quake"].unique()
    return list(dict.fromkeys(left_out.left_out_with(data, quake) for quake in quakes))


@cache
def _one_crew_values(data: Path, quakes: frozenset[str]) -> Values:
    evidence = replace(left_out.evidence(data), has_one_crew=True)
    return Posterior(evidence, quakes).most_probable(left_out.values_without(data, quakes))


def _score(data: Path, evidence: Evidence, values_by_fold: dict[frozenset[str], Values]) -> _Score:
    rows = evidence.rows[evidence.rows["case"] >= 0]
    is_whole_line = rows["note"].str.contains(_WHOLE_LINE) & rows["days"].isna()
    ledger = pd.read_csv(data / "damage/ledger.tsv", sep="\t")[["quake", "section", "days"]]
    whole_lines = rows[is_whole_line].drop(columns="days").merge(ledger, validate="1:1")
    judged = pd.concat([rows[rows["scored"] == "yes"], whole_lines], ignore_index=True)

    log_likelihoods = []
    for fold, values in values_by_fold.items():
        log_likelihoods.append(Posterior(evidence, fold).left_out_score(values))
        predicted = evidence.predicted(library_of(values))
        for number, case in judged.loc[judged["quake"].isin(fold), "case"].items():
            sums = predicted.closure_sums[:, case]
            field_count = sums.shape[1]
            curve = predicted.closure.curve(sums, np.full(field_count, 1 / field_count))
            judged.loc[number, "median"] = max(curve.days_at(0.5), SHORTEST_DAYS)
            judged.loc[number, "damaged_km"] = ClosureSums.unstack(sums).damaged_km.mean()
    is_scored = judged["scored"] == "yes"
    return _Score(log_likelihoods, judged[is_scored], judged[~is_scored])


def _miss(closures: pd.DataFrame) -> float:
    return left_out.median_miss(closures["median"], closures["days"])


def _score_row(crews: str, score: _Score) -> list[str]:
    return [
        crews,
        f"{sum(score.log_likelihoods):.2f}",
        f"{_miss(score.sections):.2f}",
        f"{_miss(score.whole_lines):.2f}",
        series(score.whole_lines["median"]),
    ]


def _remarks(data: Path, one: _Score, growing: _Score) -> str:
    gains = np.subtract(growing.log_likelihoods, one.log_likelihoods)
    error = gains.std(ddof=1) * np.sqrt(len(gains))
    is_no_worse = (
        gains.sum() >= 0
        and _miss(growing.sections) <= _miss(one.sections)
        and _miss(growing.whole_lines) <= _miss(one.whole_lines)
    )
    longest = pd.concat([growing.sections, growing.whole_lines]).sort_values("damaged_km").iloc[-1]
    shipped = geo_risk.read_library()
    one_crew = _with_rule(library_of(_one_crew_values(data, frozenset())), crew_km=None)
    queued, unqueued, shared = (
        _tokaido_days(data, library)
        for library in (one_crew, _with_rule(one_crew, exponent=0.0), shipped)
    )
    assert shipped.closure
    return bullets(
        finding(
            is_no_worse and gains.sum() < 2 * error,
            "**Growing crews do no worse, but the ledger cannot tell the two apart.** The gain in "
            f"log likelihood is {gains.sum():.2f}, with a standard error of {error:.2f}. The fit "
            f"moves the length for each crew only from {PRIOR['crew_km']:.0f} to "
            f"{shipped.closure.crew_km:.0f} km, so that length is in effect assumed. No scored "
            f"line had more than {longest['damaged_km']:.0f} km at intensity 6 "
            f"lower or more ({hindcast_chart.title(longest['quake'])}).",
        ),
        finding(
            queued > 5 * unqueued and shared > _SHINKANSEN_RECORD_DAYS,
            "**In the largest Nankai earthquake, the queue makes most of the closure.** In "
            f"ANN13, without the track map, one crew closes the Tokaido Shinkansen for a median "
            f"of {queued:.0f} days. With a crew for every site it would be {unqueued:.0f}. Growing "
            f"crews give {shared:.0f}, which is still beyond the record of "
            f"{_SHINKANSEN_RECORD_DAYS} days, and is marked so.",
        ),
    )


def _with_rule(library: geo_risk.Library, **changes: float | None) -> geo_risk.Library:
    assert library.closure
    return library.model_copy(update={"closure": library.closure.model_copy(update=changes)})


def _tokaido_days(data: Path, library: geo_risk.Library) -> float:
    result = geo_risk.scenario(
        data / "routes/osm/shinkansen-lines.json",
        where="name=Tokaido",
        source="ANN13",
        track_map="none",
        library=library,
        **runs.jshis(data),
    )
    return float(result.summary["routes"][0]["days_p50"])
