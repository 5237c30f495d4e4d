"""Sample paths of a randomly modulated periodic process, Hinich and Wild's alternative."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle
from fracycle.series.simulate import draw_batch, path_generator


def simulate_modulated(
    nobs: int,
    period: int,
    amplitudes: Any = 1.0,
    *,
    harmonics: Any = None,
    phases: Any = 0.0,
    amplitude_sd: float = 0.0,
    jitter: float = 0.05,
    noise: Any = None,
    noise_params: Any = None,
    sigma: float = 1.0,
    shocks: str = "normal",
    df: float | None = None,
    size: int | None = None,
    seed: Any = None,
) -> Array:
    """Draw paths of a randomly modulated periodic process, Hinich and Wild's alternative.

    The path is noise plus the sum of ``(a + u) sin(2 pi (k t / period + phase + v))`` over the
    harmonics k, for t = 0, 1, ... The errors u and v are drawn afresh in each frame.

    Parameters
    ----------
    nobs : int
        The length of each path.
    period : int
        The length of a frame.
    amplitudes : float or sequence
        The mean amplitude a of each harmonic.
    harmonics : sequence of int, optional
        The harmonics k. By default 1, 2, ..., one for each amplitude.
    phases : float or sequence
        Their mean phases, in cycles.
    amplitude_sd : float
        The standard deviation of the normal error u.
    jitter : float
        The error v is uniform between -jitter and jitter, in cycles.
    noise, noise_params, sigma, shocks, df, size, seed
        The added noise and the batch, as in `simulate`.

    Returns
    -------
    ndarray
        Shaped ``(nobs,)``, or ``(size, nobs)``.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.hinich_wild(fc.simulate_modulated(240, 12, [1.0, 0.5], seed=1), 12).pvalue < 0.01
    True
    """
    period = checks.integer("period", period, 2)
    means, shifts = checks.vector("amplitudes", amplitudes), checks.vector("phases", phases)
    k = checks.vector("harmonics", range(1, means.size + 1) if harmonics is None else harmonics)
    unmatched = {means.size, shifts.size} - {1, k.size}
    if unmatched or (k % 1).any() or k.min() < 1 or k.max() > period / 2:
        raise ValueError(
            f"harmonics must be whole numbers from 1 to {period // 2}, with one amplitude and one "
            "phase for each, or one for all."
        )
    spread, jitter = checks.real("amplitude_sd", amplitude_sd, 0), checks.real("jitter", jitter, 0)
    burn = 0 if noise is None else 200
    background = path_generator(nobs, 0, None, noise, noise_params, sigma, shocks, df, burn)
    angles = np.outer(k, np.arange(period)) * Cycle(period).frequency

    def draw(rng: np.random.Generator, count: int) -> Array:
        shape = (count, -(-background.nobs // period), k.size, 1)
        heights = means[:, None] + spread * rng.standard_normal(shape)
        offsets = 2 * np.pi * (shifts[:, None] + rng.uniform(-jitter, jitter, shape))
        frames = (heights * np.sin(angles + offsets)).sum(axis=2)
        return frames.reshape(count, -1)[:, : background.nobs] + background.draw(rng, count)

    return draw_batch(draw, background.nobs, background.burn, size, seed)
