"""The quick routes to the triangular system's ratios, against the direct ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import fracycle as fc
from fracycle.cointegration.joint_likelihood import Equations
from fracycle.cointegration.least_determinant import joint_weights
from fracycle.cointegration.triangular.nulls import ProductTable, TabulatedNulls
from fracycle.cointegration.triangular.system import Triangular
from fracycle.process.noise import WHITE

NOBS = 90


def both(noise, count):
    """Return some nulls with a table, and without."""
    rng, t = np.random.default_rng(count), np.arange(NOBS)
    x = rng.standard_normal((count - 1, NOBS)).cumsum(axis=1)
    blocks = [np.vstack([t**0, t % 4 == 1, x, fc.simulate(NOBS, 0.3, seed=1)])]
    blocks += [np.vstack([t**0, t / NOBS, row]) for row in x]
    turns = np.eye(count + 2) + 0.1 * rng.standard_normal((3, count + 2, count + 2))
    loadings = np.eye(count)
    loadings[0] = 1.0
    parts = [turns @ blocks[0], *(block[None] for block in blocks[1:])], noise, loadings, 1
    return TabulatedNulls(*parts, table=ProductTable(blocks, noise), turns=turns), Equations(*parts)


@pytest.mark.parametrize(("noise", "count"), [(WHITE, 2), (fc.AR(2), 3), (fc.SeasonalAR(1, 4), 2)])
def test_the_table_gives_the_objective_its_slopes_and_the_starts(noise, count):
    table, direct = both(noise, count)
    rng, samples = np.random.default_rng(0), np.arange(12) % 3
    x = rng.uniform(-0.6, 0.6, (12, count * (1 + noise.size)))
    x[:, 1:count] += 0.9
    x[0, :2] = 0.5, 0.5
    for found, expected in zip(table(x, samples), direct(x, samples), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)
    orders = np.tile(x[:4, :count], (3, 1, 1))
    np.testing.assert_allclose(table.with_noise(orders), direct.with_noise(orders), atol=1e-9)


@pytest.mark.parametrize("spoil", [0.0, 1.001, 1.0])
def test_a_table_that_is_wrong_does_not_reach_the_minimum(spoil):
    table, direct = both(fc.AR(1), 2)
    table = replace(table, table=ProductTable([spoil * b for b in table.table.blocks], fc.AR(1)))
    options = np.tile([0.3, 0.7, 0.0, 0.0], (3, 1, 1)), np.array([-1, 0.01]), np.array([3, 4]), 1
    found, expected = table.minimum(*options), direct.minimum(*options)
    np.testing.assert_allclose(found.value, expected.value, rtol=0, atol=1e-6)
    np.testing.assert_allclose(found.x, expected.x, atol=1e-4)


@pytest.mark.parametrize("closeness", [1.0, 0.02])
def test_the_joint_residuals_have_the_least_determinant(closeness):
    # The first equation has a regressor that is nearly the second's residual, as at a small gap.
    w, e, u, v = np.random.default_rng(3).standard_normal((4, NOBS))
    own = [np.array([e + closeness * v]), np.array([w, np.ones(NOBS)])]
    resid = [
        y - np.linalg.lstsq(z.T, y, None)[0] @ z
        for y, z in zip((u + 0.8 * e + 0.5 * w, e), own, strict=True)
    ]
    rows = np.vstack([*own, *resid])
    found = joint_weights((rows @ rows.T)[None], [1, 2])[0]

    def logdet(b):
        errors = np.array([resid[0] + b[:1] @ own[0], resid[1] + b[1:] @ own[1]])
        return np.linalg.slogdet(errors @ errors.T)[1]

    best = optimize.minimize(logdet, np.zeros(3), method="BFGS", options={"gtol": 1e-9})
    assert logdet(found[[0, 1, 1], [0, 1, 2]]) <= best.fun + 1e-10


def test_values_beyond_an_interval_are_tried_for_slopes_and_towards_another_minimum(monkeypatch):
    x = fc.simulate(NOBS, 1.0, seed=1)
    results = fc.FracCointegration(x + fc.simulate(NOBS, 0.2, seed=2), x).fit("ml")
    ends, params = results.conf_int(), results.params.to_numpy()
    assert results._in_pieces(ends, 0.05) == []
    # Beyond intervals that are far too short, whatever is tried is accepted.
    short = (ends.sub(params, axis=0) / 10).add(params, axis=0)
    assert results._in_pieces(short, 0.05) == ["x1"]
    monkeypatch.setattr(Triangular, "rivals", lambda *_: ends[1].to_numpy()[None])
    assert results._in_pieces(short, 0.05) == ["const", "x1"]
