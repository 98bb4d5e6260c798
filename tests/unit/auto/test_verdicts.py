"""Problems that tempt the optimality test, each with its right value."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, rosen

import rqn
from rqn import Status
from rqn.problems import hard_case

INF = np.inf
origins = pytest.mark.parametrize("s", [1e4, 1e6, -1e8])


def assert_least(result, value, tol=1e-7):
    assert result.success, result.message
    assert result.fun == pytest.approx(value, rel=tol, abs=tol)


@origins
@pytest.mark.parametrize(
    ("f", "start", "box", "least"),
    [
        (lambda t: t**4 - 4 * t, 0, (-2, 3), -3),
        (lambda t: t**4 - 4 * t, 2, (-INF, INF), -3),
        (lambda t: -np.exp(-t * t), 1, (-INF, INF), -1),
        (lambda t: np.hypot(t, 1) + t / 2, 2, (-INF, INF), 0.75**0.5),
    ],
)
def test_far_from_the_origin(s, f, start, box, least):
    result = rqn.minimize(lambda x: f(x[0] - s), [s + start], bounds=[np.add(box, s)])
    assert_least(result, least)


@origins
@pytest.mark.parametrize("n", [100, 101])
@pytest.mark.filterwarnings("ignore:overflow")
def test_far_from_the_origin_on_either_step(s, n):
    def f(x):
        return np.sum(np.exp(x - s) - 2 * (x - s))

    result = rqn.minimize(f, np.full(n, s), jac=lambda x: np.exp(x - s) - 2)
    assert_least(result, n * (2 - 2 * np.log(2)))
    assert result.njev < 50


@pytest.mark.parametrize("method", ["polak-tits", "kkt-newton", "pls-rst"])
def test_a_papers_method_far_from_the_origin(method):
    result = rqn.minimize(lambda x: (x[0] - 1e6) ** 4 - 4 * (x[0] - 1e6), [1e6 + 2], method=method)
    assert_least(result, -3)


@pytest.mark.parametrize("method", ["auto", "pls-rst", "polak-tits", "nlpql", "fsqp"])
def test_an_offset_hides_no_slope(method):
    result = rqn.minimize(lambda x: 1e12 + (x[0] - 1) ** 2, [0], method=method)
    assert result.success
    assert result.x == pytest.approx([1], abs=0.02)


def test_nor_the_way_to_a_bound():
    assert rqn.minimize(lambda x: 1e11 + x[0], [1], bounds=[(0, 2)]).x == [0]


@pytest.mark.parametrize("method", ["auto", "nlpql", "powell-sqp", "fsqp", "ssle"])
def test_a_steep_variable_hides_no_other(method):
    result = rqn.minimize(
        lambda x: 1e9 * x[0] + (x[1] - 3) ** 2,
        [1, 1],
        jac=lambda x: [1e9, 2 * (x[1] - 3)],
        bounds=[(0, None), (None, None)],
        method=method,
    )
    assert result.success
    assert result.x == pytest.approx([0, 3], abs=1e-3)


@pytest.mark.parametrize("walls", [1e12, 1e16])
def test_a_narrow_valley(walls):
    def f(x):
        return walls * (x[0] + x[1] - 2) ** 2 + (x[0] - x[1] - 1) ** 2

    def jac(x):
        return 2 * walls * (x[0] + x[1] - 2) + 2 * (x[0] - x[1] - 1) * np.array([1, -1])

    assert_least(rqn.minimize(f, [0, 0], jac=jac), 0)
    assert_least(rqn.minimize(lambda x: f(x / walls**0.5), [0, 0]), 0)


@pytest.mark.filterwarnings("ignore:overflow", "ignore:invalid value")
def test_a_flat_fit_is_followed_to_its_floor():
    """Three exponentials, as in Lanczos's example. The data are exact."""
    t, truth = np.linspace(0, 1.15, 24), np.array([0.1, 0.9, 1.5, 1, 3, 5])

    x0 = [0.5, 3.6, 4, 0.7, 4.2, 6.3]

    def curve(b):
        return b[:3] @ np.exp(-np.outer(b[3:], t))

    result = rqn.minimize(lambda b: np.sum((curve(b) - curve(truth)) ** 2), x0)
    assert_least(result, 0, tol=1e-19)


@pytest.mark.parametrize("constant", [0, 1])
@pytest.mark.parametrize("exact", [True, False])
def test_an_inflection_is_passed(constant, exact):
    jac = (lambda x: [3 * x[0] ** 2, 2 * x[1]]) if exact else None
    arguments = {"jac": jac, "bounds": Bounds(-2, 2)}
    result = rqn.minimize(lambda x: constant + x[0] ** 3 + x[1] ** 2, [1, 1], **arguments)
    assert_least(result, constant - 8)


@pytest.mark.parametrize("f", [lambda t: np.exp(-t), lambda t: 1 + 1 / (1 + t * t)])
def test_a_variable_that_runs_away_is_no_success(f):
    result = rqn.minimize(lambda x: f(x[0]) + (x[1] - 1) ** 2, [1, 0])
    assert not result.success
    assert "x[0] runs away" in result.message


@pytest.mark.parametrize("edge", [5, 300])
@pytest.mark.parametrize("power", [1, 2, 3])
def test_but_a_level_floor_is_one(edge, power):
    assert_least(rqn.minimize(lambda x: max(0, edge - x[0]) ** power + (x[1] - 1) ** 2, [1, 0]), 0)


@pytest.mark.parametrize("n", [50, 200])
def test_a_start_at_a_maximum(n):
    result = rqn.minimize(lambda x: np.cos(x).sum(), np.zeros(n), jac=lambda x: -np.sin(x))
    assert_least(result, -n)


