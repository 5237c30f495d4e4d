import numpy as np
import pytest
from numpy.testing import assert_allclose

import fracycle as fc
from fracycle.numerics.delays import Delays


@pytest.mark.parametrize(("nobs", "d"), [(40, 0.4), (256, -0.4), (700, 1.7)])
def test_it_is_least_squares_on_the_full_matrix(nobs, d):
    rng = np.random.default_rng(nobs)
    pulse, rows = fc.difference(np.eye(1, nobs + 3)[0], d), rng.normal(size=(2, nobs + 3))
    lags = np.unique([0, 5, 6, 7, nobs - 1, *rng.choice(nobs, nobs // 8)])
    full = np.array([np.pad(pulse, (lag, 0))[: nobs + 3] for lag in lags])
    seen, later, delays = full[:, :nobs], full[:, nobs:], Delays(pulse, lags, nobs)
    sizes = np.linalg.lstsq(seen.T, rows[:, :nobs].T, None)[0]
    assert_allclose(delays.removed(rows), rows - sizes.T @ full, atol=1e-9)
    variance = later.T @ np.linalg.solve(seen @ seen.T, later)
    assert_allclose(delays.spread().T @ delays.spread(), variance, atol=1e-9)
    both = np.vstack([seen, rows[0, :nobs]])
    logdet = Delays(pulse[:nobs], lags, nobs).regress(rows[:, :nobs]).logdet
    assert_allclose(logdet, np.linalg.slogdet(both @ both.T)[1])
