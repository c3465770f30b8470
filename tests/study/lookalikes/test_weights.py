import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from attention.study.lookalikes import logistic, weights
from attention.study.lookalikes.weights import Listing, overlap_weights
from tests.study import by_the_book


@settings(max_examples=25)
@given(
    stocks=st.sampled_from([100, 700, 3000]),
    listed=st.sampled_from([5, 30, 95]),
    noise=st.sampled_from([0, 0.1, 1, 100]),
    seed=st.integers(0, 99),
    exact=st.booleans(),
)
def test_the_fit_finds_the_minimum_even_if_columns_repeat_or_separate_the_list(
    stocks, listed, noise, seed, exact
):
    rng = np.random.default_rng(seed)
    g = rng.standard_normal((6, stocks))
    rare = 3.0 * (rng.random(stocks) < 0.01)
    x = np.vstack([np.ones(stocks), g, g[0], g**2 / 2, rare, np.zeros(stocks)])
    flags = stats.rankdata(-(g[0] + g[1] ** 2 + rare + noise * rng.standard_normal(stocks))) <= listed
    x = x.astype(np.float32)
    (found,) = overlap_weights([Listing(x, flags)], exact=exact)
    wider = Listing(np.hstack([x, x[:, :77]]), np.append(np.roll(flags, 1), np.zeros(77, bool)))
    _, in_company = overlap_weights([wider, Listing(x, flags)], exact=exact)
    np.testing.assert_equal(in_company, found)
    expected = by_the_book.listing_chances(x.T.astype(float), 1.0 * flags)
    np.testing.assert_allclose(special.expit(found.odds), expected, atol=0.01)
    np.testing.assert_allclose(x[:, found.stocks] @ found.u, 0, atol=1e-3)


def test_sampling_the_unlikely_stocks_neither_biases_nor_blurs_the_gap():
    rng, errors = np.random.default_rng(0), []
    for _ in range(40):
        g = rng.standard_normal((4, 5000))
        x = np.vstack([np.ones(5000), g, g**2 / 2], dtype=np.float32)
        y = g[0] ** 3 / 3 + rng.standard_normal(5000)
        listing = Listing(x, stats.rankdata(-(3 * g[0] + rng.standard_normal(5000))) <= 30)
        (whole,), (sampled,) = (overlap_weights([listing], exact=exact) for exact in (True, False))
        assert len(sampled.stocks) < len(whole.stocks) == 5000
        errors.append(sampled.u @ y[sampled.stocks] - whole.u @ y)
    assert abs(np.mean(errors)) < 0.002
    assert np.std(errors) < 0.005


def test_a_sample_that_misjudged_the_odds_gives_way_to_all_stocks(monkeypatch):
    rng = np.random.default_rng(1)
    x = np.vstack([np.ones(3000), rng.standard_normal((3, 3000))], dtype=np.float32)
    flags = stats.rankdata(-(x[1] + rng.standard_normal(3000))) <= 30
    monkeypatch.setattr(weights, "minimize", _not_the_rough_fits)
    monkeypatch.setattr(weights, "_first_guess", lambda listing: np.array([-14.0, -3, 3, 0]))
    (found,) = overlap_weights([Listing(x, flags)], exact=False)
    expected = by_the_book.listing_chances(x.T.astype(float), 1.0 * flags)
    np.testing.assert_allclose(special.expit(found.odds), expected, atol=1e-3)


def _not_the_rough_fits(problems, beta, tolerance):
    return beta if tolerance > 0.01 else logistic.minimize(problems, beta, tolerance)
