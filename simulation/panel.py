"""Random effects on a simulated panel the size of Jeong et al.'s: python simulation/panel.py

50,000 policyholders, 160,000 rows and a mean count of 0.09. In the first design the effects are
independent and beta_N is -0.15. In the second they are correlated, beta_N is zero, and the
variances are near those that Jeong et al. estimated.
"""

import numpy as np
import pandas as pd

import freqsev_gam as fs

DISPERSION = 0.8
DESIGNS = {
    "independent effects": {"beta_n": -0.15, "variances": (0.5, 0.3), "correlation": 0.0},
    "correlated effects": {"beta_n": 0.0, "variances": (0.2, 1.0), "correlation": -0.8},
}


def draw_panel(rng, holders=50_000, *, beta_n, variances, correlation, mean_count=0.09):
    """A panel with 3.2 rows a holder. ``true_loss`` is E[S] for a new policyholder."""
    holder = np.repeat(np.arange(holders), np.resize([1, 2, 3, 4, 6], holders))
    age = rng.uniform(18, 75, holders)[holder].round()
    urban = (rng.random(holders) < 0.4)[holder]
    relativity = np.exp(0.3 * urban + 0.8 * np.exp((18 - age) / 10)) / 1.338  # about 1 on average
    rate = mean_count * relativity / np.exp(variances[0] / 2)
    mu = np.exp(7 + 0.15 * urban + 0.2 * np.sin(age / 12))

    sd_count, sd_size = np.sqrt(variances)
    own = np.sqrt(1 - correlation**2)
    z, other = rng.standard_normal((2, holders))[:, holder]
    count = rng.poisson(rate * np.exp(sd_count * z))
    mean_claim = mu * np.exp(beta_n * count + sd_size * (correlation * z + own * other))
    total = rng.gamma(count / DISPERSION, DISPERSION * mean_claim)

    true_loss = 0.0
    for node, weight in zip(*np.polynomial.hermite_e.hermegauss(40), strict=True):
        v = rate * np.exp(sd_count * node)
        size = mu * np.exp(sd_size * correlation * node + (sd_size * own) ** 2 / 2)
        true_loss += weight / np.sqrt(2 * np.pi) * size * v * np.exp(beta_n + v * np.expm1(beta_n))
    columns = {"holder": holder, "age": age, "urban": urban, "count": count, "total": total}
    return pd.DataFrame(columns | {"true_loss": true_loss})


def measure(panel):
    """The mixed model's estimates, and beta_N as the model without random effects sees it."""
    book = fs.Portfolio(panel, count="count", total="total")
    mixed = fs.fit_frequency_severity(book, "urban + s(age) + re(holder)")
    plain = fs.fit_frequency_severity(book, "urban + s(age)")
    premiums = mixed.predict(panel, experience=False)["expected_loss"]
    return {
        "frequency variance": mixed.frequency.variance_components["holder"],
        "severity variance": mixed.severity.variance_components["holder"],
        "beta_N": mixed.beta_n,
        "beta_N without re()": plain.beta_n,
        "premiums / true total": premiums.sum() / panel["true_loss"].sum(),
        "losses / true total": panel["total"].sum() / panel["true_loss"].sum(),
    }


def main(panels=10, holders=50_000):
    for title, design in DESIGNS.items():
        rngs = (np.random.default_rng([1, seed]) for seed in range(panels))
        results = pd.DataFrame(measure(draw_panel(rng, holders, **design)) for rng in rngs)
        print(f"{panels} panels with {title}: {design}")
        print(results.agg(["mean", "sem", "min", "max"]).T.round(3), end="\n\n")


if __name__ == "__main__":
    main()
