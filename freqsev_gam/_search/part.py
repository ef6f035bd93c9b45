"""The terms of one regression: choose on the expansion at a fit, refit, and choose again."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from .._formula.formula import Formula, parse_formula
from .._gam.model import GAM, regression_of
from .columns import Column
from .pair_forms import Pair
from .pairs import Pairs
from .singles import Singles
from .working import Working

SINGLE_ROUNDS, PAIR_ROUNDS = 4, 2
_NOTHING = 0.05  # the edf of a term that has shrunk away


@dataclass(frozen=True)
class Part:
    formula: Formula
    steps: list[tuple[str, float]]  # what was added, and its gain
    last_fit: GAM  # it may have terms that have shrunk away


def search_part(columns: Sequence[Column], fit: Callable[[Formula], GAM], pairs: bool) -> Part:
    singles = Singles([column for column in columns if column.is_usable])
    free = [column for column in singles.columns if not column.shapes]
    formula = parse_formula("1")
    model, seen = fit(formula), {formula}
    for _ in range(SINGLE_ROUNDS):
        chosen = replace(singles, forms=dict(singles.forms))
        chosen.choose(Working.at(regression_of(model)))
        trial = fit(terms := _formula(chosen, {}))
        if _is_far_worse(trial, model):
            break
        singles, model, formula = chosen, trial, terms
        if formula in seen:
            break
        seen.add(formula)
    twos = Pairs(free, singles.forms)
    for _ in range(PAIR_ROUNDS if pairs else 0):
        if not twos.add(Working.at(regression_of(model))):
            break
        model = fit(formula := _formula(singles, twos.gains))

    forms = sorted(singles.forms.values(), key=lambda form: -form.gain)
    steps = [(f"add {' + '.join(form.terms)}", form.gain) for form in forms]
    steps += [(f"add {pair.term}", gain) for pair, gain in twos.gains.items()]
    for term in formula.terms:
        if term.kind != "parametric" and regression_of(model).effect(term.label).edf < _NOTHING:
            formula = formula.without(term)
            steps.append((f"drop {term}", 0.0))
    return Part(formula, steps, model)


def _is_far_worse(trial: GAM, model: GAM) -> bool:
    """The expansion misses the evidence for a rate near zero, whose rows have lost their weight."""
    loss = (trial.deviance - model.deviance) / regression_of(model).rows.estimation.noise_scale
    return bool(loss > math.log(model.n_obs) * (1 + max(model.edf - trial.edf, 0)))


def _formula(singles: Singles, pairs: Collection[Pair]) -> Formula:
    """A smooth of a pair takes the place of its columns' trends, or needs them beside it."""
    replaced = {column for pair in pairs for column in pair.replaces}
    needed = {
        column: view.text
        for pair in pairs
        if pair.is_tensor or pair.replaces
        for column, view in zip(pair.columns, pair.views, strict=True)
    }
    terms: list[str | None] = []
    for column in singles.columns:
        form = singles.forms.get(column)
        if column not in replaced:
            terms.append(form.trend if form else needed.get(column))
        terms.append(form.levels if form else None)
    terms += [pair.term for pair in pairs]
    return parse_formula(" + ".join(filter(None, terms)) or "1")
