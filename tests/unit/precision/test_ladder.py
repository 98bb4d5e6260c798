"""The default solver's way to many digits: float64, and then Newton's method."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp, mpf

import rqn
from rqn._arithmetic import FLOAT64, dense
from rqn._frontend.selection import find_method
from rqn._ladder import climb
from rqn._methods.contract import Iterate, SolverStep
from rqn._status import Status, Stop
from tests.benchmarks.packing import packing

TINY = Fraction(1, 10**30)
UNITS = [Fraction(1, 10**12), 1, 10**12]


def inequality(fun):
    return {"type": "ineq", "fun": fun}


def error(x, expected):
    with mp.workdps(300):
        return max(abs(a - mp.convert(b)) for a, b in zip(x, expected, strict=True))


def climbed(fun, x0, digits=60, **arguments):
    """A run that Newton's method must finish."""
    result = rqn.minimize(fun, x0, digits=digits, options={"history": True}, **arguments)
    assert result.success
    assert result.history[-1].step == SolverStep("newton")
    return result


@pytest.fixture
def scripted(monkeypatch):
    """Runs the ladder on a solver that in float64 goes to `end`, and in mpmath gives up."""

    def run(fun, x0, end, passes=True, digits=80, **arguments):
        def solve(problem, _options):
            yield Iterate(problem.start, problem.multipliers(), optimal=False)
            if problem.arithmetic is FLOAT64:
                point = problem.at(np.array(end, dtype=float))
                yield Iterate(point, problem.multipliers(), optimal=passes)
            raise Stop(Status.STALLED)

        method = replace(find_method("auto"), run=lambda *both: climb(solve, *both))
        monkeypatch.setattr("rqn._frontend.minimize.find_method", lambda _: method)
        return rqn.minimize(fun, x0, digits=digits, **arguments)

    return run


@pytest.mark.parametrize("name", ["HS30", "HS43", "HS100", "HS78"])
def test_a_thousand_digits_take_few_more_iterations(name):
    arguments = rqn.problems.get(name).arguments()
    result = climbed(digits=1000, **arguments)
    assert result.nit <= rqn.minimize(**arguments).nit + 15
    assert max(result.optimality, result.constr_violation) < mpf(10) ** -990


def test_it_needs_no_flint(monkeypatch):
    monkeypatch.setattr(dense, "find_flint", lambda: None)
    assert climbed(**rqn.problems.get("HS113").arguments()).optimality < 1e-55


def test_functions_get_mpf_within_the_bounds_and_are_counted():
    seen = []

    def fun(x):
        seen.append(x)
        return x[0] - x[1] + (x[2] - x[0]) ** 2

    # Rounding to float64 moves both of these outwards.
    low, high = Fraction(1, 3), Fraction(1, 10)
    options = {"check_precision": False}
    bounds = [(low, 1), (0, high), (0, 1)]
    result = rqn.minimize(fun, [1, 0, 1], bounds=bounds, digits=60, options=options)
    assert result.success
    assert error(result.x, [low, high, low]) < 1e-58
    assert all(isinstance(value, mpf) for x in seen for value in x)
    assert all(x[0] >= result.x[0] and 0 <= x[1] <= result.x[1] and x[2] <= 1 for x in seen)
    assert result.nfev == len(seen)


def test_a_symmetric_packing_whose_spare_contacts_block_each_other():
    arguments, line = packing(9), [0.02, 0.5, 0.98]
    arguments["x0"] = [*np.repeat(line, 3), *np.tile(line, 3), 0]
    result = climbed(digits=30, **arguments)
    assert abs(result.fun + 0.25) < 1e-29


def test_a_packing_with_a_loose_point():
    arguments = packing(7)
    arguments["x0"] = [0, 0.53, 0, 0.54, 1, 0.27, 0.9, 0, 0, 0.54, 0.53, 0.27, 1, 0.9, 0.2]
    result = climbed(digits=50, **arguments)
    with mp.workdps(60):
        assert abs(mp.sqrt(-result.fun) - 2 * (2 - mp.sqrt(3))) < 1e-48


