"""What each figure is drawn from, and the way out when it is given something else."""

from typing import TypeVar

from .._errors import FreqSevError
from .._gam.effects import Effect
from .._gam.model import GAM, regression_of

Result = TypeVar("Result")


def require(value: object, kind: type[Result], source: str) -> Result:
    if not isinstance(value, kind):
        raise FreqSevError(f"This figure is drawn from {source}, not {type(value).__name__}.")
    return value


def regression(model: object) -> GAM:
    source = (
        "one regression (a result of fit_gam, or a premium model's .frequency, .severity or .model)"
    )
    return require(model, GAM, source)


def effect_of(model: GAM, name: str) -> Effect:
    design = regression_of(regression(model)).design
    if design.group is not None and name == f"re({design.group.label})":
        raise FreqSevError(f"{name} is not drawn. Its effects are in model.random_effects().")
    return regression_of(model).effect(name)


def counterpart(model: GAM, effect: Effect) -> str | None:
    """The label of the model's term in the same variables as another model's, if it has one."""
    wanted = {variable.expression for variable in effect.term.variables}
    terms = regression_of(regression(model)).design.terms
    labels = [term.label for term in terms if {v.expression for v in term.variables} == wanted]
    return effect.term.label if effect.term.label in labels else next(iter(labels), None)


def effect_label(effect: Effect) -> str:
    """The term with the degrees of freedom that it uses, and the scale that it is on."""
    edf = effect.edf
    size = f"edf {edf:.2f}" if effect.term.penalties else f"df {edf:.0f}"
    link = effect.estimates.family.link
    return f"{effect.term.label}, {size}" + ("" if link == "identity" else f"\n({link} scale)")
