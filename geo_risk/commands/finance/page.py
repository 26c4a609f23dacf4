"""What `finance` adds to the page of an assessment."""

from dataclasses import replace

import pandas as pd

from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Block, Card, Chart, Page, Section, Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts import shared_blocks
from geo_risk.study.page_parts.annual_loss import occurrence_in_words, yearly_card
from geo_risk.study.page_parts.shared_blocks import Entry, Summary


def with_finance(t: Words, page: Page, summary: Summary, curves: pd.DataFrame) -> Page:
    unit, layer, cover = shared_blocks.unit_of(t, summary), summary["layer"], summary["parametric"]
    kept, gross_loss = (summary[party]["aggregate"]["var_99"] for party in ("retained", "gross"))
    cards = [
        yearly_card(t, t("Ceded to the layer"), summary["ael_ceded"]),
        yearly_card(t, t("Retained"), summary["ael_retained"]),
        yearly_card(t, t("Premium") + _star(layer, "loading"), layer["premium"]),
        Card(
            t("Retained once in 100 years"),
            t.amount(kept),
            t("{gross} without cover", gross=t.money(gross_loss)),
        ),
    ]
    gross: list[Block] = [*page.answer, *filter(None, [page.table])]
    return replace(
        page,
        title=t("Earthquake insurance"),
        answer=[
            t.paragraph(
                _layer_answer(t, summary), occurrence_in_words(t, summary, summary["routes"])
            ),
            _cover_answer(t, cover),
        ],
        cards=cards,
        cautions=[_price_caution(t, layer), *page.cautions],
        table=_positions(t, summary, unit),
        sections=[
            Section(
                t("The layer"), [_layer_table(t, summary, unit), *_charts(t, summary, curves, unit)]
            ),
            Section(t("The parametric cover"), _cover_blocks(t, cover, unit)),
            Section(t("The risk before insurance"), gross),
            *page.sections,
        ],
    )


def _star(entry: Entry, term: str) -> str:
    return "*" * (term in entry["assumed"])


def _amount(value: float) -> str:
    """A term of a contract, as it was given."""
    return f"{value:,.15g}"


def _odds(t: Words, probability: float) -> str:
    if not probability:
        return "0"
    shown = f"{figure(100 * probability, 2)}%"
    if probability > 0.5:
        return shown
    years = figure(1 / probability, 2)
    return t("{probability} (1 in {years})", probability=shown, years=years)


def _share(value: float | None) -> str:
    return "–" if value is None else percent(value)


def _layer_answer(t: Words, summary: Summary) -> str:
    layer, sentences = summary["layer"], [_layer_price(t, summary)]
    if layer["share"] < 1:
        sentences.append(
            t("The share of the layer that is ceded is {share:g}%.", share=100 * layer["share"])
        )
    if layer["attachment_probability"]:
        before, after = (
            t.money(summary[party]["aggregate"]["var_99"]) for party in ("gross", "retained")
        )
        sentences.append(
            t(
                "The year's total that is exceeded once in 100 years stays at {before}.",
                before=before,
            )
            if before == after
            else t(
                "The year's total that is exceeded once in 100 years falls from {before} to {after}.",
                before=before,
                after=after,
            )
        )
    return t.paragraph(*sentences)


def _layer_price(t: Words, summary: Summary) -> str:
    layer = summary["layer"]
    per_event = layer["basis"] == "event"
    values = {"limit": t.money(layer["limit"], 15), "attachment": t.money(layer["attachment"], 15)}
    if not layer["attachment_probability"]:
        if per_event:
            return t(
                "A layer of {limit} above {attachment} per earthquake is reached by no sampled loss.",
                **values,
            )
        return t(
            "A layer of {limit} above {attachment} per year is reached by no sampled loss.",
            **values,
        )
    values |= {
        "ceded": t.money(summary["ael_ceded"]),
        "ael": t.money(summary["ael"]),
        "premium": t.money(layer["premium"]),
    }
    if per_event:
        return t(
            "A layer of {limit} above {attachment} per earthquake takes {ceded} of the annual expected loss "
            "of {ael}, for a premium of {premium}.",
            **values,
        )
    return t(
        "A layer of {limit} above {attachment} per year takes {ceded} of the annual expected loss "
        "of {ael}, for a premium of {premium}.",
        **values,
    )


def _cover_price(t: Words, cover: Entry) -> str:
    values = {
        "payout": t.money(cover["payout"], 15) + _star(cover, "payout"),
        "magnitude": f"Mw {cover['magnitude']:g}{_star(cover, 'magnitude')}",
        "region": cover["region"]
        or _amount(cover["radius_km"]) + " km" + _star(cover, "radius_km"),
    }
    if not cover["trigger_rate"]:
        if cover["region"]:
            return t(
                "A parametric cover that pays {payout} for {magnitude} or more inside {region} "
                "is triggered by no earthquake in the model.",
                **values,
            )
        return t(
            "A parametric cover that pays {payout} for {magnitude} or more within {region} of the track "
            "is triggered by no earthquake in the model.",
            **values,
        )
    values["premium"] = t.money(cover["premium"])
    if cover["region"]:
        return t(
            "A parametric cover that pays {payout} for {magnitude} or more inside {region} costs {premium} a year.",
            **values,
        )
    return t(
        "A parametric cover that pays {payout} for {magnitude} or more within {region} of the track "
        "costs {premium} a year.",
        **values,
    )


