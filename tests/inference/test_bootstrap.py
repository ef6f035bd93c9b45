import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import freqsev_gam as fs
from freqsev_gam._inference import sampler
from freqsev_gam._inference.sampler import NullSampler


def pair(rows, response, family, null="x", alternative="s(x)", **options):
    return [
        fs.fit_gam(f"{response} ~ f + {x}", rows, family, **options) for x in (null, alternative)
    ]


def assert_replicates_are_fits(rows, fit_pair, count):
    sampler = NullSampler(*fit_pair(rows, "y"), "deviance")
    for seed in range(count):
        drawn = rows.assign(y=sampler.draw(np.random.default_rng(seed)))
        slow = fs.anova(*fit_pair(drawn, "y")).chi2["alternative"]
        assert sampler.replicate(np.random.default_rng(seed)) == pytest.approx(slow, abs=1e-3)


@pytest.mark.parametrize("method", ["GCV", "REML"])
@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("normal", "gaussian"),
        ("count", "poisson"),
        ("over", "quasipoisson"),
        ("over", "negbin"),
        ("zeros", "zip"),
        ("trials", fs.Binomial(4)),
        ("size", "gamma"),
        ("wald", "inverse_gaussian"),
        ("loss", "tweedie"),
    ],
)
def test_a_replicate_is_two_fits(data, response, family, method):
    rows = data.assign(y=data[response])
    assert_replicates_are_fits(rows, lambda rows, y: pair(rows, y, family, method=method), 4)


@pytest.mark.parametrize(
    ("null", "alternative"),
    [
        ("s(z) + x", "s(z) + s(x)"),
        ("x + re(id)", "s(x) + re(id)"),
        ("x + u + x:u", "te(x, u)"),
        ("x + f:x", "s(x, by=f)"),
    ],
)
def test_a_replicate_is_two_fits_of_richer_models(data, null, alternative):
    rows = data.assign(y=data.panel_count)
    assert_replicates_are_fits(rows, lambda rows, y: pair(rows, y, "poisson", null, alternative), 3)


@pytest.mark.parametrize(
    ("response", "family"), [("N", "poisson"), ("Y", "gamma"), ("S", "tweedie")]
)
def test_a_replicate_is_two_fits_in_the_papers_design(paper, response, family):
    rows = paper(10_000)[family == "gamma"]
    options = {
        "weights": "N" if family == "gamma" else None,
        "method": "REML" if family == "tweedie" else "GCV",
    }

    def fit_pair(rows, y):
        return [
            fs.fit_gam(f"{y} ~ x1 + {x}", rows, family, **options) for x in ("x2", "s(x2, k=20)")
        ]

    assert_replicates_are_fits(rows.assign(y=rows[response]), fit_pair, 8)


@pytest.mark.parametrize(
    ("family", "scale"), [(fs.Poisson(), 1), (fs.Gamma(), 0.5), (fs.Tweedie(1.5), 1)], ids=str
)
def test_p_values_are_uniform_under_a_true_null(data, family, scale):
    rng, rows, ranks = np.random.default_rng(0), data[:200], []
    for seed in range(60):
        y = family.sample(rng, np.exp(0.5 + 0.3 * rows.x.to_numpy()), scale)
        models = pair(rows.assign(y=y), "y", family.name)
        ranks.append(round(4 * fs.bootstrap_test(*models, n_boot=3, seed=seed).p_value))
    assert stats.chisquare(np.bincount(ranks, minlength=5)[1:]).pvalue > 0.01


def test_a_curve_is_found_and_a_line_is_not(data):
    model = fs.fit_gam("size ~ s(x) + s(line)", data, "gamma", weights="w")
    curved, straight = (fs.bootstrap_smooth(model, name, n_boot=39) for name in ("x", "s(line)"))
    assert curved.p_value == 1 / 40
    assert curved.mc_error == pytest.approx((1 / 40 * 39 / 40 / 39) ** 0.5)
    assert straight.p_value > 0.05


