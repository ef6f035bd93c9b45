"""pyGAM's terms, spelled as a formula and fitted here."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._columns import as_frame, free_name, holds_numbers
from .._errors import FreqSevError, choice, counted, warn
from .._families import Family
from .._formula.calls import call
from .._formula.formula import quote
from .._gam.fit import fit_gam
from .._gam.model import GAM
from .._gam.prepare import PerRow, per_row


class _Spelled(NamedTuple):
    """A term of a formula, and the lam of each of its penalties."""

    text: str
    lam: list[float]


def from_pygam(
    terms: Any,
    X: object,
    y: ArrayLike,
    family: str | Family = "gaussian",
    *,
    lam: str | float | Sequence[float | None] | None = None,
    method: str = "REML",
    exposure: PerRow | None = None,
    weights: PerRow | None = None,
    offset: PerRow | None = None,
    robust: bool = False,
    cluster: PerRow | None = None,
) -> GAM:
    """Fit pyGAM's terms, such as ``s(0) + l(1) + f(2) + te(3, 4)``, with an intercept.

    Parameters
    ----------
    terms
        A term or a sum of terms, or a pyGAM model's ``.terms``.
    X
        An array, or a data frame whose columns the terms count from 0. Predict from the same kind.
    y
        The response, with one value for each row of ``X``.
    lam
        ``None`` lets ``method`` choose each smoothing parameter. ``"terms"`` holds each at its
        term's own ``lam``, which gives pyGAM's predictions. A number, or a list with one for each
        penalty, holds them there. A term with no penalty, or with ``lam=0``, is never penalised.
    family, method, exposure, weights, offset, robust, cluster
        As in ``fit_gam``.

    Returns
    -------
    GAM
        The fitted model. Its ``formula`` shows the terms as ``fit_gam`` takes them.

    Examples
    --------
    >>> from pygam import s
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.from_pygam(s(0), cars[["driver_age"]], cars["claim_count"], "poisson")
    >>> model.smooth_table().index.tolist()
    ['s(driver_age)']
    """
    given: dict[str, Any] = {"y": y, "exposure": exposure, "weights": weights, "offset": offset}
    given["cluster"] = cluster
    if isinstance(X, np.ndarray):
        if X.ndim != 2:
            raise FreqSevError(f"X has shape {X.shape}. For a single variable, pass X[:, None].")
        # An array has no index, so its rows can only be matched by position.
        given = {k: v.to_numpy() if isinstance(v, pd.Series) else v for k, v in given.items()}
    frame = as_frame(X)
    spelled: list[_Spelled] = []
    for term in _terms(terms):
        spelled.append(_spell_anew(term, frame, {call(other.text).label for other in spelled}))

    sp = _smoothing(lam, [value for term in spelled for value in term.lam])

    response = free_name(frame, "y")
    formula = f"{response} ~ {' + '.join(term.text for term in spelled) or 1}"
    data = frame.assign(**{response: per_row(frame, np.squeeze(given.pop("y")), "y")})
    return fit_gam(formula, data, family, method=method, sp=sp or None, robust=robust, **given)


def _smoothing(lam: Any, own: list[float]) -> list[float | None]:
    """One value for each penalty. A pyGAM model's ``lam`` is a list of lists."""
    from pygam.utils import flatten

    if isinstance(lam, str):
        choice("lam", lam, ["terms"])
        lam = own
    given: list[Any] = flatten(list(lam)) if np.iterable(lam) else [lam] * len(own)
    if len(given) != len(own):
        raise FreqSevError(
            f"lam= has {counted(len(given), 'value')}, but the terms need {len(own)}: one for each "
            "penalised term, and for each variable of a te(). Or pass lam='terms'."
        )
    return [value if penalised else 0.0 for value, penalised in zip(given, own, strict=True)]


def _terms(terms: Any) -> Iterator[Any]:
    from pygam.terms import Term, TermList

    if not isinstance(terms, Term | TermList):
        raise FreqSevError(
            f"Expected pyGAM's terms, such as s(0) + f(1), not a {type(terms).__name__}. "
            "For a pyGAM model, pass its .terms once it has them."
        )
    return (term for term in TermList(terms) if not term.isintercept)


