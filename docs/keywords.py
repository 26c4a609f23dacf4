"""This module writes geo_risk/commands/keywords.py, the types of the commands' keyword arguments.

A type checker cannot work those out from the settings' models, so they are spelled out for it.
"""

import ast
import subprocess
import sys
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import geo_risk.commands
from geo_risk.commands.registry import COMMANDS
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.option import Option

FILE = Path(geo_risk.commands.__file__).with_name("keywords.py")

_HEADING = '''"""These are the types of the commands' keyword arguments, for editors and for mypy.

`make reference` writes this file from the settings. Edit those, and not this file.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from geo_risk.study.settings.option import AreasLike, LibraryLike, PathLike, Shares, TableLike
'''
_PATH_OR_OBJECT = {
    None: "PathLike",
    "table": "TableLike",
    "table or layer": "TableLike",
    "areas": "AreasLike",
    "features": "AreasLike",
    "library": "LibraryLike",
}


def source() -> str:
    """Return the module, which has a TypedDict for each group of settings."""
    named_by_group: dict[type[CommandSettings], set[str]] = {}
    for command, kind in COMMANDS.items():
        for group in reversed(kind.__mro__):
            if issubclass(group, CommandSettings):
                named_by_group.setdefault(group, set()).update(_named_arguments(command))
    classes = [_typed_dict(group, named) for group, named in named_by_group.items()]
    return "\n\n".join([_HEADING, *classes])


def write() -> None:
    FILE.write_text(source(), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", FILE], check=True)


def _named_arguments(command: str) -> set[str]:
    """Read a function's arguments from its text, since importing it needs the keywords' types."""
    module = ast.parse((FILE.parent / command / "command.py").read_text("utf-8"))
    functions = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
    arguments = functions[command].args
    return {argument.arg for argument in (*arguments.args, *arguments.kwonlyargs)}


def _typed_dict(group: type[CommandSettings], named_arguments: set[str]) -> str:
    bases = [_name_of(base) for base in group.__bases__ if issubclass(base, CommandSettings)]
    lines = []
    for name in vars(group).get("__annotations__", {}):
        if name in group.model_fields and name not in named_arguments:
            option = group.option(name)
            accepted = option.accepts or _accepted(group.model_fields[name].annotation, option)
            lines.append(f"    {name}: {accepted!r}\n")
    head = f"class {_name_of(group)}({', '.join(bases) or 'TypedDict'}, total=False):\n"
    return head + ("".join(lines) or "    pass\n")


def _name_of(group: type) -> str:
    return group.__name__.removesuffix("Settings") + "Options"


def _accepted(annotation: Any, option: Option) -> str:
    """Return the type of what a caller may pass for a field of this type."""
    origin = get_origin(annotation)
    members = get_args(annotation)
    if origin is Annotated:
        return _accepted(members[0], option)
    if origin in (Union, UnionType):
        return " | ".join(_accepted(member, option) for member in members)
    if origin is Literal:
        return f"Literal[{', '.join(repr(choice) for choice in members)}]"
    if origin is tuple and members[-1] is Ellipsis:
        single = _accepted(members[0], option)
        return f"{single} | Sequence[{single}]"
    if annotation is Path:
        return _PATH_OR_OBJECT[option.holds]
    if annotation is NoneType:
        return "None"
    if annotation in (bool, int, float, str):
        return str(annotation.__name__)
    raise TypeError(f"give the option {option.usage or option.help!r} its type in `accepts`")
