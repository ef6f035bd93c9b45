"""The compact model matrix and the splines against plain dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, interpolate

from freqsev_gam._design.splines import cubic_regression
from freqsev_gam._matrix.layout import Block
from freqsev_gam._matrix.matrix import ModelMatrix


def dense(blocks, n):
    parts = []
    for block in blocks:
        z, first = np.zeros((n, len(block.transform))), 0 if block.first is None else block.first
        for slot, shift in enumerate(block.pattern):
            z[np.arange(n), first + shift] += 1 if block.values is None else block.values[slot]
        parts.append(z @ block.transform)
    return np.hstack(parts)


def random_blocks(kinds, n, rng):
    def block(kind):
        if kind == "number":
            return Block(np.eye(2), None, rng.normal(size=(2, n)), range(2))
        if kind == "spline":
            first, values = rng.integers(0, 7, n, np.int32), rng.normal(size=(4, n))
            return Block(rng.normal(size=(10, 6)), first, values, range(4))
        codes = rng.integers(0, kind, n, np.int32)
        return Block(rng.normal(size=(kind, min(kind - 1, 5))), codes, sums_to_one=True)

    return [Block(np.eye(1)), *map(block, kinds)]


@pytest.mark.parametrize(("sort", "replaced"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("n", [7, 3001, 70_000])
@pytest.mark.parametrize(
    "kinds",
    [
        [],
        ["number", "spline"],
        [3, 40, 2, 5, 90],
        [2, 3, 4, 20, 50, 11],
        ["spline", 4, "number", "spline", 3, 6],
        ["spline", *range(150, 157)],
        [900],
        [400, 4, 2000],
        ["spline", 500, "number", 3, "spline", 301],
    ],
    ids=str,
)
def test_every_product(kinds, n, sort, replaced):
    rng = np.random.default_rng(0)
    blocks = random_blocks(kinds, n, rng)
    matrix = ModelMatrix(blocks, n, sort=sort)
    x = dense(blocks, n)[matrix.arranged(np.arange(n))]
    x[:, 0] = rng.normal(size=n) if replaced else x[:, 0]
    matrix = matrix.replacing(0, x[:, 0]) if replaced else matrix
    b, v, groups = rng.normal(size=x.shape[1]), rng.normal(size=n), rng.integers(0, 5, n)
    a = np.cov(rng.normal(size=(len(b), 99))).reshape(len(b), len(b))
    for found, exact in [
        (matrix.dot(b, v), x @ b + v),
        (matrix.transposed_dot(v), v @ x),
        (matrix.gram(v), x.T * v @ x),
        (matrix.quadratic_forms(a), (x @ a * x).sum(axis=1)),
        (matrix.group_sums(v, groups, 5), np.eye(5)[groups].T * v @ x),
        (matrix.dense(), x),
        (matrix.restored(matrix.arranged(v)), v),
    ]:
        assert_allclose(found, exact, atol=1e-11 * np.abs(exact).max())


def test_the_cubic_regression_spline_is_the_natural_one():
    knots, heights = np.array([0, 0.1, 0.5, 2, 2.2, 5.0]), np.array([1, -1, 2, 0, 3, 1.0])
    basis = cubic_regression(knots)
    natural = interpolate.CubicSpline(knots, heights, bc_type="natural")
    x = np.linspace(-2, 8, 401)
    inside = np.clip(x, 0, 5)
    exact = natural(inside) + natural(inside, 1) * (x - inside)
    assert_allclose(basis.splines.dense(x) @ basis.combination @ heights, exact, atol=1e-10)

    roughness = integrate.quad(lambda x: natural(x, 2) ** 2, 0, 5, points=knots)[0]
    # The penalty is taken on a range of length one.
    assert basis.eigenvalues @ (heights @ basis.axes) ** 2 == pytest.approx(roughness * 5**3)
