"""A model does not depend on how its table is held in memory."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import freqsev_gam as fs

ROLES = {"count": "claim_count", "total": "claim_total", "exposure": "exposure"}
TERMS = "{area} + {old} + {veh_age} + s({driver_age}, k=5)"
CARS = fs.datasets.synthetic_motor(3000).assign(old=lambda cars: cars.veh_age > 8)
AWKWARD = {
    "area": "<b>a `rea`</b>",
    "old": "class",
    "veh_age": 3,
    "driver_age": "âge (years) ~ $x$",
    "claim_count": "# claims",
    "claim_total": "=total\\",
    "exposure": 0,
}

FORMS = {
    "nullable": lambda cars: cars.convert_dtypes(),
    "arrow": lambda cars: cars.convert_dtypes(dtype_backend="pyarrow"),
    "object": lambda cars: cars.astype(object),
    "narrow": lambda cars: cars.astype({"claim_count": "uint8", "driver_age": "float32"}),
    "categories": lambda cars: cars.astype(
        {"area": pd.CategoricalDtype(["none", *"EDCBA", "Z"], ordered=True), "old": "category"}
    ),
    "arrow dictionary": lambda cars: cars.astype(
        {"area": pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))}
    ),
    "repeated index": lambda cars: cars.set_axis(["a", "b"] * (len(cars) // 2)),
    "multi-index": lambda cars: cars.set_index(["gender", "veh_body"]),
    "dates": lambda cars: cars.set_axis(pd.date_range("2020", periods=len(cars))[::-1]),
    "polars": pl.from_pandas,
    "polars types": lambda cars: pl.from_pandas(cars).cast(
        {"area": pl.Categorical, "claim_total": pl.Decimal(12, 2), "claim_count": pl.UInt32}
    ),
    "arrow table": pa.Table.from_pandas,
}


def prices(data, names=None):
    spelled = {name: (names or {}).get(name, name) for name in CARS}
    book = fs.Portfolio(data, **{role: spelled[name] for role, name in ROLES.items()})
    terms = TERMS.format(**{k: f"`{str(v).replace('`', '``')}`" for k, v in spelled.items()})
    train, _ = book.split(0.2, seed=1)
    models = [fs.fit_frequency_severity(train, terms), fs.fit_tweedie(train, terms, power=1.5)]
    return models, [model.predict(data).expected_loss for model in models]


@pytest.fixture(scope="module")
def expected():
    return prices(CARS)[1]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_premiums(form, expected):
    data = FORMS[form](CARS)
    found = prices(data)[1]
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    if isinstance(data, pd.DataFrame):
        assert all(premiums.index.equals(data.index) for premiums in found)


def test_any_column_name_works_and_survives_a_model_file(expected, tmp_path):
    data = CARS.rename(columns=AWKWARD)
    models, found = prices(data, AWKWARD)
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    for model, premiums in zip(models, found, strict=True):
        fs.save(model, tmp_path / "model.json")
        assert fs.load(tmp_path / "model.json").predict(data).expected_loss.equals(premiums)


@pytest.mark.parametrize("form", ["nullable", "arrow", "object", "polars"])
@pytest.mark.parametrize("name", ["claim_count", "driver_age", "area"])
def test_a_missing_value_of_any_type_is_an_error(form, name):
    data = FORMS[form](CARS.assign(**{name: CARS[name].mask(CARS.claim_count > 1)}))
    with pytest.raises(fs.FreqSevError, match=f"'{name}' is missing in"):
        prices(data)
