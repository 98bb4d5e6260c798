"""Sections 2 to 4: the ideal iterations, and the identities behind them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rqn.ideal
from tests.claims.support import rates
from tests.claims.support.algebra import (
    close,
    close_derivatives,
    inverse,
    jacobian,
    working,
)
from tests.claims.support.evidence import digits, examples, reached
from tests.claims.support.geometry import Geometry, kinds
from tests.claims.support.planted import Planted, planted, seeds
from tests.claims.support.runs import errors


class System:
    """F = 0 and G = 0: the first m and the other rows of a planted map with a regular zero."""

    def __init__(self, n, m, seed):
        self.map, self.m = Planted(n, n, seed=seed), m

    def __repr__(self):
        return f"System({self.map.n}, {self.m}, {self.map.seed})"

    def ideal(self):
        """A*, B*, and the right inverses that make up the inverse of the Jacobian."""
        rows = self.map.jacobian(self.map.solution)
        return *np.vsplit(rows, [self.m]), *np.hsplit(inverse(rows), [self.m])

    def right_inverses(self, tilt_a, tilt_b):
        """Any right inverse is the ideal one plus columns from the null space."""
        _, _, a, b = self.ideal()
        mixing = self.map.random(b.shape[1], self.m, stream=1)
        return a + b @ mixing * tilt_a, b + a @ mixing.T * tilt_b

    def orbit(self, iteration, x, inverses, steps):
        functions = (lambda x: self.map.c(x)[: self.m]), (lambda x: self.map.c(x)[self.m :])
        return iteration(*functions, x, *inverses, steps=steps, digits=digits())

    def has_zero_derivative(self, iteration, inverses):
        slope = jacobian(lambda x: self.orbit(iteration, x, inverses, 1)[1], self.map.solution)
        return close_derivatives(slope, slope * 0)

    def converges_quadratically(self, iteration, inverses):
        points = self.orbit(iteration, self.map.start(1e-2), inverses, 6)
        return rates.has_order(errors(self.map, points), 2)

    def some_basis(self):
        """Of the null space of A*."""
        order = self.map.n - self.m
        return self.ideal()[3] @ self.map.random(order, order, stream=2)


systems = st.builds(System, st.integers(3, 4), st.integers(1, 2), seeds)
tilts = st.sampled_from([(0, 0), (1, 0), (0, 1), (1, 1), (1e-9, 0), (0, 1e-9)])


def is_zero(matrix):
    return close(matrix, matrix * 0)


@pytest.mark.claim("gilbert1989", "Proposition 2.1", digits=100, reaches=["all true", "all false"])
@examples(15)
@given(systems, tilts)
def test_when_the_ideal_newton_map_has_zero_derivative(system, tilt):
    """At a regular solution, ξ₁′ = 0, R(A⁻) = N(B) with R(B⁻) = N(A), and (2.9)–(2.10) all agree.

    ξ₁ is `rqn.ideal.newton`, differentiated by differences. If they hold it is quadratic.
    """
    (a, b, _, _), inverses = system.ideal(), system.right_inverses(*tilt)
    basis, other = system.some_basis(), system.right_inverses(-3, 0)[0]
    solver = basis @ inverse(b @ basis)
    first = system.has_zero_derivative(rqn.ideal.newton, inverses)
    second = is_zero(b @ inverses[0]) and is_zero(a @ inverses[1])
    third = close(inverses[0], other - solver @ b @ other) and close(inverses[1], solver)
    assert first == second == third
    assert not first or system.converges_quadratically(rqn.ideal.newton, inverses)
    reached("all true" if first else "all false")


@pytest.mark.claim(
    "gilbert1989", "Proposition 2.2", digits=100, reaches=["true with any A⁻", "all false"]
)
@examples(20)
@given(systems, tilts)
def test_when_the_decoupling_map_has_zero_derivative(system, tilt):
    """At a regular solution, ξ₂′ = 0, R(B⁻) = N(A) and B⁻ = Z⁻(BZ⁻)⁻¹ all agree, whatever A⁻."""
    (a, b, _, _), inverses = system.ideal(), system.right_inverses(*tilt)
    basis = system.some_basis()
    first = system.has_zero_derivative(rqn.ideal.decoupling, inverses)
    assert first == is_zero(a @ inverses[1]) == close(inverses[1], basis @ inverse(b @ basis))
    assert not first or system.converges_quadratically(rqn.ideal.decoupling, inverses)
    reached("true with any A⁻", when=first and tilt[0] != 0)
    reached("all false", when=not first)


@pytest.mark.claim("gilbert1989", "Proposition 2.1", "Proposition 2.2", role="control", digits=100)
@examples(4)
@given(systems)
def test_slightly_tilted_right_inverses_converge_only_linearly(system):
    """With R(B⁻) off N(A) by 1e-5, and A⁻ tilted too, neither iteration is quadratic."""
    inverses = system.right_inverses(1e-5, 1e-5)
    assert not system.converges_quadratically(rqn.ideal.newton, inverses)
    assert not system.converges_quadratically(rqn.ideal.decoupling, inverses)


@pytest.mark.claim("gilbert1989", "Proposition 3.1", digits=30)
@examples(15)
@given(planted(equalities=(1, 3)), kinds)
def test_the_change_of_coordinates(problem, kind):
    """Each decomposition's Z is the one matrix with ZA⁻ = 0 and ZZ⁻ = I, and A⁻A + Z⁻Z = I."""
    geometry, x = Geometry(problem, kind), problem.start(3)
    frame, view = geometry.at(x, problem.jacobian(x)), geometry(x)
    identity, m = working(np.eye(problem.n)), problem.m
    z = np.array([frame.coordinates(unit) for unit in identity]).T
    assert is_zero(z @ view.right_inverse)
    assert close(z @ view.basis, identity[m:, m:])
    assert close(z, view.coordinates)
    assert close(view.right_inverse @ view.jacobian + view.basis @ z, identity)


