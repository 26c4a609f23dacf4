"""This module shows a register's assets: their value and PML, the worst of them, and their sums."""

from collections.abc import Sequence

from geo_risk.common.wording import figure, fine_percent, rough
from geo_risk.report.blocks import Block, Card, Caveat, Page, Premise, Section, Table
from geo_risk.report.words import Words
from geo_risk.routes.pieces import on_its_line
from geo_risk.study.page_parts.places import place_name
from geo_risk.study.register.findings import (
    MAJOR,
    PML_YEARS,
    AssetFigures,
    Holdings,
    RegisterFindings,
)

_GIVEN_DIGITS = 4
_MOST_NAMED = 3
_MOST_ROUTES = 40
_WORTH_TELLING = 1.2
"""The values are said to change the assets' loss if they do so by more than this factor."""


def add_headline(t: Words, page: Page, register: RegisterFindings, names_first: bool) -> None:
    """Add the total value and the PML to the first page, and if wanted the worst assets."""
    holdings = register.holdings
    sentences = [_value_in_words(t, holdings)]
    if holdings.total_value is not None:
        value = t.amount(holdings.total_value, _GIVEN_DIGITS)
        page.cards.append(Card(t("Value of the assets"), value, t.card_unit))
    if register.pml:
        page.cards.append(Card("PML", fine_percent(register.pml.pml), t("of that value")))
        pml = t(
            "Their PML is {share}, or {loss}.",
            share=fine_percent(register.pml.pml),
            loss=t.money(register.pml.pml_loss),
        )
        sentences.append(pml)
    if names_first and holdings.loss and holdings.loss.assets:
        sentences.append(_first_in_words(t, register))
    page.answer.append(t.paragraph(*sentences))
    if register.pml:
        definition = t(
            "The PML is the assets' repair cost in one earthquake that is exceeded once in "
            "{years} years, as a share of their replacement value. It leaves out track, overhead "
            "line, unlisted stretches and lost revenue.",
            years=PML_YEARS,
        )
        page.answer.append(Premise(definition))
    page.cautions += _of_library_costs(t, register)


def assets_section(t: Words, unit: str, register: RegisterFindings, adds_up: bool) -> Section:
    """Return the tables of the assets. Alternatives are not added up."""
    blocks: list[Block] = []
    if register.holdings.loss:
        blocks.append(_first_table(t, t.name(unit), register))
    blocks.append(_sums_table(t, t.name(unit), register, adds_up))
    return Section(t("Assets in the register"), blocks)


def _value_in_words(t: Words, holdings: Holdings) -> str:
    if holdings.total_value is None:
        return t.n(
            "The register has {count:,} asset on {km:,.1f} km, and no replacement values.",
            "The register has {count:,} assets on {km:,.1f} km, and no replacement values.",
            count=holdings.count,
            km=holdings.listed_km,
        )
    worth = t.n(
        "The register has {count:,} asset, with a replacement value of {value}.",
        "The register has {count:,} assets, with a replacement value of {value}.",
        count=holdings.count,
        value=t.money(holdings.total_value, _GIVEN_DIGITS),
    )
    if not holdings.assumed_value:
        return worth
    assumed = t("Of that, {value} is assumed.", value=t.money(holdings.assumed_value))
    return t.paragraph(worth, assumed)


def _first_in_words(t: Words, register: RegisterFindings) -> str:
    if register.holdings.ael:
        worst = register.first[0]
        return t(
            "The asset that loses the most is {name}, at {most} a year.",
            name=worst.label,
            most=t.money(worst.loss or 0),
        )
    names = t.join([asset.label for asset in register.first[:_MOST_NAMED]])
    return t("Major damage is likeliest at {names}.", names=names)


def _of_library_costs(t: Words, register: RegisterFindings) -> list[str]:
    loss = register.holdings.loss
    if not (loss and loss.assets and register.loss_at_library_costs):
        return []
    factor = register.loss_at_library_costs / loss.assets
    if 1 / _WORTH_TELLING < factor < _WORTH_TELLING:
        return []
    text = t(
        "The assets' repair costs follow their values. At the library's own costs, which apply "
        "without values, their expected loss would be {other} in place of {loss}.",
        other=t.money(register.loss_at_library_costs),
        loss=t.money(loss.assets),
    )
    return [Caveat(text, factor)]


