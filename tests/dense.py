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


def corrected(y, z, d, factors, held=0):
    y, w, ks = kept(y, z, d, factors, held)
    m, n = annihilator(w), len(y) - w.shape[1]
    u = m @ y
    mean = np.array([np.trace(m @ k) / n for k in ks])
    gap = np.array([u @ k @ u / (u @ u) for k in ks]) - mean
    second = np.array([[np.trace(m @ a @ m @ b) / n for b in ks] for a in ks])
    return quadratic(gap, 2 * (second - np.outer(mean, mean)) / (n + 2))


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


def waves(frequencies, nobs):
    """A constant, a cosine and sine, or an alternation, for each frequency."""
    t = np.arange(1, nobs + 1)
    columns = [f(w * t) for w in frequencies for f in (np.cos, np.sin)]
    return np.column_stack([column for column in columns if np.abs(column).max() > 1e-9])


def kept(y, z, d, factors, held, phi=0.0):
    """The filtered and whitened data without the first rows, and the matrices K on those."""
    rho = lower([1, -phi], len(y)) @ filter_matrix(d, factors, len(y))
    logs = [log_matrix(f, len(y) - held) for f in factors]
    return (rho @ y)[held:], (rho @ z)[held:], [-(log + log.T) / 2 for log in logs]


def quadratic(score, cov):
    return score[0] / np.sqrt(cov[0, 0]) if len(score) == 1 else score @ np.linalg.solve(cov, score)


def robust(y, z, d, factors, held=0):
    y, w, ks = kept(y, z, d, factors, held)
    m = annihilator(w)
    u, bs = m @ y, [m @ k @ m for k in ks]
    s = np.where(np.diag(m) > 1e-12, u**2 / np.maximum(np.diag(m), 1e-12), 0)
    score = np.array([u @ b @ u - np.diag(b) @ s for b in bs])
    off = [b - np.diag(np.diag(b)) for b in bs]
    return quadratic(score, np.array([[2 * s @ (a * b) @ s for b in off] for a in off]))


def modified_q(y, z, d, factors, phi=0.0):
    """Minus twice the modified CSS likelihood, up to a constant."""
    y, w, _ = kept(y, z, d, factors, 0, phi)
    return (len(y) - w.shape[1]) * np.log(y @ annihilator(w) @ y) + np.linalg.slogdet(w.T @ w)[1]


def covariance(d, factors, nobs, phi=0.0):
    """The covariance of a process that starts from zero, with unit innovation variance."""
    root = np.linalg.inv(lower([1, -phi], nobs) @ filter_matrix(d, factors, nobs))
    return root @ root.T
