"""Guards for the parts of a portfolio that have few claims or none.

With no claim in a level, the most likely frequency is zero and the severity is unknown. Neither is
a price, so the level is rated as its factor's largest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats, Mask
from .._columns import describe_rows, refuse_rows
from .._design.parametric import RidgeTerm
from .._design.smooth import SmoothTerm
from .._design.terms import FittedTerm, factor_codes
from .._design.variables import Values
from .._errors import FreqSevError, counted, listing
from .._formula.expression import expression
from .._formula.formula import Formula, Term
from .._gam.effects import Effect
from .._gam.model import GAM, regression_of
from .._gam.predictor import Predictor
from .._portfolio.portfolio import Portfolio

_EXTREME = 50  # times the typical rate, or that many times less
_LOOSE, _NO_ESTIMATE = 1.5, 100.0  # standard errors of the log rate
_STRAY_SHARE = 0.001  # of the rows


@dataclass(frozen=True)
class ThinLevels:
    """The ``levels`` of a factor that are rated as ``host``, and their ``share`` of that pool."""

    factor: str
    levels: tuple[str, ...]
    host: str
    share: float

    def fault(self, where: str = "") -> str:
        return (
            f"Column {self.factor!r} has no paid claims{where} in "
            f"{counted(len(self.levels), 'level')} ({listing(self.levels)})"
        )

    def warning(self, where: str) -> str:
        lowered = f", whose rate falls by about {self.share:.0%}" if self.share >= 0.01 else ""
        return (
            f"{self.fault(where)}, which cannot be rated alone. Each is rated as {self.host!r}, "
            f"the level with most exposure{lowered}. To choose otherwise, merge levels with "
            "merge= in C(), or shrink them all with credibility()."
        )


def thin_levels(
    formula: Formula,
    frame: pd.DataFrame,
    exposures: Floats,
    claimed: Mask,
    held_out: pd.DataFrame | None,
) -> Iterator[ThinLevels]:
    """For each factor, the levels that have no claim or are found only in the held-out rows."""
    unseen = {} if held_out is None else factor_codes(formula, held_out)
    for factor, (codes, labels) in factor_codes(formula, frame).items():
        has_claim = np.bincount(codes[claimed], minlength=len(labels)) > 0
        exposure = np.bincount(codes, exposures)
        host, idle = np.argmax(exposure * has_claim), exposure[~has_claim].sum()
        rated = {label for label, has in zip(labels, has_claim, strict=True) if has}
        every = dict.fromkeys(labels + (unseen[factor][1] if factor in unseen else []))
        levels = tuple(label for label in every if label not in rated)
        thin = ThinLevels(factor, levels, labels[host], idle / (idle + exposure[host]))
        # The levels are picked for having no claims, so they drag their host's rate down.
        if thin.share > 0.5:
            raise FreqSevError(
                f"{thin.fault()}, with more exposure than any level that has claims. It has too "
                f"few claims to be a factor. Use re({factor}) for groups such as policies, or "
                f"credibility({factor}) for a rating factor; or merge levels with merge= in C()."
            )
        if levels:
            yield thin


def _ridge_factors(formula: Formula, values: Values) -> dict[Term, str]:
    """The terms ``s(f, bs="re")`` of a factor, each with that factor's expression."""
    ridges = (term for term in formula.terms if term.calls[0].bs == ("re",))
    return {term: term.calls[0].arguments[0] for term in ridges if values.is_factor(term.calls[0])}


def _ridge_levels(
    formula: Formula, frames: Sequence[pd.DataFrame]
) -> Iterator[tuple[str, list[str]]]:
    """Each shrunken factor, with its levels in any frame. One with no claim needs no stand-in."""
    each = [Values(frame) for frame in frames]
    for text in _ridge_factors(formula, each[0]).values():
        yield expression(text).label, [level for values in each for level in values.levels(text)[1]]


