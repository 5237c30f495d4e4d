"""The tabulated objective of a batch, against the one that filters at each point."""

from dataclasses import replace

import numpy as np
import pytest

import fracycle as fc
from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.tabulated import TabulatedSquares, batch_squares
from fracycle.numerics.algebra import Regression
from fracycle.process.problem import Problem


def batch(noise, terms=1, hold_back=0, orders=(-0.5, 0.3, 1.0, 2.4), nobs=150):
    t = np.arange(1.0, nobs + 1)
    z = np.vstack([t**0, t, t % 4 == 0, t > 60])[:terms]
    y = np.array([1e3**i * fc.simulate(nobs, d, seed=i) for i, d in enumerate(orders)])
    options = {"diffuse": hold_back > 0, "hold_back": hold_back}
    return Problem(Regression.fit(y, z).resid, z, np.zeros(terms), (fc.Zero(),), noise, **options)


@pytest.mark.parametrize(
    ("noise", "terms", "hold_back"),
    [
        (fc.AR(1), 0, 0),
        (fc.AR(1), 0, 2),
        (fc.AR(1), 2, 2),
        (fc.AR(1), 1, 5),
        (fc.AR(3), 4, 0),
        (fc.SeasonalAR(2, 4), 1, 9),
    ],
)
def test_values_slopes_and_starts_are_the_direct_ones(noise, terms, hold_back):
    table = replace(batch_squares(batch(noise, terms, hold_back)), stationary_noise=terms == 1)
    assert isinstance(table, TabulatedSquares)
    direct = SumOfSquares(table.problem, table.space, True, stationary_noise=terms == 1)
    rng, space = np.random.default_rng(0), table.space
    x, series = rng.uniform(space.lower, space.upper, (80, 1 + noise.size)), np.arange(80) % 4
    # The panels' edges, where a regressor may vanish, and orders beyond the table.
    x[:10, 0] = -1, 0, 1, 2, 3, 1 + 1e-5, 1 - 1e-3, 2 - 1e-5, -1.3, 3.4
    (values, slopes), (expected, expected_slopes) = table(x, series), direct(x, series)
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-9)
    np.testing.assert_allclose(slopes, expected_slopes, rtol=1e-6, atol=1e-6)
    starts = (own.with_noise(x, series, space)[0] for own in (table, direct))
    np.testing.assert_allclose(*starts, rtol=0, atol=1e-6)


@pytest.mark.parametrize("hold_back", [0, 2])
def test_estimates_are_those_of_each_series_alone(hold_back):
    problem = batch(fc.AR(1), 2, hold_back)
    squares = batch_squares(problem)
    each = (SumOfSquares(replace(problem, y=y), squares.space, True) for y in problem.y)
    np.testing.assert_allclose(squares.minimum(), [own.minima()[0] for own in each], atol=1e-6)


def test_other_models_are_filtered_directly():
    problem = batch(fc.AR(2))
    changes = [
        {"noise": fc.ARMA(1, 1)},
        {"factors": (fc.Seasonal(4),)},
        {"holes": (9,)},
        {"hold_back": 1},
        {"ends": np.full(4, 100)},
    ]
    assert all(type(batch_squares(replace(problem, **own))) is SumOfSquares for own in changes)
