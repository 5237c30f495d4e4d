"""Long work in bounded pieces: chunks, seeds, workers, progress and the size limit."""

from __future__ import annotations

import functools
import numbers
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import threadpoolctl

from fracycle.numerics import checks
from fracycle.numerics.checks import Array

# Numbers in one chunk's main array: enough to hide Python's overhead, few enough for the cache.
CHUNK = 2**17


@dataclass(slots=True)
class Options:
    """Settings shared by the whole package, reached as ``fracycle.options``.

    Attributes
    ----------
    max_bytes : float
        The largest result that a scan or a simulation may ask for. The default is 2 GB.
    progress : bool or None
        Whether long work shows a bar. None shows it in a terminal and in Jupyter only.
    progress_delay : float
        Seconds of work before the bar appears.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.options.max_bytes
    2000000000.0
    """

    max_bytes: float = 2e9
    progress: bool | None = None
    progress_delay: float = 2.0


options = Options()


def check_size(numbers_kept: float, what: str, remedy: str) -> None:
    """Refuse, before any work, a result that would pass ``options.max_bytes``."""
    if 8.0 * numbers_kept > options.max_bytes:
        raise ValueError(
            f"{what} would take {8e-9 * numbers_kept:,.3g} GB, over the limit of "
            f"{1e-9 * options.max_bytes:.3g} GB. {remedy}, or raise fracycle.options.max_bytes."
        )


class _BlasGuard:
    """Counts the callers that want one BLAS thread, and restores the user's setting after them."""

    lock = threading.Lock()
    depth = 0
    limiter: Any = None


@functools.cache
def _controller() -> Any:
    return threadpoolctl.ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS on one thread: small products run far slower when its threads compete."""
    with _BlasGuard.lock:
        if _BlasGuard.depth == 0:
            _BlasGuard.limiter = _controller().limit(limits=1, user_api="blas")
        _BlasGuard.depth += 1
    try:
        yield
    finally:
        with _BlasGuard.lock:
            _BlasGuard.depth -= 1
            if _BlasGuard.depth == 0:
                _BlasGuard.limiter.restore_original_limits()


def chunks(count: int, width: int) -> list[slice]:
    """Cut `count` rows of `width` numbers into slices of about `CHUNK` numbers."""
    rows = max(CHUNK // max(width, 1), 1)
    return [slice(start, min(start + rows, count)) for start in range(0, count, rows)]


def run(
    task: Callable[[Any], Any], pieces: Sequence[Any], n_jobs: int | None, label: str
) -> Iterator[Any]:
    """Yield ``task(piece)`` for each piece in order, through joblib and behind a progress bar."""
    if n_jobs is not None and checks.integer("n_jobs", n_jobs, -4096) == 0:
        raise ValueError("n_jobs must be a number of workers, or -1 for one on each core.")
    if len(pieces) == 1:
        yield _guarded(task, pieces[0])
        return
    parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator")
    results = parallel(joblib.delayed(_guarded)(task, piece) for piece in pieces)
    with _progress(len(pieces), label) as bar:
        try:
            for result in results:
                bar.update()
                yield result
        finally:
            with warnings.catch_warnings():
                # After Ctrl-C joblib warns of the tasks that it cancels, as it was asked to.
                warnings.simplefilter("ignore", UserWarning)
                results.close()


def root_seed(seed: Any) -> int:
    """Turn None, an int or a Generator into an int that reproduces a whole simulation."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**62))
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise TypeError(f"seed must be None, an integer from 0 up or a Generator, not {seed!r}.")
    return int(seed)


def replicate(
    draw: Callable[[np.random.Generator, int], Array],
    reps: int,
    width: int,
    seed: Any = None,
    n_jobs: int | None = None,
) -> Array:
    """Collect `reps` rows from ``draw(rng, count)``, which handles `width` numbers a row.

    The chunks and their random streams depend on `reps`, `width` and `seed` alone, so the
    numbers are the same for any `n_jobs`.
    """
    reps = checks.integer("reps", reps)
    check_size(2 * reps, f"{reps:,} replications", "Lower reps")
    parts = chunks(reps, width)
    task = functools.partial(_draw_chunk, draw, root_seed(seed))
    return np.concatenate(list(run(task, parts, n_jobs, "replications")))


def _draw_chunk(draw: Callable[[np.random.Generator, int], Array], seed: int, part: slice) -> Array:
    # The second key keeps these streams apart from any that users spawn from the same seed.
    stream = np.random.SeedSequence(seed, spawn_key=(part.start, 1994))
    return draw(np.random.Generator(np.random.SFC64(stream)), part.stop - part.start)


def _guarded(task: Callable[[Any], Any], piece: Any) -> Any:
    with one_blas_thread():
        return task(piece)


_OPEN_BARS = threading.local()


@contextmanager
def _progress(total: int, label: str) -> Iterator[Any]:
    """Open a bar, unless it would sit inside another or write into a log file."""
    with warnings.catch_warnings():
        # Without ipywidgets tqdm warns, and then draws a text bar that works as well.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm
    shown = options.progress
    if shown is None:
        shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    depth = getattr(_OPEN_BARS, "depth", 0)
    hidden = depth > 0 or not shown
    _OPEN_BARS.depth = depth + 1
    try:
        with tqdm(
            total=total, desc=label, delay=options.progress_delay, leave=False, disable=hidden
        ) as bar:
            yield bar
    finally:
        _OPEN_BARS.depth = depth
