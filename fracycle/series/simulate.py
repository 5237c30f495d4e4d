"""Sample paths of long-memory and of randomly modulated periodic processes."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle, as_factors, as_orders
from fracycle.process.noise import as_noise, as_noise_params
from fracycle.process.paths import Generator, Process, Shocks


def path_generator(
    nobs: int,
    d: Any,
    factors: Any,
    noise: Any,
    noise_params: Any,
    sigma: Any,
    shocks: str,
    df: float | None,
    burn: int,
) -> Generator:
    """Check the arguments of `simulate`, and return what draws its paths."""
    nobs, parts, model = checks.integer("nobs", nobs), as_factors(factors), as_noise(noise)
    scale = checks.vector("sigma", sigma)
    if scale.size not in (1, nobs) or (scale < 0).any():
        raise ValueError(
            f"sigma must be one standard deviation, or {nobs} of them, and not negative."
        )
    process = Process(as_orders(d, parts), parts, model, as_noise_params(model, noise_params))
    return Generator(
        process, nobs, Shocks.named(shocks, df), scale, checks.integer("burn", burn, 0)
    )


def simulate(
    nobs: int,
    d: Any,
    factors: Any = None,
    *,
    noise: Any = None,
    noise_params: Any = None,
    sigma: Any = 1.0,
    shocks: str = "normal",
    df: float | None = None,
    burn: int = 0,
    size: int | None = None,
    seed: Any = None,
) -> Array:
    """Draw paths of a process that is zero before t = 1.

    Parameters
    ----------
    nobs : int
        The length of each path.
    d : float or sequence
        One real order for each factor.
    factors : list, optional
        By default ``[Zero()]``.
    noise : AR, ARMA, SeasonalAR or Bloomfield, optional
        The short-memory noise. By default white.
    noise_params : sequence, optional
        Its parameters, in the order of ``noise.names``.
    sigma : float or array
        The innovations' standard deviation, or one for each period.
    shocks : {"normal", "laplace", "uniform", "student"}
        Their distribution, scaled to variance one.
    df : float, optional
        The degrees of freedom of "student". By default 5.
    burn : int
        Periods to draw first and discard.
    size : int, optional
        The number of paths, one a row. By default one path, with no batch axis.
    seed : int or Generator, optional
        Makes the draws repeatable.

    Returns
    -------
    ndarray
        Shaped ``(nobs,)``, or ``(size, nobs)``.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.simulate(100, 0.3, [fc.Cycle(12)], noise=fc.AR(1), noise_params=[0.5], size=4).shape
    (4, 100)
    """
    generator = path_generator(nobs, d, factors, noise, noise_params, sigma, shocks, df, burn)
    return _batch(generator.draw, generator.nobs, generator.burn, size, seed)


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
    k = (
        np.arange(1.0, means.size + 1)
        if harmonics is None
        else checks.vector("harmonics", harmonics)
    )
    if (
        {means.size, shifts.size} - {1, k.size}
        or (k % 1).any()
        or k.min() < 1
        or k.max() > period / 2
    ):
        raise ValueError(
            f"harmonics must be whole numbers from 1 to {period // 2}, with one amplitude and one "
            "phase for each, or one for all."
        )
    spread, jitter = checks.real("amplitude_sd", amplitude_sd, 0), checks.real("jitter", jitter, 0)
    background = path_generator(
        nobs, 0, None, noise, noise_params, sigma, shocks, df, 200 * (noise is not None)
    )
    angles = np.outer(k, np.arange(period)) * Cycle(period).frequency

    def draw(rng: np.random.Generator, count: int) -> Array:
        shape = (count, -(-background.nobs // period), k.size, 1)
        heights = means[:, None] + spread * rng.standard_normal(shape)
        offsets = 2 * np.pi * (shifts[:, None] + rng.uniform(-jitter, jitter, shape))
        frames = (heights * np.sin(angles + offsets)).sum(axis=2)
        return frames.reshape(count, -1)[:, : background.nobs] + background.draw(rng, count)

    return _batch(draw, background.nobs, background.burn, size, seed)


def _batch(draw: Any, nobs: int, burn: int, size: int | None, seed: Any) -> Array:
    count = 1 if size is None else checks.integer("size", size)
    batches.check_size(count * nobs + burn, f"{count:,} path(s) of {nobs:,}", "Lower size or nobs")
    rng, out = np.random.default_rng(batches.root_seed(seed)), np.empty((count, nobs))
    for part in batches.chunks(count, nobs + burn):
        out[part] = draw(rng, part.stop - part.start)
    return out[0] if size is None else out
