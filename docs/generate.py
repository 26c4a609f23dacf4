"""`make reference` runs this, to write the keywords' types and the reference from the code."""

import inspect
import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import geo_risk
from docs import keywords
from geo_risk.cli.options import default_text
from geo_risk.commands.registry import COMMANDS
from geo_risk.study.settings.base import CommandSettings

_GENERATED = "<!-- Written by `make reference`. Edit the code, not this page. -->"
_OF_EVERY_FUNCTION = ("study", "progress")


class _Row(NamedTuple):
    setting: str
    flag: str
    default: str
    meaning: str


def options_page() -> str:
    """Return a table for each heading of the command line's help, the most used first."""
    commands_by_heading: dict[str, dict[_Row, list[str]]] = defaultdict(lambda: defaultdict(list))
    for command, kind in COMMANDS.items():
        for name in kind.model_fields:
            if name not in kind.unused:
                commands_by_heading[kind.title_of(name)][_row(kind, name)].append(command)

    def uses(heading: str) -> int:
        return sum(len(commands) for commands in commands_by_heading[heading].values())

    lines = [
        "# Options",
        "",
        _GENERATED,
        "",
        "A setting has one name in Python and in `study.toml`. "
        "Those without a flag are set only there.",
        "[Commands](commands.md#options-and-studies) says how options and studies combine.",
    ]
    for heading in sorted(commands_by_heading, key=uses, reverse=True):
        lines += ["", f"## {heading}", ""]
        lines += ["| Setting | Flag | Default | Meaning | Commands |", "|---|---|---|---|---|"]
        for row, commands in commands_by_heading[heading].items():
            cells = [cell.replace("|", "\\|") for cell in (*row, _which(commands))]
            lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _row(kind: type[CommandSettings], name: str) -> _Row:
    option = kind.option(name)
    flag = f"`{option.usage}`" if option.usage else ""
    meaning = f"{option.help} Repeatable." if option.repeatable else option.help
    return _Row(f"`{name}`", flag, default_text(kind, name), meaning)


def _which(commands: list[str]) -> str:
    """Name the commands, or the others if those are fewer."""
    others = sorted(COMMANDS.keys() - set(commands))
    if len(others) >= len(commands):
        return ", ".join(sorted(commands))
    return f"all but {', '.join(others)}" if others else "all"


def functions_page() -> str:
    lines = [
        "# Functions",
        "",
        _GENERATED,
        "",
        "Every command's function also takes the [options](options.md) of that command as "
        "keywords, and:",
        "",
    ]
    shared = _sections(geo_risk.assess)["Parameters"]
    lines += [f"- `{name}`: {shared[name]}" for name in _OF_EVERY_FUNCTION]
    for name in [*sorted(COMMANDS), "read_library"]:
        lines += _function_entry(name)
    return "\n".join(lines) + "\n"


def _function_entry(name: str) -> list[str]:
    function = getattr(geo_risk, name)
    docstring = inspect.getdoc(function) or ""
    introduction, _, _ = docstring.partition("\n\nParameters")
    _, _, examples = docstring.partition("Examples\n--------\n")
    sections = _sections(function)
    lines = ["", f"## {name}", "", introduction.replace("``", "`"), ""]
    for argument, meaning in sections["Parameters"].items():
        if argument not in (*_OF_EVERY_FUNCTION, "**options"):
            lines.append(f"- `{argument}`: {meaning}")
    lines += [f"- Returns `{kind}`. {meaning}" for kind, meaning in sections["Returns"].items()]
    return [*lines, "", "```pycon", examples, "```"]


def _sections(function: Callable[..., object]) -> dict[str, dict[str, str]]:
    """Return the entries of a NumPy docstring, by heading."""
    _, *pieces = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(function) or "")
    sections = {}
    for heading, body in zip(pieces[::2], pieces[1::2], strict=True):
        entries = re.findall(r"(?m)^(\S.*)\n((?:    .*\n?)+)", body)
        sections[heading] = {
            name: " ".join(meaning.replace("``", "`").split()) for name, meaning in entries
        }
    return sections


PAGES = {"options.md": options_page, "functions.md": functions_page}

if __name__ == "__main__":
    # The functions cannot be imported until their keywords have types.
    keywords.write()
    for file, page in PAGES.items():
        (Path(__file__).parent / "reference" / file).write_text(page(), encoding="utf-8")