def stand_ins(
    formula: Formula,
    dispersion: Formula | None,
    frames: Sequence[pd.DataFrame],
    thin: list[ThinLevels],
) -> dict[str, dict[str, str]]:
    """By factor, each level that the fitted rows may lack and the level that it is rated as.

    A dispersion finds its own stand-ins, and only has to know of the levels.
    """
    known = dict(_ridge_levels(formula, frames))
    if dispersion is not None:
        known |= _ridge_levels(dispersion, frames)
        for frame in frames:
            for name, (_, levels) in factor_codes(dispersion, frame).items():
                known[name] = known.get(name, []) + levels
    itself = {name: {x: x for x in levels} for name, levels in known.items()}
    return itself | {each.factor: dict.fromkeys(each.levels, each.host) for each in thin}


def as_glm(formula: Formula, book: Portfolio) -> Formula:
    """With each smooth made linear. A shrunken factor stays one if any level has no claim."""
    values, result = Values(book.data), formula
    thin = [
        term
        for term, text in _ridge_factors(formula, values).items()
        if not np.bincount(values.levels(text)[0], book.paid_counts).all()
    ]
    for term in formula.terms:
        if term.kind == "smooth" and term not in thin:
            result = result.linearised(term)
    return result


def loose_rates(parts: Sequence[GAM], policies: pd.DataFrame, claimed: Mask) -> str | None:
    """A sentence on the policies whose rate, the product of the parts, is extreme and uncertain.

    An extreme rate that is well known is no fault. One with no finite estimate is refused, unless
    it is that of a few stray rows at the far end of a smooth.
    """

    def predictors(rows: pd.DataFrame) -> Iterator[Predictor]:
        for part in parts:
            unit = None if regression_of(part).recipe.exposure is None else 1.0
            yield regression_of(part).predictor(rows, exposure=unit, experience=False)

    log_rate = np.sum([predictor.link for predictor in predictors(policies)], axis=0)
    extreme = np.abs(log_rate - np.median(log_rate[claimed])) > np.log(_EXTREME)
    se = np.zeros(len(policies))
    if extreme.any():
        se[extreme] = np.sqrt(sum(each.variance() for each in predictors(policies.iloc[extreme])))
    loose, lost = se > _LOOSE, se > _NO_ESTIMATE
    if not loose.any():
        return None
    terms = _least_certain_terms(parts, policies.iloc[lost if lost.any() else loose])
    names = (name for term in terms for variable in term.variables for name in variable.columns)
    columns = listing(dict.fromkeys(names))
    if all(isinstance(term, SmoothTerm) for term in terms):
        way_out = "Lower the smooth's k, or limit its variable, as in s(minimum(x, 10))."
        lost &= lost.mean() > _STRAY_SHARE
    else:
        way_out = (
            "Merge their levels with merge= in C(), limit a number as in minimum(x, 10), write a "
            "0/1 column as C(column), or drop the term."
        )
    cause = f"Those rows have no claims, and a term in {columns} gives them a rate of their own."
    refuse_rows(policies.index, lost, "The premium has no finite estimate", f"{cause} {way_out}")
    return (
        f"{describe_rows(policies.index, loose)} is over {_EXTREME} times above or below the "
        f"typical rate, with few claims behind it in {columns}. {way_out}"
    )


def _least_certain_terms(parts: Sequence[GAM], rows: pd.DataFrame) -> list[FittedTerm]:
    """The terms that have the widest band at one of the rows."""
    values, terms, errors = Values(rows), [], []
    for part in parts:
        design = regression_of(part).design
        for term, span in zip(design.terms, design.spans, strict=True):
            if term.variables and not (isinstance(term, RidgeTerm) and term.random):
                terms.append(term)
                errors.append(
                    Effect(term, span, design, regression_of(part).estimates).band(values, 0.95)[
                        "se"
                    ]
                )
    return [terms[j] for j in np.unique(np.argmax(errors, axis=0))] if errors else []
