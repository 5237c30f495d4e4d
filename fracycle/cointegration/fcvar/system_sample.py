"""A sample split into the FCVAR's series and its regressors, in and after the sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.inputs.design import Columns, Design
from fracycle.inputs.extension import future_regressors
from fracycle.inputs.formula.coding import unquoted
from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.sample import Sample
from fracycle.inputs.terms import Regressor
from fracycle.numerics.checks import Array


@dataclass(frozen=True)
class SystemSample:
    """A `sample` that has the first series on its left, and everything else on its right.

    Attributes
    ----------
    series : sequence of str or None
        The terms that are series, the first included. None is all of them.
    seasons : int
        The period of any seasonal dummies beyond the sample's own regressors.
    """

    sample: Sample
    series: Sequence[str] | None = None
    seasons: int = 0

    @cached_property
    def view(self) -> Sample:
        """The sample of the series alone."""
        sample, values = self.sample, self.sample.values
        rows = np.flatnonzero(self._is_series)
        names = [values.endog_name, *(values.names[i] for i in rows)]
        if isinstance(sample.design, Formula):
            names = list(map(unquoted, names))
        labels: dict[str, Any] = {"endog_name": names[0], "names": names[1:], "terms": names[1:]}
        values = replace(values, z=values.z[rows], deterministic=[False] * rows.size, **labels)
        design = Columns(names, "n", sample.design.missing)
        return replace(sample, values=values, design=design, frame=sample.frame[[]])

    @cached_property
    def regressors(self) -> list[Regressor]:
        """The record of each regressor. The model's deterministic case decides the constant."""
        pairs = zip(self.sample.regressors, self._is_series, strict=True)
        own = [record for record, series in pairs if not series and record.kind != "constant"]
        term = f"seasonal({self.seasons})"
        for name in (f"{term}[T.{i}]" for i in range(2, self.seasons + 1)):
            own.append(Regressor(name, term, "seasonal", name, term, period=self.seasons))
        return own

    def rows(self, steps: int = 0, exog: Any = None) -> Array:
        """Return the regressors in the sample and for `steps` periods on, seasons centred."""
        sample = self.sample
        names, z = sample.values.names, sample.values.z
        given = self.regressors[: len(self.regressors) - max(self.seasons - 1, 0)]
        if exog is not None and not steps:
            raise ValueError("exog is for the periods after the sample, and none is asked for.")
        if steps and (given or exog is not None):
            names, z = self.alone.values.names, self.alone.values.z
            z = np.hstack([z, future_regressors(self.alone, steps, exog)])
        rows = [z[names.index(record.name)] for record in given]
        if self.seasons:
            season = sample.clock(sample.frame.index).seasonal(self.seasons).codes[sample.first]
            codes = (season + np.arange(sample.nobs + steps)) % self.seasons
            rows += [codes == i for i in range(1, self.seasons)]
        means = [1 / (r.period or np.inf) if r.kind == "seasonal" else 0 for r in self.regressors]
        return np.reshape(rows, (len(rows), sample.nobs + steps)) - np.reshape(means, (-1, 1))

    @property
    def is_lasting(self) -> bool:
        """Whether some regressor's sum grows with the sample, which moves the rank test's limit."""
        pairs = zip(self.regressors, self.rows(), strict=True)
        return any(
            r.kind not in ("seasonal", "cycle") and np.count_nonzero(z) > 1 for r, z in pairs
        )

    def original_scales(self) -> list[OriginalScale | None]:
        """Return the way back from each series' transformation, or None for a plain column."""
        sample, names = self.sample, [self.view.values.endog_name, *self.view.values.names]
        plain = [name in sample.design.columns for name in names]
        if all(plain) or self.series is None:
            raise ValueError(
                "original_scale=True undoes the transformations in a formula, and this model has "
                "none. Write them in from_formula, as in 'np.log(a) + np.log(b)'."
            )
        scales: list[OriginalScale | None] = []
        for term, name, is_plain in zip(self.series, names, plain, strict=True):
            values = replace(sample.values, endog_name=name)
            alone = replace(sample, values=values, design=self._formula(f"{term} ~ 0"))
            scales.append(None if is_plain else OriginalScale.of(alone))
        return scales

    @property
    def _is_series(self) -> list[bool]:
        return [self.series is None or term in self.series for term in self.sample.values.terms]

    @cached_property
    def alone(self) -> Sample:
        """The sample without the other series, whose future is not to be asked for."""
        sample, design = self.sample, self.sample.design
        pairs = zip(sample.values.terms, self._is_series, strict=True)
        terms = list(dict.fromkeys(term for term, series in pairs if not series))
        if isinstance(design, Formula):
            terms = ["1", *(term for term in terms if term != "Intercept")]
            design = self._formula(f"{(self.series or [''])[0]} ~ {' + '.join(terms)}")
        else:
            design = Columns([design.columns[0], *terms], "n", design.missing, design.notation)
        values = design.evaluate(sample.frame, sample.clock(sample.frame.index))
        kept = slice(sample.first, sample.first + sample.nobs)
        values = replace(values, y=values.y[kept], z=values.z[:, kept])
        return replace(sample, values=values, design=design)

    def _formula(self, text: str) -> Design:
        """Return another formula on the same columns, which learns from the same rows."""
        whole = self.sample.design
        assert isinstance(whole, Formula)
        other = Formula(text, whole.columns, whole.namespace)
        other.kinds, other.missing, other.notation = whole.kinds, whole.missing, whole.notation
        return other.on(whole.basis)
