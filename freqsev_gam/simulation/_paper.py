"""The scenario of Chen, Desmond and Adamic: the covariates x1 and x2, and two curves in them."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import as_frame, column, has_column, numbers, refuse_rows
from .._errors import FreqSevError, choice, whole_number
from .._families import CountFamily, Family, Gamma, as_count_family, traits
from .._formula.formula import parse_formula
from .._gam.regression import Regression
from . import _checks, _curves
from ._scenario import (
    AnyScenario,
    Curve,
    Draw,
    Models,
    Sample,
    Truth,
    averages,
    curve_matrix,
    family_settings,
    within,
)

Generator = Callable[[int, float, np.random.Generator, np.random.Generator], Any]

_PAPER = {"frequency": "1 + 0.5*x1 + sin(x2)", "severity": "1 + 2*x1 + cos(x2) + sin(x2)"}
_POINTS = 100  # at which the curve in x2 is measured


@dataclass(frozen=True, kw_only=True)
class Scenario(AnyScenario):
    """The law of the data. The defaults are those of Chen, Desmond and Adamic.

    x1 is half normal and x2 is uniform on [0, 4]. The count N has linear predictor ``frequency``,
    and each claim has the log mean ``severity + beta_n * N``.

    Parameters
    ----------
    policies
        The rows of each data set.
    counts
        ``"fixed"`` draws x1, x2 and N once for the whole study; ``"redrawn"`` draws them
        anew in each iteration.
    frequency, severity
        Arithmetic in x1 and x2. Left out, they are the paper's curves.
    dispersion
        The squared coefficient of variation of one claim.
    count_family
        The law of N, with its parameter given, such as ``NegativeBinomial(theta=3)``.
        The frequency models fit the same family, and estimate theta or the zero probability.
    generator
        ``generator(policies, beta_n, policy_rng, claim_rng)`` replaces the draws. It
        returns a table of x1, x2, count and average, and perhaps the true ``premium``. Bias
        and coverage are then measured only against a ``frequency`` or ``severity`` given.
    claims
        The law of one claim: ``"gamma"`` or ``"lognormal"``. The models fit the gamma to both.

    Examples
    --------
    >>> scenario = fs.simulation.Scenario(policies=500, severity="1 + x1 + sin(x2)")
    >>> fs.simulation.Study(scenario=scenario).data(0.0, 0).shape
    (500, 6)
    """

    policies: int = 10_000
    counts: str = "fixed"
    frequency: str | None = None
    severity: str | None = None
    dispersion: float = 0.1
    count_family: str | Family = "poisson"
    generator: Generator | None = None
    claims: str = "gamma"

    _standing = ("intercept", "x1", "x2", "count")
    _figures = (
        "severity_estimates",
        "severity_standard_errors",
        "severity_aic",
        "tweedie_standard_errors",
        "premium_error",
        "band_coverage",
    )
    _one_book = _by_smooth = False

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "policies": whole_number("policies", self.policies, 30, 10**8),
            "counts": choice("counts", self.counts, ("fixed", "redrawn")),
            "dispersion": _checks.real("dispersion", self.dispersion, above=0),
            "count_family": self._law,
            "claims": choice("claims", self.claims, ("gamma", "lognormal")),
        }
        for key, default in _PAPER.items():
            text = getattr(self, key)
            if text is not None:
                _curves.evaluate(key, text, x1=1.0, x2=1.0)
            elif self.generator is None:
                checked[key] = default
        if self.generator is not None and not callable(self.generator):
            raise FreqSevError(f"generator={self.generator!r} must be a function.")
        if self.generator is not None and checked["claims"] != "gamma":
            raise FreqSevError("A generator draws its own claims. Leave out claims=.")
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    @property
    def _law(self) -> CountFamily:
        family = as_count_family(self.count_family)
        for field in fields(family):
            if getattr(family, field.name) is None and self.generator is None:
                raise FreqSevError(
                    f"count_family needs its {field.name} to draw from. In a study file, write "
                    f'count_family = {{ name = "{family.name}", {field.name} = ... }}.'
                )
        return family

    def _curve(self, key: str, x1: Floats | float, x2: Floats | float) -> Floats:
        """The true ``"frequency"`` or ``"severity"`` on the link scale; NaN where not given."""
        text = getattr(self, key)
        if text is None:
            return np.full(np.broadcast(x1, x2).shape, np.nan)
        return _curves.evaluate(key, text, x1=x1, x2=x2)

    @property
    def _size(self) -> int:
        return self.policies

    @property
    def _repeatable(self) -> bool:
        return self.generator is None  # which may read anything

    def _settings(self) -> dict[str, Any]:
        """A generator is known by its name alone."""
        settings = {field.name: getattr(self, field.name) for field in fields(self)}
        if (generator := self.generator) is not None:
            settings["generator"] = getattr(generator, "__name__", type(generator).__name__)
        return settings | {"count_family": family_settings(self._law)}

    def _sampler(self, beta_n: float, policy_rng: Callable[[], np.random.Generator]) -> Draw:
        if (generator := self.generator) is not None:
            return lambda rng: _checked(generator(self.policies, beta_n, policy_rng(), rng))

        rng, law = policy_rng(), self._law
        x1, x2 = np.abs(rng.standard_normal(self.policies)), rng.uniform(0, 4, self.policies)
        policies = pd.DataFrame({"x1": x1, "x2": x2})
        frequency = law.mean(within("frequency", self._curve("frequency", x1, x2), -50, 14))
        count = law.sample(rng, frequency)
        severity = within("severity", self._curve("severity", x1, x2), -100, 100)
        claimed = count > 0
        claims = count[claimed]
        mean = np.exp(within("beta_n", severity[claimed] + beta_n * claims, -300, 300))
        premium = np.exp(severity) * law.mgf_derivatives(frequency, beta_n)[0]

        def draw(claim_rng: np.random.Generator) -> Sample:
            average = np.zeros_like(count)
            average[claimed] = self._averages(claim_rng, mean, claims)
            return Sample(policies, count, average, premium)

        return draw

    def _averages(self, rng: np.random.Generator, mean: Floats, count: Floats) -> Floats:
        if self.claims == "gamma":  # so is their average, with the dispersion divided by N
            return Gamma().sample(rng, mean, self.dispersion, count)
        variance = np.log1p(self.dispersion)
        return mean * averages(count, lambda n: rng.lognormal(-variance / 2, variance**0.5, n))

    def _sums(self, sample: Sample) -> list[float]:
        columns = *_covariates(sample), sample.count, sample.average
        return [float(values.sum()) for values in columns]

    def _models(self, smooth: bool, k: int) -> Models:
        """The counts have their true law, with its parameter estimated. The trials are known."""
        terms = parse_formula(f'x1 + s(x2, k={k}, knots="even")' if smooth else "x1 + x2")
        law = self._law
        if traits(law).shape_range is not None:
            law = replace(law, **dict.fromkeys(field.name for field in fields(law)))
        return Models(terms, terms, terms, parse_formula("x1 + s(x2)"), law, Gamma())

    def _truth(self, part: str, fit: Regression, gam: Regression | None, sample: Sample) -> Truth:
        rows = sample.count > 0 if part == "severity" else slice(None)
        true = additive(self, part, *(x[rows] for x in _covariates(sample)))
        intercept = true.centre if fit is gam else true.origin
        matrix = curve_matrix(fit, "x2", pd.DataFrame({"x2": true.grid}))
        coefficients = {"Intercept": intercept, "x1": true.x1, "x2": true.x2}
        return Truth(coefficients, {"x2": Curve(matrix, true.curve)})

    def _link(self, part: str, x1: Floats | float, x2: Floats | float) -> Floats:
        """A Tweedie model's is the log premium without dependence: with it, none is right."""
        if part != "tweedie":
            return self._curve(part, x1, x2)
        frequency = self._curve("frequency", x1, x2)
        if None in asdict(self._law).values():  # a generator's law need not be given in full
            return np.full_like(frequency, np.nan)
        return self._curve("severity", x1, x2) + np.log(self._law.mean(frequency))