@pytest.mark.parametrize(
    ("fun", "constraints", "least"),
    [
        (lambda x: (x[0] + 3 * x[1] - 1) ** 2, [], 0),
        (lambda x: (x[0] ** 2 + x[1] ** 2 - 2) ** 2, [], 0),
        (lambda x: x[0] / 3 + x[1] / 7, [lambda x: 7 * x[0] + 3 * x[1] - 21], 1),
        (lambda x: (x[0] ** 2 + x[1] ** 2) ** 2, [lambda x: x[0] ** 2 + x[1] ** 2 - 3], 9),
    ],
    ids=["valley", "curved valley", "face", "curved face"],
)
def test_solutions_that_are_not_isolated(fun, constraints, least):
    result = climbed(fun, [2, 1.3], constraints=[inequality(c) for c in constraints])
    assert abs(result.fun - least) < 1e-55


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("shift", [0, TINY, -TINY], ids=["weak", "barely active", "barely slack"])
def test_an_active_set_that_float64_cannot_tell(shift, copies):
    result = climbed(
        lambda x: (x[0] - 1 - shift) ** 2 + (x[1] - x[0]) ** 2,
        [0, 3],
        constraints=[inequality(lambda x: 1 - x[0] ** 2)] * copies,
    )
    assert error(result.x, [1 + min(shift, 0)] * 2) < 1e-58


@pytest.mark.parametrize("shifts", [(0, TINY), (TINY, 0)])
def test_the_tighter_of_two_rows_that_float64_takes_for_one(shifts):
    rows = [inequality(lambda x, shift=shift: 1 - x[0] - shift) for shift in shifts]
    result = climbed(lambda x: (x[0] - 2) ** 2 + (x[1] - x[0]) ** 2, [0, 3], constraints=rows)
    assert error(result.x, [1 - TINY] * 2) < 1e-58


def test_a_hilbert_matrix_that_float64_cannot_see():
    hilbert = np.array([[Fraction(1, i + j + 1) for j in range(14)] for i in range(14)])
    result = rqn.minimize(
        lambda x: (x - 1) @ hilbert @ (x - 1) / 2,
        np.zeros(14),
        jac=lambda x: (x - 1) @ hilbert,
        digits=60,
    )
    assert result.success
    assert error(result.x, [1] * 14) < 1e-20


@pytest.mark.parametrize(
    ("factor", "unit"), [("1e400", "1"), ("1e-400", "1"), ("1e800", "1e400")], ids=str
)
def test_values_beyond_float64(factor, unit):
    factor, unit = mpf(factor), mpf(unit)
    result = rqn.minimize(lambda x: factor * (x[0] / unit - 2) ** 2, [unit], digits=40)
    assert result.success
    assert abs(result.x[0] / unit - 2) < 1e-20


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: (x[0] - x[1]) ** 2 + (x[0] + x[1] - 2) ** 2 / 10**45,
        lambda x: np.cosh(x[0] - 1) + (x[1] - x[0]) ** 2 + 10**60,
    ],
    ids=["ill-conditioned", "large beside its changes"],
)
def test_polish_has_all_its_digits_where_the_guard_digits_are_too_few(fun):
    assert error(rqn.diagnostics.polish([1 + 1e-9, 1 + 1e-9], fun, digits=60).x, [1, 1]) < 1e-60


def test_a_faint_saddle_on_a_limit_without_a_multiplier_is_left():
    result = rqn.minimize(
        lambda x: (x[0] - x[1]) ** 2 - (x[0] + x[1]) ** 2 / 10**10,
        [1, -1],
        constraints=inequality(lambda x: [x[0] + x[1], 1 - x[0] - x[1]]),
        digits=40,
    )
    assert result.success
    assert error(result.x, [0.5, 0.5]) < 1e-20


def test_a_saddle_is_left_in_float64(monkeypatch):
    ends = iter([0, 1 + 1e-9])

    def solve(problem, _options):
        assert problem.arithmetic is FLOAT64
        yield Iterate(problem.start, problem.multipliers(), optimal=False)
        yield Iterate(
            problem.at(np.array([next(ends)], float)), problem.multipliers(), optimal=True
        )

    method = replace(find_method("auto"), run=lambda *both: climb(solve, *both))
    monkeypatch.setattr("rqn._frontend.minimize.find_method", lambda _: method)
    assert error(climbed(lambda x: (x[0] ** 2 - 1) ** 2, [2]).x, [1]) < 1e-58


def test_a_variable_that_only_differences_moved_has_no_tiny_size():
    """The size would hide that the row bends down along it."""
    rows = inequality(lambda x: [x[0] + x[1] ** 2 * (1 + TINY), x[1]])
    options = {"maxiter": 25}
    result = rqn.minimize(
        lambda x: x[0] + x[1] ** 2, [1, 0], constraints=rows, digits=80, options=options
    )
    assert not result.success


