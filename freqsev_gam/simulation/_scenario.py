"""How a study's data arise, and what is true of them."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import as_frame, column, has_column, numbers, refuse_rows
from .._errors import FreqSevError, choice, whole_number
from .._families import CountFamily, Family, Gamma, as_count_family
from . import _checks, _curves

Generator = Callable[[int, float, np.random.Generator, np.random.Generator], Any]

_PAPER = {"frequency": "1 + 0.5*x1 + sin(x2)", "severity": "1 + 2*x1 + cos(x2) + sin(x2)"}


@dataclass(frozen=True, eq=False)
class Sample:
    """One data set. ``average`` is 0 with no claim; ``premium`` is the true E[S], or NaN."""

    x1: Floats
    x2: Floats
    count: Floats
    average: Floats
    premium: Floats

    @property
    def total(self) -> Floats:
        return self.count * self.average

    def table(self) -> pd.DataFrame:
        """The columns under the names that the formulas use."""
        names = ("x1", "x2", "count", "average", "total", "premium")
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def has_policies_of(self, other: "Sample") -> bool:
        """Whether the two differ in their claim amounts alone."""
        pairs = ((self.x1, other.x1), (self.x2, other.x2), (self.count, other.count))
        return all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The law of the data. The defaults are those of Chen, Desmond and Adamic.

    x1 is half normal and x2 is uniform on [0, 4]. The count N has linear predictor ``frequency``,
    and each claim is gamma with log mean ``severity + beta_n * N``.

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

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "policies": whole_number("policies", self.policies, 30, 10**8),
            "counts": choice("counts", self.counts, ("fixed", "redrawn")),
            "dispersion": _checks.real("dispersion", self.dispersion, above=0),
            "count_family": self._law,
        }
        for key, default in _PAPER.items():
            text = getattr(self, key)
            if text is not None:
                _curves.evaluate(key, text, 1.0, 1.0)
            elif self.generator is None:
                checked[key] = default
        if self.generator is not None and not callable(self.generator):
            raise FreqSevError(f"generator={self.generator!r} must be a function.")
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
        return _curves.evaluate(key, text, x1, x2)

    def _log_count_mean(self, x1: Floats | float, x2: Floats | float) -> Floats:
        """log E[N]; NaN where a generator's law is not given in full."""
        link = self._curve("frequency", x1, x2)
        if None in asdict(self._law).values():
            return np.full_like(link, np.nan)
        return np.log(self._law.mean(link))


def sampler(
    scenario: Scenario, beta_n: float, policy_rng: Callable[[], np.random.Generator]
) -> Callable[[np.random.Generator], Sample]:
    """A function that draws the claims of one set of policies, from the stream that it is given."""
    generator = scenario.generator
    if generator is not None:
        return lambda rng: _checked(generator(scenario.policies, beta_n, policy_rng(), rng))

    rng, law = policy_rng(), scenario._law
    x1 = np.abs(rng.standard_normal(scenario.policies))
    x2 = rng.uniform(0, 4, scenario.policies)
    frequency = law.mean(_within("frequency", scenario._curve("frequency", x1, x2), -50, 14))
    count = law.sample(rng, frequency)
    severity = _within("severity", scenario._curve("severity", x1, x2), -100, 100)
    claimed = count > 0
    claims = count[claimed]
    mean = np.exp(_within("beta_n", severity[claimed] + beta_n * claims, -300, 300))
    premium = np.exp(severity) * law.mgf_derivatives(frequency, beta_n)[0]

    def draw(claim_rng: np.random.Generator) -> Sample:
        # The average of N gamma claims is gamma, with the dispersion divided by N.
        average = np.zeros_like(count)
        average[claimed] = Gamma().sample(claim_rng, mean, scenario.dispersion, claims)
        return Sample(x1, x2, count, average, premium)

    return draw


def _within(key: str, link: Floats, least: float, most: float) -> Floats:
    outside = ~((least <= link) & (link <= most))
    if outside.any():
        raise FreqSevError(
            f"{key} gives a log mean of {link[outside][0]:.4g}, and one outside {least} to {most} "
            f"for {outside.sum():,} policies. Change it; the curves are on the log scale."
        )
    return link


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
    return Sample(x1, x2, count, average, premium)
