"""What R and mgcv spell otherwise is refused with this package's spelling."""

import re

import pytest

import freqsev_gam as fs


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("factor(five)", "C(x)"),
        ("x + as.factor(five):z", "C(x)"),
        ("s(x, by=factor(five))", "C(x)"),
        ("s(x, by=as.factor(five))", "C(x)"),
        ("relevel(f, ref='b')", "C(x, base='B')"),
        ("C(f, Treatment('b'))", "C(f, base='B')"),
        ("s(x, z)", "te(x, z)"),
        ("s(u, z, k=30, bs='tp')", "te(u, z)"),
        ("s(x, 5)", "s(x, k=5)"),
        ("te(x)", "s(x)"),
        ("t2(x, z)", "te(x, z)"),
        ("te(x, z, k=c(4, 6))", "[4, 6]"),
        ('te(x, z, bs=c("cr", "cp"))', '["cr", "cp"]'),
        ('s(x, bs="tp")', "Leave bs out"),
        ("te(x, z, bs=['cr', 'cc'])", "bs='cp'"),
        ("s(x, f, bs='fs')", "f + s(x, by=f)"),
        ("s(id, x, bs='re')", "re(group)"),
        ("s(x, k=-1)", "leave k out"),
        ("s(x, fx=TRUE)", "sp={'s(x)': 0}"),
        ("s(x, sp=10)", "sp={'s(x)': 100}"),
        ("poly(x, 2, raw=TRUE)", "x + I(x**2)"),
        ("ns(x, df=4)", "s(x, k=5)"),
        ("s(pmin(x, 3))", "minimum(x, 10)"),
        ("np.log1p(x)", "log(1 + x)"),
    ],
)
def test_a_term(data, theirs, ours):
    with pytest.raises(fs.FreqSevError, match=re.escape(ours)):
        fs.fit_gam(f"normal ~ {theirs}", data)


def test_successes_and_failures(data):
    with pytest.raises(fs.FreqSevError, match=r"I\(successes / trials\).*weights="):
        fs.fit_gam("cbind(trials, 4 - trials) ~ x", data, "binomial")
