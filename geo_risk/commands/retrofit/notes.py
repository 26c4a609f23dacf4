"""This module tells what a plan assumes, and warns of what it does that may not be meant."""

from collections.abc import Sequence

import pandas as pd

from geo_risk.commands.retrofit.findings import RetrofitFindings, Work
from geo_risk.commands.retrofit.packages import SITE
from geo_risk.commands.retrofit.plan import Plan
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg, msg_n, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.wording import percent
from geo_risk.routes.pieces import full_name
from geo_risk.study.run.run import Run

_GAP_WORTH_TELLING = 1e-3


def note_benefit(counts_closure: bool, run: Run[RetrofitSettings]) -> None:
    years = run.settings.years
    rate = run.settings.discount_rate
    if counts_closure:
        assumption = msg(
            "Benefit: repair and closure costs saved over {years} years, at an assumed discount "
            "rate of {rate:.1%}. The saving in closure is that of the whole plan, and is assumed "
            "to split as the repairs and riders do.",
            years=years,
            rate=rate,
        )
    else:
        assumption = msg(
            "Benefit: repair costs saved over {years} years, at an assumed discount rate of "
            "{rate:.1%}. Lost revenue and lives are not counted.",
            years=years,
            rate=rate,
        )
    run.log.assume(assumption)


def warn_of_plan(plan: Plan, findings: RetrofitFindings, run: Run[RetrofitSettings]) -> None:
    log = run.log
    _warn_of_works_on_strong_concrete(findings, log)
    most_saved = plan.candidates.groupby("option")["ael_saved"].max()
    if useless := most_saved.index[most_saved <= 0].tolist():
        warning = msg(
            "These options lower the loss nowhere, and are never chosen: {names}.",
            names=listing(useless),
        )
        log.warn(Code.RETROFIT_LIMITED, warning)
    if findings.programme:
        _tell_of_programme(findings.works, log)
    if findings.budget and (findings.programme or findings.has_register):
        _warn_of_too_dear(plan, log)
    elif findings.budget and not findings.works and findings.cheapest_work:
        warning = msg(
            "The budget is too small for any work: the cheapest costs {cost:g} {unit}. "
            "A shorter `stretch_length_m` makes smaller works.",
            cost=findings.cheapest_work,
            unit=term(run.library.unit),
        )
        log.warn(Code.RETROFIT_LIMITED, warning)
    if findings.optimality_gap > _GAP_WORTH_TELLING:
        warning = msg(
            "The search stopped at its limit; another plan may save up to {gap:.1%} more.",
            # The gap is a share of the best saving, and this is one of the plan's own.
            gap=findings.optimality_gap / (1 - findings.optimality_gap),
        )
        log.warn(Code.SEARCH_LIMITED, warning)


def _warn_of_works_on_strong_concrete(findings: RetrofitFindings, log: RunLog) -> None:
    for spending in findings.spent_by_design:
        share = percent(spending.cost / findings.spent)
        if spending.design == "retrofitted" and spending.assumed:
            warning = _of_assumed_retrofit(share, findings.has_register)
        elif spending.design == "retrofitted":
            warning = msg(
                "{share} of the spending strengthens again concrete that is stated to be "
                "retrofitted already. The options are taken to add to that retrofit. "
                "With `assets`, a register, strengthened assets are left alone.",
                share=share,
            )
        elif spending.design == "modern" and spending.assumed:
            warning = msg(
                "{share} of the spending strengthens new concrete that is assumed to be of modern "
                "design, and so gains little.",
                share=share,
            )
        elif spending.design == "modern":
            warning = msg(
                "{share} of the spending strengthens concrete that is stated to be of modern "
                "design, and so gains little. With `assets`, a register, modern assets are left "
                "alone.",
                share=share,
            )
        else:
            continue
        log.warn(Code.STRENGTHENED_AGAIN, warning)


def _of_assumed_retrofit(share: str, has_register: bool) -> Message:
    if has_register:
        return msg(
            "{share} of the spending strengthens again concrete that is assumed to be retrofitted "
            "already, since the register does not say. Add a column 耐震補強 or 'strengthened' to "
            "it. If none has been retrofitted, give `design=pre-1995`.",
            share=share,
        )
    return msg(
        "{share} of the spending strengthens again concrete that is assumed to be retrofitted "
        "already, such as columns that have jackets. If it is not, the works gain far more: state "
        "its design, or give a register of assets. The options for that are `design=pre-1995` and "
        "`assets`.",
        share=share,
    )


def _tell_of_programme(works: Sequence[Work], log: RunLog) -> None:
    assumption = msg(
        "Programme: a work is assumed to save from the year in which it is finished, and money "
        "that a year leaves unspent to lapse. Prices do not rise."
    )
    log.assume(assumption)
    if spread := [work for work in works if work.first_year != work.year]:
        warning = msg_n(
            "{count:,} work costs more than a year's budget, so it is paid for in equal parts over "
            "several years, and saves nothing until it is finished: {names}.",
            "{count:,} works cost more than a year's budget, so they are paid for in equal parts "
            "over several years, and save nothing until they are finished: {names}.",
            count=len(spread),
            names=listing(map(_name_of, spread)),
        )
        log.warn(Code.RETROFIT_LIMITED, warning)


def _warn_of_too_dear(plan: Plan, log: RunLog) -> None:
    useful = plan.candidates[plan.candidates["benefit"] > 0]
    cheapest = useful.sort_values("cost", kind="stable").drop_duplicates(SITE)
    too_dear: pd.DataFrame = cheapest[cheapest["cost"] > plan.budget.total].drop(columns="chosen")
    if len(too_dear):
        works = Work.all_of(too_dear.sort_values("benefit", ascending=False, kind="stable"))
        warning = msg(
            "These cannot be chosen, since even their cheapest option costs more than the whole "
            "budget: {names}.",
            names=listing(map(_name_of, works)),
        )
        log.warn(Code.RETROFIT_LIMITED, warning)


def _name_of(work: Work) -> str:
    return work.label or msg(
        "{structure} at km {start:.1f}–{end:.1f} of {route}",
        structure=term(work.structure),
        start=work.start_km,
        end=work.end_km,
        route=full_name(work.route, work.piece),
    )
