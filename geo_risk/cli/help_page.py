"""`--help` in either language. Typer's own page is partly English, and cuts Japanese sentences short."""

import re
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

from geo_risk.common.messages import msg, say

_LANG = "geo_risk.help_lang"
OPTIONS = msg("Options")


def note_language(ctx: Any, args: list[str]) -> None:
    """Help is shown before the arguments are parsed."""
    ctx.meta[_LANG] = "ja" if re.search(r"--lang[ =]ja\b", " ".join(args), re.IGNORECASE) else "en"


def language_of(ctx: Any) -> str:
    return str(ctx.meta.get(_LANG, "en"))


class WithHelp(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        show_help(ctx, self.help or "", _parameters(ctx))


def show_help(ctx: Any, about: str, groups: dict[str, list[tuple[str, str]]]) -> None:
    """`groups` has the name and the purpose of each command or option, under their headings."""
    from rich.console import Console
    from rich.table import Table

    lang, out = language_of(ctx), Console(markup=False, highlight=False, emoji=False)
    usage = " ".join([ctx.command_path, *ctx.command.collect_usage_pieces(ctx)])
    out.print(say(msg("Usage: {usage}", usage=usage), lang), style="bold")
    out.print(f"\n{about}")
    groups.setdefault(say(OPTIONS, lang), []).append(("--help", say(msg("Show this help."), lang)))
    width = min(max(len(name) for rows in groups.values() for name, _ in rows), out.width // 3)
    for heading, rows in groups.items():
        table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
        table.add_column(style="cyan", width=width, overflow="fold")
        table.add_column(overflow="fold")
        for row in rows:
            table.add_row(*row)
        out.print(f"\n{heading}", style="bold")
        out.print(table)


def _parameters(ctx: Any) -> dict[str, list[tuple[str, str]]]:
    lang, groups = language_of(ctx), defaultdict(list)
    for one in ctx.command.params:
        if one.param_type_name == "argument":
            groups[say(msg("Arguments"), lang)].append((one.metavar, one.help))
        else:
            flags = ", ".join(sorted(one.opts, key=len))
            usage = f"{flags} {one.metavar}" if one.metavar else flags
            groups[one.rich_help_panel or say(OPTIONS, lang)].append((usage, one.help))
    return groups
