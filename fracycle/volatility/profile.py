"""The likelihood-ratio test of one order, with the variance estimated under each null."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fracycle.inference.confidence_sets import ConfidenceSet, invert, normal_limit
from fracycle.inference.order_tests import OrderTest
from fracycle.numerics.checks import Array
from fracycle.volatility.likelihood import JointLikelihood, Peak

# The first step away from a maximum, in standard errors, and the factor by which steps grow.
_FIRST_STEP, _GROWTH = 1.1, 2.0
_MAXITER = 200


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
        costs = np.array([likelihood.space.handicap(peak.x[likelihood.shape]) for peak in peaks])
        self._tops = 2 * peaks[0].value + np.maximum(costs - costs[0], 0)

    def root(self, value: float) -> float:
        """Return the signed root of the ratio, which is positive below the estimate."""
        ratio = min(self._tops - [2 * self._at(path, value).value for path in self._paths])
        return float(np.copysign(np.sqrt(max(ratio, 0) / self._inflation), self.centres[0] - value))

    def _at(self, path: dict[float, Peak], value: float) -> Peak:
        if value not in path:
            x = path[min(path, key=lambda at: abs(at - value))].x
            path[value] = self._likelihood.maximise(x, _MAXITER, {self._position: value})
        return path[value]


@dataclass(frozen=True)
class ProfileTest(OrderTest):
    """The test of one order by its `profile`."""

    profile: OrderProfile = field(kw_only=True)

    def statistics(self, values: Array) -> Array:
        """Return the signed root of the ratio for each row of null values."""
        return np.array([self.profile.root(float(value)) for value in values[:, 0]])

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
        found = invert(grid, values, limit, self.normal_score, 1e-5)
        found.open_below &= bool(low != self.floor)
        return found
