"""`result.departures`: each name is documented and can be provoked, and no difference has none."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import rqn
from rqn._departures import Departure
from rqn._frontend.versions import versions
from tests.claims.support.planted import planted, seeds

PAGE = (Path(__file__).parents[3] / "docs/departures.md").read_text(encoding="utf-8")
ROWS = dict(re.findall(r'^\| `"([\w-]+)"` \| ([^|]*) \|', PAGE, re.MULTILINE))
PRINTED = [v.method for v in versions().values() if v.switch == "as_printed"]


def test_the_page_lists_every_name_once_and_no_other():
    assert re.findall(r'^\| `"([\w-]+)"`', PAGE, re.MULTILINE) == list(Departure)


def on(name, digits=None, **parameters):
    problem = rqn.problems.get(name, **parameters)
    return problem.arguments() | {"digits": digits, "options": dict(problem.options)}


def parabola(centre, x0):
    """min (x − centre)²/4 with x ≤ 1."""
    functions = {"fun": lambda x: (x[0] - centre) ** 2 / 4, "jac": lambda x: (x - centre) / 2}
    return functions | {"x0": [x0], "bounds": [(None, 1)]}


def ascent():
    """The matrix is indefinite, as rounding can leave it."""
    return parabola(0, 0.5) | {"options": {"hessian": lambda x, mu: [[-9.0]]}}


def underflow():
    """The step's square is 0 in float64."""
    return {"fun": lambda x: x[0] * 1e-170, "jac": lambda x: [1e-170], "x0": [0.0], "tol": 0}


def quadratic_programme(seed, gives_hessian=True):
    """Strictly convex, with a planted solution. Multipliers and slacks can be nearly 0."""
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 5), random.integers(1, 6)
    rotation = np.linalg.qr(random.normal(size=(n, n)))[0]
    hessian = (rotation * 10 ** random.uniform(-0.7, 0.7, n)) @ rotation.T
    normals, solution = random.normal(size=(m, n)), random.normal(size=n)
    active = np.arange(m) < random.integers(0, min(n, m) + 1)
    margins = random.choice([1, 1, 0.05, 1e-2, 1e-4, 1e-7], m)
    linear = -hessian @ solution - normals.T @ (active * margins)
    return solution, {
        "fun": lambda x: x @ hessian @ x / 2 + linear @ x,
        "jac": lambda x: hessian @ x + linear,
        "hess": (lambda x: hessian) if gives_hessian else None,
        "constraints": LinearConstraint(normals, -np.inf, normals @ solution + ~active * margins),
        "x0": solution + random.normal(size=n) * random.choice([0.1, 1, 10, 100]),
    }


PROVOKED = [
    ("rounding-allowance", "as-skip", on("gilbert1997-I"), {}),
    ("rounding-allowance", "restoration-first", on("gilbert1997-I"), {"tol": 1e-12}),
    ("rounding-allowance", "ssle", on("HS113"), {"tol": 1e-10}),
    ("stopping-test", "arc", on("gilbert1997-II"), {"tol": 1e-3}),
    ("stopping-test", "ssle", on("HS100"), {"tol": 1e-3}),
    ("changed-criterion", "pls", on("gilbert1997-I"), {}),
    ("recalibrated-criterion", "pls", on("gilbert1997-I"), {"as_run": True}),
    (
        "late-doubling",
        "pls-rst",
        on("gilbert1997-3.6"),
        {"mu": 1e3, "initial_inverse": 1, "sigma": 10},
    ),
    ("weighted-update", "as-powell", on("gilbert1997-I"), {"as_run": True}),
    ("rescaled-matrix", "arc", on("gilbert1997-I"), {}),
    ("scaled-first-update", "gabay", on("HS79"), {"first_step": 0.1}),
    ("capped-step", "arc", on("HS42"), {"initial_inverse": 100}),
    ("adapted-step", "restoration-first", on("HS7"), {}),
    ("dropped-correction", "arc", on("HS6"), {}),
    ("shortened-pair", "arc", on("HS42"), {"linearisations": 2, "first_step": 2}),
    ("lowered-penalty", "arc", on("HS28"), {}),
    ("ignored-restoration", "restoration-first", on("HS79", digits=80), {}),
    ("update-multiplier", "ssle", on("HS43"), {}),
    ("rounding-margin", "ssle", on("HS43"), {}),
    ("uphill-direction", "ssle", ascent(), {}),
    ("skipped-update", "ssle", underflow(), {"maxiter": 3}),
    ("broken-cycle", "polak-tits", parabola(1.05, 9), {"epsilon0": 0.01}),
    ("last-attempt", "polak-tits", quadratic_programme(8)[1], {}),
    ("safeguarded-arc", "fsqp", on("S285") | {"x0": np.full(15, 0.01)}, {}),
]


def run(method, arguments, **options):
    options = {**arguments.get("options", {}), "history": True, **options}
    return rqn.minimize(**arguments | {"options": options}, method=method)


def trace(result):
    """All that two runs must share to be equal bit for bit."""
    points = [(list(r.x), [list(v) for v in r.v], r.nfev, r.njev) for r in result.history]
    return result.status, result.nfev, points


def test_every_name_is_provoked_below():
    assert {case[0] for case in PROVOKED} == set(Departure)