def test_fixed_smoothing_stays_fixed_in_the_null(data):
    model = fs.fit_gam("size ~ s(x) + s(z)", data, "gamma", sp={"s(z)": 1.0})
    null = fs.fit_gam("size ~ x + s(z)", data, "gamma", sp=1.0)
    exact = fs.anova(null, model).chi2["alternative"]
    assert fs.bootstrap_smooth(model, "x", n_boot=1).statistic == pytest.approx(exact)


def test_the_result_follows_the_seed_and_not_the_workers(data):
    models = pair(data, "count", "poisson")
    one, two, other = (
        fs.bootstrap_test(*models, n_boot=12, statistic="F", seed=seed, n_jobs=jobs)
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert one.statistic == fs.anova(*models).f["alternative"]
    assert_allclose(one.replicates, two.replicates, rtol=1e-9)
    assert not np.allclose(one.replicates, other.replicates)


def test_failed_refits_are_counted_and_not_redrawn(data, monkeypatch):
    models, solve, calls = pair(data, "count", "poisson"), sampler.solve, iter(range(99))
    whole = fs.bootstrap_test(*models, n_boot=5)

    def failing(*arguments, **options):
        if next(calls) == 3:
            raise fs.FreqSevError("The fit broke down.")
        return solve(*arguments, **options)

    monkeypatch.setattr(sampler, "solve", failing)
    with pytest.warns(fs.FreqSevWarning, match="1 of 5 refits failed"):
        test = fs.bootstrap_test(*models, n_boot=5)
    assert (test.n_failed, test.p_value) == (1, 1 / 5)
    assert_allclose(np.delete(test.replicates, 1), np.delete(whole.replicates, 1))


@pytest.mark.parametrize("test", [fs.anova, fs.bootstrap_test])
def test_pairs_that_cannot_be_compared_are_refused(data, test):
    null, alternative = pair(data, "count", "poisson")
    for models, message in [
        ((alternative, null), "smaller model first"),
        ((null, null), "are the same"),
        ((fs.fit_gam("count ~ z", data, "poisson"), alternative), "not nested"),
        ((fs.fit_gam("count ~ x", data, "poisson", exposure="e"), alternative), "not nested"),
        ((fs.fit_gam("count ~ x", data, "quasipoisson"), alternative), "not nested"),
        ((fs.fit_gam("count ~ x", data[1:], "poisson"), alternative), "different rows"),
        ((fs.fit_gam("over ~ x", data, "poisson"), alternative), "responses differ"),
    ]:
        with pytest.raises(fs.FreqSevError, match=message):
            test(*models)


@pytest.mark.parametrize(
    ("null", "alternative", "resample"),
    [
        (("x", "poisson"), ("x", "negbin"), "auto"),
        (("x", "poisson"), ("x", "zip"), "auto"),
        (("x", "negbin"), ("x + z", "negbin"), "residual"),
    ],
)
def test_weighted_rows_are_not_drawn_for_a_law_that_needs_each_count(
    data, null, alternative, resample
):
    models = [
        fs.fit_gam(f"zeros ~ {terms}", data, family, weights="w")
        for terms, family in (null, alternative)
    ]
    with pytest.raises(fs.FreqSevError, match="stands for several observations.*Repeat the rows"):
        fs.bootstrap_test(*models, n_boot=5, resample=resample)


def test_weighted_poisson_rows_are_drawn_for_a_test_of_their_means(data):
    y = np.random.default_rng(0).poisson(3, len(data))
    models = pair(data.assign(y=y), "y", "poisson", "x", "x + z", weights="w")
    test = fs.bootstrap_test(*models, n_boot=150, resample="parametric")
    assert stats.kstest(test.replicates, stats.chi2(1).cdf).pvalue > 0.01


def test_a_ridge_is_tested_against_its_absence():
    cars = fs.datasets.synthetic_motor(3000)
    model = fs.fit_gam("claim_count ~ gender + s(area, bs='re')", cars, "poisson")
    assert fs.bootstrap_smooth(model, "area", n_boot=9).null == "claim_count ~ gender"
