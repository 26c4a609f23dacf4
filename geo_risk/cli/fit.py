"""`fit`, which writes one library file and no folder of results."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import geo_risk
from geo_risk.common.messages import msg, say, spelled_as


def command_in(help_lang: str) -> Callable[..., None]:
    def option(metavar: str, text: str, *flags: str) -> Any:
        return typer.Option(*flags, metavar=metavar, help=say(text, help_lang))

    folder = typer.Argument(
        metavar="FOLDER",
        help=say(msg("A folder with a ledger, its earthquakes and its sections."), help_lang),
    )

    def command(
        records: Annotated[Path, folder],
        output: Annotated[
            Path,
            option("FILE", msg("The library to write. Default: fitted.toml."), "--output", "-o"),
        ] = Path("fitted.toml"),
        ground: Annotated[Path | None, option("PATH", msg("As for scenario."))] = None,
        vs30: Annotated[float | None, option("M/S", msg("As for scenario."))] = None,
        track_map: Annotated[Path | None, option("PATH", msg("As for scenario."))] = None,
        station_list: Annotated[Path | None, option("FILE", msg("As for scenario."))] = None,
        encoding: Annotated[str | None, option("NAME", msg("As for scenario."))] = None,
        lang: Annotated[
            str, option("en|ja", msg("The language of the terminal: en or ja."))
        ] = "en",
    ) -> None:
        options = {
            "ground": ground,
            "vs30": vs30,
            "track_map": track_map,
            "station_list": station_list,
        }
        _run(records, output, lang, **options, encoding=encoding)

    return command


def _run(records: Path, output: Path, lang: str, **options: Any) -> None:
    from geo_risk.cli import display, session
    from geo_risk.commands.fit.command import require_new
    from geo_risk.commands.registry import Settings

    lang = session.language_of({"lang": lang})
    with spelled_as(Settings.flags()), session.exit_status(lang):
        require_new(output)
        with session.progress_bar(lang) as progress:
            result = geo_risk.fit(records, name=output.stem, progress=progress, **options)
        result.save(output)
    for value, factor, prior, meaning in result.numbers.itertuples(index=False):
        text = msg(
            "{value:5.2f} x/ {factor:.2f}   prior {prior:.2f}   {meaning}",
            value=value,
            factor=factor,
            prior=prior,
            meaning=meaning,
        )
        typer.echo(say(text, lang))
    display.show_notes(result.notes, lang)
    text = msg(
        "Rows: {rows}. Earthquakes: {quakes}. Written to {path}.",
        rows=result.rows,
        quakes=result.earthquakes,
        path=output,
    )
    typer.echo(say(text, lang))
