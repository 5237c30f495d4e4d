"""What every fit offers: its table, intervals, criteria, Wald tests and saving."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy import linalg, special
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import MultiCompResult, WaldTestResults, t_test_multi

from fracycle.inference.laws import ChiSquare, Fisher, Law
from fracycle.inputs.by_label import in_order, positions, restrictions
from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.sample import Sample
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.process.parameters import Parameter
from fracycle.report.cells import Detail, filled, fixed, number, probability
from fracycle.report.tables import Reportable, Table
from fracycle.results import storage
from fracycle.results.columns import Column, Criteria, as_sets
from fracycle.results.dummies import equal_seasons, grouped
from fracycle.results.specification import NO_DATA

# The columns that `to_frame` may have, and what a summary prints in each.
_CELLS: dict[str, tuple[str, Callable[[float], str]]] = {
    "estimate": ("coef", number),
    "bse": ("std err", number),
    "z": ("z", fixed),
    "pvalue": ("P>|z|", partial(probability, digits=3)),
}


class Estimates(Reportable, LikelihoodModelResults):
    """The results of maximising a likelihood, as statsmodels' results with labelled parameters.

    A subclass gives `llf`, `summary`, the attributes listed here, and the methods that raise
    NotImplementedError. `fracycle.load` finds it by its `_saved_as`.

    Attributes
    ----------
    nobs, nobs_effective, df_model : int
        The periods in the sample, those in the likelihood, and the parameters that criteria count.
    _earlier_rows : int
        The observations behind the estimates that `nobs_effective` leaves out, after `extend`.
    _no_error : ndarray
        Marks the parameters that have no standard error.
    _absorbed : sequence of str
        The coefficients that diffuse initial conditions leave without a meaning.
    _doubts : list of Note
        The warnings that the fit raised.
    _columns : dict
        The columns of `to_frame`, each with the name that it has there.
    """

    params: pd.Series
    nobs: int
    nobs_effective: int
    df_model: int
    fixed_params: Sequence[str] = ()
    cov_type, scale, _use_t = "nonrobust", 1.0, False
    _earlier_rows = 0
    _no_error: Array
    _absorbed: Sequence[str] = ()
    _doubts: list[Note]
    _saved_as: str
    _joint_test = "Wald"
    _other_test = "Leave it out of the restriction."
    _columns = {name: name for name in (*_CELLS, "lower", "upper")}

    def initialize(self, model: Any, params: Any, **options: Any) -> None:
        """Set the model and the parameters, as the constructor does. They cannot be set again."""
        if "params" in vars(self):
            raise TypeError(
                "Results are never changed in place. For other parameters use "
                "model.fit(fixed=...), and for other data a new model or apply()."
            )
        super().initialize(model, params, **options)

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        raise NotImplementedError

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return float(2 * self.df_model - 2 * self.llf)

    @property
    def aicc(self) -> float:
        """Akaike's criterion with the correction for small samples; infinite in too small a one."""
        spare = self.nobs_effective - self.df_model - 1
        return self.aic + 2 * self.df_model * (self.df_model + 1) / spare if spare > 0 else np.inf

    @property
    def bic(self) -> float:
        """Schwarz's criterion."""
        return float(np.log(self.nobs_effective) * self.df_model - 2 * self.llf)

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion."""
        with np.errstate(divide="ignore"):
            return float(2 * np.log(np.log(self.nobs_effective)) * self.df_model - 2 * self.llf)

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return pd.Series(np.sqrt(np.diag(self.cov_params())), self.params.index)

    @property
    def tvalues(self) -> pd.Series:
        """The estimates divided by their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided normal p-values for a zero parameter."""
        return 2 * special.ndtr(-self.tvalues.abs())

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """Return Wald intervals, for all the parameters or for `cols`, by name or by position."""
        reach = -special.ndtri(checks.level(alpha) / 2) * self.bse
        return self._chosen(pd.DataFrame({0: self.params - reach, 1: self.params + reach}), cols)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row for each parameter."""
        frame = self._frame(self.conf_int(alpha))
        return frame[list(self._columns)].rename(columns=self._columns).rename_axis("parameter")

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
        cov_p = self._cov if cov_p is None else in_order("cov_p", cov_p, names, square=True)
        cov_p, scale = cov_p if scale is None else scale * cov_p, None
        if r_matrix is None:
            cov = np.array(super().cov_params(scale=scale, cov_p=cov_p, other=other))
            cov[self._no_error] = cov[:, self._no_error] = np.nan
            if column is None:
                return pd.DataFrame(cov, names, names)
            return super().cov_params(column=positions("column", column, names), cov_p=cov)
        r_matrix, other = in_order("r_matrix", r_matrix, names), in_order("other", other, names)
        self._check_tested(np.count_nonzero(np.atleast_2d(r_matrix), axis=0) > 0)
        cov_p = np.where(self._no_error | self._no_error[:, None], 0, cov_p)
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

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> Any:
        """Test that each term's coefficients are all zero, with one joint test a term.

        With robust standard errors, the test of many seasonal dummies rejects too often unless
        there are many years. The test of equal seasons in `summary` is corrected for that.

        Parameters
        ----------
        skip_single : bool
            Whether to leave out the terms of one column.
        extra_constraints : list of (str, restriction), optional
            Further rows, each with a name and a restriction as in `wald_test`.
        combine_terms : list of str, optional
            For each, a joint test of all the terms whose names contain it.
        scalar : bool
            As in `wald_test`.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults

        Examples
        --------
        >>> import fracycle as fc
        >>> data = {"y": fc.simulate(100, 0.4, seed=1)}
        >>> results = fc.FractionalModel.from_formula("y ~ cycle(6)", data).fit()
        >>> results.wald_test_terms().table["df_constraint"].to_dict()
        {'Intercept': 1, 'cycle(6)': 2}
        """
        terms = self._term_rows()
        held = [term for term, rows in terms.items() if rows[:, self._no_error].any()]
        if held:
            checks.warn(f"Terms with a fixed coefficient are not tested: {held}.", UserWarning)
        terms = {term: rows for term, rows in terms.items() if term not in held}
        tests = [(term, rows) for term, rows in terms.items() if len(rows) > 1 or not skip_single]
        for part in combine_terms or []:
            if not (found := [rows for term, rows in terms.items() if part in term]):
                raise ValueError(f"combine_terms has {part!r}, which is in none of {list(terms)}.")
            tests.append((part, np.vstack(found)))
        tests += extra_constraints or []
        found_tests = [self.wald_test(given, scalar=scalar) for _, given in tests]
        table = pd.DataFrame(
            [[test.statistic, test.pvalue, int(test.df_denom)] for test in found_tests],
            [name for name, _ in tests],
            ["statistic", "pvalue", "df_constraint"],
        )
        return WaldTestResults(None, "chi2", None, table=table)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | list[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> Any:
        """Compare each pair of levels of a categorical term, with adjusted p-values.

        Parameters
        ----------
        term_name : str
            The term as the formula has it, such as ``"C(k)"`` or ``"seasonal(4)"``.
        method : str or list of str
            The adjustment, as in statsmodels' ``multipletests``.
        alpha : float
            The level at which a pair is said to differ.
        factor_labels : list of str, optional
            Names for the levels.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult

        Examples
        --------
        >>> import fracycle as fc
        >>> data = {"y": fc.simulate(100, 0.4, seed=1)}
        >>> results = fc.FractionalModel.from_formula("y ~ seasonal(3)", data).fit()
        >>> list(results.t_test_pairwise("seasonal(3)").result_frame.index)
        ['2-1', '3-1', '3-2']
        """
        design, terms = self._observed().design, self._term_rows()
        coded = design.contrasts() if isinstance(design, Formula) else {}
        whole = [term for term in coded if len(terms.get(term, ())) == coded[term][1].shape[1]]
        if term_name not in whole:
            raise ValueError(
                f"{term_name!r} is not among the formula's whole categorical terms, {whole}. Put "
                "a column in C() with from_formula, or compare two coefficients with t_test."
            )
        levels, coding = coded[term_name]
        labels = list(levels if factor_labels is None else factor_labels)
        if len(labels) != len(levels):
            raise ValueError(f"factor_labels must name the {len(levels)} levels {list(levels)}.")
        pairs = list(itertools.combinations(range(len(levels)), 2))
        contrasts = np.array([coding[j] - coding[i] for i, j in pairs]) @ terms[term_name]
        names = [f"{labels[j]}-{labels[i]}" for i, j in pairs]
        frame = t_test_multi(self, contrasts, method, checks.level(alpha), contrast_names=names)
        return MultiCompResult(
            result_frame=frame,
            contrasts=contrasts,
            term=patsy.Term([patsy.EvalFactor(term_name)]),
            contrast_labels=names,
            term_encoding_matrix=coding,
        )

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Save the results for `fracycle.load`. A failed save leaves an earlier file whole.

        Parameters
        ----------
        fname : str, Path or binary file
            Where to write.
        remove_data : bool
            Leave the observations out of the file. The estimates then remain, but not residuals,
            tests or forecasts. These results themselves are not changed.
        """
        state = self._state(remove_data)
        model = self.model._saved(remove_data)
        storage.write({"kind": self._saved_as, "model": model} | state, fname)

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
    def _parameters(self) -> list[Parameter]:
        """The record of each parameter."""
        raise NotImplementedError

    def _state(self, remove_data: bool) -> dict[str, Any]:
        """Return what `_restore` needs beside the model, as plain values."""
        raise NotImplementedError

    @classmethod
    def _restore(cls, model: Any, state: dict[str, Any]) -> Any:
        """Return the results that were saved."""
        raise NotImplementedError

    @property
    def _cov(self) -> Array:
        """The covariance matrix, finite where a parameter has no standard error."""
        return self.normalized_cov_params

    @property
    def _names(self) -> list[str]:
        return [own.name for own in self._parameters]

    @property
    def _series(self) -> list[str]:
        names = self.model.endog_names
        return [names] if isinstance(names, str) else list(names)

    def _observed(self) -> Sample:
        """Return the sample, refusing if its observations were removed."""
        sample = self.model._sample
        if np.isnan(sample.values.y[0]):
            raise ValueError(NO_DATA)
        return sample

    def _check_tested(self, tested: Array) -> None:
        """Refuse a Wald test of the parameters that are marked, if one has no standard error."""
        if (lacking := tested & self._no_error).any():
            raise ValueError(
                f"{self._names[int(lacking.argmax())]} has no standard error, since it is fixed, "
                f"on a bound, a period or not identified, so it cannot be in a Wald test. "
                f"{self._other_test}"
            )

    def _term_rows(self) -> dict[str, Array]:
        """Return the rows of the identity matrix that pick each term's coefficients."""
        owners = np.array([own.term for own in self._parameters])
        return {str(term): np.eye(owners.size)[owners == term] for term in owners if term}

    def _chosen(self, rows: pd.DataFrame, cols: Any) -> pd.DataFrame:
        return rows if cols is None else rows.iloc[np.ravel(positions("cols", cols, self._names))]

    def _frame(self, ends: pd.DataFrame) -> pd.DataFrame:
        columns = [self.params, self.bse, self.tvalues, self.pvalues, ends[0], ends[1]]
        return pd.DataFrame(dict(zip(Estimates._columns, columns, strict=True)), self.params.index)

    def _rows(self, ends: pd.DataFrame) -> dict[str, list[str]]:
        """Return the cells of each parameter's row in a summary, given its intervals."""
        shown, rows = [name for name in _CELLS if name in self._columns], {}
        frame = self._frame(ends).drop(list(self._absorbed)).reindex(self._names)
        for name, row in frame.iterrows():
            cells = [_CELLS[column][1](row[column]) for column in shown]
            cells += [number(row["lower"]), number(row["upper"])]
            if name in self.fixed_params or np.isnan(row["estimate"]):
                why = "(fixed)" if name in self.fixed_params else "(not identified)"
                cells[1:] = [why] + [""] * (len(cells) - 2)
            rows[name] = cells
        return rows

    def _table(self, rows: dict[str, list[str]], alpha: float, title: str = "") -> Table:
        """Lay out some of `_rows`."""
        header = [title, *(_CELLS[name][0] for name in _CELLS if name in self._columns)]
        header += [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        details = grouped(self._parameters).keys() - set(self.fixed_params)
        labelled = [[Detail(name) if name in details else name, *rows[name]] for name in rows]
        return Table(labelled, header)

    def _seasons_test(self) -> tuple[float, Law, float]:
        """Return the statistic of equal seasons, its law and its p-value; NaN if there is none."""
        rows = equal_seasons(self._parameters)
        lacking, df = self._no_error | np.isin(self._names, self._absorbed), len(rows)
        if not df or rows[:, lacking].any():
            return np.nan, ChiSquare(df), np.nan
        stat, law = self._joint_statistic(rows)
        return stat, law, float(law.pvalue(stat))

    def _joint_statistic(self, rows: Array) -> tuple[float, Law]:
        """Return Wald's test of equal seasons in its F form, since the dummies are many.

        A sandwich has each season's variance from that season's few years, so it takes Welch's
        correction for groups of equal size.
        """
        df, nobs = len(rows), self.nobs_effective + self._earlier_rows
        left = max(round(nobs - (self.df_model - 1) / len(self._series)), 1)
        stat = float(self.wald_test(rows).statistic) / df * left / nobs
        if self.cov_type != "robust":
            return stat, Fisher(df, left)
        spread = df / ((df + 2) * left)
        return stat / (1 + 2 * (df - 1) * spread), Fisher(df, max(round(1 / (3 * spread)), 1))

    def _seasons_fact(self) -> dict[str, str]:
        """Return the line of a summary that has the joint test of any seasonal dummies."""
        stat, law, pvalue = self._seasons_test()
        if np.isnan(stat):
            return {}
        kind = "Welch" if self.cov_type == "robust" else self._joint_test
        text = f"{kind} test of equal means, {law} = {{}}, p-value {{}}"
        return {"Seasons": filled(text, fixed(stat, 2), probability(pvalue))}

    def _criteria(self) -> str:
        """Return the line of a summary that has the likelihood and the criteria."""
        values = map(fixed, (self.llf, self.aic, self.bic))
        return filled("log-likelihood {}, AIC {}, BIC {}", *values)

    def _column(self) -> Column:
        """Return what `compare` shows."""
        rows = pd.DataFrame({"estimate": self.params, "bse": self.bse, "pvalue": self.pvalues})
        return Column(
            self._series,
            self.nobs,
            self._parameters,
            rows.assign(fixed=rows.index.isin(self.fixed_params)),
            lambda alpha: as_sets(self.conf_int(alpha)),
            doubts=self._doubts,
            criteria=Criteria(self.llf, self.aic, self.bic, self.nobs_effective),
            seasons=self._seasons_test()[2],
        )

    def _unlabelled(self) -> Estimates:
        """Return a copy with the bare, finite arrays that statsmodels' tests expect."""
        names, bare = self._names, object.__new__(type(self))
        bare.__dict__ = dict(vars(self))
        bare.params, bare.normalized_cov_params = np.nan_to_num(self.params.to_numpy()), self._cov
        bare.model = SimpleNamespace(data=SimpleNamespace(cov_names=names))
        bare.df_resid = self.nobs_effective - self.df_model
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
