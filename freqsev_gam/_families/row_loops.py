"""The kernel, score and curvature of the three most used losses, each in one pass over the rows."""

import math

import numpy as np

from .._arrays import Floats
from .._compile import compiled

Three = tuple[Floats, Floats, Floats]

_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_ARTANH = tuple(1 / n for n in range(21, 0, -2))
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))


@compiled
def exp(x: float) -> float:
    """e^x = 2^k e^r with |r| <= log(2) / 2, held within the range of a normal float.

    A loop that calls the C library's exp cannot be vectorised, and numpy's is vectorised only
    under AVX-512. The error is that of rounding x itself.
    """
    x = -708.0 if x < -708.0 else 709.0 if x > 709.0 else x
    k = np.rint(x * (1 / math.log(2)))
    r, series = x - k * math.log(2), 0.0
    for coefficient in _TAYLOR:
        series = series * r + coefficient
    return series * np.int64((np.int64(np.int32(k)) + 1023) << 52).view(np.float64)


@compiled
def exps(x: Floats) -> Floats:
    result = np.empty(len(x))
    for i in range(len(x)):
        result[i] = exp(x[i])
    return result


@compiled
def logs(x: Floats) -> Floats:
    """Of positive numbers, and vectorised like ``exp``.

    With x = 2^k m and m within a factor of root 2 of one, log m = 2 artanh((m - 1) / (m + 1)).
    """
    result = np.empty(len(x))
    for i in range(len(x)):
        lift = 64 if x[i] < 1e-300 else 0  # a subnormal number has no exponent to read
        bits = np.float64(x[i] * (2.0**64 if lift else 1.0)).view(np.int64)
        k = (bits - _ROOT_HALF) >> 52
        m = np.int64(bits - (k << 52)).view(np.float64)
        s, series = (m - 1) / (m + 1), 0.0
        for coefficient in _ARTANH:
            series = series * s * s + coefficient
        result[i] = 2 * s * series + np.int32(k - lift) * math.log(2)
    return result


@compiled
def poisson(eta: Floats, y: Floats, w: Floats, shape: float, out: Three) -> None:
    kernel, score, curvature = out
    for i in range(len(eta)):
        mean = exp(eta[i])
        kernel[i] = w[i] * (mean - y[i] * eta[i])
        score[i] = w[i] * (y[i] - mean)
        curvature[i] = w[i] * mean


@compiled
def gamma(eta: Floats, log_y: Floats, w: Floats, shape: float, out: Three) -> None:
    kernel, score, curvature = out
    for i in range(len(eta)):
        log_ratio = log_y[i] - eta[i]
        ratio = exp(log_ratio)
        kernel[i] = w[i] * (ratio - 1 - log_ratio)
        score[i] = w[i] * (ratio - 1)
        curvature[i] = w[i] * ratio


@compiled
def tweedie(eta: Floats, y: Floats, w: Floats, p: float, out: Three) -> None:
    kernel, score, curvature = out
    c, d = p - 1, 2 - p
    over_c, over_d = 1 / c, 1 / d
    for i in range(len(eta)):
        a, b = w[i] * y[i] * exp(-c * eta[i]), w[i] * exp(d * eta[i])
        kernel[i] = a * over_c + b * over_d
        score[i] = a - b
        curvature[i] = c * a + d * b


@compiled
def tweedie_by_power(
    eta: Floats, score: Floats, curvature: Floats, p: float, out: Floats
) -> tuple[float, float]:
    """Two derivatives of the summed kernel in p, and in ``out`` one of the score and curvature."""
    c, d = p - 1, 2 - p
    over_c, over_d = 1 / c, 1 / d
    by_score, by_curvature, first, second = out[0], out[1], 0.0, 0.0
    for i in range(len(eta)):
        # Both A and B have derivative -eta times themselves.
        a, b = (curvature[i] + d * score[i]) * over_c, (curvature[i] - c * score[i]) * over_d
        u, v = eta[i] + over_c, eta[i] - over_d
        first -= a * u + b * v
        second += a * (u * u + over_c * over_c) + b * (v * v + over_d * over_d)
        by_score[i], by_curvature[i] = -eta[i] * score[i], score[i] - eta[i] * curvature[i]
    return first, second
