"""The variances of re() terms that the rows cannot determine.

The likelihood is flat in such a variance, so a search would end anywhere, and the mean over the
effects would load every premium by exp(variance / 2). It is held at zero instead.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._arrays import Ints
from .._design.credibility import CredibilityTerm
from .._design.parametric import RidgeTerm
from .._design.terms import Design
from .._design.variables import Factor, Values
from .._errors import Note
from .._families import traits
from .._solver.likelihood import SCALE, SHAPE
from .._solver.linalg import Cholesky
from .._solver.problem import Problem

_SPANNED = 1e-6  # of a group's weight, left after the unpenalized columns
_NO_VARIANCE = np.log(1e20)  # the log smoothing parameter of a ridge that is held at zero


def without_unidentified(
    problem: Problem, design: Design, values: Values
) -> tuple[Problem, dict[str, Note]]:
    """The problem with each such variance held at zero, and a note for each by its label."""
    notes = {}
    for label, cause in _unidentified(problem, design, values):
        if label in design.penalty_labels:
            rho = problem.fixed_rho.copy()
            rho[design.penalty_labels.index(label)] = _NO_VARIANCE
            problem = replace(problem, fixed_rho=rho)
        else:
            problem = replace(problem, zero_variance=True)
        notes[label] = Note(
            f"The data cannot determine the variance of {label}, since {cause}. It is held at "
            "zero, so the fit is the one without that term. Drop it, or group the rows otherwise."
        )
    return problem, notes


def rests_on_tail(problem: Problem) -> bool:
    """Whether each group is one row, beside a dispersion that the weights cannot tell it from."""
    alone = problem.groups is not None and problem.groups.max() + 1 == len(problem.groups)
    return bool(alone and problem.free_psi[[SCALE, SHAPE]].any() and np.ptp(problem.weights) == 0)


def _unidentified(problem: Problem, design: Design, values: Values) -> Iterator[tuple[str, str]]:
    """Each such term's label, and the cause."""
    if design.group is None:
        return
    fixed = dict(zip(design.penalty_labels, ~np.isnan(problem.fixed_rho), strict=True))
    randoms = {f"re({design.group.label})": design.group}
    others: dict[str, Factor] = {}
    for term in design.terms:
        if isinstance(term, RidgeTerm) and isinstance(term.variable, Factor):
            estimated = term.random and not fixed[term.label]
            (randoms if estimated else others)[term.label] = term.variable
        elif isinstance(term, CredibilityTerm) and len(term.variables) == 1:
            others[term.label] = term.variables[0]

    def groups(factor: Factor) -> Ints:
        return problem.matrix.arranged(factor.codes(values)).astype(np.intp)

    # Of two estimated variances for the same groups, the first takes their sum.
    earlier = {label: groups(factor) for label, factor in others.items() if not fixed[label]}
    for label, factor in randoms.items():
        own = groups(factor)
        if cause := _cause(problem, own, earlier):
            yield label, cause
        earlier[label] = own


def _cause(problem: Problem, groups: Ints, earlier: dict[str, Ints]) -> str | None:
    count = int(groups.max()) + 1
    if count == 1:
        return "it has only one group"
    if count == len(groups) and traits(problem.family).absorbs_row_effects(problem.weights):
        return f"each group has one row, and the {problem.family.name} family has its own noise"
    for label, other in earlier.items():
        if other.max() + 1 == count == len(np.unique(groups * count + other)):
            return f"{label} has the same groups"
    if _is_spanned(problem, groups, count):
        return "the other terms already give each of its groups a level of its own"
    return None


def _is_spanned(problem: Problem, groups: Ints, count: int) -> bool:
    """Whether the unpenalized columns X span every group's indicator z.

    They leave z'Wz - z'WX (X'WX)^-1 X'Wz of it.
    """
    free = ~problem.penalties.penalized
    if count > free.sum():
        return False
    sums = problem.matrix.group_sums(problem.weights, groups, count)[:, free]
    factor = Cholesky(problem.prior_gram[np.ix_(free, free)], np.zeros(free.sum()))
    explained = (sums * factor.solve(sums.T).T).sum(axis=1)
    return bool((explained > (1 - _SPANNED) * np.bincount(groups, problem.weights)).all())
