"""The likelihood as a function of each row's log dispersion zeta, with the means held.

A row's negative log likelihood is k exp(-zeta) - N(zeta), where k is its kernel at its mean and N
its share of the normaliser. Fitting the means has used up h of the row, its leverage, and the
restricted likelihood gives that back as -h zeta / 2 (Smyth and Verbyla 1999).
"""

from abc import abstractmethod

import numpy as np

from .._arrays import Floats
from .loss import Loss, Normaliser, Rows


class DispersionLoss(Loss):
    """Its linear predictor ``eta`` is zeta. ``link`` is the linear predictor of the means."""

    def __init__(self, of_means: Loss, link: Floats, leverage: Floats) -> None:
        super().__init__(of_means.y, np.ones_like(link))
        self._of_means, self._link, self._leverage = of_means, link, leverage
        self._kernels: tuple[float, Floats] | None = None

    @abstractmethod
    def _normalisers(self, zeta: Floats, shape: float, orders: slice) -> Floats:
        """Some of N and its first three derivatives in zeta, up to a constant in N."""

    def _misfit(self, zeta: Floats, shape: float) -> Floats:
        """k exp(-zeta)."""
        if self._kernels is None or self._kernels[0] != shape:
            self._kernels = shape, self._of_means.at(self._link, shape).kernel
        return self._kernels[1] * np.exp(-zeta)

    def at(self, eta: Floats, shape: float) -> Rows:
        misfit, used = self._misfit(eta, shape), self._leverage / 2
        value, first, second = self._normalisers(eta, shape, slice(3))
        return Rows(eta, shape, misfit - value - used * eta, misfit + first + used, misfit - second)

    def curvature_slope(self, rows: Rows) -> Floats:
        third = self._normalisers(rows.eta, rows.shape, slice(3, 4))[0]
        return -self._misfit(rows.eta, rows.shape) - third

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        return Normaliser.in_scale(0.0)  # all of it is in the rows


class NormalDispersionLoss(DispersionLoss):
    """Where the deviance over the dispersion is chi-squared on one degree of freedom."""

    def _normalisers(self, zeta: Floats, shape: float, orders: slice) -> Floats:
        result = np.zeros((4, len(zeta)))
        result[0], result[1] = -zeta / 2, -0.5
        return result[orders]

    def fisher(self, rows: Rows) -> Floats:
        return self.w / 2
