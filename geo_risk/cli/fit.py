"""`fit` writes one library file, and no folder of results."""

from pathlib import Path
from typing import Any

import typer

from geo_risk.cli import display
from geo_risk.cli.session import exit_status, given_in, language_of, progress_bar
from geo_risk.commands.fit.command import FitResult, fit, require_new
from geo_risk.commands.fit.settings import FitSettings
from geo_risk.commands.registry import Settings
from geo_risk.common.account import Account
from geo_risk.common.messages import msg, say, spelled_as
from geo_risk.common.notes import Topic
from geo_risk.common.text import printable
from geo_risk.files.documents import validate
from geo_risk.report.appendix import accounts_table
from geo_risk.report.words import Words


def run(options: dict[str, Any]) -> None:
    given = given_in(options)
    output = given.pop("output", Path("fitted.toml"))
    lang = language_of(given)
    # The language is the terminal's alone, since a fit writes no page.
    given.pop("lang", None)
    with spelled_as(Settings.flags()), exit_status(lang):
        arguments = validate(FitSettings, given).model_dump(exclude_unset=True)
        require_new(output)
        with progress_bar(lang) as progress:
            result = fit(name=output.stem, progress=progress, **arguments)
        result.save(output)
    _show(result, output, lang)


def _show(result: FitResult, output: Path, lang: str) -> None:
    for value, factor, prior, meaning in result.numbers.itertuples(index=False):
        line = msg(
            "{value:5.2f} x/ {factor:.2f}   prior {prior:.2f}   {meaning}",
            value=value,
            factor=factor,
            prior=prior,
            meaning=meaning,
        )
        typer.echo(say(line, lang))
    _show_accounts(result.accounts, lang)
    # Notes that are alike are shown as one, which would hide the rows and columns that they name.
    for note in result.notes:
        if note.code.topic is Topic.INPUT:
            display.show_notes([note], lang)
    display.show_notes([note for note in result.notes if note.code.topic is not Topic.INPUT], lang)
    last_line = msg(
        "Rows: {rows}. Earthquakes: {quakes}. Written to {path}.",
        rows=result.rows,
        quakes=result.earthquakes,
        path=output,
    )
    typer.echo(say(last_line, lang))


def _show_accounts(accounts: list[Account], lang: str) -> None:
    """Show what was read from each file, and what was left."""
    t = Words(lang)
    table = accounts_table(t, accounts)
    for file, kind, used, unused in table.rows if table else ():
        if file:
            typer.echo(file)
        for title, names in ((t("Read"), used), (t("Not used"), unused)):
            if names:
                typer.echo(f"  {t.say(kind)} ({t.say(title)}): {printable(t.say(names))}")
