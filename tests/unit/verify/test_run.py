"""What `rqn.verify` makes of a stranger's solver, and what it writes."""

import json
import os
import re
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp

import rqn
from rqn._commands import main
from rqn.verify import checks, strategies

verify = partial(rqn.verify.run, examples=3)


def steepest_descent(fun, x0, jac):
    x = x0
    for _ in range(500):
        x = x - jac(x) / 6
    return x


def bfgs(show):
    def solve(fun, x0, jac, callback):
        x, inverse = x0, np.eye(len(x0))
        for _ in range(200):
            show(callback, x, inverse)
            step = -inverse @ jac(x)
            while fun(x + step) > fun(x) + 1e-4 * jac(x) @ step and step.any():
                step = step / 2
            change = jac(x + step) - jac(x)
            if (curvature := change @ step) > 0:
                left = np.eye(len(x)) - np.outer(step, change) / curvature
                inverse = left @ inverse @ left.T + np.outer(step, step) / curvature
            x = x + step
        return {"x": x}

    return solve


def taken(solver):
    problems = verify(solver, "converges", examples=1).problems
    return [kind for kind, summary in problems.items() if summary.startswith("taken")]


@pytest.mark.parametrize(
    ("solver", "kinds"),
    [
        (steepest_descent, ["no constraints"]),
        (partial(scipy.optimize.minimize, method="BFGS"), ["no constraints"]),
        (partial(scipy.optimize.minimize, method="L-BFGS-B"), ["no constraints", "bounds"]),
        (partial(rqn.minimize, method="pls"), ["equalities", "no constraints"]),
        (partial(rqn.minimize, method="ssle"), ["inequalities", "no constraints", "bounds"]),
        ("slsqp", ["equalities", "inequalities", "no constraints", "all three together", "bounds"]),
    ],
    ids=["signature", "ignores all", "ignores rows", "raises", "needs a feasible start", "all"],
)
def test_the_kinds_that_a_solver_takes_are_found(solver, kinds):
    assert taken(solver) == kinds


def test_without_a_callback_the_gradients_give_the_iterates():
    report = verify(steepest_descent, ["superlinear", "honest", "positive-definite"])
    assert report["superlinear"].verdict == "fails"
    assert "from its gradients" in report.problems["no constraints"]
    assert report["honest"].verdict == report["positive-definite"].verdict == "not applicable"
    assert "hess=" in report["positive-definite"].evidence


def test_a_rejected_trial_at_which_the_gradient_was_asked_for_is_no_failure():
    def wolfe(fun, x0, jac):
        return scipy.optimize.minimize(fun, x0, jac=jac, method="BFGS").x

    finding = verify(wolfe, "descent", examples=10)["descent"]
    assert finding.verdict == "undecided"
    assert "may be a rejected trial" in finding.evidence


def test_a_solver_that_shows_no_iterates():
    def simplex(fun, x0):
        return scipy.optimize.minimize(fun, x0, method="Nelder-Mead", tol=1e-10)

    report = verify(simplex, ["converges", "descent"])
    assert (report["converges"].verdict, report["descent"].verdict) == ("holds", "not applicable")


@pytest.mark.parametrize(
    "show",
    [
        lambda callback, x, h: callback(x, hess_inv=h),
        lambda callback, x, h: callback(x, {"hess": np.linalg.inv(h)}),
        lambda callback, x, h: callback(scipy.optimize.OptimizeResult(x=x, hess_inv=h)),
        lambda callback, x, h: callback(intermediate_result={"x": list(x), "hess_inv": h.tolist()}),
    ],
    ids=["keyword", "state", "result", "intermediate_result"],
)
def test_each_way_to_show_the_matrices(show):
    report = verify(bfgs(show), ["dennis-more", "positive-definite"], examples=2)
    report.require("dennis-more", "positive-definite")
    assert any("∇²L" in example.note for example in report["dennis-more"].examples)


def raises():
    raise ZeroDivisionError("oh")


@pytest.mark.parametrize(
    ("mishap", "verdict", "words"),
    [
        (raises, "fails", "ZeroDivisionError: oh"),
        (partial(sys.exit, 3), "fails", "SystemExit"),
        (partial(os._exit, 3), "fails", "exit code 3"),
        (lambda: all(iter(lambda: True, 0)), "undecided", "of CPU time"),
        (partial(time.sleep, 600), "undecided", "wall clock"),
    ],
    ids=["raises", "exits", "crashes", "spins", "sleeps"],
)
def test_a_mishap_costs_one_example(mishap, verdict, words):
    def solve(fun, x0, jac):
        if np.linalg.norm(x0) > 7:
            mishap()
        return scipy.optimize.minimize(fun, x0, jac=jac, tol=1e-8)

    finding = verify(solve, "converges", time_limit=0.5, wall_limit=3, examples=4)["converges"]
    assert finding.verdict == verdict
    assert words in finding.evidence
    assert {example.verdict for example in finding.examples} == {"holds", verdict}


def test_a_solver_that_never_answers():
    report = verify(lambda fun, x0, **keywords: raises())
    assert report["converges"].verdict == "fails"
    assert report["superlinear"].verdict == "undecided"
    assert "ZeroDivisionError" in report["superlinear"].evidence


