"""Users' programs, one written against each release. They must give the same figures for ever."""

import numpy as np
import pandas as pd

import freqsev_gam as fs
from freqsev_gam import simulation
from freqsev_gam.sklearn import GAMRegressor


def figures(*things):
    return [float(x) for thing in things for x in np.ravel(np.asarray(thing, dtype=float))]


def first(cars, folder):
    """Its results by name. ``cars`` is stored, so that they do not rest on numpy's streams."""
    new, claims = cars.head(3), cars[cars.claim_count > 0].eval("y = claim_total / claim_count")
    book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    terms, found = "gender + s(driver_age, k=6)", {}

    for family in ("poisson", "quasipoisson", "negbin", "zip"):
        for method in ("REML", "GCV"):
            fit = fs.fit_gam(
                f"claim_count ~ {terms}", cars, family, method=method, exposure="exposure"
            )
            found[f"{family} by {method}"] = figures(
                fit.coef, fit.se, fit.edf, fit.scale, fit.deviance, fit.predict_interval(new)
            )
    line, curve = (
        fs.fit_gam(f"y ~ gender + {x}", claims, "gamma", weights="claim_count")
        for x in ("veh_value", "s(veh_value, k=6)")
    )
    found["gamma"] = figures(curve.aic, curve.smooth_table(), curve.smooth("veh_value", [5, 20]))
    found["anova"] = figures(fs.anova(line, curve).iloc[1])
    found["bootstrap"] = figures(fs.bootstrap_test(line, curve, 3, "deviance", 1).statistic)
    found["drop1"] = figures(fs.drop1(curve).iloc[1:])
    found["stepwise"] = figures(fs.stepwise(curve, "BIC").path["bic"])
    found["check_counts"] = figures(fs.check_counts(fit, ["poisson", "negbin"]).tests["chi2"])
    found["check_dependence"] = figures(fs.check_dependence(book).tests)

    model = fs.fit_frequency_severity(book, terms, "gender + veh_value", count_family="negbin")
    test = model.dependence_test()
    found["dependence"] = figures(test.estimate, test.se, test.wald_p_value, test.f_p_value)
    found["premiums"] = figures(model.predict(new), model.predict_interval(new))
    found["losses"] = figures(model.distribution(new, dispersion="likelihood").quantile(0.99))
    rates = fs.tariff(model, at={"driver_age": [20, 40, 60], "veh_value": [5, 15]})
    found["tariff"] = figures(rates.base, rates.relativities[["premium", "premium_upper"]])
    fs.save(model, folder / "model.json")
    found["loaded"] = figures(fs.load(folder / "model.json").predict_interval(new))

    tweedie = fs.fit_tweedie(book, terms)
    found["tweedie"] = figures(tweedie.power, tweedie.predict(new), tweedie.predict_interval(new))
    found["validate"] = figures(fs.validate({"two": model, "one": tweedie}, book).table)
    found["compare"] = figures(fs.compare(book, terms, test=book).table.fillna(0))

    estimator = GAMRegressor(terms, family="poisson", exposure="exposure")
    found["sklearn"] = figures(estimator.fit(cars, cars.claim_count).predict(new))

    def stored(policies, beta_n, policy_rng, claim_rng):
        columns = {"x1": cars.veh_value / 10, "x2": cars.driver_age / 20, "count": cars.claim_count}
        return pd.DataFrame(columns | {"average": claims.y}).fillna(0)

    study = simulation.Study(scenario=simulation.Scenario(generator=stored), iterations=1, k=6)
    found["study"] = figures(simulation.run_iteration(study, 0, 0)[["x1", "x1_se", "aic"]])
    return found


def second(cars, folder):
    new, claims = cars.head(3), cars[cars.claim_count > 0].eval("y = claim_total / claim_count")
    roles = {"count": "claim_count", "total": "claim_total", "exposure": "exposure"}
    terms, found = "gender + s(driver_age, k=6)", {}

    for term in (
        "te(driver_age, veh_value, k=[4, 4])",
        "s(driver_age, k=6, shape='convex')",
        "credibility(driver_age)",
        "cut(driver_age, [25, 40, 60]) * gender",
    ):
        fit = fs.fit_gam(f"claim_count ~ {term}", cars, "poisson", exposure="exposure")
        found[term] = figures(fit.edf, fit.deviance, fit.predict_interval(new))

    def severity(rating, **options):
        return fs.fit_gam(f"y ~ {rating}", claims, "gamma", weights="claim_count", **options)

    for name, value in {"robust": True, "select": True, "dispersion_formula": "veh_value"}.items():
        fit = severity(terms, **{name: value})
        found[name] = figures(fit.coef, fit.se, fit.edf, fit.predict_interval(new))
    found["dispersion_test"] = figures(fit.dispersion_model.coef, fs.dispersion_test(fit).statistic)
    line, curve = severity("veh_value"), severity("s(veh_value, k=6)")
    found["score_test"] = figures(fs.score_test(line, curve).statistic)

    untidy = cars.assign(gender=cars.gender.where(cars.index % 50 > 0))
    book = fs.Portfolio(untidy, **roles, missing_values="level", cap=5000)
    model = fs.fit_frequency_severity(book, terms, robust=True).rebalanced(book)
    fs.save(model, folder / "model.json")
    found["rebalanced"] = figures(model.loading, fs.load(folder / "model.json").predict(new))
    rates = fs.tariff(model, book, bands={"driver_age": 4})
    found["bands"] = figures(rates.base, rates.relativities["premium"], rates.predict(new))

    book = fs.Portfolio(cars, **roles)
    searched = fs.search_terms(book, ["gender", "driver_age", "veh_value"], progress=False)
    found["search_terms"] = figures(searched.model.predict(new))
    found["book study"] = figures(simulation.BookScenario(book, terms).model.predict(new))
    return found
