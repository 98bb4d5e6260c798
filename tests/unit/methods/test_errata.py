"""The faults of docs/errata.md that are not numbered results. Those are in tests/claims."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import rqn
import rqn.compare
from rqn import Status
from rqn.reproduce._gao2002 import optima
from rqn.reproduce._gilbert1997.runs import run as run_of_1997
from rqn.reproduce._report.printed import read_printed
from tests.unit.methods.runs import steps_of, steps_on

INTERVAL = NonlinearConstraint(lambda x: x**2 - 1, -np.inf, 0, lambda x: [2 * x])


def test_with_the_identity_as_first_matrix_criterion_5_2_forbids_nearly_all_updates():
    options = {"as_printed": True, "initial_inverse": 1, "maxiter": 300}
    result, steps = steps_on("gilbert1997-I", "as-powell-uc", {"n": 100}, **options)
    assert not result.success
    assert sum(step.skipped for step in steps) > 290


@pytest.mark.parametrize(
    ("table", "method", "printed_version"),
    [("5.5", "PLS", {"criterion": "printed"}), ("5.3", "AS-Powell", {"powell_update": "bfgs"})],
)
def test_the_tables_of_1997_need_two_departures_from_its_text(table, method, printed_version):
    printed = read_printed("gilbert1997", table)

    def exact(n, options):
        counts = run_of_1997(method, "I", "5.1", n, {"as_run": True, **options}).execute()
        return all(counts[column] == printed.value(str(n), column) for column in printed.columns)

    for n in (2, 5, 10, 20, 50):
        assert exact(n, {})
        assert not exact(n, printed_version)


def test_from_a_feasible_start_section_5_chooses_mu_zero():
    def updates(as_printed):
        problem = rqn.problems.get("gilbert1997-I", n=4)
        options = {"as_printed": as_printed, "history": True, "maxiter": 30}
        arguments = problem.arguments() | {"x0": [0.5, -0.5, 0.5, -0.5]}
        records = rqn.minimize(**arguments, method="pls", options=options).history[2:]
        return [not r.step.skipped for r in records if r.step.restoration.any()]

    assert not any(updates(as_printed=True))
    assert any(updates(as_printed=False))


def test_criterion_5_11_forbids_all_updates_once_c_is_at_rounding_level():
    def late_updates(as_printed):
        arguments = rqn.problems.get("gilbert1997-I").arguments()
        options = {"as_printed": as_printed, "history": True}
        result = rqn.minimize(**arguments, method="restoration-first", options=options, digits=100)
        late = [r.step for r in result.history[1:] if r.optimality < 1e-60]
        return np.mean([not step.skipped for step in late if step.restoration.any()])

    assert late_updates(as_printed=True) < 0.1
    assert late_updates(as_printed=False) > 0.9


@pytest.mark.parametrize("method", ["arc", "restoration-first"])
def test_the_arc_methods_need_the_tangent_step_to_stay_in_the_domain(method):
    def status(as_printed):
        options = {"domain": lambda x: x[0] > 0, "initial_inverse": 100, "as_printed": as_printed}
        line = {"type": "eq", "fun": lambda x: x[0] - x[1]}
        return rqn.minimize(
            lambda x: x[0] - np.log(x[0]), [5, 5], constraints=line, method=method, options=options
        ).status

    assert status(as_printed=True) is Status.NON_FINITE
    assert status(as_printed=False) is Status.CONVERGED


def test_the_sign_of_h_in_1_5_doubles_the_error_that_it_should_remove():
    (rows,) = rqn.problems.get("HS12").constraints
    result, steps = steps_on("HS12", "ssle")
    x, step = next(
        (r.x, s) for r, s in zip(result.history, steps, strict=False) if np.linalg.norm(s.d) < 0.01
    )
    matrix = np.block([[step.hessian, rows.jac(x).T], [step.mu * rows.jac(x), rows.fun(x)]])

    def after(sign):
        bottom = -step.correction.phi + sign * step.mu * rows.fun(x + step.d)
        corrected = step.d + np.linalg.solve(matrix, np.append([0, 0], bottom))[:2]
        return (rows.fun(x + corrected) + step.correction.phi / step.mu) / rows.fun(x + step.d)

    assert after(+1) == pytest.approx([2], abs=0.1)
    assert after(-1) == pytest.approx([0], abs=0.1)


def test_the_stopping_test_of_ssle_accepts_a_maximiser():
    def run(as_printed):
        options = {"as_printed": as_printed}
        return rqn.minimize(sum, [1.0], constraints=INTERVAL, method="ssle", options=options)

    assert (run(True).status, run(True).x) == (Status.NOT_OPTIMAL, [1])
    assert run(False).success
    assert run(False).x == pytest.approx([-1])


@pytest.mark.parametrize("name", ["HS100", "S285"])
def test_the_multiplier_of_ls3_ruins_the_matrix(name):
    def condition(as_printed):
        _, steps = steps_on(name, "ssle", as_printed=as_printed, maxiter=3)
        return max(np.linalg.cond(step.next_hessian) for step in steps)

    assert condition(as_printed=True) > 1e15
    assert condition(as_printed=False) < 1e9


@pytest.mark.parametrize("as_printed", [True, False])
def test_either_multiplier_lets_the_condition_number_jump_on_problem_33(as_printed):
    result, steps = steps_on("HS33", "ssle", as_printed=as_printed)
    conditions = sorted(np.linalg.cond(step.next_hessian) for step in steps)
    assert conditions[-1] > 1e13
    assert conditions[-2] < 1e5
    assert result.fun == pytest.approx(2**0.5 - 6)


def test_the_impossible_entries_of_table_1():
    found = optima.misprints({run: run.execute() for run in optima.RUNS})
    quoted = [(f"{n} {code}", "FV") for n in (29, 117) for code in ("VF02AD", "A", "FSQP")]
    assert set(found) == {*quoted, ("43 SSLE", "FV"), ("117 VF02AD", "NG")}


def test_minus_four_is_a_kuhn_tucker_value_of_problem_33_but_no_minimum():
    problem, nearby = rqn.problems.get("HS33"), np.array([0, 0.1, 2 - 0.002])
    assert rqn.compare.judge(problem, [0, 0, 2]).kkt
    assert (problem.constraints[0].fun(nearby) <= 0).all()
    assert problem.fun(nearby) < problem.fun([0, 0, 2]) == -4


def test_algorithm_1_cycles_from_a_very_infeasible_start():
    def run(as_printed):
        options = {"as_printed": as_printed, "epsilon0": 0.01}
        return rqn.minimize(sum, [3.0], constraints=INTERVAL, method="polak-tits", options=options)

    assert (run(True).nit, run(True).status) == (0, Status.STALLED)
    assert "cycles" in run(True).message
    assert run(False).success


@pytest.mark.parametrize("name", ["HS33", "HS100", "S285"])
def test_the_newton_system_can_be_singular(name):
    _, steps = steps_on(name, "polak-tits", maxiter=1)
    assert steps[0].rejections[0].reason == "singular"


def test_the_programme_for_the_first_multipliers_can_be_unbounded():
    """For 0 ≤ atan x and x ≤ 1 Assumption 2 holds, but at −3 the linearised constraints clash."""
    rows = NonlinearConstraint(lambda x: [-np.arctan(x[0]), x[0] - 1], -np.inf, 0)
    result, steps = steps_of("polak-tits", sum, [-3.0], constraints=rows)
    assert steps[0].rejections[0].reason == "unbounded"
    assert result.success


def test_algorithm_1_can_end_at_a_maximiser():
    result = rqn.minimize(lambda x: -(x[0] ** 2), [0.1], constraints=INTERVAL, method="polak-tits")
    assert result.success
    assert result.x == pytest.approx([0], abs=1e-6)
