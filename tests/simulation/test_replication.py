"""The paper's Tables 2 and 3 and the REML columns of its Tables 5 and 6, from 200 iterations."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from freqsev_gam import simulation as sim

PUBLISHED = Path(__file__).parents[2] / "simulation"

# As Chen, Desmond and Adamic print them. Left to the comparison with mgcv are the two powers, and
# the frequency GAM's coefficients: these 200 data sets give 1.4118 and 0.5011, by chance over three
# standard errors from the paper's 1.4141 and 0.4998. The 1,000 of simulation/tables are within two.
QUANTITIES = ("intercept", "intercept_se", "x1", "x1_se", "aic", "r2_adjusted", "x2", "x2_se")
PAPER = {
    "frequency_glm": "1.9002 0.0087 0.4998 0.0053 56800.2 0.355 - -",
    "frequency_gam": "- 0.0069 - 0.0053 46106.1 0.709 - -",
    "tweedie_glm": "5.0099 0.0181 2.5000 0.0111 117754.2 - -1.0718 0.0069",
    "tweedie_gam": "2.6376 0.0079 2.4999 0.0050 104851.6 - - -",
}


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    study = sim.read_study(PUBLISHED / "tables" / "study.toml")
    study = replace(study, iterations=200, models=["frequency", "tweedie"], bootstrap="none")
    folder = tmp_path_factory.mktemp("tables")
    assert sim.run(study, folder).n_failed == 0
    return sim.read_results(folder).set_index(["model", "iteration"])


@pytest.mark.parametrize("model", PAPER)
def test_the_tables_come_out_within_monte_carlo_error(rows, model):
    for quantity, printed in zip(QUANTITIES, PAPER[model].split(), strict=True):
        if printed != "-":
            ours = rows.loc[model, quantity]
            error = ours.std() * np.sqrt(1 / 200 + 1 / 1000)
            rounding = 0.5 * 10.0 ** -len(printed.split(".")[1])
            assert abs(ours.mean() - float(printed)) < 3 * error + rounding, quantity


def ours_and_mgcvs(rows, file, model):
    """Both programs' rows for the same data sets. simulation/mgcv/refit.py makes the files."""
    mgcv = pd.read_csv(PUBLISHED / "mgcv" / f"{file}.csv", index_col=["model", "iteration"])
    return rows.loc[model].loc[mgcv.loc[model].index], mgcv.loc[model]


@pytest.mark.parametrize("model", ["tweedie_glm", "tweedie_gam"])
def test_the_power_is_mgcvs_on_the_same_data(rows, model):
    ours, mgcv = ours_and_mgcvs(rows, "tables", model)
    np.testing.assert_allclose(ours["power"], mgcv["power"], atol=1e-4)


def test_the_mean_coefficients_are_mgcvs_on_the_same_data(rows):
    ours, mgcv = ours_and_mgcvs(rows, "frequency", "frequency_gam")
    assert len(ours) == 200
    for name in ("intercept", "x1"):
        assert ours[name].mean() == pytest.approx(mgcv[name].mean(), abs=1e-4)
    # UBRE is the AIC rescaled, and in one data set mgcv stops at the higher of its two minima.
    assert (ours["aic"] < mgcv["aic"] + 0.01).all()
