"""The Wald tests of a factor model's results, as in statsmodels."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy
from statsmodels.stats.contrast import MultiCompResult, WaldTestResults, t_test_multi

from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.terms import FOLLOWING
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.results.estimates import LabelledEstimates
from fracycle.results.fitted import Fitted


class WaldTests(LabelledEstimates):
    """Statsmodels' tests, with those of a formula's terms."""

    _fitted: Fitted

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> Any:
        """Test that each term's coefficients are all zero, with one joint test a term.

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
        self._fitted.spec.require_data()
        design, terms = self._fitted.spec.sample.design, self._term_rows()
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

    def _term_rows(self) -> dict[str, Array]:
        """Return the rows of the identity matrix that pick each term's coefficients."""
        spec = self._fitted.spec
        owners = spec.exog_names
        if isinstance(spec.sample.design, Formula):
            terms = spec.sample.values.terms
            owners = terms + [FOLLOWING] * (len(owners) - len(terms))
        rows = np.eye(len(owners), len(spec.param_names))
        return {term: rows[np.array(owners) == term] for term in owners}

    @property
    def _names(self) -> list[str]:
        return self._fitted.spec.param_names

    @property
    def _values(self) -> Array:
        return self._fitted.estimate.params

    def _check_tested(self, tested: Array) -> None:
        names = self._names
        asked = tested & self._no_error
        if asked.any():
            raise ValueError(
                f"{names[int(asked.argmax())]} has no standard error, since it is fixed, a period "
                "or not identified, so it cannot be in a Wald test. For a period use "
                "period_confidence_set()."
            )
        involved = np.array(names)[tested].tolist()
        for name in set(involved) & set(self._fitted.searched_orders):
            if self._fitted.allowances.get(name):
                checks.warn(
                    f"A Wald test of {name} ignores that its period was searched for, and finds "
                    "cycles too often. Use pvalues, confidence_set() or the model's cycle_test()."
                )
