"""Our bootstrap and our permutation test give what SciPy's give from the same seed."""

import numpy as np
import pytest
from scipy import stats

from bilevel_referee.statistics import inference


def options():
    return {"axis": -1, "vectorized": True, "rng": np.random.default_rng(0)}


def sample(values):
    return inference.sample_of(values[..., None], list(map(str, range(values.shape[1]))))


@pytest.mark.parametrize(("units", "family"), [(2, 1), (13, 3), (14, 3), (14, 105), (40, 1)])
def test_p_values_exact_or_not_and_with_ties(units, family):
    rng = np.random.default_rng(units)
    values = np.array([rng.normal(size=units), rng.choice([0, 0.1, -0.3], units), np.zeros(units)])
    resamples = max(inference.PERMUTATIONS, 200 * family)
    expected = stats.permutation_test(
        (values,), np.sum, permutation_type="samples", n_resamples=resamples, **options()
    )
    assert inference.p_values(sample(values), family).tolist() == expected.pvalue.tolist()


def test_an_interval_is_the_wider_of_the_bootstraps_and_students():
    values = np.random.default_rng(0).random((2, 60)) ** 12
    bootstrap = stats.bootstrap(
        (values,), np.mean, n_resamples=inference.RESAMPLES, method="percentile", **options()
    ).confidence_interval
    student = stats.ttest_1samp(values, 0, axis=1).confidence_interval()
    assert (bootstrap.high > student.high).any()
    expected = np.minimum(bootstrap.low, student.low), np.maximum(bootstrap.high, student.high)
    found = inference.difference_intervals(sample(values))
    assert found == pytest.approx(np.transpose(expected), rel=1e-12)
