"""The law of each row's number of claims, with any random effect integrated out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse, special

from .._arrays import Floats, Ints, Mask
from .._errors import FreqSevError
from .._families import CountFamily, traits
from .quadrature import expect, marginal_log_density

LogFactor = Callable[[Ints, Floats], Floats]  # of some rows and some counts, one row to a line
Past = Callable[[Ints, float], Mask]

_LOG_NEGLIGIBLE = np.log(1e-10)
_MOST_CLAIMS = 2_000_000
_BLOCK = 100_000  # terms worked on at once


@dataclass(frozen=True, eq=False)
class ClaimCounts:
    """N given the effect u has the family's law at ``link + u``, and u is normal with mean 0."""

    family: CountFamily
    link: Floats
    effect_variance: Floats

    def __len__(self) -> int:
        return len(self.link)

    def take(self, rows: Ints) -> Self:
        return replace(self, link=self.link[rows], effect_variance=self.effect_variance[rows])

    def given(self, z: Floats | float) -> Self:
        """The law once the effect is known to be z standard deviations."""
        link = self.link + np.sqrt(self.effect_variance) * z
        return replace(self, link=link, effect_variance=np.zeros_like(link))

    def log_probability(self, n: Floats) -> Floats:
        """log P(N = n), with a line for each row and a column for each n."""
        return marginal_log_density(
            self.family, n, self.link[:, None], self.effect_variance[:, None]
        )

    def _log_probability_where(self, n: Floats, wanted: Mask) -> Floats:
        """With an effect each is an integral, so those that are not wanted are left at -inf."""
        if not self.effect_variance.any():
            return self.log_probability(n)
        result, (rows, columns) = np.full(wanted.shape, -np.inf), np.nonzero(wanted)
        result[rows, columns] = marginal_log_density(
            self.family, n[columns], self.link[rows], self.effect_variance[rows]
        )
        return result

    def moment(self, order: int, t: float = 0.0, cap: int | None = None) -> Floats:
        """E[N^order exp(t min(N, cap))] for order 1 or 2, and ``inf`` where it does not exist.

        Without a cap these are M'(t) and M''(t).
        """
        if cap is not None and t != 0:
            with np.errstate(over="ignore", invalid="ignore"):
                return np.nan_to_num(self._capped_moment(order, t, cap), nan=np.inf, posinf=np.inf)
        sd = np.sqrt(self.effect_variance)
        if trials := traits(self.family).largest:
            return self._integrate(order, t, trials**-0.5, 2 * sd + np.sqrt(2 * trials * abs(t)))
        if t <= 0:
            return self._integrate(order, t, 1.0, 2 * sd)
        # exp(t N) grows like exp(exp(u)), which no normal density can hold down.
        return np.where(sd > 0, np.inf, self.given(0.0)._integrate(order, t, 1.0, 0.0))

    def probabilities(self) -> sparse.csr_array:
        """P(N = n) in column n, for every n > 0 that matters."""
        parts = [
            (np.exp(terms).ravel(), np.repeat(rows, len(n)), np.tile(n.astype(np.intp), len(rows)))
            for rows, n, terms in self._terms(1)
        ]
        if not parts:
            return sparse.csr_array((0, 1))
        chance, row, count = (np.concatenate(part) for part in zip(*parts, strict=True))
        kept = chance > 1e-18
        shape = len(self), count.max() + 1
        return sparse.csr_array((chance[kept], (row[kept], count[kept])), shape=shape)

    def log_sum(self, log_factor: LogFactor, first: int = 1, past: Past | None = None) -> Floats:
        """log sum_n P(N = n) exp(log_factor(rows, n)), from n = first on.

        ``past(rows, n)`` marks the rows whose factor, if it is falling at n, never rises again.
        """
        total = np.full(len(self), -np.inf)
        for rows, _, terms in self._terms(first, log_factor, past):
            total[rows] = np.logaddexp(total[rows], special.logsumexp(terms, axis=1))
        return total

    def _integrate(self, order: int, t: float, width: float, reach: Floats | float) -> Floats:
        def given_effect(rows: Ints, effect: Floats) -> Floats:
            mean = self.family.mean(self.link[rows] + effect)
            return self.family.mgf_derivatives(mean, t)[order - 1]

        return expect(given_effect, self.effect_variance, width, reach)

    def _capped_moment(self, order: int, t: float, cap: int) -> Floats:
        """The terms below the cap, plus exp(t cap) times the rest of E[N^order]."""
        head, rest = np.zeros(len(self)), self.moment(order)
        whole = rest.copy()
        for n in range(1, cap):
            term = n**order * np.exp(self.log_probability(np.array([float(n)]))[:, 0])
            head += term * np.exp(t * n)
            rest -= term
        at_cap = np.exp(t * cap)
        # Where exp(t cap) would magnify the error of that subtraction, the rest is summed instead.
        delicate = np.flatnonzero(at_cap * whole > 100 * (head + at_cap * rest))
        log_rest = self.take(delicate).log_sum(lambda _, n: order * np.log(n), first=cap)
        rest[delicate] = np.exp(log_rest)
        return head + at_cap * rest

    def _terms(
        self, first: int, log_factor: LogFactor | None = None, past: Past | None = None
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Blocks of rows, counts and log terms, until both a row's terms and its chances die out.

        The terms alone could mislead: under negative dependence they may have a second peak.
        Past the last peak they are enough, which matters where an effect gives N a long tail.
        """
        live, width = np.arange(len(self)), 4
        peaks = np.full((2, len(self)), -np.inf)
        while len(live):
            if first > _MOST_CLAIMS:
                raise FreqSevError(
                    f"The fitted count of some rows can exceed {_MOST_CLAIMS:,}, which is too many "
                    "terms to sum. Check their exposure and rating values, or leave them out."
                )
            n, going = np.arange(first, first + width, dtype=float), []
            for rows in np.array_split(live, min(len(live) * width // _BLOCK + 1, len(live))):
                factor = np.zeros((1, len(n))) if log_factor is None else log_factor(rows, n)
                # A chance is at most 1, so it cannot lift a negligible factor.
                matters = factor >= peaks[1, rows, None] + _LOG_NEGLIGIBLE
                matters[:, -1] = True
                chances = self.take(rows)._log_probability_where(n, matters)
                terms = chances + factor
                yield rows, n, terms
                both = np.stack([chances, terms])
                peaks[:, rows] = np.maximum(peaks[:, rows], both.max(axis=2))
                small = both[..., -1] + np.log(n[-1]) <= peaks[:, rows] + _LOG_NEGLIGIBLE
                if past is not None:
                    small[0] |= (factor[:, -1] < factor[:, -2]) & past(rows, n[-1])
                going.append(rows[~small.all(axis=0)])
            live, first = np.concatenate(going), first + width
            width = min(max(first // 2, 4), _BLOCK)
