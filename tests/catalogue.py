"""This module finds the sentences of the source, and their translations.

`python -m tests.catalogue [PATH...]` prints an empty entry for each sentence under PATH that has no
Japanese yet.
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
_FORMS_BY_FUNCTION = {"msg": 1, "t": 1, "msg_n": 2, "t.n": 2}
"""Each function that makes a sentence takes this many templates."""


class Sentence(NamedTuple):
    place: str
    forms: tuple[str | None, ...]
    """These are the template and any plural. None stands for an argument that is no plain text."""
    values: frozenset[str] | None
    """These are the names of the values that the call passes, if they can be seen."""
    context: str | None = None


class Translation(NamedTuple):
    file: str
    context: str | None
    english: str
    translated: str


def sentences(*roots):
    """Return the sentences in these files and folders, or else in the whole product."""
    readers = {".py": _in_python, ".html": _in_template, ".toml": _in_layer}
    all_sentences = []
    for root in roots or (ROOT / "geo_risk", ROOT / "layers"):
        for path in (root, *sorted(root.rglob("*"))):
            if path.suffix in readers:
                all_sentences += readers[path.suffix](path)
    return all_sentences


def _in_python(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if not isinstance(node, ast.Call):
            continue
        place = f"{path.name}:{node.lineno}"
        # `self.t` and the like count as `t`.
        function = re.sub(r"^\w+\.(?=t\b)", "", ast.unparse(node.func))
        if function in _FORMS_BY_FUNCTION:
            forms = [arg.value if isinstance(arg, ast.Constant) else None for arg in node.args]
            names = frozenset(keyword.arg for keyword in node.keywords)
            has_unpacked_values = None in names
            values = None if has_unpacked_values else names
            yield Sentence(place, _checked_forms(function, forms), values)
        elif function == "Option" and getattr(node.args[0], "value", True):
            help_text = getattr(node.args[1], "value", None)
            yield Sentence(place, (help_text,), None, TERM)


def _in_template(path):
    template = jinja2.Environment().parse(path.read_text("utf-8"))
    for call in template.find_all(jinja2.nodes.Call):
        function = _name_in_template(call.node)
        if function in _FORMS_BY_FUNCTION:
            forms = [getattr(arg, "value", None) for arg in call.args]
            names = frozenset(keyword.key for keyword in call.kwargs)
            yield Sentence(f"{path.name}:{call.lineno}", _checked_forms(function, forms), names)


def _name_in_template(called):
    if not hasattr(called, "attr"):
        return called.name
    owner = getattr(called.node, "name", "")
    return f"{owner}.{called.attr}"


def _checked_forms(function, forms):
    """Return the forms, or mark them as no plain text if the function takes another number."""
    if len(forms) != _FORMS_BY_FUNCTION[function]:
        return (None,)
    return tuple(forms)


def _in_layer(path):
    """Yield the reasons for what a built-in file marks as assumed or fitted: pages show them."""
    for reason in _reasons(tomllib.loads(path.read_text("utf-8"))):
        yield Sentence(path.name, (reason,), None, TERM)


def _reasons(container):
    entries = container.items() if isinstance(container, dict) else enumerate(container)
    for key, value in entries:
        if key in ("assumed", "fitted"):
            yield from value.values()
        elif isinstance(value, dict | list):
            yield from _reasons(value)


def translations(lang="ja"):
    """Yield each finished translation into this language."""
    for path in sorted((LOCALE / lang).glob("*.po")):
        with path.open("rb") as stream:
            catalog = read_po(stream, abort_invalid=True)
        for entry in catalog:
            english = _singular(entry.id)
            translated = _singular(entry.string or "")
            if english and translated and not entry.fuzzy:
                yield Translation(path.name, entry.context, english, translated)


def _singular(forms):
    return forms if isinstance(forms, str) else forms[0]


def placeholders(template):
    """Return the names of the values in a template, without their attributes or indices."""
    fields = [field for _, field, _, _ in string.Formatter().parse(template) if field is not None]
    return {re.split(r"[.\[]", field)[0] for field in fields}


def untranslated(candidates):
    """Return those of the sentences that are plain text and have no Japanese."""
    known = {(translation.context, translation.english) for translation in translations()}
    return [
        sentence
        for sentence in candidates
        if None not in sentence.forms and (sentence.context, sentence.forms[0]) not in known
    ]


def main():
    all_sentences = sentences(*map(Path, sys.argv[1:]))
    for sentence in all_sentences:
        if None in sentence.forms:
            print(f"# {sentence.place}: the template is not one plain text")

    missing = Catalog(locale="ja")
    for sentence in untranslated(all_sentences):
        has_plural = len(sentence.forms) > 1
        missing.add(sentence.forms if has_plural else sentence.forms[0], context=sentence.context)
    sys.stdout.flush()
    write_po(sys.stdout.buffer, missing, width=0, omit_header=True)


if __name__ == "__main__":
    main()
