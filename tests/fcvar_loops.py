"""The FCVAR written out with full matrices and loops, and the data of the reference fits."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import linalg, special

MACRO = (
    sm.datasets.macrodata.load_pandas()
    .data[["tbilrate", "infl", "unemp"]]
    .set_axis(pd.period_range("1959Q1", periods=203, freq="Q"))[1:]
)
DANISH = sm.datasets.danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]


def difference(d, nobs):
    lags = np.arange(nobs)
    return np.tril(linalg.toeplitz(special.binom(d, lags) * (-1.0) ** lags))


def residuals(model, params, x=None):
    """Return the innovations of every row, from parameters looked up by name."""
    names, rank = model.endog_names, model.coint_rank
    x = np.asarray(model.endog if x is None else x) - [params.get(f"mu[{n}]", 0) for n in names]
    d, b, nobs = params["d"], params.get("b", params["d"]), len(x)
    left, lag = difference(d, nobs), np.eye(nobs) - difference(b, nobs)
    e = left @ x - [params.get(f"const[{n}]", 0) for n in names]
    for j in range(rank):
        beta = [params.get(f"beta[{n},ec{j + 1}]", float(i == j)) for i, n in enumerate(names)]
        relation = x @ beta + params.get(f"beta[const,ec{j + 1}]", 0)
        alpha = [params[f"alpha[{n},ec{j + 1}]"] for n in names]
        e = e - np.outer(difference(d - b, nobs) @ (lag @ relation), alpha)
    for i in range(model.k_ar_diff):
        x = lag @ x
        e = e - left @ x @ [[params[f"gamma{i + 1}[{m},{n}]"] for m in names] for n in names]
    return e


def loglike(model, params):
    e = residuals(model, params)[model.hold_back :]
    logdet = np.linalg.slogdet(e.T @ e / len(e))[1]
    return -len(e) / 2 * (logdet + e.shape[1] * (1 + np.log(2 * np.pi)))
