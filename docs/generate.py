"""Writes the reference of options and functions from the code: `make reference`."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path

import geo_risk
from geo_risk.cli.options import default_text
from geo_risk.commands.registry import COMMANDS

_GENERATED = "<!-- Written by `make reference`. Edit the code, not this page. -->"


def options_page() -> str:
    """A table for each heading of the command line's help."""
    groups: dict[str, dict[tuple[str, ...], list[str]]] = {}
    for command, kind in COMMANDS.items():
        for name in (name for name in kind.model_fields if name not in kind.unused):
            option = kind.option(name)
            meaning = option.help + " Repeatable." * option.repeatable
            row = (
                f"`{name}`",
                option.usage and f"`{option.usage}`",
                default_text(kind, name),
                meaning,
            )
            groups.setdefault(kind.title_of(name), {}).setdefault(row, []).append(command)
    lines = [
        "# Options",
        "",
        _GENERATED,
        "",
        "A setting has one name in Python and in `study.toml`. Those without a flag are set only there.",
        "[Commands](commands.md#options-and-studies) says how options and studies combine.",
    ]
    for title, rows in sorted(groups.items(), key=lambda group: -sum(map(len, group[1].values()))):
        lines += [
            "",
            f"## {title}",
            "",
            "| Setting | Flag | Default | Meaning | Commands |",
            "|---|---|---|---|---|",
        ]
        for row, commands in rows.items():
            lines.append(
                "| "
                + " | ".join(cell.replace("|", "\\|") for cell in (*row, _which(commands)))
                + " |"
            )
    return "\n".join(lines) + "\n"


def _which(commands: list[str]) -> str:
    others = sorted(COMMANDS.keys() - {*commands})
    if len(others) >= len(commands):
        return ", ".join(sorted(commands))
    return f"all but {', '.join(others)}" if others else "all"


def functions_page() -> str:
    lines = ["# Functions", "", _GENERATED, ""]
    lines += [
        "Every command's function also takes the [options](options.md) of that command as keywords, and:",
        "",
    ]
    shared = _sections(geo_risk.assess)["Parameters"]
    lines += [f"- `{name}`: {shared[name]}" for name in ("study", "progress")]
    for name in [*sorted(COMMANDS), "read_library"]:
        function = getattr(geo_risk, name)
        sections, text = _sections(function), inspect.getdoc(function) or ""
        own = {
            key: value
            for key, value in sections["Parameters"].items()
            if key not in ("study", "progress", "**options")
        }
        lines += ["", f"## {name}", "", text.partition("\n\nParameters")[0].replace("``", "`"), ""]
        lines += [f"- `{key}`: {value}" for key, value in own.items()]
        lines += [f"- Returns `{key}`. {value}" for key, value in sections["Returns"].items()]
        lines += ["", "```pycon", text.partition("Examples\n--------\n")[2], "```"]
    return "\n".join(lines) + "\n"


def _sections(function: Callable[..., object]) -> dict[str, dict[str, str]]:
    """The entries of a NumPy docstring, by heading."""
    _, *parts = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(function) or "")
    return {
        heading: {
            key: " ".join(text.replace("``", "`").split())
            for key, text in re.findall(r"(?m)^(\S.*)\n((?:    .*\n?)+)", body)
        }
        for heading, body in zip(parts[::2], parts[1::2], strict=True)
    }


PAGES = {"options.md": options_page, "functions.md": functions_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (Path(__file__).parent / "reference" / file).write_text(page(), encoding="utf-8")