def _spell_anew(term: Any, frame: pd.DataFrame, taken: set[str]) -> _Spelled:
    """pyGAM allows l(0) + s(0), where a formula needs two labels. I() around a column makes one."""
    names = [_column(term, margin.feature, frame) for margin in _margins(term)]
    while call((spelled := _spell(term, names, frame)).text).label in taken:
        names[0] = f"I({names[0]})"
    return spelled


def _spell(term: Any, names: list[str], frame: pd.DataFrame) -> _Spelled:
    from pygam.terms import FactorTerm, LinearTerm

    margins = _margins(term)
    if any(rule not in (None, "none") for margin in margins for rule in margin.constraints):
        raise _unsupported(
            term, "constraints", "Write the model for fit_gam, with s(x, shape='increasing')"
        )
    if isinstance(term, LinearTerm):
        return _ridge(names[0], _lam(term, "l2"))
    if isinstance(term, FactorTerm):
        _check_codes(term, frame.iloc[:, term.feature])
        lam = _lam(term, "l2")
        if lam and term.coding == "dummy":
            raise _unsupported(term, "a penalty on dummy coding", "Pass penalties=None, or one-hot")
        return _ridge(f"C({names[0]})", lam)

    for margin in margins:
        if isinstance(margin, LinearTerm | FactorTerm) or margin.dtype != "numerical":
            raise _unsupported(term, "a variable that is no spline", "Write s(x, by=z) in fit_gam")
        if margin.spline_order != 3:
            raise _unsupported(term, f"spline_order={margin.spline_order}", "Use the cubic, 3")
        if term.istensor and margin.by is not None:
            raise _unsupported(term, "by= on one variable", "Give by= to te() itself")
    options: dict[str, list[Any]] = {
        "k": [int(margin.n_splines) for margin in margins],
        "bs": [str(margin.basis) for margin in margins],
        "knots": [_range(margin) for margin in margins],
    }
    parts = [f"{k}={v if term.istensor else v[0]!r}" for k, v in options.items() if any(v)]
    if term.by is not None:
        parts.append(f"by={_column(term, term.by, frame)}")
    lams = [_lam(m, "periodic" if m.basis == "cp" else "derivative") for m in margins]
    return _Spelled(f"{'te' if term.istensor else 's'}({', '.join(names + parts)})", lams)


def _margins(term: Any) -> list[Any]:
    return list(term) if term.istensor else [term]


def _ridge(variable: str, lam: float) -> _Spelled:
    return _Spelled(f"s({variable}, bs='re')", [lam]) if lam else _Spelled(variable, [])


def _lam(term: Any, usual: str) -> float:
    """The weight on the term's usual penalty, which is the only one that it may have."""
    total = 0.0
    for penalty, lam in zip(term.penalties, term.lam, strict=True):
        if penalty in ("auto", usual):
            total += float(lam)
        elif penalty not in (None, "none"):
            raise _unsupported(term, f"the penalty {penalty!r}", "Use penalties='auto' or None")
    return total


def _range(spline: Any) -> list[float] | None:
    """A term has edge knots if it was given them, or has been fitted."""
    return sorted(map(float, spline.edge_knots_)) if hasattr(spline, "edge_knots_") else None


def _column(term: Any, feature: int, frame: pd.DataFrame) -> str:
    width = frame.shape[1]
    if not isinstance(feature, int | np.integer) or not -width <= feature < width:
        raise FreqSevError(
            f"pyGAM's {term} needs the column at position {feature!r}, but X has "
            f"{counted(width, 'column')}, counted from 0."
        )
    return quote(frame.columns[feature])


def _check_codes(term: Any, values: pd.Series) -> None:
    """pyGAM cuts the range of a factor into equal bins, one for each level."""
    if not holds_numbers(values) or values.isna().any():
        return
    codes = np.unique(values.to_numpy(float))
    bins = np.floor((codes - codes[0] + 0.5) / (codes[-1] - codes[0] + 1) * len(codes))
    if len(np.unique(bins)) < len(codes):
        warn(
            f"pyGAM's {term} merges some levels, because their codes are not consecutive whole "
            "numbers. Here each code is a level, so the predictions differ. To make them agree, "
            "code the levels 0, 1, 2, ..."
        )


def _unsupported(term: Any, what: str, way_out: str) -> FreqSevError:
    return FreqSevError(f"pyGAM's {term} has {what}, which cannot be fitted here. {way_out}.")
