"""One small model of every kind that a model file can hold.

Run this file to store the kinds that have no file in the newest format yet. A stored file stands
for the files that users have, so it is never written again.
"""

import json
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import freqsev_gam as fs
from freqsev_gam._model_file import storage

STORE = Path(__file__).parent / "format_1"
NEWEST = STORE.with_name("format_2")


@cache
def rows():
    n, rng = 900, np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "x": rng.uniform(0, 3, n).round(2),
            "z": rng.uniform(1, 2, n).round(2),
            "zone": rng.choice(["01", "NA", "Zürich"], n),
            "car age": rng.integers(0, 3, n),
            "holder": rng.integers(0, 25, n),
            "broker": rng.integers(0, 6, n),
            "years": rng.uniform(0.3, 1, n).round(2),
        }
    )
    effects = rng.normal(0, 0.4, 25)[frame.holder] + rng.normal(0, 0.4, 6)[frame.broker]
    mean = frame.years * np.exp(np.sin(2 * frame.x) + effects) * (rng.random(n) < 0.8)
    frame["n"] = rng.poisson(mean)
    frame["size"] = rng.gamma(3, 100 * np.exp(np.cos(frame.x) + effects / 2))
    frame["loss"] = frame.n * frame["size"] * np.exp(-0.1 * frame.n)
    frame.loc[np.flatnonzero(frame.n == 0)[:2], "zone"] = "rare"
    return frame


def gam(formula, family="gaussian", **options):
    return lambda: fs.fit_gam(formula, rows(), family, **options)


def book(nil=False):
    frame = rows().assign(loss=rows().loss * (rows().index % 7 > 0)) if nil else rows()
    return fs.Portfolio(frame, count="n", total="loss", exposure="years", nil_claims="keep")


def parts(terms="zone + s(x, k=5)", nil=False, **options):
    return lambda: fs.fit_frequency_severity(book(nil), terms, **options)


def pygam_terms():
    from pygam import f, l, s, te

    terms = s(0, n_splines=6) + l(1) + f(2) + te(0, 1, n_splines=4)
    return fs.from_pygam(terms, rows()[["x", "z", "car age"]], rows().n, "poisson", lam="terms")


def repaired_and_loaded():
    frame = rows().assign(z=rows().z.where(rows().index % 50 > 0))
    options = {"cap": 600, "missing_values": {"z": "drop"}}
    untidy = fs.Portfolio(frame, count="n", total="loss", exposure="years", **options)
    return fs.fit_frequency_severity(untidy, "z + s(x, k=5)").rebalanced(untidy)


def counts_alone():
    return fs.fit_frequency_severity(fs.Portfolio(rows(), count="n", exposure="years"), "zone + x")


FIRST_KINDS = {
    "gaussian": gam("log(size) ~ poly(x, 3) + C(`car age`, base=1) * z + I(2 * z)", offset="years"),
    "poisson": gam("n ~ s(x, k=5, by=C(`car age`)) + offset(log(z))", "poisson", exposure="years"),
    "quasipoisson": gam(
        "n ~ s(x, k=5, bs='cp') + s(z, k=5, bs='ps')", "quasipoisson", method="GCV"
    ),
    "negbin": gam("n ~ te(x, z, k=3)", "negbin", exposure="years"),
    "zip": gam("n ~ s(x, k=5)", "zip", method="ML"),
    "binomial": gam("I(n > 0) ~ s(x, k=5, by=z)", "binomial"),
    "gamma": gam("size ~ s(x, k=5) + re(holder) + re(broker)", "gamma", weights="years"),
    "inverse_gaussian": gam("size ~ 0 + zone + s(broker, bs='re')", "inverse_gaussian"),
    "tweedie": gam("loss ~ s(x, k=5)", "tweedie"),
    "pygam": pygam_terms,
    "independent": parts(dependent=False, severity_family="inverse_gaussian"),
    "dependent": parts(count_family="negbin"),
    "dependent_nil_claims": parts("s(x, k=5)", nil=True, count_family="zip"),
    "dependent_panel": parts("x + re(holder)", max_count=4),
    "premium_tweedie": lambda: fs.fit_tweedie(book(), "zone + s(x, k=5)"),
    "premium_tweedie_offset": lambda: fs.fit_tweedie(book(), "x", power=1.5, exposure_as="offset"),
}
KINDS = FIRST_KINDS | {
    "robust": gam("size ~ s(x, k=5)", "gamma", robust=True, cluster="holder", select=True),
    "shaped": gam("n ~ s(x, k=5, shape='concave') + s(z, k=4) + ti(x, z, k=3)", "poisson"),
    "banded": gam(
        "n ~ cut(x, [1, 2]) + C(`car age`, merge=[[0, 1]]) + credibility(broker)"
        " + fixed(zone, {'01': 1, 'NA': 1.1, 'Zürich': 0.9, 'rare': 1})",
        "poisson",
    ),
    "nearly_aliased": gam("size ~ I(x + 2000) + I((x + 2000)**2) + I((x + 2000)**3)", "gamma"),
    "dispersion": gam("size ~ s(x, k=5)", "gamma", dispersion_formula="s(z, k=4)"),
    "dependent_dispersion": parts("x", dispersion_formula="z", robust=True),
    "premium_tweedie_dispersion": lambda: fs.fit_tweedie(book(), "x", dispersion_formula="x"),
    "repaired_and_loaded": repaired_and_loaded,
    "counts_alone": counts_alone,
}

# Beyond the fitted ranges, with a level that had no claims and with groups that are new.
NEW = pd.DataFrame(
    {
        "x": [-0.5, 0.7, 1.9, 3.4],
        "z": [1.1, 2.2, 1.5, 0.9],
        "zone": ["01", "NA", "Zürich", "rare"],
        "car age": [0, 1, 2, 1],
        "holder": [3, 99, 7, 3],
        "broker": [0, 1, 77, 5],
        "years": [1, 0.5, 0.25, 1],
    }
)


@cache
def fitted(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fs.FreqSevWarning)
        return KINDS[kind]()


def answers(model):
    """What must not change, as one table."""
    predicted = model.predict(NEW)
    if isinstance(predicted, pd.DataFrame) and "expected_loss" not in predicted:
        return predicted.join(model.predict_interval(NEW, kind="expected_count"))
    parts = [predicted, model.predict_interval(NEW)]
    if getattr(model, "dispersion_formula", None):
        parts.append(model.predict(NEW, "dispersion").rename("dispersion"))
    return pd.concat(parts, axis=1)


def write_signed(document, path):
    """As someone would who edits a file on purpose: with a checksum that fits."""
    path.write_text(json.dumps(document | {"sha256": storage._checksum(document["model"])}))


if __name__ == "__main__":
    NEWEST.mkdir(exist_ok=True)
    for kind in KINDS:
        if not (NEWEST / f"{kind}.json").exists():
            fs.save(fitted(kind), NEWEST / f"{kind}.json")
            expected = json.dumps(answers(fitted(kind)).to_dict("list"))
            (NEWEST / f"{kind}.answers.json").write_text(expected + "\n")
