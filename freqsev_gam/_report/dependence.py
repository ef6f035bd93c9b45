"""Does claim size depend on the number of claims?"""

from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from .. import plot
from .._errors import FreqSevError
from .._gam.model import GAM, regression_of
from .._inference.dependence import DependenceTest
from .._portfolio.dependence import check_dependence
from .._portfolio.portfolio import Portfolio
from .._premium.frequency_severity import FrequencySeverity
from .._validation.comparison import CELLS, Comparison
from .._validation.recommendation import DEPENDENT
from .._validation.validation import Validation
from .common import p_text, signed_percent
from .page import Finding, Picture, Section, Table

_TITLE = "Dependence"
_QUESTION = "Does the size of claims depend on their number?"


def dependence(comparison: Comparison) -> Section:
    model, book = (
        comparison.models.get("dependent GAM"),
        next(iter(comparison.models.values())).book,
    )
    if not isinstance(model, FrequencySeverity):
        alike = "Every fitted policy with claims has the same number of them."
        why = CELLS if any(CELLS in note for note in comparison.notes) else alike
        if book is not None and None in (book.claims, book.losses):
            why = f"The book has no {'claim counts' if book.claims is None else 'amounts'}."
        finding = Finding(_QUESTION, "These data cannot tell.", [why])
        return Section(_TITLE, [f"{why} The dependent models are left out."], finding=finding)

    test, rows = model.dependence_test(), regression_of(model.severity).rows
    finding = _finding(test, model.severity, comparison.validation)
    paragraphs = [
        "beta_N is the effect of each further claim on the log of a policy's mean claim, with the "
        "rating factors allowed for. The test is that of the dependent GAM."
    ]
    tables = [Table("dependence-test", "Tests of beta_N = 0", pd.DataFrame([asdict(test)]))]
    claims = pd.DataFrame({"claims": rows.weights, "total": rows.weights * rows.y})
    try:
        check = check_dependence(Portfolio(claims, count="claims", total="total"))
    except FreqSevError:  # the claims are all of one size, and there is nothing to draw
        return Section(_TITLE, paragraphs, tables, finding=finding)
    tables.append(Table("claims-by-count", "Claims by count", check.table.reset_index(), True))
    caption = "The average claim by claim count, with no allowance for the rating factors."
    pictures = [Picture("dependence", caption, partial(plot.dependence, check))]
    return Section(_TITLE, paragraphs, tables, pictures, finding)


def _finding(test: DependenceTest, severity: GAM, validation: Validation | None) -> Finding:
    reach = special.stdtrit(test.df, 0.975) * test.se
    change, lower, upper = map(
        signed_percent, np.expm1(test.estimate + reach * np.array([0, -1, 1]))
    )
    evidence = [
        f"Each further claim changes a policy's mean claim by {change}, with a 95% interval "
        f"of {lower} to {upper} (beta_N = {test.estimate:#.3g}, "
        f"{p_text(test.wald_p_value)})."
    ]
    totals = regression_of(severity).rows.weights * regression_of(severity).rows.y
    if len(totals) > 100 and totals.max() ** 2 > totals @ totals / 4:  # a quarter of the variance
        evidence.append(
            f"One policy has {totals.max() / totals.sum():.1%} of all the losses, "
            "enough to sway this test. Try again with the claims capped, or capped lower."
        )
    if not test.wald_p_value < DEPENDENT:
        return Finding(_QUESTION, "There is no clear evidence that it does.", evidence)
    if validation is not None:
        premiums = validation.predictions
        moves = (premiums["dependent GAM"] / premiums["independent GAM"] - 1).abs()
        evidence.append(
            f"Allowing for it moves nine in ten held-out premiums by {moves.quantile(0.9):.1%} "
            "or less."
        )
    if test.estimate > 0:
        evidence.append(
            "A column of totals that was read as averages also gives a positive beta_N. "
            "Check which the amounts are."
        )
    size = "larger" if test.estimate > 0 else "smaller"
    answer = "Yes" if test.wald_p_value < 0.01 else "Probably"
    return Finding(_QUESTION, f"{answer}. Policies with more claims have {size} ones.", evidence)
