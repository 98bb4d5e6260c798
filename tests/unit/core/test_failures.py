"""Limits on a run, and what a failure says of itself."""

import time

import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    rosen,
    rosen_der,
    rosen_hess,
)

import rqn
from rqn import Status

START = [-1.2, 1, -1.2]


@pytest.mark.parametrize("method", ["auto", "pls-rst", "nlpql"])
@pytest.mark.parametrize("name", ["maxfev", "maxfun"])
@pytest.mark.parametrize("most", [1, 3, 40, 100])
def test_a_limit_on_calls_is_kept(method, name, most):
    values = []

    def fun(x):
        values.append(rosen(x))
        return values[-1]

    result = rqn.minimize(fun, START, method=method, options={name: most})
    assert result.status is Status.EVALUATION_LIMIT
    assert "maxfev" in result.message
    assert result.nfev == len(values) <= most
    assert result.fun == rosen(result.x) <= (rosen(START) if most < 100 else 20)


def test_a_limit_on_time_returns_the_best_point(monkeypatch):
    clock = iter(range(10**6))
    for module in ("_frontend.minimize", "_model.statement"):
        monkeypatch.setattr(__import__(f"rqn.{module}", fromlist="_"), "monotonic", clock.__next__)
    result = rqn.minimize(rosen, START, jac=rosen_der, options={"maxtime": 30, "history": True})
    assert result.status is Status.TIME_LIMIT
    assert result.fun == min(record.fun for record in result.history) < rosen(START)


def test_the_clock_is_the_real_one():
    result = rqn.minimize(lambda x: time.sleep(0.01) or rosen(x), START, options={"maxtime": 0.02})
    assert result.status is Status.TIME_LIMIT


@pytest.mark.parametrize(
    "options",
    [
        {"maxfev": 0},
        {"maxtime": -1},
        {"workers": 0},
        {"eps": "a"},
        {"finite_diff_rel_step": [1, 2]},
    ],
)
def test_a_bad_limit_or_step_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        rqn.minimize(rosen, START, options=options)


def test_a_wrong_gradient_is_named():
    result = rqn.minimize(rosen, START, jac=lambda x: rosen_der(x) + np.array([0, 30, 0]))
    assert result.status is Status.STALLED
    assert "entry 1 of the gradient jac" in result.message
    assert "where tol is 1.5e-08" in result.message


def test_a_curved_kink_is_no_success_and_is_named():
    result = rqn.minimize(lambda x: x[0] + x[1] + 100 * abs(x @ x - 1), [-1.2, 1])
    assert result.status is Status.STALLED
    assert "kink or a jump in fun" in result.message


def test_noise_is_named():
    def noisy(x):
        return rosen(x) + 1e-3 * np.random.default_rng(x.view(np.uint32)).normal()

    result = rqn.minimize(noisy, START, jac=rosen_der, method="nlpql")
    assert result.status is Status.STALLED
    assert "noise of about 0.00" in result.message


def test_an_infeasible_run_returns_its_least_violation_and_names_the_rows():
    rows = LinearConstraint([[100, 0], [1, 0], [0, 1]], [100, -np.inf, 0], [np.inf, 0, 1])
    result = rqn.minimize(lambda x: x @ x, [5, 5], constraints=rows, options={"history": True})
    assert result.status is Status.INFEASIBLE
    assert result.constr_violation == min(record.constr_violation for record in result.history)
    assert result.constr_violation == pytest.approx(1, abs=0.01)
    assert "in entry 1 of constraints[0]" in result.message


def test_a_wrong_hessian_is_dropped_with_a_warning():
    with pytest.warns(OptimizeWarning, match="hess disagrees") as caught:
        result = rqn.minimize(rosen, START, jac=rosen_der, hess=lambda x: 3 * rosen_hess(x))
    assert result.success
    assert [warning.filename for warning in caught] == [__file__]


def test_a_right_one_is_kept_beside_a_differenced_jacobian(recwarn):
    ball = NonlinearConstraint(
        lambda x: x @ x - 1e6, -np.inf, 0, hess=lambda x, v: 2 * v * np.eye(2)
    )
    assert rqn.minimize(np.sum, [1, 1], jac=np.ones_like, constraints=ball).success
    assert not recwarn


@pytest.mark.parametrize(
    "row",
    [
        LinearConstraint([1], -np.inf, 1, keep_feasible=True),
        NonlinearConstraint(np.sum, -np.inf, 1, keep_feasible=True),
    ],
)
def test_keep_feasible_is_honoured_or_refused(row):
    def fun(x):
        assert x[0] <= 1
        return -3 * x[0] - (1 - x[0]) ** 0.5

    with pytest.raises(ValueError, match=r"keep_feasible of constraints\[0\].*'fsqp'"):
        rqn.minimize(fun, [0.5], constraints=row)
    assert rqn.minimize(fun, [0.5], constraints=row, method="fsqp").x == pytest.approx([35 / 36])
    box = Bounds(-np.inf, 1, keep_feasible=True)
    assert rqn.minimize(fun, [0.5], bounds=box).x == pytest.approx([35 / 36])
    with pytest.raises(ValueError, match="keep_feasible of bounds"):
        rqn.minimize(fun, [0.5], bounds=box, method="polak-tits")


@pytest.mark.parametrize("x0", [[0, 1], [1, 1]])
def test_a_complex_row_is_to_be_split(x0):
    row = {"type": "eq", "fun": lambda x: x[1] * np.exp(1j * x[0]) - 0.9}
    with pytest.raises(TypeError, match=r"constraints\[0\] returns complex.*Split"):
        rqn.minimize(lambda x: x @ x, x0, constraints=row)
