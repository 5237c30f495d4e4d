"""Long work in bounded pieces: chunks, seeds, workers, progress and the size limit."""

from __future__ import annotations

import functools
import numbers
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from typing import Any

import joblib
import numpy as np
import threadpoolctl

from fracycle.numerics import checks, progress
from fracycle.numerics.checks import Array

# Numbers in one chunk's main array: enough to hide Python's overhead, few enough for the cache.
CHUNK = 2**17
# The draws after which a default bootstrap may stop. With 499 a p-value can be settled below 1%.
_LOOKS = (199, 499, 999, 1999, 4999)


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
) -> Generator[Any, None, None]:
    """Yield ``task(piece)`` for each piece in order, through joblib and behind a progress bar.

    Workers follow the caller's `options`, and the caller issues each of their warnings once.
    """
    if n_jobs is not None and checks.integer("n_jobs", n_jobs, -4096) == 0:
        raise ValueError("n_jobs must be a number of workers, or -1 for one on each core.")
    if len(pieces) == 1:
        with working(label):
            result = task(pieces[0])
        yield result
        return
    issued: checks.Held = []
    results = _in_workers(functools.partial(_guarded, task, options), pieces, n_jobs)
    with closing(_progress(len(pieces), label)) as bar, closing(results):
        for result, held in results:
            bar.update()
            for warning in held:
                if warning not in issued:
                    issued.append(warning)
                    checks.warn(*warning)
            yield result


@contextmanager
def working(label: str, total: int | None = None) -> Iterator[progress.Bar]:
    """Work on one BLAS thread, behind a bar that the minimiser's steps keep moving."""
    with one_blas_thread(), closing(_progress(total, label)) as bar:
        token = progress.CURRENT.set(bar)
        try:
            yield bar
        finally:
            progress.CURRENT.reset(token)


def in_turn(task: Callable[[Any], Any], pieces: Sequence[Any], label: str) -> list[Any]:
    """Return ``task(piece)`` for each piece, worked in this process behind a progress bar."""
    results = []
    with working(label, len(pieces)) as bar:
        for piece in pieces:
            results.append(task(piece))
            bar.update()
    return results


class _Abandoned(Exception):
    """Stops joblib's remaining tasks, without the warning that closing its generator gives."""


def _in_workers(
    task: Callable[[Any], Any], pieces: Sequence[Any], n_jobs: int | None
) -> Generator[Any, None, None]:
    backend = joblib.parallel.get_active_backend()[0]
    if not backend.supports_return_generator:
        # The multiprocessing backend returns whole lists, and cannot pickle a closure by itself.
        call = joblib.delayed(joblib.wrap_non_picklable_objects(task, keep_wrapper=False))
        with joblib.Parallel(n_jobs=n_jobs) as parallel:
            size = 4 * joblib.effective_n_jobs(parallel.n_jobs)
            for start in range(0, len(pieces), size):
                yield from parallel(map(call, pieces[start : start + size]))
        return
    parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator")
    threads = getattr(backend, "uses_threads", False) and parallel.n_jobs != 1
    with _filters_restored() if threads else nullcontext():
        results = parallel(map(joblib.delayed(task), pieces))
        try:
            # Not "yield from", which would close the generator before it can be stopped quietly.
            for result in results:  # noqa: UP028
                yield result
        finally:
            with suppress(_Abandoned):
                results.throw(_Abandoned())


@contextmanager
def _filters_restored() -> Iterator[None]:
    """Undo what pandas and SciPy leave in the warning filters when threads swap them at once."""
    filters: Any = warnings.filters
    entries = list(filters)
    try:
        yield
    finally:
        filters[:] = entries
        warnings.filters = filters


def root_seed(seed: Any) -> int:
    """Turn None, an int or a Generator into an int that reproduces a whole simulation."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**62))
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise TypeError(f"seed must be None, an integer from 0 up or a Generator, not {seed!r}.")
    return int(seed)


class UpTo(int):
    """A default number of draws, which need not all be made once the answer is settled."""


def replicate(
    draw: Callable[[np.random.Generator, int], Array],
    reps: int,
    width: int,
    seed: Any = None,
    n_jobs: int | None = None,
    settled: Callable[[Array], bool] | None = None,
) -> Array:
    """Collect `reps` rows from ``draw(rng, count)``, which handles `width` numbers a row.

    The chunks and their random streams depend on `reps`, `width` and `seed` alone, so the
    numbers are the same for any `n_jobs`. If `reps` is a default, the draws stop at the first of a
    few counts at which they have `settled` the answer.
    """
    reps = checks.integer("reps", reps)
    check_size(2 * reps, f"{reps:,} replications", "Lower reps")
    parts = chunks(reps, width)
    task = functools.partial(_draw_chunk, draw, root_seed(seed))
    looks = [count for count in _LOOKS if count < reps] if isinstance(reps, UpTo) else []
    found = []
    with closing(run(task, parts, n_jobs, "replications")) as drawn:
        for rows, part in zip(drawn, parts, strict=True):
            found.append(rows)
            for count in (count for count in looks if part.start < count <= part.stop):
                if settled and settled(first := np.concatenate(found)[:count]):
                    return first
    return np.concatenate(found)


def _draw_chunk(draw: Callable[[np.random.Generator, int], Array], seed: int, part: slice) -> Array:
    # The second key keeps these streams apart from any that users spawn from the same seed.
    stream = np.random.SeedSequence(seed, spawn_key=(part.start, 1994))
    return draw(np.random.Generator(np.random.SFC64(stream)), part.stop - part.start)


_IN_TASK = ContextVar("in_task", default=False)


def _guarded(task: Callable[[Any], Any], chosen: Options, piece: Any) -> tuple[Any, checks.Held]:
    """Run a task under the caller's options, and return its warnings for the caller to issue."""
    if chosen is not options:
        for name, value in asdict(chosen).items():
            setattr(options, name, value)
    token = _IN_TASK.set(True)
    try:
        with one_blas_thread(), checks.held_warnings(Warning) as held:
            return task(piece), held
    finally:
        _IN_TASK.reset(token)


def _progress(total: int | None, label: str) -> progress.Bar:
    """Open a bar, which is hidden if it would sit inside that of `run`."""
    shown = False if _IN_TASK.get() else options.progress
    return progress.Bar(total, label, shown, options.progress_delay)
