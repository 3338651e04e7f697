import itertools

import numpy as np
import pytest
from scipy.stats import binomtest, kstest

from geot_sklearn import ot_error, ot_permutation_test
from geot_sklearn.datasets import make_imbalanced_residuals


def test_false_positive_rate():
    rng = np.random.default_rng(0)
    pvalues = []
    for seed in range(400):
        # Clustered places, and skewed residuals with a bias, but no spatial pattern.
        xy, observed = rng.normal(size=(25, 2)) ** 3, rng.uniform(5, 9, 25)
        predicted = observed + rng.exponential(size=25) - 0.8
        test = ot_permutation_test(
            observed, predicted, xy, n_permutations=19, random_state=seed
        )
        pvalues.append(test.pvalue)
    for level in (0.05, 0.2):
        assert binomtest(sum(p <= level for p in pvalues), 400, level).pvalue > 0.01
    assert kstest(pvalues - rng.random(400) / 20, "uniform").pvalue > 0.01


def test_against_all_arrangements():
    x, residuals = [0, 1, 3, 7], np.array([2.0, 1, -1, -2])
    every = [
        ot_error([3] * 4, 3 + np.array(each), x) for each in itertools.permutations(residuals)
    ]
    test = ot_permutation_test([3] * 4, 3 + residuals, x, n_permutations=1999, random_state=0)
    assert test.error == every[0]
    assert test.ratio == pytest.approx(every[0] / np.mean(every), rel=0.02)
    assert test.pvalue == pytest.approx(np.mean(np.array(every) >= every[0]), abs=0.03)


def test_finds_a_pattern_and_is_the_same_in_parallel():
    data = make_imbalanced_residuals(mu=1, sigma=1.6, random_state=0)
    serial, parallel = (
        ot_permutation_test(*data, n_permutations=49, random_state=1, n_jobs=jobs)
        for jobs in (1, 2)
    )
    assert (serial.pvalue, serial.ratio > 2) == (0.02, True)
    assert serial.null_errors.tolist() == parallel.null_errors.tolist()
