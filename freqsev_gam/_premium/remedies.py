"""The changes that might bring a model's premiums to the level of its losses."""

from collections.abc import Iterator
from dataclasses import replace

from .._families import Gamma, NegativeBinomial, ZeroInflatedPoisson
from .._formula.formula import Formula
from .specs import FrequencySeveritySpec, Spec, TweedieSpec

_LOW_POWERS = 1.3, 1.05  # at a power of 1, the intercept makes the premiums balance


def remedies(spec: Spec) -> Iterator[tuple[str, Spec]]:
    """Each change in words, with its model. Those that give up least come first."""
    changes = _of_one_part(spec) if isinstance(spec, TweedieSpec) else _of_two_parts(spec)
    return ((words, other) for words, other in changes if other != spec)


def _of_one_part(spec: TweedieSpec) -> Iterator[tuple[str, Spec]]:
    yield "exposure_as='weight'", replace(spec, exposure_as="weight")
    for power in _LOW_POWERS:
        yield f"power={power}", replace(spec, power=power)
    yield "no re() term", replace(spec, formula=_without_groups(spec.formula))


def _of_two_parts(spec: FrequencySeveritySpec) -> Iterator[tuple[str, Spec]]:
    """Counts more varied than their law bias M'(beta_N), and skewed effects bias a new group's."""
    yield "severity_family='gamma'", replace(spec, severity_family=Gamma())
    fixed = replace(
        spec, frequency=_without_groups(spec.frequency), severity=_without_groups(spec.severity)
    )
    for law in (NegativeBinomial(), ZeroInflatedPoisson()) if spec.dependent else ():
        yield f"count_family={law.name!r}", replace(spec, count_family=law)
    yield "dependent=False", replace(spec, dependent=False)
    if fixed != spec:
        yield "no re() term", fixed
        if spec.dependent:
            yield "no re() term and dependent=False", replace(fixed, dependent=False)


def _without_groups(formula: Formula) -> Formula:
    return replace(formula, terms=tuple(term for term in formula.terms if term.kind != "random"))
