"""The cycle that an AR(2) implies."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fracycle.numerics import checks
from fracycle.process.spectra import ar2_periods
from fracycle.report.cells import fixed
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.report.verdicts import describe_ar2


class AR2Cycle(Reportable):
    """The cycle of an AR(2).

    Attributes
    ----------
    root_period, peak_period : float or None
        The period of the complex roots and of the interior spectral peak; None if there is none.
    modulus : float
        The largest modulus of the inverse roots, below 1 if the process is stationary.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.ar2_cycle(0.278, -0.072).peak_period is None
    True
    """

    def __init__(self, phi1: float, phi2: float) -> None:
        periods = ar2_periods(phi1, phi2)
        self.phi1, self.phi2 = phi1, phi2
        self.root_period, self.peak_period = periods.roots, periods.peak
        self.modulus = float(np.abs(np.roots([1, -phi1, -phi2])).max())

    def to_frame(self) -> pd.DataFrame:
        """Return the coefficients, the periods and the modulus as one row."""
        return pd.DataFrame([vars(self)])

    def summary(self) -> Summary:
        """Return the cycle in words."""
        kind = "stationary" if self.modulus < 1 else "not stationary"
        facts = {
            "Coefficients": f"{self.phi1:g}, {self.phi2:g}",
            "Cycle": describe_ar2(self.phi1, self.phi2),
            "Modulus": fixed(self.modulus, 4) + f" ({kind})",
        }
        return Summary("Cycle of an AR(2)", [Table.facts(facts)])


def ar2_cycle(phi1: float, phi2: float) -> AR2Cycle:
    """Return the periods implied by x_t = phi1 x_(t-1) + phi2 x_(t-2) + e_t.

    The two differ: complex roots need not make a peak in the spectrum.

    Parameters
    ----------
    phi1, phi2 : float
        The coefficients.

    Returns
    -------
    AR2Cycle

    Examples
    --------
    >>> import fracycle as fc
    >>> round(fc.ar2_cycle(0.55, -0.84).peak_period, 2)
    4.97
    """
    return AR2Cycle(checks.real("phi1", phi1), checks.real("phi2", phi2))
