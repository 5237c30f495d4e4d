"""Slow, direct versions of the formulas, written with full matrices and no code of the package."""

import numpy as np
from scipy import linalg

import fracycle as fc


def polynomial(factor):
    if isinstance(factor, fc.Cycle):
        return np.array([1, -2 * np.cos(2 * np.pi / factor.period), 1])
    if isinstance(factor, fc.Seasonal):
        return np.r_[1, np.zeros(factor.s - 1), -1]
    return np.array([1.0, -1.0 if isinstance(factor, fc.Zero) else 1.0])


def lower(weights, nobs):
    return linalg.toeplitz(np.r_[weights, np.zeros(nobs)][:nobs], np.zeros(nobs))


def log_matrix(factor, nobs):
    """log rho(L), from rho' / rho."""
    rho = polynomial(factor)
    slope = np.linalg.solve(
        lower(rho, nobs), np.r_[rho * np.arange(rho.size), np.zeros(nobs)][:nobs]
    )
    return lower(slope / np.maximum(np.arange(nobs), 1), nobs)


def filter_matrix(d, factors, nobs):
    return linalg.expm(
        sum(order * log_matrix(f, nobs) for order, f in zip(d, factors, strict=True))
    )


def annihilator(w):
    return np.eye(len(w)) - w @ np.linalg.pinv(w)


def corrected(y, z, d, factors):
    nobs, n = len(y), len(y) - z.shape[1]
    rho = filter_matrix(d, factors, nobs)
    m = annihilator(rho @ z)
    u = m @ rho @ y
    ks = [-(log_matrix(f, nobs) + log_matrix(f, nobs).T) / 2 for f in factors]
    mean = np.array([np.trace(m @ k) / n for k in ks])
    gap = np.array([u @ k @ u / (u @ u) for k in ks]) - mean
    second = np.array([[np.trace(m @ a @ m @ b) / n for b in ks] for a in ks])
    cov = 2 * (second - np.outer(mean, mean)) / (n + 2)
    return gap[0] / np.sqrt(cov[0, 0]) if len(ks) == 1 else gap @ np.linalg.solve(cov, gap)


def published(u, factor, log_g, tau):
    """Robinson's r for one factor whose poles lie on the Fourier grid, at a given tau."""
    nobs = len(u)
    freqs = 2 * np.pi * np.arange(nobs) / nobs
    gain = np.abs(np.polyval(polynomial(factor)[::-1], np.exp(1j * freqs)))
    ratio = np.abs(np.fft.fft(u)) ** 2 / np.exp(log_g(tau, freqs))
    star = gain > 1e-9
    psi = np.log(gain[star])
    steps = 1e-6 * np.eye(len(tau))
    eps = np.array([(log_g(tau + s, freqs) - log_g(tau - s, freqs))[star] / 2e-6 for s in steps]).T
    variance = 2 / nobs * psi @ annihilator(eps) @ psi
    return -np.sqrt(nobs / variance) * (psi @ ratio[star]) / ratio[int(not star[0]) :].sum()


def within(rate, expected, *reps):
    """Whether two rejection rates agree to 3.5 standard errors of their simulations."""
    share = np.clip(expected, 0.005, 0.995)
    return abs(rate - expected) <= 3.5 * np.sqrt(share * (1 - share) * sum(1 / n for n in reps))