def _first_table(t: Words, unit: str, register: RegisterFindings) -> Table:
    assets = register.first
    is_annual = register.holdings.ael is not None
    columns = {
        "#": [str(number) for number in range(1, len(assets) + 1)],
        t("Asset"): [asset.label for asset in assets],
    }
    if len(register.routes) > 1:
        columns[t("Route")] = [asset.route for asset in assets]
    columns[t("Where")] = [place_name(t, asset.stretch, asset.lon, asset.lat) for asset in assets]
    columns[t("Chainage, km")] = [_chainage(t, asset) for asset in assets]
    columns[t("Structure")] = [_structure(t, asset) for asset in assets]
    if register.holdings.total_value is not None:
        columns[t("Replacement value")] = [
            _marked(figure(asset.value), asset.value_assumed) for asset in assets
        ]
    columns[t("Annual loss") if is_annual else t("Expected loss")] = [
        rough(asset.loss) for asset in assets
    ]
    if register.holdings.total_value is not None:
        header = t("475-year loss / value") if is_annual else t("Loss / value")
        columns[header] = [_chance(asset.loss_share) for asset in assets]
    header = t("Major damage in 30 years") if is_annual else t("Chance of major damage")
    columns[header] = [_major_damage(asset) for asset in assets]

    rows = list(zip(*columns.values(), strict=True))
    notes = [t("In {unit}. assets.csv lists all the assets.", unit=unit)]
    if is_annual:
        title = t("The assets that lose the most")
        notes.append(
            t("The 475-year loss is the mean under the shaking that comes once in 475 years.")
        )
    else:
        title = t("Order of inspection of the assets")
        notes.append(t("Those that are likeliest to have major damage come first."))
    if any(cell.endswith(" *") for row in rows for cell in row[2:]):
        notes.append(t("* marks what is assumed."))
    if any(asset.p_major_of not in ("", MAJOR) for asset in assets):
        notes.append(t("† The library has no major damage for it, so this is its worst damage."))
    places = [(asset.lon, asset.lat) for asset in assets]
    routes = [asset.route for asset in assets]
    return Table(title, list(columns), rows, t.paragraph(*notes), places, km_of=routes)


def _sums_table(t: Words, unit: str, register: RegisterFindings, adds_up: bool) -> Table:
    whole = register.holdings
    named = [(route.route, route.holdings) for route in register.routes if route.holdings.count]
    if len(register.routes) <= _MOST_ROUTES:
        named = [(route.route, route.holdings) for route in register.routes]
    if adds_up and len(register.routes) > 1:
        named.append((t("All routes"), whole))
    holdings = [of_route for _, of_route in named]
    columns = {
        t("Route"): [name for name, _ in named],
        t("Number of assets"): [f"{of_route.count:,}" for of_route in holdings],
        t("Listed, km"): [f"{of_route.listed_km:,.1f}" for of_route in holdings],
        t("Unlisted, km"): [f"{of_route.unlisted_km:,.1f}" for of_route in holdings],
    }
    if whole.total_value is not None:
        columns[t("Replacement value")] = [figure(of_route.total_value) for of_route in holdings]
    note = t("In {unit}.", unit=unit) if unit else ""
    title = t("Assets by route")
    if whole.loss:
        columns |= _loss_columns(t, holdings, with_buildings=whole.loss.buildings is not None)
        title = t("Annual loss by route") if whole.ael else t("Expected loss by route")
        explanation = t(
            "Equipment is the track and the overhead line on the assets, which their values do not "
            "include. Unlisted stretches count with theirs, at the library's costs."
        )
        note = t.paragraph(note, explanation)
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), note)


def _loss_columns(
    t: Words, holdings: Sequence[Holdings], with_buildings: bool
) -> dict[str, list[str]]:
    losses = [of_route.loss for of_route in holdings if of_route.loss]
    columns = {
        t("Loss of assets"): [loss.assets for loss in losses],
        t("Of equipment"): [loss.equipment for loss in losses],
        t("Of unlisted stretches"): [loss.unlisted for loss in losses],
    }
    if with_buildings:
        columns[t("Of buildings")] = [loss.buildings or 0.0 for loss in losses]
    columns[t("Total")] = [loss.total for loss in losses]
    # A third digit lets a reader see that the parts add up.
    return {header: [rough(loss, 3) for loss in column] for header, column in columns.items()}


def _chainage(t: Words, asset: AssetFigures) -> str:
    stretch = asset.stretch
    km = f"{stretch.start_km:.2f}–{stretch.end_km:.2f}"
    return t.say(on_its_line(km, stretch.branch, stretch.piece))


def _structure(t: Words, asset: AssetFigures) -> str:
    if not asset.design:
        return t.name(asset.structure)
    names = t.join([t.name(asset.structure), t.name(asset.design)])
    return _marked(names, asset.design_assumed)


def _major_damage(asset: AssetFigures) -> str:
    chance = _chance(asset.p_major)
    return chance if asset.p_major_of in ("", MAJOR) else f"{chance} †"


def _marked(text: str, is_assumed: bool) -> str:
    return f"{text} *" if is_assumed else text


def _chance(share: float | None) -> str:
    return "–" if share is None else fine_percent(share)
