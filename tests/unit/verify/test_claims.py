"""Each claim holds for a sound solver, and fails for one that is broken in just that way."""

from functools import partial

import numpy as np
import pytest
import scipy.optimize
from mpmath import mp

import rqn
from rqn.verify._claims import CLAIMS
from tests.unit.verify.controls import Newton

RATES = {"superlinear", "two-step-superlinear", "quadratic", "dennis-more"}
# The claim, its control, and the other claims that cannot hold without it.
CONTROLS = [
    ("converges", "gives up", {"invariant"}),
    ("honest", "trusts", set()),
    ("invariant", "no scaling", set()),
    ("superlinear", "every other matrix", {"quadratic", "dennis-more"}),
    ("two-step-superlinear", "wrong matrix", RATES),
    ("two-step-superlinear", "flat constraints", RATES),
    ("quadratic", "slowly right matrix", set()),
    ("dennis-more", "shows another matrix", set()),
    ("unit-steps", "overshoots", set()),
    ("unit-steps", "Maratos", RATES),
    ("search-ends", "asks too much", {"converges"}),
    ("search-ends", "starts at length 1", {"unit-steps"}),
    ("feasible", "skips a restoration", set()),
    ("descent", "steps back", set()),
    ("positive-definite", "sign", {"dennis-more"}),
]
verify = partial(rqn.verify.run, examples=6)


def verdicts(report):
    return {claim: finding.verdict for claim, finding in report.items()}


def test_every_claim_holds_for_the_sound_solver():
    assert verdicts(verify(Newton())) == dict.fromkeys(CLAIMS, "holds")
    assert {claim for claim, _, _ in CONTROLS} == CLAIMS.keys()


@pytest.mark.parametrize(("claim", "fault", "implied"), CONTROLS, ids=[c[1] for c in CONTROLS])
def test_a_fault_breaks_its_claim_and_no_other(claim, fault, implied):
    slow = {"honest", "invariant"} - {claim}
    report = verify(Newton(fault), CLAIMS.keys() - implied - slow | {claim})
    assert {name for name in report if report[name].verdict == "fails"} == {claim}
    problem = eval(report[claim].counterexample)
    assert len(problem.x0) <= 3


def test_a_loose_tolerance_is_undecided_and_the_message_says_what_to_tighten():
    report = verify(Newton("loose tolerance"), [*RATES, "converges", "unit-steps"])
    assert set(verdicts(report).values()) == {"undecided"}
    assert all("tolerances" in finding.evidence for finding in report.values())


def scipys(method, **options):
    return partial(scipy.optimize.minimize, method=method, options=options)


@pytest.mark.parametrize(
    ("solver", "verdict"),
    [
        (scipys("BFGS", gtol=0), "holds"),
        (scipys("BFGS"), "undecided"),
        (scipys("L-BFGS-B", gtol=0, ftol=0), "fails"),
        ("slsqp", "holds"),
        ("pls-rst", "holds"),
        ("trust-constr", "undecided"),
    ],
    ids=["BFGS", "BFGS by default", "L-BFGS-B", "slsqp", "pls-rst", "trust-constr"],
)
def test_the_rates_of_real_solvers_in_float64(solver, verdict):
    report = verify(solver, ["superlinear", "dennis-more", "quadratic"])
    assert report["superlinear"].verdict == report["dennis-more"].verdict == verdict
    assert report["quadratic"].verdict == ("undecided" if verdict == "undecided" else "fails")


def test_problems_without_multipliers_do_not_vouch_for_a_run_that_rounding_ends():
    """It is linear where λ ≠ 0, and there it stops at 1e-15 as SLSQP does."""

    def stops_early(fun, x0, jac, hess, constraints, callback):
        def stop(x, **matrices):
            callback(x, **matrices)
            if np.linalg.norm(x) < 1e-15 < np.linalg.norm(jac(x)) / 1e6:
                raise StopIteration(x)

        try:
            return Newton("flat constraints")(fun, x0, jac, hess, constraints, stop)
        except StopIteration as stopped:
            return stopped.value

    finding = verify(stops_early, "superlinear")["superlinear"]
    assert finding.verdict == "undecided"
    assert "did not speed up" in finding.evidence


def test_the_maratos_effect_of_slsqp_and_its_cure_by_an_arc():
    assert "Maratos" in verify("slsqp", "unit-steps")["unit-steps"].evidence
    verify("arc", "unit-steps").require()


def test_a_run_in_mpmath():
    report = verify("pls", ["converges", "superlinear", "positive-definite"], examples=2, digits=50)
    report.require()
    with pytest.raises(ValueError, match="only in float64"):
        verify("slsqp", digits=50)


def test_hessians_make_newtons_method_quadratic():
    verify("kkt-newton", "quadratic", hessians=True).require()


def newton_with(first_step=1.0, shift=lambda gradient: 0, shows=False, uses_f=True):
    """It asks for the gradient at every trial."""

    def solve(fun, x0, jac, hess, callback):
        x = x0
        for _ in range(50):
            gradient = jac(x)
            step = -first_step * np.linalg.solve(
                hess(x) + shift(gradient) * np.eye(len(x)), gradient
            )
            while np.linalg.norm(jac(x + step)) > np.linalg.norm(gradient) / 2 and step.any():
                step = step / 2 + (uses_f and 0 * fun(x + step))
            x = x + step + (uses_f and 0 * fun(x + step))
            if shows:
                callback(x)
        return x

    return solve


@pytest.mark.parametrize("style", [{}, {"shows": True, "uses_f": False}], ids=["hidden", "no f"])
def test_trials_that_cannot_be_told_from_other_points_do_not_pass_for_unit_steps(style):
    assert verify(newton_with(4, **style), "unit-steps")["unit-steps"].verdict == "undecided"
    verify(newton_with(1, **style), "unit-steps").require()


def test_an_order_of_one_and_three_quarters_does_not_pass_for_two():
    solver = newton_with(shift=lambda gradient: np.linalg.norm(gradient) ** 0.75, shows=True)
    assert verify(solver, "quadratic", examples=10)["quadratic"].verdict != "holds"


def test_a_count_of_iterations_that_matches_by_chance_does_not_convict():
    def wolfe(fun, x0, jac):
        return scipy.optimize.minimize(fun, x0, jac=jac, method="BFGS", options={"gtol": 0})

    assert verify(wolfe, "descent", examples=10)["descent"].verdict == "undecided"


def test_x_may_be_a_matrix_of_mpmath():
    def solve(fun, x0, jac, hess, callback):
        x = mp.matrix(list(x0))
        for _ in range(9):
            callback(x := x - mp.lu_solve(mp.matrix(hess(x).tolist()), mp.matrix(list(jac(x)))))
        return x

    verify(solve, "quadratic", digits=200, examples=2).require()
