"""The report's words, on books whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs
from freqsev_gam._gam.model import regression_of
from freqsev_gam._inference.smooths import trial
from freqsev_gam._premium.premium_model import pricer_of
from freqsev_gam._report.dependence import dependence
from freqsev_gam._report.holdout import holdout
from freqsev_gam._report.sections import sections
from freqsev_gam._report.smooths import smooths


def compare(cars, formula, **options):
    book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    return fs.compare(book, formula, **{"power": 1.5, "test_size": None} | options)


@pytest.mark.parametrize(
    ("beta_n", "answer"),
    [
        (-0.4, "Yes. Policies with more claims have smaller ones."),
        (0.0, "There is no clear evidence that it does."),
        (0.4, "Yes. Policies with more claims have larger ones."),
    ],
)
def test_dependence_is_found_with_its_sign(beta_n, answer):
    cars = fs.datasets.synthetic_motor(12_000, beta_n=beta_n)
    result = compare(cars, "s(driver_age) + s(veh_value)")
    finding = dependence(result).finding
    assert finding.answer == answer
    assert f"by {np.expm1(result.models['dependent GAM'].beta_n):+.0%}," in finding.evidence[0]
    assert len(finding.evidence) == 1 + (beta_n > 0)  # the hint about totals read as averages


def test_a_claim_that_can_sway_the_test_is_pointed_out(large_book):
    cars = large_book.data.copy()
    cars.loc[cars.claim_count.idxmax(), "claim_total"] = 3e6
    share = 3e6 / cars.claim_total.sum()
    assert f"One policy has {share:.1%}" in dependence(compare(cars, "1")).finding.evidence[1]


def test_a_true_curve_is_needed_and_a_true_line_is_not(large_book):
    terms = {"frequency": "s(driver_age) + s(veh_age)", "severity": "s(veh_age)", "tweedie": "1"}
    finding = smooths(
        compare(
            large_book.data, "veh_value", **{k: f"{v} + log(veh_value)" for k, v in terms.items()}
        )
    ).finding
    assert finding.answer == "s(driver_age)."
    assert finding.evidence == [
        "In the frequency model, s(driver_age) should be curved; a line will do for s(veh_age).",
        "In the severity model, a line will do for s(veh_age).",
    ]


def test_heavy_tails_do_not_pass_for_curves():
    rng, plain, guarded = np.random.default_rng(0), 0, 0
    for _ in range(60):
        claims = pd.DataFrame({"x": rng.normal(size=2000), "y": rng.lognormal(0, 0.5, 2000)})
        claims.loc[0, "y"] = 300
        pair = [fs.fit_gam(f"y ~ {x}", claims, family="gamma") for x in ("x", "s(x)")]
        plain += fs.anova(*pair)["f_p_value"].iloc[1] < 0.01
        guarded += trial("severity", "s(x)", *pair).verdict == "needed"
    assert guarded <= 1, f"against {plain} by the plain F test"


def test_a_real_gain_is_beyond_noise_and_agrees_with_the_comparison(large_book):
    result = compare(fs.datasets.synthetic_motor(50_000), "s(driver_age)", test_size=0.5)
    finding, deviance = holdout(result).finding, result.table["deviance"]
    assert finding.answer == "The dependent GAM."
    gain = 1 - deviance["dependent GAM"] / deviance["independent GLM"]
    assert any(
        x.startswith("It beats the independent GLM") and f"by {gain:.2%}" in x
        for x in finding.evidence
    )
    assert any("beyond noise" in note for note in result.notes)


def test_no_gain_is_claimed_for_a_column_of_noise(large_book):
    finding = holdout(compare(large_book.data, "s(policy_id)", test_size=0.5)).finding
    assert finding.answer.endswith("GLM.")
    assert "beats" not in " ".join(finding.evidence)


def test_a_tiny_beta_n_shows_its_digits(real_file):
    rows = pd.read_csv(real_file("swautoins.csv"))
    book = fs.Portfolio(rows, count="Claims", total="Payment", exposure="Insured")
    with pytest.warns(fs.FreqSevWarning, match="cells"):
        result = fs.compare(book, "C(Zone)", power=1.5, test_size=None)
    beta_n = result.models["dependent GAM"].beta_n
    assert abs(beta_n) < 1e-4
    assert f"{beta_n:.2e}" in dependence(result).finding.evidence[0]
    assert f"{beta_n:.2e}" in str(result)


def test_what_cannot_be_answered_is_said(large_book):
    cars = large_book.data.query("claim_count < 2").copy()
    cars.loc[cars.index[cars.claim_count == 0][:5], "area"] = "new"
    with pytest.warns(fs.FreqSevWarning):
        result = compare(cars, "area + exposure")
    parts = sections(result)
    answers = [part.finding.answer for part in parts[:3]]
    assert answers == ["These data cannot tell.", "None was tried.", "The independent GLM."]
    assert any("'new'" in note for note in parts[3].finding.evidence)
    assert "could not be made. The model rates on its exposure" in parts[4].paragraphs[0]


def test_a_fit_that_has_not_converged_gets_no_verdict(comparison):
    premium = comparison.models["Tweedie GAM"]
    fit = regression_of(premium.model)
    statistics = fit.statistics
    record = replace(statistics.convergence, converged=False)
    stopped = replace(statistics, convergence=record)
    premium = fs.TweediePremium(
        replace(pricer_of(premium), model=fs.GAM(replace(fit, statistics=stopped)))
    )
    parts = sections(replace(comparison, models=comparison.models | {"Tweedie GAM": premium}))
    assert "could not be tested" in parts[1].finding.evidence[-1]
    assert parts[3].finding.answer == "The Tweedie GAM did not converge."


def test_each_kind_of_smooth_gets_a_picture(large_book):
    terms = "gender + s(driver_age, by=gender, k=5) + te(veh_age, veh_value, k=3)"
    result = compare(large_book.data, "1", frequency=terms, severity="s(driver_age, bs='cp', k=5)")
    pictures = smooths(result).pictures
    assert [picture.content[:4] for picture in pictures] == [b"\x89PNG"] * 3


def test_datacar_has_negative_dependence_and_a_curved_frequency(real_file):
    cars = pd.read_csv(real_file("dataCar.csv"))
    book = fs.Portfolio(cars, count="numclaims", total="claimcst0", exposure="exposure")
    result = fs.compare(book, "agecat + s(veh_value)", power=1.57, test_size=None)
    assert dependence(result).finding.answer == "Yes. Policies with more claims have smaller ones."
    assert smooths(result).tables[0].frame["verdict"][0] == "needed"