@pytest.mark.parametrize(
    ("name", "method", "arguments", "options"), PROVOKED, ids=[" ".join(c[:2]) for c in PROVOKED]
)
def test_a_repair_that_acts_is_named(name, method, arguments, options):
    result = run(method, arguments, **options)
    assert name in result.departures
    assert {type(each) for each in result.departures} == {str}
    assert len(set(result.departures)) == len(result.departures)
    assert f"`{method}`" in ROWS[name]
    options = {key: value for key, value in options.items() if key != "as_run"}
    printed = run(method, arguments, **{"maxiter": result.nit + 1, **options}, as_printed=True)
    assert printed.departures == ()
    assert trace(printed) != trace(result)


def test_an_option_that_departs_is_named_under_as_printed_too():
    result = run("pls", on("gilbert1997-I"), as_printed=True, criterion="fixed")
    assert result.departures == ("changed-criterion",)


def test_the_default_solver_has_no_paper_to_depart_from():
    assert run("auto", on("HS100")).departures == ()


@pytest.mark.parametrize("method", PRINTED, ids=lambda method: method.name)
def test_a_run_with_no_departure_is_the_printed_run_bit_for_bit(method):
    problems = planted() if method.equalities else planted((0, 0), (0, 2), (1, 2))
    outcomes = set()
    # Its default multiplier departs at the first update, which would leave nothing to compare.
    options = {"update_multiplier": "ls3"} if method.name == "ssle" else {}

    @settings(max_examples=15)
    @given(problems, st.sampled_from([0.01, 0.5, 3]), st.sampled_from([1e-2, 1e-7]))
    def check(problem, distance, tol):
        start = (problem.start if method.equalities else problem.interior_start)(distance)
        arguments = problem.arguments() | {"x0": start, "tol": tol, "options": options}
        for maxiter in (1, 2, 3, 5, 8, 40):
            result = run(method.name, arguments, maxiter=maxiter)
            if result.departures:
                return
            assert trace(result) == trace(
                run(method.name, arguments, maxiter=maxiter, as_printed=True)
            )
            outcomes.add(result.nit > 0)

    with np.errstate(all="ignore"):
        check()
    assert True in outcomes


@pytest.mark.parametrize("method", ["pls", "pls-rst", "as-powell-uc"])
def test_mu_is_the_constant_of_criterion_5_2(method):
    """From this feasible start, section 5's choice of µ would be 0."""
    arguments = on("gilbert1997-I", n=4) | {"x0": [0.5, -0.5, 0.5, -0.5]}
    result = run(method, arguments, as_printed=True, mu=3, tol=1e-6)
    steps = [record.step for record in result.history[1:]]
    lengths = [np.linalg.norm(s.pieces[0].end - s.pieces[0].start) for s in steps]
    at_updates = lengths[:1] * 2
    for step, length in zip(steps, lengths, strict=True):
        holds = np.linalg.norm(step.restoration) <= 3 * at_updates[-2] * np.linalg.norm(
            step.tangent
        )
        assert holds == (not step.skipped or step.outcome == "penalty")
        at_updates += [length] * (not step.skipped)
    assert result.success
    assert 4 < len(at_updates) < 2 + len(steps)


@settings(max_examples=40)
@given(st.builds(quadratic_programme, seeds, st.booleans()))
def test_polak_tits_solves_strictly_convex_quadratic_programmes_from_any_start(programme):
    """Its first-order steps are no longer than a gradient, so a remote start needs many."""
    solution, arguments = programme
    result = rqn.minimize(**arguments, method="polak-tits", options={"maxiter": 100_000})
    assert result.success
    assert result.x == pytest.approx(solution, abs=1e-3)


@pytest.mark.parametrize("as_printed", [False, True])
@pytest.mark.parametrize(("centre", "x0"), [(1.05, 0.6), (1.05, -5), (1.01, 0.9), (0.95, 1)])
def test_polak_tits_is_not_idle_while_it_tightens_its_tests(centre, x0, as_printed):
    """Newton's method rests at a root of (4) that breaks a sign, until step 1 refuses it."""
    result = run("polak-tits", parabola(centre, x0), as_printed=as_printed)
    assert result.success
    assert result.x == pytest.approx([min(centre, 1)])


def test_by_default_arc_takes_no_tangent_step_from_a_start_that_is_a_solution():
    """The exact reduced Hessian is singular there."""
    line = LinearConstraint([[0, 1]], 0, 0)
    arguments = {"fun": lambda x: x[0] ** 4 + x[1], "x0": [0, 0], "constraints": line}
    arguments["hess"] = lambda x: np.diag([12 * x[0] ** 2, 0])
    result = run("arc", arguments, reduced_hessian="exact")
    assert (result.success, result.nit, result.departures) == (True, 0, ("stopping-test",))


def test_by_default_arc_asks_for_no_matrix_at_its_last_iterate():
    asked = []
    result = run(
        "arc", on("HS48"), reduced_hessian=lambda x, basis, k: asked.append(k) or 2 * np.eye(3)
    )
    assert result.success
    assert asked == list(range(1, result.nit + 1))


def test_without_constraints_there_is_no_penalty_to_lower():
    result = run("arc", {"fun": lambda x: x @ x, "x0": [1.0, 2.0]})
    assert result.success
    assert "lowered-penalty" not in result.departures
