"""This module shows `--help` in either language.

Typer's own page is partly English, and cuts Japanese sentences short.
"""

import re
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

from geo_risk.common.messages import msg, say

OPTIONS = msg("Options")
_LANGUAGE_KEY = "geo_risk.help_lang"
_ASKS_FOR_JAPANESE = re.compile(r"--lang[ =]ja\b", re.IGNORECASE)

_Groups = dict[str, list[tuple[str, str]]]
"""These are the name and the purpose of each command or option, under their headings."""


def note_language(ctx: Any, args: list[str]) -> None:
    """Find the language in the raw arguments, since help is shown before they are parsed."""
    ctx.meta[_LANGUAGE_KEY] = "ja" if _ASKS_FOR_JAPANESE.search(" ".join(args)) else "en"


def language_of(ctx: Any) -> str:
    return str(ctx.meta.get(_LANGUAGE_KEY, "en"))


class WithHelp(TyperCommand):
    """A WithHelp is a command that shows this help in place of Typer's."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        show_help(ctx, self.help or "", _parameter_groups(ctx))


def show_help(ctx: Any, about: str, groups: _Groups) -> None:
    """Show the usage, what the command is about, and a table for each group."""
    from rich.console import Console
    from rich.table import Table

    lang = language_of(ctx)
    console = Console(markup=False, highlight=False, emoji=False)
    usage = " ".join([ctx.command_path, *ctx.command.collect_usage_pieces(ctx)])
    console.print(say(msg("Usage: {usage}", usage=usage), lang), style="bold")
    console.print(f"\n{about}")

    options = groups.setdefault(say(OPTIONS, lang), [])
    options.append(("--help", say(msg("Show this help."), lang)))
    longest_name = max(len(name) for rows in groups.values() for name, _ in rows)
    name_width = min(longest_name, console.width // 3)
    for heading, rows in groups.items():
        table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
        table.add_column(style="cyan", width=name_width, overflow="fold")
        table.add_column(overflow="fold")
        for name, purpose in rows:
            table.add_row(name, purpose)
        console.print(f"\n{heading}", style="bold")
        console.print(table)


def _parameter_groups(ctx: Any) -> _Groups:
    lang = language_of(ctx)
    groups: _Groups = defaultdict(list)
    for parameter in ctx.command.params:
        if parameter.param_type_name == "argument":
            heading = say(msg("Arguments"), lang)
            usage = parameter.metavar
        else:
            heading = parameter.rich_help_panel or say(OPTIONS, lang)
            flags = ", ".join(sorted(parameter.opts, key=len))
            usage = f"{flags} {parameter.metavar}" if parameter.metavar else flags
        groups[heading].append((usage, parameter.help))
    return groups
