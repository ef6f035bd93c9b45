"""A scenario's true curves: arithmetic in its covariates, read from text without running code."""

from functools import lru_cache

import numpy as np

from .._arrays import Floats
from .._errors import FreqSevError
from .._formula.expression import Expression
from .._formula.masking import NotAllowed

_LONGEST = 500
_FUNCTIONS: dict[str, np.ufunc] = {
    name: getattr(np, name)
    for name in ("sin", "cos", "tanh", "exp", "log", "sqrt", "abs", "sign", "minimum", "maximum")
}


def evaluate(key: str, text: object, **covariates: Floats | float) -> Floats:
    """The curve at each point. ``key`` names the setting in an error."""
    names = tuple(covariates)
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise FreqSevError(
            f"{key} must be text of at most {_LONGEST} characters, such as "
            f'"1 + {names[0]} + sin({names[-1]})".'
        )
    try:
        values = _curve(text, names).at(covariates | {"pi": np.pi})
    except FreqSevError as error:
        fault = f": {error.part!r} is not allowed" if isinstance(error, NotAllowed) else ""
        raise FreqSevError(
            f"{key}={text!r} cannot be read{fault}. Use {', '.join(names)}, pi, numbers, "
            f"+ - * / ** and {', '.join(_FUNCTIONS)}."
        ) from None
    return values + np.zeros(np.broadcast(*covariates.values()).shape)


@lru_cache(maxsize=16)
def _curve(text: str, names: tuple[str, ...]) -> Expression:
    curve = Expression(text, _FUNCTIONS, most_parts=_LONGEST)
    for name in curve.columns:
        if name not in (*names, "pi"):
            raise NotAllowed(f"A curve has no {name!r}.", name)
    return curve
