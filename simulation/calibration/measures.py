"""What is measured on one data set: numbers whose means over the data sets are wanted."""

import bed
import numpy as np

import freqsev_gam as fs
from freqsev_gam._inference.sampler import NullSampler

LEVEL, REPLICATES = 0.05, 19
CLAIMS, POLICIES = 2000, 10_000


def bootstrap_rejects(null, alternative, rng, resample="auto"):
    """Whether ``bootstrap_test`` with 19 replicates would give p = 0.05.

    It does if none of them reaches the observed statistic, so the draws stop once one does.
    """
    sampler = NullSampler(null, alternative, "deviance", resample)
    draws = (sampler.replicate(rng) for _ in range(REPLICATES))
    return sampler.observed > 0.002 and all(draw < sampler.observed for draw in draws)


def true_line(rng, contrast, rows, terms, family, **options):
    """The tests of "age is linear" where it is, and the degrees of freedom that are wasted.

    ``contrast`` adds the parametric bootstrap, which is slow because it rejects so often.
    """
    found = {}
    for method in ("REML", "GCV"):
        for robust in (False, True):
            name = f"{method}{', robust' * robust}"
            null, larger = (
                fs.fit_gam(
                    f"y ~ {terms} + {x}", rows, family, method=method, robust=robust, **options
                )
                for x in ("age", "s(age, k=20)")
            )
            found[f"rejects: bootstrap, {name}"] = bootstrap_rejects(null, larger, rng)
            found[f"needless edf: {name}"] = larger.edf - null.edf
            found["not converged"] = found.get("not converged", 0) + (not larger.converged) / 4
            if method == "REML":
                anova = fs.anova(null, larger)["f_p_value"].iloc[1]
                found[f"rejects: anova, {name}"] = anova <= LEVEL
            if name == "REML" and contrast:
                found["rejects: parametric bootstrap, REML"] = bootstrap_rejects(
                    null, larger, rng, "parametric"
                )
            if name == "REML":
                test = fs.score_test(null, larger, seed=int(rng.integers(2**31)))
                found["rejects: score test"] = test.p_value <= LEVEL
    return found


def true_curve(model, rows, effect):
    """The tables' tests of two terms that are noise, and the band's coverage of the age effect."""
    band, truth = model.smooth("age", at=rows["age"]), effect - effect.mean()
    return {
        "rejects: smooth table": model.smooth_table()["p_value"]["s(power)"] <= LEVEL,
        "rejects: coefficient table": model.coef_table()["p_value"].iloc[1] <= LEVEL,
        "covers: curve": covered(band, truth),
        "covers: flat curve": covered(model.smooth("power", at=rows["power"]), 0),
    }


def covered(interval, truth):
    return np.mean((interval["lower"] <= truth) & (truth <= interval["upper"]))


def book_of(rng, law, rows, frequency, severity, beta_n=0.0):
    """Poisson counts, and claims of the law. The effects are on the log scale."""
    n = rng.poisson(bed.RATE * rows["years"] * np.exp(frequency))
    loss = bed.totals(rng, law, n, rows["age"].to_numpy()) * np.exp(severity + beta_n * n)
    return fs.Portfolio(rows.assign(n=n, loss=loss), count="n", total="loss", exposure="years")


TERMS = "fuel + s(age) + s(power)"


def severity(rng, law, policies, contrast):
    rows = policies[policies["n"] > 0].head(CLAIMS)
    age, n = rows["age"].to_numpy(), rows["n"].to_numpy()
    y = bed.totals(rng, law, n, age) / n * np.exp(bed.line(age) + bed.BETA_N * n)
    found = true_line(rng, contrast, rows.assign(y=y), "n", "gamma", weights="n")

    rows = policies.head(2 * POLICIES)
    effect = bed.curve(rows["age"].to_numpy())
    book = book_of(rng, law, rows, effect, effect, bed.BETA_N)
    model = fs.fit_frequency_severity(book, "s(age)", TERMS, robust=True)
    mean_count, test = bed.RATE * rows["years"] * np.exp(effect), model.dependence_test()
    premium = np.exp(effect + bed.BETA_N + mean_count * np.expm1(bed.BETA_N)) * mean_count
    claimed, some = book.counts > 0, rows.head(500)
    return (
        found
        | true_curve(model.severity, rows[claimed], effect[claimed])
        | {
            "covers: beta_N": abs(test.estimate - bed.BETA_N) <= 1.96 * test.se,
            "covers: premium": covered(model.predict_interval(some), premium[some.index]),
        }
    )


def tweedie(rng, law, policies, contrast):
    rows = policies.head(POLICIES)
    age = rows["age"].to_numpy()
    book = book_of(rng, law, rows, bed.line(age), bed.line(age))
    rates = rows.assign(y=book.totals / book.exposures)
    found = true_line(rng, contrast, rates, "fuel", "tweedie", weights="years")

    effect, some = bed.curve(age), rows.head(500)
    book = book_of(rng, law, rows, effect, effect)
    premium = (bed.RATE * rows["years"] * np.exp(2 * effect))[some.index]
    plain, robust = (fs.fit_tweedie(book, TERMS, robust=x) for x in (False, True))
    return (
        found
        | true_curve(robust.model, rows, 2 * effect)
        | {
            "covers: premium": covered(robust.predict_interval(some), premium),
            "covers: premium, not robust": covered(plain.predict_interval(some), premium),
        }
    )


def frequency(rng, law, policies, contrast):
    rows = policies.head(POLICIES)
    age, expected = rows["age"].to_numpy(), bed.RATE * rows["years"].to_numpy()
    y = bed.counts(rng, law, expected * np.exp(bed.line(age)), age)
    found = true_line(rng, contrast, rows.assign(y=y), "fuel", "poisson", exposure="years")

    mean = expected * np.exp(bed.curve(age))
    rows = rows.assign(y=bed.counts(rng, law, mean, age))
    model = fs.fit_gam(f"y ~ {TERMS}", rows, "poisson", exposure="years", robust=True)
    covers = covered(model.predict_interval(), mean)
    return found | true_curve(model, rows, bed.curve(age)) | {"covers: premium": covers}
