"""The Tweedie likelihood in each row's log dispersion zeta and in the power, with the means held.

The two are estimated together, since zeta + p log(mean) is far better known than either. The terms
are those of ``tweedie_series``. A row with a claim has N = its log sum, and z falls by
m = 1 + alpha for each unit of zeta. So the derivatives of N are powers of -m times cumulants of j.
"""

import numpy as np
from scipy import special

from .._arrays import Floats
from .dispersion import DispersionLoss
from .loss import Loss, Rows, ShapeDerivatives
from .tweedie_series import arguments, row_moments, slopes_in_power

_CUMULANTS = [0, 1, 4, 7]  # the places of the log sum, and of the cumulants of j, in the moments
_RATES, _POINTS = 16, 128  # at which the information is found, and of each one's integral
_LOG_RATES = -9.0, 9.0  # below these it is in proportion to the rate, and above them constant


class TweedieDispersionLoss(DispersionLoss):
    def __init__(self, of_means: Loss, link: Floats, leverage: Floats) -> None:
        super().__init__(of_means, link, leverage)
        self._claimed = np.flatnonzero(self.y)
        self._log_y, self._log_w = np.log(self.y[self._claimed]), np.log(of_means.w)
        self._last: tuple[Floats, float, tuple[float, Floats, Floats]] | None = None

    def _series(self, zeta: Floats, p: float) -> tuple[float, Floats, Floats]:
        """alpha, u and the moments of the rows with claims. Those of the last point are kept."""
        if self._last is None or self._last[0] is not zeta or self._last[1] != p:
            log_phi = zeta[self._claimed] - self._log_w[self._claimed]
            alpha, u, z = arguments(self._log_y, log_phi, p)
            self._last = zeta, p, (alpha, u, row_moments(z, alpha, slice(None)))
        return self._last[2]

    def _normalisers(self, zeta: Floats, shape: float, orders: slice) -> Floats:
        alpha, _, moments = self._series(zeta, shape)
        result = np.zeros((len(_CUMULANTS[orders]), len(zeta)))
        for row, order in zip(result, range(4)[orders], strict=True):
            row[self._claimed] = moments[_CUMULANTS[order]] * (-1 - alpha) ** order
        if not orders.start:  # the means' weights go as mean^(2 - p), so the restriction has p too
            result[0] += (shape - 2) / 2 * self._leverage * self._link
        return result

    def shape_derivatives(self, rows: Rows) -> ShapeDerivatives:
        """In p, the log of the series' term j has the slope g = j z_p - a alpha_p."""
        p, link = rows.shape, self._link
        c, d = p - 1, 2 - p
        rate = np.exp(self._log_w + d * link - rows.eta) / d
        size = self._misfit(rows.eta, p) - rate  # the kernel's other part
        of_size, of_rate = link + 1 / c, link - 1 / d
        by_score = -size * of_size - rate * of_rate
        first, by_curvature = by_score.sum() - self._leverage @ link / 2, by_score.copy()
        second = size @ (of_size**2 + 1 / c**2) + rate @ (of_rate**2 + 1 / d**2)

        alpha, u, (_, j, a, b, jj, ja, aa, jjj, jja) = self._series(rows.eta, p)
        slope, curvature, *polynomials = slopes_in_power(p)
        z_p, z_pp = (each[0] + each[1] * u for each in polynomials)
        m, with_j = 1 + alpha, z_p * jj - slope * ja  # Cov(j, g)
        variance = z_p @ (with_j - slope * ja) + slope**2 * aa.sum()
        first -= j @ z_p - slope * a.sum()
        second -= j @ z_pp - curvature * a.sum() - slope**2 * b.sum() + variance
        by_score[self._claimed] -= slope * j + m * with_j
        by_curvature[self._claimed] -= m * (2 * slope * jj + m * (z_p * jjj - slope * jja))
        return ShapeDerivatives(float(first), float(second), by_score, by_curvature)

    def fisher(self, rows: Rows) -> Floats:
        """It depends on a row through its expected number of claims alone."""
        d = 2 - rows.shape
        log_rate = self._log_w + d * self._link - rows.eta - np.log(d)
        within = np.clip(log_rate, *_LOG_RATES)
        nodes = np.linspace(within.min(), within.max() + 1e-9, _RATES)
        known = np.log(_information(np.exp(nodes)[:, None], d / (rows.shape - 1)))
        return np.exp(np.interp(within, nodes, known) + np.minimum(log_rate - within, 0))


def _information(rate: Floats, alpha: float) -> Floats:
    """The mean square of the score, rate + x - m E(j | x), for a column of Poisson rates.

    x is the total in units of the claims' gamma scale. The midpoint rule is taken in a power of x,
    in which the density is smooth and bounded. It is good to about a percent.
    """
    fewest, most = np.maximum(rate - 5 * np.sqrt(rate), 1), rate + 5 * np.sqrt(rate) + 1
    power = np.minimum(alpha * fewest, 0.5)
    lowest = special.gammaincinv(alpha * fewest, 1e-5) ** power
    width = (special.gammainccinv(alpha * most, 1e-6) ** power - lowest) / _POINTS
    points = lowest + width * (np.arange(_POINTS) + 0.5)
    log_x = np.log(points) / power
    z, x = np.log(rate) + alpha * log_x, np.exp(log_x)
    log_sum, j = row_moments(z.ravel(), alpha, slice(2)).reshape(2, *z.shape)
    chances = np.exp(log_sum - rate - x) * width / (power * points)
    with_claims = (chances * (rate + x - (1 + alpha) * j) ** 2).sum(axis=1)
    return with_claims + (rate**2 * np.exp(-rate))[:, 0]
