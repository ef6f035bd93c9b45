"""A scenario's true curves: arithmetic in x1 and x2, read from text without running code."""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import FreqSevError

_LONGEST = 500
_FUNCTIONS: dict[str, np.ufunc] = {
    name: getattr(np, name)
    for name in ("sin", "cos", "tanh", "exp", "log", "sqrt", "abs", "sign", "minimum", "maximum")
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}


def evaluate(key: str, text: object, x1: Floats | float, x2: Floats | float) -> Floats:
    """The curve at each (x1, x2). ``key`` names the setting in an error."""
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise FreqSevError(
            f'{key} must be text of at most {_LONGEST} characters, such as "1 + x1 + sin(x2)".'
        )
    try:
        tree = ast.parse(" ".join(text.replace("^", "**").split()), mode="eval")
        with np.errstate(all="ignore"):
            values = _value(tree.body, {"x1": x1, "x2": x2, "pi": np.pi})
    except (SyntaxError, ValueError, OverflowError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error
        raise FreqSevError(
            f"{key}={text!r} cannot be read: {reason}. Use x1, x2, pi, numbers, + - * / ** and "
            f"{', '.join(_FUNCTIONS)}."
        ) from None
    return values + np.zeros(np.broadcast(x1, x2).shape)


def _value(node: ast.expr, names: dict[str, Floats | float]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand, names))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(left, names), _value(right, names))
        case ast.Call(ast.Name(id=name), arguments, []) if (
            name in _FUNCTIONS and len(arguments) == _FUNCTIONS[name].nin
        ):
            return _FUNCTIONS[name](*(_value(argument, names) for argument in arguments))
    raise ValueError(f"{ast.unparse(node)!r} is not allowed")
