"""Sample paths of long-memory processes."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import as_factors, as_orders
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
    law, burn = Shocks.named(shocks, df), checks.integer("burn", burn, 0)
    return Generator(process, nobs, law, scale, burn)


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
    return draw_batch(generator.draw, generator.nobs, generator.burn, size, seed)


def draw_batch(draw: Any, nobs: int, burn: int, size: int | None, seed: Any) -> Array:
    """Collect `size` paths from ``draw(rng, count)``, or one path with no batch axis."""
    count = 1 if size is None else checks.integer("size", size)
    batches.check_size(count * nobs + burn, f"{count:,} path(s) of {nobs:,}", "Lower size or nobs")
    rng, out = np.random.default_rng(batches.root_seed(seed)), np.empty((count, nobs))
    for part in batches.chunks(count, nobs + burn):
        out[part] = draw(rng, part.stop - part.start)
    return out[0] if size is None else out
