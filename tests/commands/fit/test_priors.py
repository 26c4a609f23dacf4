"""The file of priors is complete, and the built-in library is fitted from it."""

import tomllib

import numpy as np
import pytest
from pydantic import ValidationError

import geo_risk
from geo_risk.commands.fit import trial_library
from geo_risk.commands.fit.command import library_text
from geo_risk.commands.fit.priors import Priors, priors
from geo_risk.common.folders import OBSERVED, builtin_layer
from geo_risk.common.messages import say, term
from geo_risk.vulnerability.library import BUILTIN


@pytest.fixture
def stated():
    return tomllib.loads(builtin_layer("fit-priors.toml").read_text("utf-8"))


def leaves(value, keys=()):
    """Yield each number and text of a document, after the keys that lead to it."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        for key, inner in items:
            yield from leaves(inner, (*keys, key))
    else:
        yield keys, value


def test_the_built_in_library_is_the_priors_with_fitted_numbers():
    """A refit would keep every word and every key, and change only what it marks as fitted."""
    covariance = np.eye(len(trial_library.PRIOR))
    document = trial_library.document(trial_library.PRIOR, covariance, str(OBSERVED))
    refitted = tomllib.loads(library_text(trial_library.as_shipped(document, edition=3)))
    shipped = tomllib.loads(BUILTIN[OBSERVED].read_text("utf-8"))

    def fixed(library):
        moving = {"median", "loss", "days", "median_factors", "repair_factor", "closure"}
        moving |= {"cost_sigma", "covariance"}
        return [
            (keys, value)
            for keys, value in leaves(library)
            if isinstance(value, str) or moving.isdisjoint(keys)
        ]

    assert fixed(refitted) == fixed(shipped)


def test_the_built_in_curves_are_the_priors_times_one_factor_each():
    shipped = geo_risk.read_library().entries
    at_priors = trial_library.library_of(trial_library.PRIOR).entries
    prior_of = {name: prior for prior in priors().structures for name in prior.names}
    prior_of |= priors().equipment
    factors = {}
    for name, entry in shipped.items():
        for state, prior in zip(entry.states, at_priors[name].states, strict=True):
            ratios = {
                prior_of[name].median_factor: state.median / prior.median,
                "cost": state.loss / prior.loss,
                "days": state.days / prior.days,
            }
            for unknown, ratio in ratios.items():
                # The library is written to four significant figures.
                assert ratio == pytest.approx(factors.setdefault(unknown, ratio), rel=1e-3), name


def test_a_users_library_states_nothing_that_older_releases_refuse():
    text = library_text(trial_library.document(trial_library.PRIOR))
    keys = {key for keys, _ in leaves(tomllib.loads(text)) for key in keys}
    assert keys.isdisjoint({"role", "counts_in", "structure_for", "class_for"})


def test_a_number_without_its_reason_is_refused(stated):
    del stated["unknowns"]["cost"]["why_assumed"]
    with pytest.raises(ValidationError, match="why_assumed"):
        Priors.model_validate(stated)


def test_a_state_with_two_losses_is_refused(stated):
    stated["structures"][0]["states"][0]["paper_loss"] = "slight"
    with pytest.raises(ValidationError, match="either loss or paper_loss"):
        Priors.model_validate(stated)


def test_every_meaning_has_its_japanese():
    meanings = [unknown.meaning for unknown in priors().unknowns.values()]
    assert [meaning for meaning in meanings if say(term(meaning), "ja") == meaning] == []