def test_a_start_that_is_the_solution_zero():
    assert error(climbed(lambda x: x @ x, [0, 0]).x, [0, 0]) < 1e-60


def test_the_papers_methods_do_not_climb():
    arguments = rqn.problems.get("HS43").arguments()
    result = rqn.minimize(**arguments, method="ssle", digits=40, options={"history": True})
    assert all(float(record.x[0]) != record.x[0] for record in result.history[1:])


@pytest.mark.parametrize("unit", UNITS)
@settings(max_examples=8)
@given(seed=st.integers(0, 999), scale=st.sampled_from(UNITS))
def test_planted_solutions_in_any_units(unit, seed, scale):
    rng = np.random.default_rng(seed)
    solution = np.array([Fraction(int(k), 7) for k in rng.integers(1, 20, 3)])
    normal, weights = rng.integers(1, 5, (2, 3)).astype(object)

    def fun(x):
        d = x / unit - solution
        return (d @ normal + d**2 @ weights + d[0] ** 4) * scale

    constraint = inequality(lambda x: (x / unit - solution) @ normal)
    x0 = (solution + rng.integers(1, 3, 3).astype(object)) * unit
    result = rqn.minimize(fun, x0, constraints=constraint, digits=60)
    assert result.success
    assert error(result.x, solution * unit) < 1e-30 * unit


@pytest.mark.parametrize("unit", UNITS)
class TestDoubts:
    """Only the ladder could claim success here, since the solver never does in mpmath."""

    @staticmethod
    def run(scripted, unit, fun, end, constraints=(), **keywords):
        constraints = [{"type": t, "fun": lambda x, c=c: c(x / unit)} for t, c in constraints]
        x0, end = [3 * unit, 2 * unit], [value * unit for value in end]
        return scripted(lambda x: fun(x / unit), x0, end, constraints=constraints, **keywords)

    def test_a_minimiser_passes_only_if_the_solver_passed_it(self, scripted, unit):
        def fun(y):
            return (y[0] - 1) ** 2 + np.sqrt(1 + (y[1] - 1) ** 2)

        result = self.run(scripted, unit, fun, [1 + 1e-8, 1 - 1e-8])
        assert result.success
        assert error(result.x, [unit, unit]) < 1e-75 * unit
        assert not self.run(scripted, unit, fun, [1, 1], passes=False).success

    @pytest.mark.parametrize(
        "fun",
        [
            lambda y: (y[0] - 1) ** 2 + (y[1] - 2) ** 2,
            lambda y: (y[0] - 1) ** 2 + y[1] * TINY,
            lambda y: (y[0] - y[1]) ** 2 + (y[0] + y[1]) * TINY,
            lambda y: (y[0] - 1) ** 2 - (y[1] - 1) ** 2,
            lambda y: (y[0] - 1) ** 2 - (y[1] - 1) ** 2 * TINY,
            lambda y: (y[0] - y[1]) ** 2 - (y[0] + y[1] - 2) ** 2 * TINY,
            lambda y: (y[0] - 1) * (y[1] - 1),
        ],
        ids=["far", "slope", "oblique slope", "saddle", "faint", "oblique faint", "product"],
    )
    def test_a_point_that_is_no_minimiser(self, scripted, unit, fun):
        assert not self.run(scripted, unit, fun, [1, 1]).success

    @pytest.mark.parametrize(
        "constraints",
        [
            [("ineq", lambda y: 1 - y[0])],
            [("eq", lambda y: y[0] - 1), ("eq", lambda y: y[0] - 1 - TINY)],
            [("ineq", lambda y: y[0] - 1), ("ineq", lambda y: 1 - y[0] - TINY)],
            [("ineq", lambda y: y[0] - 1 + (y[1] - 1) ** 2 * (1 + TINY))],
            [
                ("ineq", lambda y: y[0] - 1 + (y[1] - 1) ** 2 * (1 + TINY)),
                ("ineq", lambda y: y[1] - 1),
            ],
        ],
        ids=["wrong sign", "inconsistent", "infeasible", "bends down", "bends off a weak row"],
    )
    def test_constraints_that_do_not_hold_the_point(self, scripted, unit, constraints):
        result = self.run(scripted, unit, lambda y: y[0] + (y[1] - 1) ** 2, [1, 1], constraints)
        assert not result.success