class Additive(NamedTuple):
    """A true linear predictor written as ``a + b x1 + f(x2)``; NaN where it has no such form."""

    origin: float  # its value at x1 = x2 = 0, which a GLM's intercept stands for
    centre: float  # a plus the mean of f over the fitted rows, which a GAM's stands for
    x1: float  # b
    x2: float  # the slope of f, if f is a line
    grid: Floats  # evenly spaced quantiles of x2
    curve: Floats  # f on the grid, less its mean over the fitted rows


def additive(scenario: Scenario, part: str, x1: Floats, x2: Floats) -> Additive:
    """The truth of one part, on the rows that it is fitted to."""
    link = partial(scenario._link, part)
    grid = np.quantile(x2, (np.arange(_POINTS) + 0.5) / _POINTS)
    with np.errstate(all="ignore"):  # a curve such as log(x2) has no value at the origin
        slope = float(link(1.0, grid[0]) - link(0.0, grid[0]))
        rest, curve = link(0.0, x2), link(0.0, grid)
        if not _same(link(x1, x2), rest + slope * x1):
            return Additive(np.nan, np.nan, np.nan, np.nan, grid, np.full(_POINTS, np.nan))
        rise = float((curve[-1] - curve[0]) / (grid[-1] - grid[0]))
        straight = _same(curve, curve[0] + rise * (grid - grid[0]))
    origin, centre = float(link(0.0, 0.0)), float(rest.mean())
    origin = origin if np.isfinite(origin) else np.nan
    return Additive(origin, centre, slope, rise if straight else np.nan, grid, curve - centre)


def _same(left: Floats, right: Floats) -> bool:
    return bool(np.abs(left - right).max() < 1e-9)


def _covariates(sample: Sample) -> tuple[Floats, Floats]:
    return sample.policies["x1"].to_numpy(), sample.policies["x2"].to_numpy()


def _checked(drawn: object) -> Sample:
    """A generator's table as a sample."""
    try:
        frame = as_frame(drawn)
        x1, x2, count, average = (
            numbers(column(frame, name)) for name in ("x1", "x2", "count", "average")
        )
        for rows, fault, way_out in (
            ((count < 0) | (count % 1 != 0), "'count' is negative or fractional", "Give counts."),
            ((count > 0) & (average <= 0), "'average' is not positive", "Give claims an amount."),
            ((count == 0) & (average != 0), "'average' has no claim", "Set it to 0 there."),
        ):
            refuse_rows(frame.index, rows, f"Column {fault}", way_out)
        premium = np.full(len(frame), np.nan)
        if has_column(frame, "premium"):
            premium = numbers(column(frame, "premium"))
    except FreqSevError as error:
        raise FreqSevError(f"The generator's table is not usable. {error}") from None
    return Sample(pd.DataFrame({"x1": x1, "x2": x2}), count, average, premium)
