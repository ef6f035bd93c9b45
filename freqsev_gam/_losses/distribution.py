"""The distribution of each policy's aggregate loss."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints
from .._columns import describe_rows, refuse_rows
from .._errors import FreqSevError, Notes, counted, listing, whole_number
from .arguments import amounts, probabilities
from .laws import LossLaw
from .total import TotalLoss, draw_losses, total_loss

_MOST_DRAWS = 500_000_000


def finite_moment(law: LossLaw, index: pd.Index, order: int, notes: Notes | None = None) -> Floats:
    """The mean (order 1) or the variance (order 2), or an error for the rows that have none.

    Given ``notes``, those rows are noted and get ``inf`` instead.
    """
    values = law.mean() if order == 1 else law.variance()
    fault, rows = (
        f"The {'expected loss' if order == 1 else 'variance of the loss'} is infinite",
        ~np.isfinite(values),
    )
    if notes is None:
        refuse_rows(index, rows, fault, law.why_infinite(order))
    elif rows.any():
        notes.add(f"{fault} in {describe_rows(index, rows)}. {law.why_infinite(order)}")
        values = np.where(rows, np.inf, values)
    if order == 1:
        way_out = "Check those rows' rating values and exposure, which must be far from the fit's."
        refuse_rows(index, values == 0, "The expected loss underflows to zero", way_out)
    return values


@dataclass(frozen=True, eq=False, repr=False)
class LossDistribution:
    """The exact law of each row's aggregate loss S, at the fitted parameters.

    Amounts and probabilities broadcast against the rows. One number, or one for each row, gives a
    Series on ``index``. A column of k values, of shape (k, 1), gives a (k, rows) array; and a
    single row takes an array of any shape.

    Attributes
    ----------
    index
        That of the rows.
    mean, variance, prob_no_loss
        E[S], Var[S] and P(S = 0), each a Series.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> model.distribution(cars.head(3)).quantile([[0.95], [0.99]]).shape
    (2, 3)
    """

    index: pd.Index
    _law: LossLaw
    _groups: dict[str, Ints]  # the rows' codes, by the column of each re() term

    @property
    def mean(self) -> pd.Series:
        """E[S]."""
        return pd.Series(finite_moment(self._law, self.index, 1), self.index, name="mean")

    @property
    def variance(self) -> pd.Series:
        """Var[S]."""
        return pd.Series(finite_moment(self._law, self.index, 2), self.index, name="variance")

    @property
    def prob_no_loss(self) -> pd.Series:
        """P(S = 0)."""
        return pd.Series(np.exp(self._law.log_no_loss()), self.index, name="prob_no_loss")

    def cdf(self, x: ArrayLike) -> pd.Series | Floats:
        """P(S <= x).

        Parameters
        ----------
        x
            An amount, one for each row, or a column of amounts to take for every row.

        Returns
        -------
        pandas.Series or numpy.ndarray
            A Series if there is one value for each row, and otherwise an array.
        """
        return self._apply("cdf", self._cdf, amounts(self._in_order(x)))

    def pdf(self, x: ArrayLike) -> pd.Series | Floats:
        """The density at x > 0, which integrates to P(S > 0). At x = 0 it is P(S = 0).

        Parameters
        ----------
        x
            An amount, one for each row, or a column of amounts to take for every row.

        Returns
        -------
        pandas.Series or numpy.ndarray
            A Series if there is one value for each row, and otherwise an array.
        """
        return self._apply("pdf", self._density, amounts(self._in_order(x)))

    def log_density(self, x: ArrayLike) -> pd.Series | Floats:
        """The log of ``pdf``, accurate far into the tail.

        Parameters
        ----------
        x
            An amount, one for each row, or a column of amounts to take for every row.

        Returns
        -------
        pandas.Series or numpy.ndarray
            A Series if there is one value for each row, and otherwise an array.
        """
        return self._apply("log_density", self._log_density, amounts(self._in_order(x)))

    def quantile(self, q: ArrayLike) -> pd.Series | Floats:
        """The least x with P(S <= x) >= q: the value at risk.

        Parameters
        ----------
        q
            A probability such as 0.995, one for each row, or a column to take for every row.

        Returns
        -------
        pandas.Series or numpy.ndarray
            A Series if there is one value for each row, and otherwise an array.
        """
        return self._apply("quantile", self._quantile, probabilities(self._in_order(q)))

    def tvar(self, q: ArrayLike) -> pd.Series | Floats:
        """The tail value at risk: the mean of the quantiles above q.

        Parameters
        ----------
        q
            A probability such as 0.995, one for each row, or a column to take for every row.

        Returns
        -------
        pandas.Series or numpy.ndarray
            A Series if there is one value for each row, and otherwise an array.
        """
        return self._apply("tvar", self._tvar, probabilities(self._in_order(q)))

    def sample(self, n: int, seed: int = 0) -> Floats:
        """An (n, rows) array of losses. The rows of an ``re()`` group share its effect.

        Parameters
        ----------
        n
            The number of draws of each row.
        seed
            Of the draws.

        Returns
        -------
        numpy.ndarray
            The losses.
        """
        n = whole_number("n", n, 1)
        seed = whole_number("seed", seed, 0)
        if n * len(self) > _MOST_DRAWS:
            raise FreqSevError(
                f"{n:,} draws of {counted(len(self), 'row')} are too many to hold. Draw fewer, or "
                "use total() for the distribution of their sum."
            )
        return np.concatenate(list(draw_losses(self._law, self._shared_groups(), n, seed)))

    def total(self, n_sim: int | None = None, seed: int = 0) -> TotalLoss:
        """The distribution of the sum over the rows, with its mean, variance, VaR and TVaR.

        Where it can be, it is computed exactly, by Fourier inversion. Otherwise, or if ``n_sim``
        is given, the quantiles come from simulated totals.

        Parameters
        ----------
        n_sim
            How many totals to simulate, at least 1,000. If they are needed and it is left out,
            it is from 10,000 to 1,000,000: the fewer rows, the more.
        seed
            Of any simulation.

        Returns
        -------
        TotalLoss
            Its ``n_sim`` is None if nothing was simulated.
        """
        if n_sim is not None:
            n_sim = whole_number("n_sim", n_sim, 1000)
        seed = whole_number("seed", seed, 0)
        if not len(self):
            raise FreqSevError("There are no rows to total.")
        moments = self.mean.to_numpy(), self.variance.to_numpy()
        return total_loss(self._law, *moments, self._shared_groups(), n_sim, seed)

    def __len__(self) -> int:
        return len(self.index)

    def __repr__(self) -> str:
        return f"LossDistribution({counted(len(self), 'row')})"

    def _in_order(self, values: ArrayLike) -> ArrayLike:
        """Values go by position, which a Series with other labels would contradict."""
        labelled = isinstance(values, pd.Series) and len(values) == len(self) > 1
        if labelled and not self.index.equals(pd.Series(values).index):
            raise FreqSevError(
                "The Series has another index than the rows. Put it in their order with "
                ".reindex(), or pass .to_numpy() to go by position."
            )
        return values

    def _apply(
        self, name: str, function: Callable[[Ints, Floats], Floats], values: Floats
    ) -> pd.Series | Floats:
        try:
            rows, values = np.broadcast_arrays(np.arange(len(self)), values)
        except ValueError:
            raise FreqSevError(
                f"{name}() got {counted(values.shape[-1], 'value')} for "
                f"{counted(len(self), 'row')}. Give one value, one for each row, or a column "
                "such as [[0.95], [0.99]] to have each value for every row."
            ) from None
        result = function(rows.ravel(), values.ravel()).reshape(rows.shape)
        return pd.Series(result, self.index, name=name) if rows.shape == (len(self),) else result

    def _cdf(self, rows: Ints, x: Floats) -> Floats:
        result = np.where(x == 0, np.exp(self._law.log_no_loss())[rows], x > 0)
        inner = (x > 0) & np.isfinite(x)
        if inner.any():
            result[inner] = np.minimum(self._law.cdf(rows[inner], x[inner]), 1)
        return result

    def _density(self, rows: Ints, x: Floats) -> Floats:
        return np.exp(self._log_density(rows, x))

    def _log_density(self, rows: Ints, x: Floats) -> Floats:
        result = np.where(x == 0, self._law.log_no_loss()[rows], -np.inf)
        inner = (x > 0) & np.isfinite(x)
        if inner.any():
            result[inner] = self._law.log_density(rows[inner], x[inner])
        return result

    def _quantile(self, rows: Ints, q: Floats) -> Floats:
        from scipy.optimize import elementwise

        def excess(log_x: Floats, rows: Floats, q: Floats) -> Floats:
            return self._law.cdf(rows.astype(np.intp), np.exp(np.clip(log_x, -300, 300))) - q

        result = np.zeros(len(rows))
        above = q > np.exp(self._law.log_no_loss())[rows]
        if above.any():
            rows, q = rows[above], q[above]
            start = self._law.compound().sizes.link[rows]
            bracket = elementwise.bracket_root(excess, start - 1, args=(rows, q), maxiter=9).bracket
            root = elementwise.find_root(
                excess, bracket, args=(rows, q), tolerances={"xatol": 1e-10, "fatol": 1e-14}
            )
            # With no bracket, the quantile is beyond exp(300) or below exp(-300).
            beyond = np.where(root.f_bracket[1] < 0, np.inf, 0.0)
            result[above] = np.where(root.success, np.exp(root.x), beyond)
        return result

    def _tvar(self, rows: Ints, q: Floats) -> Floats:
        above = finite_moment(self._law, self.index, 1)[rows]
        quantiles = self._quantile(rows, q)
        inner = quantiles > 0
        above[inner] -= self._law.mean_below(rows[inner], quantiles[inner])
        return above / (1 - q)

    def _shared_groups(self) -> Ints | None:
        """Each row's group, if any rows share a random effect."""
        shared = [codes for codes in self._groups.values() if len(np.unique(codes)) < len(codes)]
        if shared and len(self._groups) > 1:
            raise FreqSevError(
                f"The rows are linked by the random effects of {listing(self._groups)}, and their "
                "joint law is available for one grouping column only. Make all but one a factor."
            )
        return shared[0] if shared else None
