"""A scenario whose truth is a model fitted to the user's own portfolio."""

import hashlib
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import column, free_name, levels
from .._errors import FreqSevError, choice, counted
from .._families import CountFamily, Family, as_count_family
from .._formula.expression import expression
from .._formula.formula import Formula
from .._gam.model import GAM, regression_of
from .._gam.random_link import RandomLink
from .._gam.regression import Regression
from .._losses.claim_counts import ClaimCounts
from .._portfolio.portfolio import Portfolio, check_portfolio
from .._premium.fit import fit_frequency_severity
from .._premium.formulas import merged
from .._premium.frequency_severity import FrequencySeverity
from .._premium.specs import FrequencySeveritySpec, frequency_severity_spec
from .._premium.thin_data import as_glm
from .._threads import one_thread
from ._projection import projected
from ._scenario import (
    AnyScenario,
    Draw,
    Models,
    Names,
    Sample,
    Truth,
    averages,
    family_settings,
    within,
)

_FEWEST_SIZES = 30  # single claims, to resample from


class _World(NamedTuple):
    """The fitted truth, as arrays over the book's rows."""

    policies: pd.DataFrame
    names: Names
    counts: CountFamily
    frequency: RandomLink
    sizes: Family
    severity: RandomLink
    dispersions: Floats
    ratios: Floats | None  # of the book's single claims to their means, with a mean of 1


class _OfBook(AnyScenario):
    _standing = ("intercept", "count")
    _figures = ("dependence", "premium_error", "coverage", "band_coverage")
    _one_book = _by_smooth = True


