"""The sentences of the source, beside their translations.

`python -m tests.catalogue [PATH...]` prints an empty entry for each sentence under PATH that has no Japanese yet.
"""

import ast
import re
import string
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import jinja2
from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from geo_risk.common.messages import LOCALE, TERM

ROOT = Path(__file__).parents[1]
_CALLS = {"msg": 1, "t": 1, "msg_n": 2, "t.n": 2}


class Sentence(NamedTuple):
    place: str
    forms: tuple[str | None, ...]
    """The template, and its plural if it has one. None for an argument that is no plain text."""
    values: frozenset[str] | None
    context: str | None = None


def sentences(*roots):
    paths = [
        path
        for root in roots or (ROOT / "geo_risk", ROOT / "layers")
        for path in (root, *sorted(root.rglob("*")))
    ]
    readers = {".py": _in_python, ".html": _in_template, ".toml": _in_layer}
    return [one for path in paths if path.suffix in readers for one in readers[path.suffix](path)]


def _in_python(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Call) and (
            count := _CALLS.get(re.sub(r"^\w+\.(?=t\b)", "", ast.unparse(node.func)))
        ):
            forms = [arg.value if isinstance(arg, ast.Constant) else None for arg in node.args]
            names = frozenset(keyword.arg for keyword in node.keywords)
            place = f"{path.name}:{node.lineno}"
            yield Sentence(
                place,
                tuple(forms) if len(forms) == count else (None,),
                None if None in names else names,
            )
        elif (
            isinstance(node, ast.Call)
            and ast.unparse(node.func) == "Option"
            and getattr(node.args[0], "value", True)
        ):
            yield Sentence(
                f"{path.name}:{node.lineno}", (getattr(node.args[1], "value", None),), None, TERM
            )  # its help


def _in_template(path):
    for node in jinja2.Environment().parse(path.read_text("utf-8")).find_all(jinja2.nodes.Call):
        called = node.node
        name = (
            f"{getattr(called.node, 'name', '')}.{called.attr}"
            if hasattr(called, "attr")
            else called.name
        )
        if count := _CALLS.get(name):
            forms = tuple(getattr(arg, "value", None) for arg in node.args)
            names = frozenset(keyword.key for keyword in node.kwargs)
            yield Sentence(
                f"{path.name}:{node.lineno}", forms if len(forms) == count else (None,), names
            )


def _in_layer(path):
    """What a built-in file marks as assumed or fitted reaches the page."""

    def reasons(value):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            if key in ("assumed", "fitted"):
                yield from part.values()
            elif isinstance(part, dict | list):
                yield from reasons(part)

    for text in reasons(tomllib.loads(path.read_text("utf-8"))):
        yield Sentence(path.name, (text,), None, TERM)


def translations(lang="ja"):
    """Each is the file, the context, the English and the translation."""
    for path in sorted((LOCALE / lang).glob("*.po")):
        with path.open("rb") as stream:
            for entry in read_po(stream, abort_invalid=True):
                english, text = (
                    part if isinstance(part, str) else part[0]
                    for part in (entry.id, entry.string or "")
                )
                if english and text and not entry.fuzzy:
                    yield path.name, entry.context, english, text


def placeholders(template):
    return {
        re.split(r"[.\[]", name)[0]
        for _, name, *_ in string.Formatter().parse(template)
        if name is not None
    }


def untranslated(found):
    known = {(context, english) for _, context, english, _ in translations()}
    return [
        one for one in found if None not in one.forms and (one.context, one.forms[0]) not in known
    ]


if __name__ == "__main__":
    found, missing = sentences(*map(Path, sys.argv[1:])), Catalog(locale="ja")
    for one in found:
        if None in one.forms:
            print(f"# {one.place}: the template is not one plain text")
    for one in untranslated(found):
        missing.add(one.forms if len(one.forms) > 1 else one.forms[0], context=one.context)
    sys.stdout.flush()
    write_po(sys.stdout.buffer, missing, width=0, omit_header=True)
