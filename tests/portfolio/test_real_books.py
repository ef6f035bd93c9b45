"""Books that do not reconcile are priced end to end, at the level of their losses."""

import pytest

import freqsev_gam as fs


def level(model, book):
    return model.predict(book.data).expected_loss.sum() / book.totals.sum()


def test_fremtpl2(real_file):
    policies = fs.read_table(real_file("freMTPL2freq.csv.gz"))
    claims = fs.read_table(real_file("freMTPL2sev.csv"))
    join = {"on": "IDpol", "amount": "ClaimAmount", "count": "ClaimNb", "exposure": "Exposure"}
    with pytest.raises(fs.FreqSevError, match="(?s)no policy.* 195 rows.*no amount.* 9,117 rows"):
        fs.Portfolio.from_claims(policies, claims, **join)
    book = fs.Portfolio.from_claims(
        policies, claims, **join, orphans="drop", nil_claims="keep", cap=100_000
    )
    assert book.counts.sum() == policies.ClaimNb.sum()
    assert book.totals.sum() == pytest.approx(claims.ClaimAmount.sum() + book.repairs.amount.sum())
    model = fs.fit_frequency_severity(book, "VehBrand + s(DrivAge) + s(BonusMalus)")
    assert level(model, book) == pytest.approx(1, abs=0.01)


# Its few claims leave the far ends of the smooths thin, which the fit rightly warns of.
@pytest.mark.filterwarnings("ignore::freqsev_gam.FreqSevWarning")
def test_dataohlsson(real_file):
    table = fs.read_table(real_file("dataOhlsson.csv"))
    roles = {"count": "antskad", "total": "skadkost", "exposure": "duration"}
    with pytest.raises(fs.FreqSevError, match="'duration' is zero in 2,074 rows"):
        fs.Portfolio(table, **roles)
    book = fs.Portfolio(table, **roles, zero_exposure="drop")
    assert book.repairs.loc["zero_exposure", ["policies", "claims"]].tolist() == [-2074, -4]
    model = fs.fit_frequency_severity(book, "C(zon) + C(mcklass) + s(agarald) + s(fordald)")
    assert level(model, book) == pytest.approx(1, abs=0.03)
