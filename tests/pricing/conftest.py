import pytest

import freqsev_gam as fs

ROLES = {"count": "claim_count", "total": "claim_total", "exposure": "exposure"}


@pytest.fixture(scope="session")
def as_book():
    """A Portfolio of a table with the columns of the synthetic motor book."""
    return lambda data, **options: fs.Portfolio(data, **ROLES, **options)


@pytest.fixture(scope="session")
def motor():
    return fs.datasets.synthetic_motor(6000)


@pytest.fixture(scope="session")
def book(motor, as_book):
    return as_book(motor)


@pytest.fixture(scope="session")
def dependent(book):
    return fs.fit_frequency_severity(book, "area + s(driver_age)", "gender + s(veh_value)")


@pytest.fixture(scope="session")
def tweedie(book):
    return fs.fit_tweedie(book, "area + s(driver_age)")