def test_a_faint_variable_is_not_left_behind():
    result = rqn.minimize(lambda x: 1 + (x[0] - 1) ** 2 + 1e-9 * (x[1] - 3) ** 2, [0, 1])
    assert result.success
    assert result.x == pytest.approx([1, 3], abs=0.01)


def test_a_tiny_root():
    def solve(value, **more):
        row = {"type": "eq", "fun": lambda x: x[0] ** 2 + x[0] ** 3 - value}
        return rqn.minimize(lambda x: 0, [1], constraints=row, **more)

    assert solve(1e-28).x == pytest.approx([1e-14], rel=1e-6, abs=0)
    assert solve(-1e-28, bounds=[(0, None)]).status is Status.INFEASIBLE


@pytest.mark.parametrize(("n", "first_node"), [(6, 0.0216340058), (8, 0.0133202442)])
def test_a_small_violation_far_from_the_root_is_no_success(n, first_node):
    """Gauss's rule for the weight −log x. The nodes are those that `digits=30` finds."""
    k = np.arange(2 * n)
    moments = {"type": "eq", "fun": lambda z: (k + 1) ** 2 * (z[:n] ** k[:, None] @ z[n:]) - 1}
    x0 = np.append(np.linspace(0, 1, n + 2)[1:-1] ** 2, np.full(n, 1 / n))
    result = rqn.minimize(lambda z: 0, x0, bounds=Bounds(0, 1), constraints=moments)
    assert result.success or n > 6
    assert not result.success or min(result.x[:n]) == pytest.approx(first_node, abs=1e-5)


@pytest.mark.parametrize(
    ("f", "x0", "solution", "near"),
    [
        (lambda x: round((x[0] - 2) ** 2 + (x[1] - 1) ** 2, 4), [1, 3], [2, 1], 0.02),
        (lambda x: np.exp(np.float32(x[0])) - 2 * np.float32(x[0]), [1], [np.log(2)], 1e-3),
    ],
    ids=["rounded", "float32"],
)
def test_as_near_as_noise_allows(f, x0, solution, near):
    result = rqn.minimize(f, x0)
    assert result.success
    assert result.x == pytest.approx(solution, abs=near)
    assert "Noise of about" in result.message
    assert result.nfev < 600


def test_a_clean_success_speaks_of_no_noise():
    assert rqn.minimize(rosen, [-1.2, 1]).message == "The optimality test is satisfied."


def test_fixed_variables_meet_a_row_to_within_rounding():
    row = {"type": "ineq", "fun": lambda x: 0.3 - x[0] - x[1]}
    bounds = [(0.1, 0.1), (0.2, 0.2), (None, None)]
    result = rqn.minimize(lambda x: (x[2] - 1) ** 2, [0, 0, 0], bounds=bounds, constraints=row)
    assert_least(result, 0)


@pytest.mark.parametrize("x0", [0, -1])
@pytest.mark.filterwarnings("ignore:divide by zero")
def test_f_is_infinite_on_the_bound_of_the_start(x0):
    assert_least(rqn.minimize(lambda x: x[0] - np.log(x[0]), [x0], bounds=[(0, None)]), 1)


@pytest.mark.parametrize("seed", range(6))
def test_a_sparse_programme_with_a_ray_is_unbounded(seed):
    random = np.random.default_rng(seed)
    rows = random.normal(size=(100, 150)) * (random.random((100, 150)) < 0.04)
    ray, cost, x0 = random.normal(size=(3, 150))
    rows[rows @ ray > 0] *= -1
    cost *= -np.sign(cost @ ray)
    limits = LinearConstraint(sp.csr_array(rows), -INF, 1)
    result = rqn.minimize(lambda x: cost @ x, x0, jac=lambda x: cost, constraints=limits)
    assert result.status is Status.UNBOUNDED


@pytest.mark.parametrize("kind", ["valley", "inflection", "noise", "steep", "runaway", "single"])
@pytest.mark.parametrize("derivatives", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_no_false_success_under_curved_constraints(kind, derivatives, seed):
    case = hard_case(kind, 5, equalities=1, active=1, derivatives=derivatives, seed=seed)
    result = rqn.minimize(**case.arguments(), options={"maxiter": 200})
    assert not result.success or case.distance(result.x) <= case.radius


def test_a_warm_start_is_no_dearer_than_a_cold_one():
    """Predictive control of Van der Pol's oscillator, one step on."""

    def solve(state, x0):
        def defects(z):
            a, b, u = z.reshape(3, 20)
            p, q = np.append(state[0], a[:-1]), np.append(state[1], b[:-1])
            return np.concatenate([a - p - q / 5, b - q - ((1 - p * p) * q - p + u) / 5])

        def jac(z):
            return np.array([defects(z + 1e-100j * e).imag for e in np.eye(60)]).T * 1e100

        box = Bounds(np.repeat([-INF, -0.75, -1.5], 20), np.repeat([INF, INF, 1.5], 20))
        rows = {"type": "eq", "fun": defects, "jac": jac}
        return rqn.minimize(lambda z: z @ z, x0, jac=lambda z: 2 * z, bounds=box, constraints=rows)

    plan = solve((1.5, 1), np.zeros(60)).x.reshape(3, 20)
    shifted = np.column_stack([plan[:, 1:], plan[:, -1]]).ravel()
    warm, cold = (solve(plan[:2, 0], x0) for x0 in (shifted, np.zeros(60)))
    assert_least(warm, cold.fun)
    assert warm.nfev + warm.njev < (cold.nfev + cold.njev) / 5
    assert warm.nit <= 20
