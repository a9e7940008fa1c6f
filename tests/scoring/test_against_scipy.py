"""Our tests and intervals give what SciPy's give."""

import numpy as np
import pytest
from scipy import stats

from bilevel_referee.scoring import inference


def options():
    return {"axis": -1, "vectorized": True, "rng": np.random.default_rng(0)}


def sample(values):
    return inference.sample_of(values[..., None], np.arange(values.shape[1])[:, None])


@pytest.mark.parametrize(("units", "family"), [(2, 1), (13, 3), (14, 3), (14, 105), (40, 1)])
def test_p_values_exact_or_not_and_with_ties(units, family):
    rng = np.random.default_rng(units)
    values = np.array([rng.normal(size=units), rng.choice([0, 0.1, -0.3], units), np.zeros(units)])
    resamples = max(inference.PERMUTATIONS, 200 * family)
    expected = stats.permutation_test(
        (values,), np.sum, permutation_type="samples", n_resamples=resamples, **options()
    )
    assert inference.p_values(sample(values), family).tolist() == expected.pvalue.tolist()


@pytest.mark.parametrize("count", [6, 12, 72])
def test_the_interval_of_successes_and_failures_is_clopper_and_pearsons(count):
    successes = [0, 1, count // 2, count]
    found = inference.intervals(sample(1.0 * (np.arange(count) < np.c_[successes])))
    expected = [stats.binomtest(k, count).proportion_ci() for k in successes]
    assert found == pytest.approx(np.array(expected), abs=0.015)


def test_the_rank_sum_test_is_exact_with_ties():
    rng = np.random.default_rng(0)
    for sizes in ((4, 4), (6, 6), (5, 7), (4, 9)):
        own, control = (rng.integers(3, size=size) + shift for size, shift in zip(sizes, (0, 1)))
        method = stats.PermutationMethod(np.inf)
        expected = stats.mannwhitneyu(own, control, method=method).pvalue
        assert inference.rank_sum(own, control)[0] == pytest.approx(expected)


@pytest.mark.parametrize(("seeds", "error"), [(6, 1e-9), (40, 1e-9), (70, 0.015)])
def test_the_rank_sum_test_of_failures_alone_is_fishers(seeds, error):
    p, mark = inference.rank_sum(1.0 * (np.arange(seeds) < 4), np.zeros(seeds))
    expected = stats.fisher_exact([[4, seeds - 4], [0, seeds]]).pvalue
    assert (p, mark) == (pytest.approx(expected, abs=error), "tie")
