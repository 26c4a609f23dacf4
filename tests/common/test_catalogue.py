"""Every sentence that the product can say has its Japanese.

mypy sees to it that notes and errors are such sentences.
"""

import ast
import re
from collections import Counter

import geo_risk
from tests.catalogue import ROOT, placeholders, sentences, translations, untranslated

SENTENCES = sentences()
FLAG = re.compile(r"(?<![\w-])--[a-z]")
FLAG_OR_PHRASE_LITERAL = re.compile(r"f?['\"](--|[a-z]+ [{a-z])")
SETTING = re.compile(r"`(\w+)[=`]", re.ASCII)


def test_no_translation_is_missing():
    assert [(sentence.place, sentence.forms[0]) for sentence in untranslated(SENTENCES)] == []


def test_every_template_is_plain_text_and_gets_its_values():
    assert [sentence.place for sentence in SENTENCES if None in sentence.forms] == []
    lacking_values = [
        sentence.place
        for sentence in SENTENCES
        if sentence.values is not None
        and any(placeholders(form) - sentence.values for form in sentence.forms)
    ]
    assert lacking_values == []


def test_a_translation_keeps_the_values_and_settings_of_its_english():
    values = {
        sentence.forms[0]: placeholders(sentence.forms[-1]) | placeholders(sentence.forms[0])
        for sentence in SENTENCES
        if not sentence.context
    }
    for _, context, english, japanese in translations():
        assert set(SETTING.findall(japanese)) == set(SETTING.findall(english)), english
        if not context:
            assert english in values, f"no longer used: {english}"
            assert placeholders(japanese) - {"count"} == values[english] - {"count"}, english


def test_no_sentence_is_translated_twice():
    counts = Counter((translation.context, translation.english) for translation in translations())
    assert [key for key, count in counts.items() if count > 1] == []


def test_sentences_name_settings_and_never_flags():
    """The command line puts in the flags. Only a whole command to type may show them."""
    messages = [sentence for sentence in SENTENCES if not sentence.context]
    templates = [form for sentence in messages for form in sentence.forms if form]
    with_flags = [template for template in templates if FLAG.search(template)]
    assert [template for template in with_flags if "geo-risk " not in template] == []

    named_settings = {name for template in templates for name in SETTING.findall(template)}
    assert named_settings <= {*geo_risk.Settings.model_fields, "study"}


def test_the_place_of_an_error_is_a_sentence_or_a_key():
    """`place` takes any text, since it may be a user's own key; so mypy cannot see this."""
    for path in (ROOT / "geo_risk").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.keyword) and node.arg == "place":
                source = ast.unparse(node.value)
                assert not FLAG_OR_PHRASE_LITERAL.match(source), f"{path.name}:{node.lineno}"
