import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import drank
from tests.drank.models import DRAWS, samples

N = 60
Y, RANK = samples("gamma", 0.8, 1, N)[0], np.arange(1, N + 1)


def test_residual_variances_are_the_diagonal_of_the_projected_covariance():
    fit, a = drank.fit(Y, RANK, "gamma", top=15), drank.rank_scores("gamma", N, 15)
    maker = np.eye(15) - np.outer(a, a) / (a @ a)
    covariance = fit.rho**2 * drank.rank_covariances("gamma", N, 15) + (1 - fit.rho**2) * np.eye(15)
    found = fit.residuals()
    assert_allclose(found.variance, np.diag(maker @ covariance @ maker), rtol=1e-8)
    assert_allclose(found.residual, maker @ stats.zscore(Y)[:15])
    assert_allclose(found.standardized, found.residual / np.sqrt(found.variance))


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["least-squares", "modified"])
def test_residual_variances_hold_in_simulation_with_ties_and_gaps(estimator):
    rank = np.r_[1, 1, 1, 4, np.nan, np.nan, 7, 7, 9, 10, 11, 12, np.full(N - 12, np.nan)]
    fit = drank.fit(Y, rank, "gamma", estimator=estimator)
    found, random = fit.residuals(), np.random.default_rng(0)
    z = samples("gamma", fit.rho, 40_000, N, seed=1)
    for tied in (slice(0, 3), slice(6, 8)):
        z[:, tied] = random.permuted(z[:, tied], axis=1)
    a, z = found.score, z[:, found.row]
    weights = a + (estimator == "modified") * a.sum() / (N - len(a))
    assert_allclose((z - np.outer(z @ weights / (a @ weights), a)).var(axis=0), found.variance, rtol=0.04)


def test_residuals_of_a_fit_with_covariates_are_standardized():
    other = np.random.default_rng(0).standard_normal(2000)
    y = samples("normal", 0.5, 1, 2000, seed=1)[0] + 2 * other
    found = drank.fit(y, np.arange(1, 2001), covariates=other, top=300).residuals()
    assert found.standardized.std() == pytest.approx(1, abs=0.03)
    assert found.residual @ (other - other.mean())[:300] == pytest.approx(0, abs=1e-9)


def test_the_intercept_check_is_least_squares():
    a, z = drank.rank_scores("normal", N, 20), stats.zscore(Y)[:20]
    fit = drank.fit(Y, RANK, top=20)
    for check in (drank.intercept_check(a, z), fit.intercept_check()):
        assert_allclose([check.slope, check.intercept], np.polyfit(a, z, 1))
        assert check.slope_through_origin == pytest.approx(fit.rho)


def test_the_intercept_check_needs_two_scores():
    with pytest.raises(drank.DRankError, match="two different scores"):
        drank.intercept_check([2, 2, 2], [1, 2, 3])


@pytest.mark.parametrize("truth", ["uniform", "normal", "gamma"])
def test_the_true_family_has_the_least_rss_and_the_intercept_nearest_zero(truth):
    y = samples(truth, 0.8, 1, 20_000)[0]
    found = drank.compare_scores(y, np.arange(1, 20_001), list(DRAWS), top=2000)
    assert found.best == drank.family(truth)
    assert found.to_frame()["intercept"].abs().idxmin() == truth


def test_a_comparison_holds_each_familys_own_fit():
    frame = drank.compare_scores(Y, RANK, ["normal", stats.t(5), "normal"], top=20).to_frame()
    assert sorted(frame.index) == ["normal", "scipy:t:5"]
    for label, row in frame.iterrows():
        fit = drank.fit(Y, RANK, label, top=20)
        assert_allclose(row, [fit.rho, fit.rss, fit.intercept_check().intercept])


def test_a_comparison_needs_a_family():
    with pytest.raises(drank.DRankError, match="at least one family"):
        drank.compare_scores(Y, RANK, [])