def _cover_answer(t: Words, cover: Entry) -> str:
    price, risk = _cover_price(t, cover), cover["basis_risk"]
    if not cover["trigger_rate"] or risk["missed_share"] is None:
        return price
    basis_risk = t(
        "It misses {missed} of the losses above {large}, and {needless} of its payouts go to smaller ones.",
        missed=_share(risk["missed_share"]),
        large=t.money(risk["large_loss"], 15),
        needless=_share(risk["false_alarm_share"]),
    )
    return t.paragraph(price, basis_risk)


def _price_caution(t: Words, layer: Entry) -> str:
    loading = f"{100 * layer['loading']:g}%{_star(layer, 'loading')}"
    return t(
        "Premiums are the expected payment plus {loading}, not quotes. They cover repair costs only. "
        "A * marks a term that was assumed, not given.",
        loading=loading,
    )


def _positions(t: Words, summary: Summary, unit: str) -> Table:
    cover = summary["parametric"]
    covers = [
        (t("No cover"), 0, summary["gross"]),
        (t("Layer"), summary["layer"]["premium"], summary["retained"]),
        (t("Parametric"), cover["premium"], cover["retained"]),
    ]
    headers = [t("Cover"), t("Premium"), t("Retained AEL")]
    for span in (t("Year's total"), t("Largest loss")):
        headers += [f"{span}: VaR 99", f"{span}: Tail-VaR"]
    rows = [
        [
            name,
            rough(premium),
            rough(kept["ael"]),
            *(
                rough(span[index])
                for span in (kept["aggregate"], kept)
                for index in ("var_99", "tvar_99")
            ),
        ]
        for name, premium, kept in covers
    ]
    note = t(
        "What the owner keeps, before premiums, in {unit}. The two covers are alternatives.",
        unit=unit,
    )
    return Table("", headers, rows, note)


def _layer_table(t: Words, summary: Summary, unit: str) -> Table:
    layer = summary["layer"]
    per_event, count = layer["basis"] == "event", layer["reinstatements"]
    rows = [
        [t("Attachment, {unit}", unit=unit), _amount(layer["attachment"])],
        [t("Limit, {unit}", unit=unit), _amount(layer["limit"])],
        [t("Share ceded"), f"{100 * layer['share']:g}%"],
        *[[t("Reinstatements"), t("unlimited") if count is None else str(count)]] * per_event,
        [
            t("Expected payment a year, {unit}", unit=unit),
            shared_blocks.with_error(summary, "ael_ceded"),
        ],
        [t("Premium over the ceded limit"), f"{figure(100 * layer['rate_on_line'], 2)}%"],
        [t("Annual probability that it pays"), _odds(t, layer["attachment_probability"])],
        [t("Of a loss above its top"), _odds(t, layer["exhaustion_probability"])],
    ]
    if per_event and count is not None:
        rows.append([t("Of running out of cover"), _odds(t, layer["used_up_probability"])])
    title = t("Per earthquake") if per_event else t("On the year's total")
    note = t("± is one standard error of sampling.")
    return Table(title, [t("Item"), t("Value")], rows, note)


def _charts(t: Words, summary: Summary, curves: pd.DataFrame, unit: str) -> list[Chart]:
    insured = dict(list(curves[curves["route"] == summary["insured"]].groupby("curve")))
    labels = t("No cover"), t("With the layer"), t("Parametric")
    charts = {
        "retained_year": (
            t("Retained in a year (AEP)"),
            ("aggregate", "retained_aggregate", "parametric_retained_aggregate"),
        ),
        "retained_event": (
            t("Retained in a year's costliest earthquake (OEP)"),
            ("mean", "retained", "parametric_retained"),
        ),
    }
    return [
        shared_blocks.exceedance_chart(
            t,
            key,
            title,
            t("Loss, {unit}", unit=unit),
            [
                shared_blocks.curve_series(label, insured[kind], style)
                for label, kind, style in zip(
                    labels, kinds, ("line", "line", "dashed"), strict=True
                )
            ],
        )
        for key, (title, kinds) in charts.items()
        if all(kind in insured for kind in kinds)
    ]


def _cover_blocks(t: Words, cover: Entry, unit: str) -> list[Block]:
    risk = cover["basis_risk"]
    large, correlation = _amount(risk["large_loss"]), risk["correlation"]
    rows = [
        [t("Annual probability of a payout"), _odds(t, cover["trigger_probability"])],
        [
            t("Of a loss above {large} with no payout", large=large),
            _odds(t, risk["miss_probability"]),
        ],
        [
            t("Of a payout for a loss under {large}", large=large),
            _odds(t, risk["false_alarm_probability"]),
        ],
        [t("Expected payout a year"), figure(cover["expected_payout"])],
        [t("Of which above the loss"), figure(risk["overpayment"])],
        [t("AEL left by payouts too small"), figure(risk["ael_shortfall"])],
        [t("AEL that triggers nothing"), figure(risk["ael_untriggered"])],
        [
            t("Correlation of a year's payouts and losses"),
            "–" if correlation is None else f"{correlation:.2f}",
        ],
    ]
    note = t("Amounts in {unit}. An earthquake lies where its rupture's centre is.", unit=unit)
    blocks: list[Block] = [Table(t("Basis risk"), [t("Item"), t("Value")], rows, note)]
    if missed := [[t.source(s["name"]), rough(s["ael"])] for s in cover["missed_sources"]]:
        headers = [t("Source"), t("AEL, {unit}", unit=unit)]
        blocks.append(Table(t("Losses that trigger nothing"), headers, missed))
    return blocks