@dataclass(frozen=True, eq=False, repr=False)
class BookScenario(_OfBook):
    """A study on a real book: could dependence be seen there, and what would ignoring it cost?

    The truth is the independent model, fitted robustly to the book. Each data set keeps the book's
    policies. Its counts are drawn from the fitted frequency, and its claims have the mean
    ``c * mu * exp(beta_n * N)``, where c holds the total premium at its value for ``beta_n = 0``.

    Parameters
    ----------
    book
        A ``Portfolio`` of policies, with counts and amounts. Claims closed at nil are left out.
    frequency, severity
        The rating terms of the truth, and of the GAMs that are fitted to each data set. A GLM has
        each smooth made linear, and the Tweedie models have the terms of both.
    claims
        ``"family"`` draws from the fitted severity family. ``"resampled"`` keeps the book's own
        tail: each claim is its mean times the ratio to its mean of a real single claim.
    counts
        ``"redrawn"`` draws the counts anew in each iteration, and ``"fixed"`` once for the study.
    count_family, severity_family, max_count, dispersion_formula
        As in ``fit_frequency_severity``, for the truth and for the fits.

    Attributes
    ----------
    model
        The fitted truth, a ``FrequencySeverity``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> scenario = fs.simulation.BookScenario(book, "s(driver_age)", "gender", claims="resampled")
    >>> fs.simulation.Study(scenario=scenario).data(0.0, 0).columns.tolist()
    ['driver_age', 'gender', 'exposure', 'count', 'average', 'total', 'premium']
    """

    book: Portfolio
    frequency: str
    severity: str | None = None
    _: KW_ONLY
    claims: str = "family"
    counts: str = "redrawn"
    count_family: str | Family = "poisson"
    severity_family: str | Family = "gamma"
    max_count: int | None = None
    dispersion_formula: str | None = None
    _world: _World = field(init=False)

    def __post_init__(self) -> None:
        book = self.book
        check_portfolio("book", book)
        if book.count is None or book.amount is None or book.rows == "cells":
            raise FreqSevError(
                "A study of beta_N needs a book of policies, not cells, with count= and with "
                "total= or average=."
            )
        object.__setattr__(self, "claims", choice("claims", self.claims, ("family", "resampled")))
        object.__setattr__(self, "counts", choice("counts", self.counts, ("fixed", "redrawn")))
        if self.claims == "resampled" and self.dispersion_formula is not None:
            raise FreqSevError(
                "claims='resampled' gives every policy the one spread of claims, and so cannot go "
                "with dispersion_formula=. Use claims='family'."
            )
        object.__setattr__(self, "_world", self._fitted_world())

    @property
    def model(self) -> FrequencySeverity:
        """The truth at ``beta_n = 0``. It is fitted each time, so that workers are not sent it."""
        spec = self._spec
        terms = (*spec.frequency.terms, *spec.severity.terms)
        with one_thread():
            return fit_frequency_severity(
                self.book,
                str(spec.frequency),
                str(spec.severity),
                dependent=False,
                count_family=spec.count_family,
                severity_family=spec.severity_family,
                robust=all(term.kind != "random" for term in terms),
                dispersion_formula=self.dispersion_formula,
            )

    def __repr__(self) -> str:
        terms = f"{str(self._spec.frequency)!r}, {str(self._spec.severity)!r}"
        return f"BookScenario({self.book!r}, {terms}, claims={self.claims!r})"

    @cached_property
    def _spec(self) -> FrequencySeveritySpec:
        return frequency_severity_spec(
            self.book,
            self.frequency,
            self.severity,
            dependent=True,
            count_family=self.count_family,
            severity_family=self.severity_family,
            method="REML",
            max_count=self.max_count,
            robust=False,
            cluster=None,
            select=False,
            dispersion_formula=self.dispersion_formula,
        )

    def _fitted_world(self) -> _World:
        book, spec, model = self.book, self._spec, self.model
        if not model.converged:
            raise FreqSevError("The truth has not converged on this book. Simplify its formulas.")
        policies = _rating_columns(book, [spec.frequency, spec.severity, spec.dispersion])
        names = Names(*(free_name(policies, name) for name in Names()[:4]))
        if book.exposure is not None:
            names = names._replace(exposure=free_name(policies, "exposure"))
            policies[names.exposure] = book.exposures
        frequency, severity = model.paid_frequency or model.frequency, model.severity
        sizes = regression_of(severity)
        return _World(
            policies,
            names,
            as_count_family(frequency.family),
            RandomLink.of(regression_of(frequency)),
            severity.family,
            RandomLink.of(sizes, book.data),
            sizes.dispersions(book.data),
            _single_ratios(severity) if self.claims == "resampled" else None,
        )

    @property
    def _size(self) -> int:
        return len(self.book)

    def _settings(self) -> dict[str, Any]:
        spec = self._spec
        return {
            "book": {"rows": self._size, "checksum": self._checksum},
            "frequency": str(spec.frequency),
            "severity": str(spec.severity),
            "claims": self.claims,
            "counts": self.counts,
            "count_family": family_settings(spec.count_family),
            "severity_family": spec.severity_family.name,
            "max_count": spec.max_count,
            "dispersion_formula": spec.dispersion and str(spec.dispersion),
        }

    @cached_property
    def _checksum(self) -> str:
        """Of all that the study takes from the book, after its repairs."""
        book, digest = self.book, hashlib.sha256()
        rating = (values for _, values in self._world.policies.items())
        for values in (*rating, *map(pd.Series, (book.paid_counts, book.totals))):
            if pd.api.types.is_numeric_dtype(values):
                digest.update(values.to_numpy(float, na_value=np.inf).astype("<f8").tobytes())
            else:
                digest.update("\0".join(map(str, values.astype(object).fillna(""))).encode())
        return digest.hexdigest()[:16]

    def _sampler(self, beta_n: float, policy_rng: Callable[[], np.random.Generator]) -> Draw:
        world, rng, cap = self._world, policy_rng(), self._spec.max_count
        frequency, severity = world.frequency.draw(rng), world.severity.draw(rng)
        count = world.counts.sample(rng, world.counts.mean(frequency))
        law = ClaimCounts(world.counts, frequency, np.zeros_like(frequency))
        independent, premium = (np.exp(severity) * law.moment(1, t, cap) for t in (0.0, beta_n))
        if not np.isfinite(premium.sum()):
            raise FreqSevError(
                f"At beta_n={beta_n} the true premium of some policies is infinite. Lower it, or "
                "give the scenario a cap such as max_count=5."
            )
        level = float(np.log(independent.sum() / premium.sum()))
        claimed, premium = count > 0, premium * np.exp(level)
        claims = count[claimed]
        link = severity[claimed] + level + beta_n * np.minimum(claims, cap or np.inf)
        mean = np.exp(within("beta_n", link, -300, 300))

        def draw(claim_rng: np.random.Generator) -> Sample:
            average = np.zeros_like(count)
            if (ratios := world.ratios) is None:
                weights = claims / world.dispersions[claimed]
                average[claimed] = world.sizes.sample(claim_rng, mean, 1.0, weights)
            else:
                average[claimed] = mean * averages(claims, lambda n: claim_rng.choice(ratios, n))
            return Sample(world.policies, count, average, premium, world.names, level)

        return draw

    def _sums(self, sample: Sample) -> list[float]:
        """Not of the amounts, which follow the last digits of the truth's fit."""
        return [float(sample.count.sum())]

    def _models(self, smooth: bool, k: int) -> Models:
        return self._both_models[smooth]

    @cached_property
    def _both_models(self) -> list[Models]:
        spec, both = self._spec, merged(self._spec.frequency, self._spec.severity)
        of_dispersion = tuple(term for term in both.terms if term.kind != "offset")
        rest = spec.count_family, spec.severity_family, spec.dispersion, spec.max_count
        gams = Models(
            spec.frequency, spec.severity, both, Formula(None, True, of_dispersion), *rest
        )
        frequency, severity, tweedie = (as_glm(terms, self.book) for terms in gams[:3])
        return [gams._replace(frequency=frequency, severity=severity, tweedie=tweedie), gams]

    def _truth(self, part: str, fit: Regression, gam: Regression | None, sample: Sample) -> Truth:
        """That of the Tweedie models is the log premium of a unit of exposure."""
        if part == "frequency":
            link = self._world.frequency.fixed
        elif part == "severity":
            link = self._world.severity.fixed[sample.count > 0] + sample.level
        else:
            link = np.log(sample.premium / sample.exposures)
        return projected(link, fit, gam, sample.policies)


