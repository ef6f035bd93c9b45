import warnings

from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import freqsev_gam as fs

ATOMS = st.sampled_from(
    ["x", "z", "f", "id", "five", "e", "0", "1", "-1", "2.5", "1e400", "'a'", "`x`", "nope", "None"]
)
SHAPES = [
    *(
        f"{{}} {sign} {{}}"
        for sign in ["+", "+", "+", "-", "*", ":", "/", "**", "^", ",", ">", "==", "|", "~"]
    ),
    *(
        f"{name}({{}})"
        for name in ["", "s", "s", "C", "I", "re", "log", "exp", "sqrt", "offset", "open"]
    ),
    *(f"s({{}}, {name}={{}})" for name in ["k", "by", "bs", "knots"]),
    *[
        "te({}, {})",
        "poly({}, {})",
        "C({}, base={})",
        "[{}, {}]",
        "{}[{}]",
        "{}.{}",
        "{} {}",
        "({}",
        "{{{}}}",
    ],
]
FORMULAS = st.recursive(
    ATOMS, lambda parts: st.builds(str.format, st.sampled_from(SHAPES), parts, parts), max_leaves=6
)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(FORMULAS | st.text("xzf s()[]`'\"\\+-*:~,.=01\n\0é", max_size=12))
def test_any_formula_gives_a_fit_or_a_clear_error(data, terms):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fs.FreqSevWarning)
        try:
            model = fs.fit_gam(f"normal ~ {terms}", data[:80])
        except fs.FreqSevError:
            return
        assert_allclose(
            model.predict(data[:80]), model.fitted, rtol=1e-6, atol=1e-6 * model.fitted.abs().max()
        )
