"""The paper's Tables 2 and 3 and the REML columns of its Tables 5 and 6, from 200 iterations."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from freqsev_gam import simulation as sim

PUBLISHED = Path(__file__).parents[2] / "simulation"

# As Chen, Desmond and Adamic print them. Left to the comparison with mgcv are the two powers, and
# the frequency GAM's intercept: on these 200 data sets it is 1.4118, and not the paper's 1.4141.
QUANTITIES = ("intercept", "intercept_se", "x1", "x1_se", "aic", "r2_adjusted", "x2", "x2_se")
PAPER = {
    "frequency_glm": "1.9002 0.0087 0.4998 0.0053 56800.2 0.355 - -",
    "frequency_gam": "- 0.0069 0.4998 0.0053 46106.1 0.709 - -",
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


@pytest.mark.parametrize(
    ("file", "model", "quantity"),
    [
        ("tables", "tweedie_glm", "power"),
        ("tables", "tweedie_gam", "power"),
        ("frequency", "frequency_gam", "intercept"),
    ],
)
def test_the_other_figures_are_mgcvs_on_the_same_data(rows, file, model, quantity):
    # simulation/mgcv/refit.py makes the files.
    mgcv = pd.read_csv(PUBLISHED / "mgcv" / f"{file}.csv").query("model == @model")
    ours = rows.loc[model, quantity].loc[mgcv["iteration"]]
    assert len(ours) >= 20
    np.testing.assert_allclose(ours, mgcv[quantity], atol=1e-4)
