import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from fracycle.numerics.transforms import FoldedTransform, Transform


@pytest.mark.parametrize("transform", [Transform(1234), FoldedTransform(1234)])
def test_transforms_convolve_and_preserve_sums_of_squares(transform):
    a, b = np.random.default_rng(2).standard_normal((2, 1234))
    spectrum = transform.forward(a)
    assert_allclose(
        transform.inverse(spectrum * transform.forward(b)), signal.convolve(a, b)[:1234], atol=1e-10
    )
    assert_allclose(np.abs(spectrum) ** 2 @ transform.parseval(), a @ a)