def test_a_failure_is_shrunk_and_the_report_does_not_depend_on_the_workers():
    one, two = (verify("slsqp", "feasible", seed=1, workers=workers) for workers in (1, 2))
    assert one["feasible"] == two["feasible"]
    first = next(each for each in one["feasible"].examples if each.verdict == "fails")
    assert len(eval(one["feasible"].counterexample).x0) == 2 < len(eval(first.problem).x0)


@pytest.fixture(scope="module")
def report():
    return verify("pls", ["converges", "quadratic"])


def test_require(report):
    report.require("converges")
    with pytest.raises(AssertionError, match=r"(?s)quadratic: fails.*rqn.problems.planted\("):
        report.require()
    with pytest.raises(ValueError, match="descent was not tested"):
        report.require("descent")
    with pytest.raises(ValueError, match="not 'fast'"):
        report.require("fast")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"claims": ["superlinar"]}, "claims must be some of converges, "),
        ({"claims": []}, "claims must be"),
        ({"examples": 0}, "examples must be"),
        ({"seed": 0.5}, "seed must be"),
        ({"digits": 5}, "digits must be"),
        ({"hessians": "exact"}, "hessians must be"),
        ({"time_limit": 0}, "time_limit must be"),
        ({"solver": "newton"}, "Unknown solver"),
        ({"solver": lambda fun, x0, grad: x0}, "is called as .* 'grad'"),
        ({"solver": lambda fun, x0: (x0, 0)}, "must return x or a result"),
        ({"solver": ["pls"]}, "must be a name or a callable"),
    ],
)
def test_bad_input_is_named(arguments, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        rqn.verify.run(**{"solver": "pls", **arguments})


MINE = """
import scipy.optimize

def solve(fun, x0, jac, callback):
    options = {"gtol": 0}
    result = scipy.optimize.minimize(fun, x0, jac=jac, callback=callback, options=options)
    return {"x": result.x, "message": "<script>"}
"""


def test_the_command(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(MINE)
    out = tmp_path / "out"
    command = ["verify", f"<a&b_$>={tmp_path}/mine.py:solve", "--examples=2", f"--out={out}"]
    assert main([*command, "--claims", "converges", "--require", "superlinear"]) == 0
    assert main([*command, "--claims", "converges", "--require", "quadratic"]) == 1
    assert "quadratic: fails" in capsys.readouterr().out
    page = (out / "verify.html").read_text(encoding="utf-8")
    assert "&lt;a&amp;b_$&gt;" in page
    assert "data:image/svg+xml" in page
    assert not re.search("<script|https?:", page)
    assert r"a\&b\_\$" in (out / "verify.tex").read_text(encoding="utf-8")
    claims = json.loads((out / "verify.json").read_bytes())["claims"]
    assert [each["verdict"] for each in claims.values()] == ["holds", "fails"]


def test_the_command_replaces_no_file_of_the_users(tmp_path, capsys):
    (tmp_path / "verify.tex").write_text("mine")
    with pytest.raises(SystemExit, match="2"):
        main(["verify", "slsqp", f"--out={tmp_path}"])
    assert "--out" in capsys.readouterr().err
    assert (tmp_path / "verify.tex").read_text() == "mine"


def test_import_rqn_loads_no_extra_until_it_is_used():
    code = (
        "import rqn, sys; assert 'pebble' not in sys.modules; rqn.verify.run; "
        "assert not {'hypothesis', 'matplotlib'} & sys.modules.keys(); rqn.verify.strategies"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.data(), st.sampled_from([{}, {"n": 2}, {"bounds": st.integers(0, 2), "origin": True}]))
def test_the_strategy_gives_problems_whose_solution_passes_the_checker(data, parameters):
    problem = data.draw(strategies.planted(**parameters))
    v = [problem.multipliers] * len(problem.constraints)
    v += [problem.bound_multipliers] * (problem.bounds is not None)
    assert len(problem.x0) == parameters.get("n", len(problem.x0))
    assert checks.is_kuhn_tucker(problem, problem.solution, v, 1e-12)
    assert not checks.is_kuhn_tucker(problem, problem.solution + 1e-3, v)


@pytest.mark.parametrize(
    ("slope", "x", "v", "expected"),
    [(1, 0, -1, True), (-1, 0, 1, False), (1, 1, -1, False), (0, -1, 0, False), (1, 0, -2, False)],
    ids=["right", "sign", "complementarity", "violation", "stationarity"],
)
def test_each_kuhn_tucker_condition_is_checked(slope, x, v, expected):
    row = {"type": "ineq", "fun": lambda x: x[0], "jac": lambda x: [1]}
    problem = rqn.problems.Problem("", sum, [1], lambda x: [slope], constraints=row)
    assert checks.is_kuhn_tucker(problem, [x], [[v]]) is expected


@pytest.mark.parametrize("number", [float, mp.mpf])
def test_positive_definite(number):
    def check(*rows):
        return checks.is_positive_definite([list(map(number, row)) for row in rows])

    assert check([2, 1], [1, 2])
    assert not check([1, 2], [2, 1])
    assert not check([2, 0], [1, 2])
    assert not check([1, 0], [0, 0])
    assert not check([1, 0], [0, np.nan])
