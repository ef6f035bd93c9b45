import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import freqsev_gam as fs


def test_fits_in_threads_each_give_their_own_warning_and_silence_no_later_one(motor, as_book):
    def fit(number):
        name = f"constant{number}"
        fs.fit_tweedie(as_book(motor.assign(**{name: 1.0})), f"s(driver_age) + {name}", power=1.5)

    with pytest.warns(fs.FreqSevWarning) as caught:  # noqa: PT031
        filters = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(fit, range(8)))
        assert warnings.filters == filters
        fit(8)
    named = sorted(str(each.message).split("'")[1] for each in caught)
    assert named == [f"constant{number}" for number in range(9)]
