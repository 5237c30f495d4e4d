"""The additions that docs/contributing.md works through."""

from dataclasses import dataclass

import numpy as np
from numpy.testing import assert_allclose

import fracycle as fc
from fracycle.process.factors import _Binomial
from fracycle.process.noise import _Rational


@dataclass(frozen=True)
class Antiseasonal(_Binomial):
    s: int
    label = "antiseasonal"
    _sign = -1.0

    @property
    def _lag(self):
        return self.s


@dataclass(frozen=True)
class MA(_Rational):
    q: int

    @property
    def _shape(self):
        return 0, self.q, 1


def test_a_new_factor_and_a_new_noise_are_one_class_each():
    y = fc.simulate(150, 0.3, [fc.Cycle(4)], seed=1)
    new = fc.MultiFactorModel(y, factors=[Antiseasonal(2)], noise=MA(1))
    known = fc.MultiFactorModel(y, factors=[fc.Cycle(4)], noise=fc.ARMA(0, 1))
    assert_allclose(new.fit().params, known.fit().params, atol=1e-6)
    assert_allclose(new.scan(np.arange(3) / 4).stat, known.scan(np.arange(3) / 4).stat, atol=1e-6)
