"""The yardsticks and the rival packages. Each returns seconds, or None if it is not installed."""

from __future__ import annotations

import importlib.util
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, signal


def seconds(work: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    """Time one call."""
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def batched_fft(points: int, nobs: int) -> float:
    """Time one real FFT with a row for each grid point, at the better of two tries."""
    rows = np.random.default_rng(0).standard_normal((points, nobs))
    return min(seconds(fft.rfft, rows) for _ in range(2))


def convolution(y: np.ndarray) -> float:
    """Time the convolution of a series with itself."""
    return float(
        np.median([seconds(signal.fftconvolve, y, y) for _ in range(3 + 50_000 // y.size)])
    )


def cyclical_statistic(y: np.ndarray, count: int = 50) -> float | None:
    """Time one statistic of cyclical-fractional-test, for one cycle and an intercept."""
    if importlib.util.find_spec("cyclical_fractional_test") is None:
        return None
    import cyclical_fractional_test as rival

    config = rival.CyclicalTestConfig(n_deterministic_cycles=0, include_intercept=True)
    ones = np.ones((y.size, 1))
    cycles = [[rival.StochasticCycle(y.size // 6, d)] for d in np.linspace(0.05, 1, count)]
    return seconds(lambda: [rival.evaluate_candidate(y, ones, c, config) for c in cycles]) / count


def pyelw_two_step(y: np.ndarray) -> float | None:
    """Time pyelw's two-step estimator at the default bandwidth."""
    if importlib.util.find_spec("pyelw") is None:
        return None
    from pyelw import TwoStepELW

    return seconds(TwoStepELW().fit, y, m=int(y.size**0.65))


def fracdiff(y: np.ndarray) -> float | None:
    """Time R's fracdiff with one AR lag, by R's own clock, so that its start-up is left out."""
    if shutil.which("Rscript") is None:
        return None
    script = (
        "library(fracdiff); y <- scan(commandArgs(TRUE)[1], quiet = TRUE);"
        "cat(system.time(fracdiff(y, nar = 1))[['elapsed']])"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "y.txt"
        np.savetxt(path, y)
        done = subprocess.run(["Rscript", "-e", script, str(path)], capture_output=True, text=True)
    return float(done.stdout) if done.returncode == 0 else None
