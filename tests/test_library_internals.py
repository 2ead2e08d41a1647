"""Internals of other libraries that skmeta relies on, so that a change fails by name.

Those of Numba, and of scikit-learn's searches, have test files of their own.
"""

import argparse
import inspect

import pytest
from scipy import stats
from sklearn.ensemble._hist_gradient_boosting.binning import _BinMapper

from skmeta.search.reuse._randomness import MAX_BINNED_ROWS


def test_histogram_boosting_samples_rows_for_its_bins_above_the_limit():
    assert inspect.signature(_BinMapper).parameters["subsample"].default == MAX_BINNED_ROWS


def test_mlflow_has_its_flag_for_disabled_autologging():
    utils = pytest.importorskip("mlflow.utils.autologging_utils")
    with utils.disable_autologging():
        assert utils._AUTOLOGGING_GLOBALLY_DISABLED is True


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy has no discrete variables yet")
def test_scipys_discrete_variables_derive_from_discrete_distribution():
    assert "DiscreteDistribution" in [kind.__name__ for kind in stats.Binomial.__mro__]


def test_argparse_has_its_pattern_for_negative_numbers():
    assert argparse.ArgumentParser()._negative_number_matcher.match("-5")
