"""The likelihood-ratio test of one order, with the variance estimated under each null."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from fracycle.inference.confidence_sets import ConfidenceSet, invert, normal_limit
from fracycle.inference.order_tests import OrderTest
from fracycle.numerics.checks import Array
from fracycle.volatility.likelihood import JointLikelihood, Peak

# The first step away from a maximum, in standard errors, and the factor by which steps grow.
_FIRST_STEP, _GROWTH = 1.1, 2.0
_MAXITER = 200
# A mirror image lies a unit from the estimate, and so beyond this.
_MIRROR_GAP = 0.5


class OrderProfile:
    """The likelihood's maximum at each value of one order, followed out from each of its `peaks`.

    The ratio is divided by `inflation`, the sandwich variance over the inverse Hessian's, which
    keeps it chi-square under a wrong distribution.
    """

    def __init__(
        self,
        likelihood: JointLikelihood,
        peaks: list[Peak],
        order: int,
        error: float,
        inflation: float,
    ) -> None:
        self._likelihood, self._position = likelihood, likelihood.shape.start + order
        self.error, self._inflation = error, inflation
        self.centres = [float(peak.x[self._position]) for peak in peaks]
        self._paths = [{at: peak} for at, peak in zip(self.centres, peaks, strict=True)]
        self._best, self._own_cost = peaks[0].value, self._cost(peaks[0])

    def root(self, value: float, near_unit_roots: bool) -> float:
        """Return the signed root of the ratio, which is positive below the estimate.

        Unless `near_unit_roots`, a mirror image of the estimate has the cost that the fit gave it.
        """
        charged = not near_unit_roots and abs(value - self.centres[0]) > _MIRROR_GAP
        below, above = ([c for c in self.centres if side * (c - value) >= 0] for side in (-1, 1))
        nearest = (max(below, default=None), min(above, default=None))
        paths = zip(self.centres, self._paths, strict=True)
        ratio = min(
            2 * (self._best - peak.value) + charged * max(self._cost(peak) - self._own_cost, 0)
            for peak in (self._at(path, value) for centre, path in paths if centre in nearest)
        )
        return float(np.copysign(np.sqrt(max(ratio, 0) / self._inflation), self.centres[0] - value))

    def _cost(self, peak: Peak) -> float:
        return self._likelihood.space.handicap(peak.x[self._likelihood.shape])

    def _at(self, path: dict[float, Peak], value: float) -> Peak:
        if value not in path:
            x = path[min(path, key=lambda at: abs(at - value))].x
            path[value] = self._likelihood.maximise(x, _MAXITER, {self._position: value})
        return path[value]


@dataclass(frozen=True)
class ProfileTest(OrderTest):
    """The test of one order by its `profile`."""

    profile: OrderProfile = field(kw_only=True)
    near_unit_roots: bool = False

    def statistics(self, values: Array) -> Array:
        """Return the signed root of the ratio for each row of null values."""
        return np.array(
            [self.profile.root(float(value), self.near_unit_roots) for value in values[:, 0]]
        )

    def confidence_set(self, alpha: float, low: float, high: float) -> ConfidenceSet:
        """Return the values that are not rejected, by steps out from each maximum."""
        low, limit = max(low, self.floor) if self.floor < high else low, normal_limit(alpha)
        scores: dict[float, float] = {}
        for centre in np.clip(self.profile.centres, low, high).tolist():
            scores[centre] = self.normal_score(centre)
            for end in (low, high):
                at, step = centre, np.copysign(_FIRST_STEP * self.profile.error, end - centre)
                while at != end and abs(scores[at]) <= limit:
                    at, step = float(np.clip(centre + step, low, high)), _GROWTH * step
                    scores[at] = self.normal_score(at)
        # A summary prints the tests of these two beside the set.
        scores |= {null: self.normal_score(null) for null in (0.0, 1.0) if low <= null <= high}
        grid, values = np.array(sorted(scores.items())).T
        found = invert(grid, values, limit, np.vectorize(self.normal_score, "d"), 1e-4)
        found.open_below &= bool(low != self.floor)
        return found

    def may_widen(self, found: ConfidenceSet, alpha: float) -> bool:
        """Say whether a maximum lies outside the set."""
        return any(centre not in found for centre in self.profile.centres)

    def widened(self, found: ConfidenceSet, alpha: float, low: float, high: float) -> ConfidenceSet:
        """Return the set with the orders that need a root of the noise near one."""
        return replace(self, near_unit_roots=True).confidence_set(alpha, low, high)
