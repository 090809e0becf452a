"""What an earlier release pickled still opens, whole."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_equal
from packaging.version import Version

import rangevol as rv
from fixtures.save_fits import LIBRARIES, account_of

SAVED = pickle.loads((Path(__file__).parents[1] / "fixtures" / "fits_0.1.0.pickle").read_bytes())


@pytest.mark.parametrize("name", SAVED["fits"])
def test_a_saved_fit_gives_what_it_gave(name):
    for library in LIBRARIES:
        needed = SAVED["libraries"][library.__name__]
        if Version(library.__version__).release[:2] < Version(needed).release[:2]:
            pytest.skip(f"{library.__name__} cannot open the pickles of its later version {needed}")
    stored, expected = SAVED["fits"][name]
    fit = pickle.loads(stored)
    for again in (fit, pickle.loads(pickle.dumps(fit))):
        found = account_of(again)
        assert_equal(rounded(found), rounded(expected))


def rounded(value):
    """An interval is worked out afresh, and its last bits depend on the platform."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(rounded, value))
    return f"{value:.10g}" if isinstance(value, float) else value


def test_a_saved_prior_is_the_same_belief():
    prior = rv.Prior(sigma=0.2, sigma_uncertainty=0.05, drift=0.0, drift_uncertainty=0.001)
    saved = pickle.loads(SAVED["prior"])
    assert (saved, hash(saved), repr(saved)) == (prior, hash(prior), repr(prior))
    bars = rv.simulate(9, sigma=0.01, seed=1)
    assert rv.ml_hl(bars, prior=saved) == rv.ml_hl(bars, prior=prior) != rv.ml_hl(bars)
