"""Random programs: the tape against NumPy, against differences, and balls against many digits."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from mpmath import mp

from rqn._arithmetic import MULTIPRECISION
from rqn._arithmetic.dense import flint_precision
from rqn._tape import Differentiated
from rqn._tape.function import trace
from rqn._tape.numbers import FLOATS
from rqn._tape.sweep import Sweep
from tests.unit.tape.programs import STEPS, N, program

programs = st.tuples(
    st.lists(st.sampled_from(list(STEPS)), min_size=2, max_size=4), st.integers(0, 999)
)
WEIGHTS = np.arange(1.0, N + 1)


def point(seed):
    return np.random.default_rng([seed, 1]).normal(size=N)


def check_values(function, x):
    assert Sweep(trace(function, x, FLOATS), x, FLOATS).outputs == pytest.approx(
        function(x), rel=1e-9
    )


def check_derivatives(function, x):
    """Along a direction, by differences of the tape's values. Then float64 against that."""
    traced, direction = Differentiated(function, own_values=False), point(5)
    with mp.workdps(60):
        exact, h = MULTIPRECISION.array(x), mp.mpf(10) ** -15
        before, after = (traced.values(exact + direction * h * side) for side in (-1, 1))
        here, jacobian, hessian = (
            traced.values(exact),
            traced.jacobian(exact),
            traced.hessian(exact, WEIGHTS),
        )
        assert max(abs(jacobian @ direction - (after - before) / (2 * h))) < 1e-22
        bend = (after - 2 * here + before) @ WEIGHTS / h**2
        assert abs(direction @ hessian @ direction - bend) < 1e-20
    for ours, right in ((traced.jacobian(x), jacobian), (traced.hessian(x, WEIGHTS), hessian)):
        assert ours.toarray() == pytest.approx(right.astype(float), rel=1e-7, abs=1e-9)


def check_balls(function, x):
    """The enclosures on a box hold the values at one of its corners."""
    flint = pytest.importorskip("flint")
    from rqn._certificate.model import _Function
    from rqn._model.functions import UserFunction

    with mp.workdps(30), flint_precision(flint):
        on = _Function(UserFunction("f", function)).on(np.array([flint.arb(c, 1e-12) for c in x]))
        enclosures = on.values, on.jacobian(), on.hessian(WEIGHTS)
    traced = Differentiated(function, own_values=False)
    with mp.workdps(300), flint_precision(flint):
        corner = MULTIPRECISION.array(x) + 9e-13
        exact = traced.values(corner), traced.jacobian(corner), traced.hessian(corner, WEIGHTS)
        for balls, numbers in zip(enclosures, exact, strict=True):
            for ball, number in zip(balls.flat, numbers.flat, strict=True):
                assert ball.overlaps(flint.arb(number, 1e-250))
                assert ball.rad() < 1e-3


CHECKS = (check_values, check_derivatives, check_balls)


@pytest.fixture(autouse=True)
def _muted():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("name", STEPS)
def test_each_step(name, check):
    check(program([name], 0), point(0))


@pytest.mark.parametrize(("check", "count"), list(zip(CHECKS, (300, 40, 15), strict=True)))
def test_random_programs(check, count):
    @settings(max_examples=count, derandomize=True, deadline=None, database=None)
    @given(programs)
    def run(drawn):
        function, x = program(*drawn), point(drawn[1])
        assume(np.isfinite(function(x)).all())
        check(function, x)

    run()


def test_a_tape_is_replaced_where_a_branch_changes():
    function = program(["looping", "masked", "sorting", "interp", "solve"], 3)
    traced = Differentiated(function, own_values=False)
    for seed in range(10):
        assert traced.values(point(seed)) == pytest.approx(function(point(seed)))
