from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from rqn._arithmetic import FLOAT64, SingularMatrix, matmul, norm, working_precision


def random(arithmetic, *shape):
    return arithmetic.array(np.random.default_rng(sum(shape)).normal(size=shape))


def assert_equal_to_rounding(arithmetic, computed, expected):
    assert computed.shape == expected.shape
    assert norm(computed - expected, np.inf) <= 1e3 * arithmetic.eps


@pytest.mark.parametrize("order", [0, 1, 6])
@pytest.mark.parametrize("columns", [(), (3,)])
@pytest.mark.parametrize("transposed", [False, True])
def test_lu_solves(arithmetic, order, columns, transposed):
    matrix, right = random(arithmetic, order, order), random(arithmetic, order, *columns)
    solution = arithmetic.lu(matrix).solve(right, transposed)
    assert_equal_to_rounding(
        arithmetic, matmul(matrix.T if transposed else matrix, solution), right
    )


@pytest.mark.parametrize("shape", [(4, 0), (5, 1), (6, 3), (3, 3)])
def test_qr_factors_are_those_of_lapack(arithmetic, shape):
    matrix = random(arithmetic, *shape)
    factor = arithmetic.qr(matrix)
    q = factor.apply(arithmetic.eye(shape[0]))
    assert_equal_to_rounding(arithmetic, matmul(q[:, : shape[1]], factor.r), matrix)
    assert_equal_to_rounding(arithmetic, factor.apply(q, True), arithmetic.eye(shape[0]))
    reference = FLOAT64.qr(matrix.astype(float)).apply(np.eye(shape[0]))
    np.testing.assert_allclose(q.astype(float), reference, atol=1e-13)


def test_cholesky_and_eigenvalues(arithmetic):
    root = random(arithmetic, 5, 5)
    matrix = matmul(root, root.T) + arithmetic.eye(5)
    lower = arithmetic.cholesky(matrix)
    assert_equal_to_rounding(arithmetic, matmul(lower, lower.T), matrix)
    assert_equal_to_rounding(
        arithmetic, arithmetic.solve_triangular(lower, matrix, lower=True), lower.T
    )
    values, vectors = arithmetic.eigh(matrix)
    assert list(values) == sorted(values)
    assert_equal_to_rounding(arithmetic, matmul(vectors * values, vectors.T), matrix)


@pytest.mark.parametrize("entries", [[[1, 2], [2, 4]], [[np.nan, 0], [0, 1]]])
@pytest.mark.parametrize("factorisation", ["lu", "cholesky"])
def test_breakdown_is_reported(arithmetic, entries, factorisation):
    with pytest.raises(SingularMatrix):
        getattr(arithmetic, factorisation)(arithmetic.array(entries))


@pytest.mark.parametrize("order", [1, 2, np.inf])
def test_norms(arithmetic, order):
    assert norm(arithmetic.array([3, -4]), order) == {1: 7, 2: 5, np.inf: 4}[order]
    assert norm(arithmetic.zeros(0), order) == 0
    assert not arithmetic.isfinite(norm(arithmetic.array([1, np.nan, 2]), order))


def test_values_off_the_real_line_are_nan(arithmetic):
    assert not arithmetic.isfinite(arithmetic.sqrt(arithmetic.number(-1)))
    assert not arithmetic.isfinite(arithmetic.array([1, 2j]))
    assert arithmetic.number(2 + 0j) == 2


@pytest.mark.parametrize("tenth", ["0.1", Fraction(1, 10), Decimal("0.1")])
def test_exact_input_is_rounded_once(arithmetic, tenth):
    assert arithmetic.array([tenth])[0] == arithmetic.number(1) / 10


def test_precision_is_restored_after_an_exception():
    before = mpmath.mp.prec
    with pytest.raises(KeyError), working_precision(80):
        raise KeyError
    assert mpmath.mp.prec == before


@pytest.mark.parametrize("extreme", [1, 1e-300, np.nan])
def test_products_with_constant_vectors(arithmetic, extreme):
    generator = np.random.default_rng(0)
    constants, vector = generator.normal(size=(3, 40)), generator.normal(size=40)
    constants[1, 2] *= extreme
    weights = np.array([0.5, -2, 0])
    given = list(arithmetic.array(constants)), arithmetic.array(vector)
    combined = arithmetic.add_combination(given[1], given[0], arithmetic.array(weights))
    dots = arithmetic.dots(*given)
    with np.errstate(invalid="ignore"):  # mpmath 1.3 converts its NaN by dividing ∞ by ∞
        combined, dots = combined.astype(float), dots.astype(float)
    assert combined == pytest.approx(vector + weights @ constants, nan_ok=True)
    assert dots == pytest.approx(constants @ vector, nan_ok=True)