def _rating_columns(book: Portfolio, formulas: list[Formula | None]) -> pd.DataFrame:
    """Without the book's index, so that no label of a row can reach a message in the results.

    Text that is only ever a factor is coded once, and not in every fit.
    """
    calls = [call for formula in formulas if formula for call in formula.calls]
    uses = [expression(text) for call in calls for text in call.arguments]
    computed = {name for use in uses if use.column is None for name in use.columns}
    columns = {}
    for name in dict.fromkeys(name for formula in formulas if formula for name in formula.columns):
        values = column(book.data, name)
        is_factor = name not in computed and isinstance(values.iloc[0], str)
        is_plain = is_factor and not isinstance(values.dtype, pd.CategoricalDtype)
        columns[name] = pd.Categorical.from_codes(*levels(values)) if is_plain else values.array
    return pd.DataFrame(columns, pd.RangeIndex(len(book)))


def _single_ratios(severity: GAM) -> Floats:
    rows = regression_of(severity).rows
    ratios = (rows.y / severity.fitted.to_numpy())[rows.weights == 1]
    if len(ratios) < _FEWEST_SIZES:
        raise FreqSevError(
            f"The book has {counted(len(ratios), 'row')} with a single claim, too few to resample "
            "from. Use claims='family'."
        )
    return ratios / ratios.mean()


class RecordedBook(_OfBook):
    """Stands for a stored study's scenario, since a results folder holds no row of the book."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._recorded, self._rows = settings, int(settings["book"]["rows"])
        self.counts = choice("counts", settings["counts"], ("fixed", "redrawn"))

    @property
    def _size(self) -> int:
        return self._rows

    def _settings(self) -> dict[str, Any]:
        return dict(self._recorded)

    def _needs_the_book(self, *arguments: Any, **named: Any) -> NoReturn:
        raise FreqSevError("Results do not hold the book. Give the study.")

    _sampler = _sums = _models = _truth = _needs_the_book
