"""Every sentence that the product can say has its Japanese. mypy sees that notes and errors are such sentences."""

import ast
import re
from collections import Counter

import geo_risk
from tests.catalogue import ROOT, placeholders, sentences, translations, untranslated

FOUND = sentences()
SETTING = re.compile(r"`(\w+)[=`]", re.ASCII)


def test_no_translation_is_missing():
    assert [(one.place, one.forms[0]) for one in untranslated(FOUND)] == []


def test_every_template_is_plain_text_and_gets_its_values():
    assert [one.place for one in FOUND if None in one.forms] == []
    stated = [one for one in FOUND if one.values is not None]
    assert [
        one.place for one in stated if any(placeholders(form) - one.values for form in one.forms)
    ] == []


def test_a_translation_keeps_the_values_and_settings_of_its_english():
    values = {
        one.forms[0]: placeholders(one.forms[-1]) | placeholders(one.forms[0])
        for one in FOUND
        if not one.context
    }
    for _, context, english, text in translations():
        assert set(SETTING.findall(text)) == set(SETTING.findall(english)), english
        if not context:
            assert english in values, f"no longer used: {english}"
            assert placeholders(text) - {"count"} == values[english] - {"count"}, english


def test_no_sentence_is_translated_twice():
    counts = Counter((context, english) for _, context, english, _ in translations())
    assert [key for key, count in counts.items() if count > 1] == []


def test_sentences_name_settings_and_never_flags():
    """The command line puts in the flags. Only a whole command to type may show them."""
    texts = [form for one in FOUND if not one.context for form in one.forms if form]
    assert [
        text for text in texts if re.search(r"(?<![\w-])--[a-z]", text) and "geo-risk " not in text
    ] == []
    assert {name for text in texts for name in SETTING.findall(text)} <= {
        *geo_risk.Settings.model_fields,
        "study",
    }


def test_the_place_of_an_error_is_a_sentence_or_a_key():
    """`place` takes any text, since it may be a user's own key; so mypy cannot see this."""
    for path in (ROOT / "geo_risk").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.keyword) and node.arg == "place":
                text = ast.unparse(node.value)
                assert not re.match(r"f?['\"](--|[a-z]+ [{a-z])", text), (
                    f"{path.name}:{node.lineno}"
                )
