"""One-sample fits against their formulas, written out."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import drank
from tests.drank.models import samples

N, TOP = 120, 25
RANK = np.where(np.arange(N) < TOP, np.arange(1.0, N + 1), np.nan)
Y = 3 + 2 * samples("gamma", 0.5, 1, N)[0]
Z = stats.zscore(Y)
OTHERS = np.random.default_rng(1).normal(5, [1, 100], (N, 2))


def scores_of(name, estimator="least-squares"):
    """A score for each of the N rows."""
    scores = drank.rank_scores(name, N)
    scores[TOP:] = scores[TOP:].mean() if estimator == "modified" else 0
    return scores


@pytest.mark.filterwarnings("ignore::drank.DRankWarning")
@pytest.mark.parametrize("name", drank.FAMILIES)
def test_least_squares_and_its_errors_follow_their_formulas(name):
    fit, a = drank.fit(Y, RANK, score=name), scores_of(name)
    rho, ranked = a @ Z / (a @ a), ~np.isnan(RANK)
    influence = (ranked * (a * Z - rho * (a**2 + a[TOP - 1] ** 2) / 2) - a.mean() * Z) / np.mean(a**2)
    se = (influence - rho * Z**2 / 2).std() / np.sqrt(N)
    t = rho / np.sqrt((a @ a - N * a.mean() ** 2) * N / (N - 1) / (a @ a) ** 2)
    assert_allclose([fit.rho, fit.se, fit.t, fit.p_value], [rho, se, t, 2 * stats.norm.sf(t)], rtol=1e-10)
    assert_allclose(fit.conf_int(0.9), stats.norm.interval(0.9, rho, se))
    assert_allclose([fit.rss, fit.delta], [((Z - rho * a)[ranked] ** 2).sum(), rho * Y.std()])
    assert (fit.n, fit.listed, fit.dropped) == (N, TOP, 0)


def test_the_modified_estimator_gives_unranked_rows_the_mean_of_the_other_scores():
    a = scores_of("gamma", "modified")
    assert drank.fit(Y, RANK, "gamma", estimator="modified").rho == pytest.approx(a @ Z / (a @ a), rel=1e-10)


def test_tying_all_other_rows_for_last_place_is_the_modified_estimator():
    tied, modified = drank.fit(Y, np.nan_to_num(RANK, nan=TOP + 1)), drank.fit(Y, RANK, estimator="modified")
    assert_allclose([tied.rho, tied.t], [modified.rho, modified.t])


@pytest.mark.filterwarnings("ignore::drank.DRankWarning")
@pytest.mark.parametrize("estimator", ["least-squares", "modified"])
@pytest.mark.slow
def test_the_null_variance_is_that_over_all_permutations(estimator):
    y, rank = np.array([0.3, 9.0, -1.0, 2.0, 2.5]), [1, 2, 2, np.nan, np.nan]
    fits = [drank.fit(y[list(order)], rank, "gamma", estimator=estimator) for order in permutations(range(5))]
    assert np.std([fit.rho for fit in fits]) == pytest.approx(fits[0].rho / fits[0].t, rel=1e-10)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::drank.DRankWarning")
@pytest.mark.parametrize("estimator", ["least-squares", "modified"])
@pytest.mark.parametrize("name", ["normal", "gamma", "pareto:2.05"])
def test_the_papers_variance_is_available_by_name(name, estimator):
    fit, a = drank.fit(Y, RANK, name, estimator=estimator, variance="paper"), scores_of(name, estimator)
    phi, psi = np.mean(a**2), a @ drank.rank_covariances(name, N) @ a / N
    assert fit.se**2 == pytest.approx(
        (max(1 - fit.rho**2, 0) * phi + fit.rho**2 * psi) / (N * phi**2), rel=1e-8
    )
    assert fit.t == pytest.approx(fit.rho * np.sqrt(N * phi))


def test_one_sided_tests_and_intervals():
    both, greater, less = (drank.fit(Y, RANK, alternative=side) for side in ("two-sided", "greater", "less"))
    assert_allclose([greater.p_value, less.p_value], [both.p_value / 2, 1 - both.p_value / 2])
    low, high = both.conf_int(0.9)
    assert_allclose(both.conf_int(alternative="greater"), (low, np.inf))
    assert_allclose(both.conf_int(alternative="less"), (-np.inf, high))


@pytest.mark.filterwarnings("ignore::drank.DRankWarning")
@pytest.mark.parametrize(
    ("side", "turn"), [("two-sided", np.abs), ("greater", np.positive), ("less", np.negative)]
)
def test_the_permutation_p_value_is_the_share_of_all_deals(side, turn):
    y, rank = np.array([2.0, 9.0, -1.0, 2.0, 0.0, 1.0]), [1, 2, 2, np.nan, np.nan, np.nan]
    fit = drank.fit(y, rank, "gamma", alternative=side)
    deals = np.array(list(permutations(stats.zscore(y), 3))) @ fit.residuals().score
    share = np.mean(turn(deals) >= turn(deals[0]) - 1e-9)
    assert fit.permutation_p_value(4000) == pytest.approx(share, abs=0.025)


def test_permutation_and_normal_p_values_agree_for_a_normal_response_with_covariates():
    y = samples("normal", 0.1, 1, N)[0] + OTHERS[:, 0]
    fit = drank.fit(y, RANK, covariates=OTHERS)
    assert 0.02 < fit.p_value < 0.9
    assert fit.permutation_p_value(4000) == pytest.approx(fit.p_value, abs=0.025)


def test_an_outlier_at_rank_one_is_not_passed_off_as_certainty():
    with pytest.warns(drank.DRankWarning, match="permutation_p_value"):
        fit = drank.fit(np.r_[30, np.cos(np.arange(N - 1))], RANK, "lognormal:0.9", top=20)
    assert fit.p_value < 1e-8
    # One deal in N puts the outlier first, and the other rows beat the observed ones in about half of those.
    assert fit.permutation_p_value() == pytest.approx(0.5 / N, rel=0.5)


def test_further_covariates_solve_the_papers_normal_equations():
    fit = drank.fit(Y, RANK, "gamma", covariates=OTHERS)
    design = np.column_stack([scores_of("gamma"), OTHERS - OTHERS.mean(axis=0)])[:TOP]
    expected = np.linalg.solve(design.T @ design, design.T @ (Y - Y.mean())[:TOP])
    assert_allclose([fit.delta, *fit.eta], expected, rtol=1e-9)
    assert list(fit.to_frame().index) == ["rho", "x1", "x2"]
    assert fit.df == TOP - 3


@settings(max_examples=30)
@given(
    st.integers(0, 999),
    st.sampled_from([1e-150, 1e-3, 7.0, -1.0, 1e150]),
    st.floats(-100, 100),
    st.booleans(),
)
def test_a_fit_ignores_units_and_the_order_of_rows(seed, scale, shift, adjusted):
    random = np.random.default_rng(seed)
    rank = stats.rankdata(np.sort(random.integers(0, 60, N)), method="min").astype(float)
    rank[(rank > 60) | (rank == 9)] = np.nan
    order = random.permutation(N)
    one = drank.fit(Y, rank, covariates=OTHERS if adjusted else None)
    other = drank.fit(
        (scale * (Y + shift))[order], rank[order], covariates=1e9 * OTHERS[order] if adjusted else None
    )
    sign = np.sign(scale)
    assert_allclose(
        [sign * other.rho, other.se, sign * other.t, other.rss], [one.rho, one.se, one.t, one.rss]
    )
    assert_allclose(other.eta_se * 1e9 / abs(scale), one.eta_se)


def test_pareto_scores_come_with_a_caution():
    with pytest.warns(drank.DRankWarning, match="no fourth moment") as caught:
        fit = drank.fit(Y, RANK, "pareto")
    assert caught[0].filename == __file__
    assert "no fourth moment" in fit.summary()


@pytest.mark.filterwarnings("error")
def test_a_sound_fit_has_no_caution():
    assert drank.fit(Y, RANK, "pareto:5").notes == ()


@pytest.mark.parametrize(
    ("y", "rank", "message"),
    [
        (1 / np.arange(1, N + 1) ** 0.5, RANK, "no correlation can be"),
        (Y, np.where(RANK <= 9, RANK, np.nan), "only 9 ranked"),
        (Y, np.r_[1, 3, 3, 3, RANK[4:]], "average ranks"),
    ],
)
def test_doubtful_fits_come_with_a_caution(y, rank, message):
    with pytest.warns(drank.DRankWarning) as caught:
        drank.fit(y, rank, "uniform")
    assert any(message in str(each.message) for each in caught)
