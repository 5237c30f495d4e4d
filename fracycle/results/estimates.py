"""Statsmodels' results class, for labelled parameters of which some have no standard error."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special
from statsmodels.base.model import LikelihoodModelResults

from fracycle.inputs.by_label import in_order, positions, restrictions
from fracycle.numerics import checks
from fracycle.numerics.checks import Array


class LabelledEstimates(LikelihoodModelResults):
    """The covariance matrix and the Wald tests. `_no_error` marks the parameters left out."""

    _no_error: Array
    params: Any

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return pd.Series(np.sqrt(np.diag(self.cov_params())), self.params.index)

    @property
    def tvalues(self) -> pd.Series:
        """The estimates divided by their standard errors."""
        return self.params / self.bse

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Return the covariance matrix of the estimates, or of linear combinations of them."""
        names = self._names
        cov_p = in_order("cov_p", cov_p, names, square=True)
        if r_matrix is None:
            cov = np.array(super().cov_params(scale=scale, cov_p=cov_p, other=other))
            cov[self._no_error] = cov[:, self._no_error] = np.nan
            if column is None:
                return pd.DataFrame(cov, names, names)
            return super().cov_params(column=positions("column", column, names), cov_p=cov)
        r_matrix, other = in_order("r_matrix", r_matrix, names), in_order("other", other, names)
        self._check_tested(np.count_nonzero(np.atleast_2d(r_matrix), axis=0) > 0)
        cov_p = (
            cov_p if cov_p is None else np.where(self._no_error | self._no_error[:, None], 0, cov_p)
        )
        return super().cov_params(r_matrix, column, scale, cov_p, other)

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear restrictions one at a time, such as ``"d = 1"``, as in statsmodels."""
        pair = restrictions(r_matrix, self._names)
        return LikelihoodModelResults.t_test(self._unlabelled(), pair, cov_p, use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        *args: Any,
        scalar: bool = True,
        **options: Any,
    ) -> Any:
        """Test linear restrictions together, such as ``"d_zero = 1, d_cycle = 0"``.

        The arguments are statsmodels'. The statistic does not depend on the regressors' units.
        """
        pair = restrictions(r_matrix, self._names)
        if invcov is None:
            errors = np.sqrt(np.diag(self.cov_params(cov_p=cov_p)))
            pair = _well_scaled(*pair, np.where(errors > 0, errors, 1.0))
        return LikelihoodModelResults.wald_test(
            self._unlabelled(), pair, cov_p, invcov, *args, scalar=scalar, **options
        )

    @classmethod
    def load(cls, fname: Any) -> Any:
        """Point to `fracycle.load`, which reads what `save` writes."""
        raise TypeError("Saved results are read by fracycle.load(path).")

    def remove_data(self) -> None:
        """Point to ``save(remove_data=True)``, since results are never changed in place."""
        raise TypeError(
            "Results keep their data. To store them without, use save(path, remove_data=True)."
        )

    @property
    def _names(self) -> list[str]:
        """The names of the parameters."""
        raise NotImplementedError

    @property
    def _values(self) -> Array:
        """The estimates, all finite."""
        raise NotImplementedError

    def _check_tested(self, tested: Array) -> None:
        """Refuse, or warn of, a Wald test of the parameters that are marked."""
        raise NotImplementedError

    def _wald_intervals(self, alpha: float) -> pd.DataFrame:
        reach = -special.ndtri(checks.level(alpha) / 2) * self.bse
        return pd.DataFrame({0: self.params - reach, 1: self.params + reach})

    def _frame(self, alpha: float) -> pd.DataFrame:
        """Return one row for each parameter."""
        ends = self.conf_int(alpha)
        columns = {
            "estimate": self.params,
            "bse": self.bse,
            "z": self.tvalues,
            "pvalue": self.pvalues,
        }
        return pd.DataFrame(columns | {"lower": ends[0], "upper": ends[1]}).rename_axis("parameter")

    def _unlabelled(self) -> LabelledEstimates:
        """Return a copy with `params` as the bare array that statsmodels' tests expect."""
        bare = copy.copy(self)
        bare.params = self._values
        return bare


def _well_scaled(rows: Array, values: Array, errors: Array) -> tuple[Array, Array]:
    """Return equivalent restrictions that are orthonormal in units of the standard errors.

    Statsmodels inverts their covariance by a rule that takes a small variance for zero.
    """
    lengths = np.linalg.norm(rows * errors, axis=1)
    lengths[lengths == 0] = 1.0
    both = np.column_stack([rows, values]) / lengths[:, None]
    if len(rows) in (np.linalg.matrix_rank(rows), np.linalg.matrix_rank(both[:, :-1] * errors)):
        triangle = linalg.qr((both[:, :-1] * errors).T, mode="economic")[1]
        both = linalg.solve_triangular(triangle.T, both, lower=True)
    return both[:, :-1], both[:, -1]
