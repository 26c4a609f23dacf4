"""`fit`, which writes one library file and no folder of results."""

from pathlib import Path
from typing import Annotated

import typer

import geo_risk
from geo_risk.common.messages import msg, say, spelled_as


def command(
    records: Annotated[Path, typer.Argument(help="A folder with a ledger, its earthquakes and its sections.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The library to write.")] = Path("fitted.toml"),
    ground: Annotated[Path | None, typer.Option(help="As for scenario.")] = None,
    vs30: Annotated[float | None, typer.Option(help="Uniform ground with this Vs30.")] = None,
    track_map: Annotated[Path | None, typer.Option(help="As for scenario.")] = None,
    station_list: Annotated[Path | None, typer.Option(help="For shaking that is a JMA telegram.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of the folder's files, if it is not detected.")] = None,
    lang: Annotated[str, typer.Option(metavar="en|ja", help="The language of the terminal.")] = "en",
) -> None:
    from geo_risk.cli import display, session
    from geo_risk.commands.fit.command import require_new
    from geo_risk.commands.registry import Settings

    lang = session.language_of({"lang": lang})
    with spelled_as(Settings.flags()), session.exit_status(lang):
        require_new(output)
        with session.progress_bar(lang) as progress:
            result = geo_risk.fit(
                records,
                name=output.stem,
                ground=ground,
                vs30=vs30,
                track_map=track_map,
                station_list=station_list,
                encoding=encoding,
                progress=progress,
            )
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
