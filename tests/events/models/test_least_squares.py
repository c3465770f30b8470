"""The fitted models, against the written-out study of by_the_book.py."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from attention.events.models.interface import invert
from attention.events.sample import arrays, blocks
from tests.events.by_the_book import FACTORS, both


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    ["raw", "mean", "market_adjusted", "market", *(pytest.param(x, marks=pytest.mark.slow) for x in FACTORS)],
    ids=str,
)
def test_each_model_gives_the_abnormal_returns_of_least_squares(world, model):
    study, events = both(world, model)
    ar = pd.DataFrame([event.ar for event in events]).sort_index(axis=1)
    assert_allclose(study.ar, ar, atol=1e-13)
    assert_allclose(study.by_day[["n", "aar", "caar"]].T, [ar.count(), ar.mean(), ar.mean().cumsum()])
    expected = [[e.car(world.window), e.se(world.window), e.bhar(world.window), e.sigma] for e in events]
    assert_allclose(study.by_event[["car", "car_se", "bhar", "sigma"]], expected, rtol=1e-9)
    assert_allclose(study.by_event.filter(regex="^(alpha|beta)"), [e.coefficients for e in events], rtol=1e-8)
    assert study.by_day["bhar"].iloc[-1] == pytest.approx(np.mean(expected, axis=0)[2])
    assert study.tests["p_value"].between(0, 1).all()


def test_other_windows_can_be_kept_out_of_the_estimation_period(world, market_model):
    study, events = both(world, clean_estimation=True, min_estimation=10)
    assert study.by_event["estimation_days"].tolist() == [len(event.residuals) for event in events]
    assert (study.by_event["estimation_days"] < market_model[0].by_event["estimation_days"]).any()
    assert_allclose(study.by_event["car"], [event.car(world.window) for event in events])


def test_the_size_of_the_blocks_changes_nothing(world, market_model, monkeypatch):
    whole = world.study(market=None, clean_estimation=True, overlap="thin")
    expected = whole.to_frame(), whole.by_event, whole.tests
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 1)
    monkeypatch.setattr(arrays, "_CELLS", 300)
    parts = world.study(market=None, clean_estimation=True, overlap="thin")
    for found, table in zip((parts.to_frame(), parts.by_event, parts.tests), expected, strict=True):
        pd.testing.assert_frame_equal(found, table, rtol=1e-10)


@pytest.mark.parametrize("size", [1, 2, 6])
def test_the_inverses_are_numpys_and_collinear_or_empty_regressors_are_named(size):
    x = np.random.default_rng(size).normal(size=(5, size, 40)) * 10.0 ** np.arange(size)[:, None]
    x[3, 0], x[4, -1] = 0, x[4, :-1].sum(axis=0)
    gram = x @ x.swapaxes(1, 2)
    inverse, singular = invert(gram)
    assert singular.tolist() == [False, False, False, True, True]
    assert_allclose(inverse[:3], np.linalg.inv(gram[:3]), rtol=1e-9)
    assert np.isfinite(inverse).all()