@pytest.mark.claim("gilbert1989", "(4.2)", digits=50)
@examples(10)
@given(planted(), kinds)
def test_the_derivative_of_the_reduced_gradient(problem, kind):
    """g′(x*) = Z⁻ᵀL* for any smooth basis, by differences. ∇²f in place of L* does not fit."""
    geometry = Geometry(problem, kind)
    view = geometry(problem.solution)
    measured = jacobian(lambda x: geometry(x).g, view.x)
    assert close_derivatives(measured, view.basis.T @ problem.solution_hessian)
    assert not close_derivatives(measured, view.basis.T @ problem.hessian(view.x))


def ideal_method_is_quadratic(problem, kind, factor):
    geometry = Geometry(problem, kind)
    view, reduced = geometry.at_solution()
    inverses = view.right_inverse, view.basis @ inverse(reduced * factor)
    functions = problem.c, lambda x: geometry(x).g
    points = rqn.ideal.decoupling(*functions, problem.start(1e-4), *inverses, digits=digits())
    return rates.has_order(errors(problem, points), 2)


@pytest.mark.claim("gilbert1989", "Lemma 4.1", digits=150)
@examples(8)
@given(planted(), kinds)
def test_the_ideal_reduced_method_is_quadratic(problem, kind):
    """Under assumptions A and B, (4.5)–(4.6) has ‖x_{k+1} − x*‖ = O(‖x_k − x*‖²)."""
    assert ideal_method_is_quadratic(problem, kind, 1)


@pytest.mark.claim("gilbert1989", "Lemma 4.1", role="control", digits=150)
@examples(4)
@given(planted(), kinds)
def test_a_slightly_wrong_matrix_is_not_quadratic(problem, kind):
    """G = (1 + 1e-6) G* leaves a linear term."""
    assert not ideal_method_is_quadratic(problem, kind, 1 + 1e-6)
