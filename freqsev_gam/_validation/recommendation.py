"""Which of the compared models to use: the simplest that the tests and the hold-out support."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from .._errors import Notes, joined, warn_of
from .._gam.model import GAM
from .._inference.smooths import Trial, linear_refits, trial
from .._premium.frequency_severity import FrequencySeverity
from .._premium.premium_model import PremiumModel, pricer_of
from .rivals import Rivals
from .validation import best_model

Models = Mapping[str, PremiumModel]

DEPENDENT = 0.05  # the p-value of beta_N below which claim size is taken to depend on the count
_FAR_OFF = 0.1  # a level that no noise in the losses excuses: it is a model's own


class Curve(NamedTuple):
    """A smooth's test, with the fit that it is in and the refit in which it is a line."""

    trial: Trial
    linear: GAM
    model: GAM


class Recommendation(NamedTuple):
    name: str
    reasons: tuple[str, ...]


def fullest(models: Models) -> list[str]:
    """The two-part GAM with most terms, and the Tweedie GAM. Some books have only one."""
    two_part = [name for name in models if name.endswith("GAM") and name != "Tweedie GAM"]
    return two_part[-1:] + ["Tweedie GAM"] * ("Tweedie GAM" in models)


def regressions(models: Models) -> dict[str, GAM]:
    """Those of the fullest models, by the name of their part."""
    return {
        "Tweedie" if part == "premium" else part: regression
        for name in fullest(models)
        for part, regression in pricer_of(models[name]).regressions.items()
    }


def tested_curves(models: Models) -> list[Curve]:
    notes = Notes()
    curves = [
        Curve(trial(part, label, linear, model), linear, model)
        for part, model in regressions(models).items()
        for label, linear in linear_refits(model, notes)
    ]
    warn_of(notes)
    return curves


def fault(name: str, models: Models, rivals: Rivals | None) -> str | None:
    """Why it cannot be priced with as it is."""
    level = pricer_of(models[name]).level
    if not models[name].converged:
        return "did not converge"
    if level is not None and (level.is_off or level.miss > _FAR_OFF):
        return f"has premiums of {level} times the fitted losses"
    if rivals is not None and (ratio := rivals.stray_level(name)):
        return f"has premiums of {ratio:.2f} times the held-out losses"
    return None


def recommend(models: Models, trials: Sequence[Trial], rivals: Rivals | None) -> Recommendation:
    """The model that the tests point to, unless it has a fault or the hold-out overrules them."""
    full = models.get("dependent GAM")
    p_value = full.dependence_test().wald_p_value if isinstance(full, FrequencySeverity) else None
    depends = p_value is not None and p_value < DEPENDENT
    curved = {t.part for t in trials if t.verdict == "needed"}
    of_parts, of_loss = ("GAM" if x else "GLM" for x in (curved - {"Tweedie"}, curved))
    implied = [f"{kind} {of_parts}" for kind in ("dependent", "independent", "frequency")]
    order = dict.fromkeys([*implied, f"Tweedie {of_loss}", *models])
    allowed = [x for x in order if x in models and (depends or not x.startswith("dependent"))]
    faults = {name: fault(name, models, rivals) for name in models}
    sound = [name for name in allowed if not faults[name]]
    pool = sound or [
        min(allowed, key=lambda x: (not models[x].converged, abs(models[x].level - 1)))
    ]

    def victors(name: str, among: Sequence[str]) -> list[str]:
        return [x for x in among if x != name and rivals and rivals.gap(name, x).better == x]

    choice = next(name for name in pool if not victors(name, pool))
    reasons = [f"The tests {_findings(allowed[0], p_value, trials)}: the {allowed[0]}."]
    for name in allowed[: allowed.index(choice)]:
        why = faults[name] or f"loses to the {joined(victors(name, pool))} beyond noise"
        reasons.append(f"But the {name} {why}.")
    if choice != allowed[0]:
        reasons.append(f"The {choice} is the next in line.")
    if not sound:
        reasons.append(f"No model is sound: this one {faults[choice]}. Mend that first.")
    others = [name for name in models if name not in allowed[: allowed.index(choice) + 1]]
    reasons += [f"The {name} {faults[name]}." for name in others if faults[name]]
    if rivals is None:
        reasons.append("No rows were held out, so its predictions were not tested.")
    else:
        judged = [name for name in models if name == choice or not faults[name]]
        reasons += _on_the_hold_out(choice, judged, victors(choice, judged), rivals)
    return Recommendation(choice, tuple(reasons))


def _findings(implied: str, p_value: float | None, trials: Sequence[Trial]) -> str:
    own = [t for t in trials if (t.part == "Tweedie") == implied.startswith("Tweedie")]
    needed = list(dict.fromkeys(t.term for t in own if t.verdict == "needed"))
    curves = f"a curve in {joined(needed)}" if needed else "no curve"
    is_partial = (
        len(own) < len(trials) and any(t.verdict == "needed" for t in trials) and not needed
    )
    curves += " in the frequency or the severity" * is_partial
    if p_value is None:
        return f"call for {curves}"
    return f"call for {curves}, and for {'' if p_value < DEPENDENT else 'no '}dependence"


def _on_the_hold_out(
    choice: str, judged: Sequence[str], victors: Sequence[str], rivals: Rivals
) -> Iterator[str]:
    validation = rivals.validation
    best, rows = best_model(validation, judged), f"On {len(validation.predictions):,} held-out rows"

    def gain(worse: str, better: str) -> str:
        gap, whole = rivals.gap(worse, better), validation.table["deviance"][worse]
        return f"{gap.estimate / whole:.2%} ({gap.lower / whole:.2%} to {gap.upper / whole:.2%})"

    if victors:
        yield (
            f"{rows} the {victors[0]} has a deviance lower by {gain(choice, victors[0])}. That is "
            "beyond noise, but the test of beta_N does not bear it out."
        )
    elif best == choice:
        yield f"{rows} no sound model has a lower deviance."
    else:
        yield (
            f"{rows} the {best} has a deviance lower by {gain(choice, best)}, which is within "
            "noise or too small to matter."
        )
    if beaten := [x for x in judged if x != choice and rivals.gap(x, choice).better == choice]:
        yield (
            f"It beats the {joined(beaten)} beyond noise"
            f"{': the first' * (len(beaten) > 1)} by {gain(beaten[0], choice)}."
        )
