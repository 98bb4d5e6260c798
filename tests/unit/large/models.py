"""Large problems written as users write them, and a check of a result that shares no code with rqn.

Each builder returns the keywords of `minimize`.
"""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import spsolve
from scipy.special import expit

INF = np.inf


def assert_kuhn_tucker(problem, result, tol=1e-6):
    """Each condition relative to the terms in it, so that no scaling can fake it."""
    assert result.success, result.message
    x, multipliers = result.x, list(result.v)
    size = np.maximum(abs(x), 1)
    gradient = problem["jac"](x)
    residual = gradient.copy()
    parts = [_parts(constraint, x) for constraint in problem.get("constraints", ())]
    if (bounds := problem.get("bounds")) is not None:
        parts.append((x, sp.eye_array(len(x)), bounds.lb, bounds.ub))
        assert ((bounds.lb <= x) & (x <= bounds.ub)).all()
    # Where ∇f vanishes at the solution, ask for 1e-8 of its value at the start.
    unit = max(abs(gradient).max(), 1e-2 * abs(problem["jac"](problem["x0"])).max())
    for (values, jacobian, lower, upper), v in zip(parts, multipliers, strict=True):
        reach = abs(jacobian) @ size
        assert (np.maximum(lower - values, values - upper) <= 1e-3 * tol * reach).all()
        gap = np.minimum(abs(np.where(v > 0, upper - values, values - lower)), reach)
        assert (abs(v) * gap <= tol * unit * size.max()).all()
        residual += jacobian.T @ v
    assert abs(residual).max() <= tol * unit


def _parts(constraint, x):
    if isinstance(constraint, LinearConstraint):
        return constraint.A @ x, constraint.A, constraint.lb, constraint.ub
    return constraint.fun(x), constraint.jac(x), constraint.lb, constraint.ub


def keywords(objective, c, jacobian, x0, bounds=None):
    fun, jac = objective
    constraints = [NonlinearConstraint(c, 0, 0, jac=jacobian)]
    return {"fun": fun, "jac": jac, "x0": x0, "constraints": constraints, "bounds": bounds}


def laplacian(side):
    line = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csr_array(sp.kronsum(line, line) * (side + 1) ** 2)


def nodes(side):
    ticks = np.arange(1, side + 1) / (side + 1)
    return np.repeat(ticks, side), np.tile(ticks, side)


def tracking(target, weight=0):
    m = len(target)
    return (
        lambda x: (np.sum((x[:m] - target) ** 2) + weight * np.sum(x[m:] ** 2)) / (2 * m),
        lambda x: np.append(x[:m] - target, weight * x[m:]) / m,
    )


def box(m, k, parameters=(-INF, INF), states=(-INF, INF)):
    return Bounds(*(np.repeat(ends, [m, k]) for ends in zip(states, parameters, strict=True)))


def semilinear(operator, inputs, objective, start=0.0, **limits):
    """operator · y + y³ = inputs · p"""
    m, k = inputs.shape
    inputs = sp.csr_array(inputs)
    return keywords(
        objective,
        lambda x: operator @ x[:m] + x[:m] ** 3 - inputs @ x[m:],
        lambda x: sp.hstack([operator + sp.diags_array(3 * x[:m] ** 2), -inputs]),
        np.append(np.full(m, start), np.zeros(k)),
        box(m, k, **limits) if limits else None,
    )


def sources(side=16, wind=0, units=1, **settings):
    s, t = nodes(side)
    central = sp.diags_array([-1.0, 1], offsets=[-1, 1], shape=(side, side)) * (side + 1) / 2
    operator = laplacian(side) + wind * sp.kron(central, sp.eye_array(side))
    centres = [(a, b) for a in (0.25, 0.75) for b in (0.25, 0.75)]
    inputs = np.array([np.exp(-40 * ((s - a) ** 2 + (t - b) ** 2)) for a, b in centres]).T
    target = 12 * np.sin(np.pi * s) * np.sin(np.pi * t) * (s - 0.6 * t)
    return semilinear(operator, inputs * units, tracking(target), **settings)


def control(side=16, weight=1e-4, **limits):
    s, t = nodes(side)
    target = 1 + 3 * np.sin(2 * np.pi * s) * np.sin(np.pi * t)
    return semilinear(laplacian(side), sp.eye_array(side**2), tracking(target, weight), **limits)


def neumann(side=16):
    """The state matrix is singular at the start."""
    s, t = nodes(side)
    operator = laplacian(side) - sp.diags_array(laplacian(side).sum(axis=1))
    return semilinear(operator, np.c_[s, t * t, np.cos(3 * s)], tracking(1 + s * t, 1e-3))


CONDUCTIVITIES = np.array([1, 3, 0.3, 8])


def diffusion(side=16):
    """−div(a grad y) = 10 by finite volumes, with a constant on each quarter, and a ≥ 0.01."""
    m, eye = side**2, sp.eye_array(side)
    d = sp.diags_array([1.0, -1], offsets=[0, -1], shape=(side + 1, side)) * (side + 1)
    grad = sp.vstack([sp.kron(d, eye), sp.kron(eye, d)]).tocsr()
    s, t = (abs(grad) @ axis / abs(grad).sum(axis=1) for axis in nodes(side))
    quarters = sp.csr_array(np.eye(4)[2 * (s > 0.5) + (t > 0.5)])

    def stiffness(a):
        return grad.T @ sp.diags_array(quarters @ a) @ grad

    return keywords(
        tracking(spsolve(stiffness(CONDUCTIVITIES).tocsc(), np.full(m, 10.0))),
        lambda x: grad.T @ (quarters @ x[m:] * (grad @ x[:m])) - 10,
        lambda x: sp.hstack([stiffness(x[m:]), grad.T @ sp.diags_array(grad @ x[:m]) @ quarters]),
        np.append(np.zeros(m), np.ones(4)),
        box(m, 4, (0.01, INF)),
    )


def bratu(side=16, start=1.0):
    """−Δy = p·exp(y). The solution lies beyond the fold, where y is no function of p."""
    m, operator, (s, t) = side**2, laplacian(side), nodes(side)

    def source(x):
        return np.exp(np.minimum(x[:m], 100))

    return keywords(
        tracking(2 * np.sin(np.pi * s) * np.sin(np.pi * t)),
        lambda x: operator @ x[:m] - x[m] * source(x),
        lambda x: sp.hstack(
            [operator - sp.diags_array(x[m] * source(x)), sp.csr_array(-source(x)[:, None])]
        ),
        np.append(np.zeros(m), start),
    )


def oscillator(steps=150, horizon=5):
    """Van der Pol's oscillator, steered to rest with a bounded force, by Euler's method."""
    h, eye, shift = horizon / steps, sp.eye_array(steps), sp.eye_array(steps, k=-1)

    def before(x):
        return np.append(1, x[: steps - 1]), np.append(0, x[steps : 2 * steps - 1])

    def c(x):
        (position, speed, force), (q, v) = x.reshape(3, -1), before(x)
        return np.append(position - q - h * v, speed - v - h * ((1 - q * q) * v - q + force))

    def jacobian(x):
        q, v = before(x)
        by_position, by_speed = (sp.diags_array(h * d) @ shift for d in (2 * q * v + 1, 1 - q * q))
        rows = [[eye - shift, -h * shift, None], [by_position, eye - shift - by_speed, -h * eye]]
        return sp.block_array(rows)

    objective = (lambda x: h * x @ x), (lambda x: 2 * h * x)
    return keywords(objective, c, jacobian, np.zeros(3 * steps), box(2 * steps, steps, (-0.5, 0.9)))


def with_oscillators_hessians(problem, horizon=5):
    steps = len(problem["x0"]) // 3
    h, (c,) = horizon / steps, problem["constraints"]

    def rows(x, y):
        q, v, weights = x[:steps], x[steps : 2 * steps], 2 * h * np.append(y[steps + 1 :], 0)
        cross = np.append(weights * q, np.zeros(steps))
        diagonals = [cross, np.append(weights * v, np.zeros(2 * steps)), cross]
        return sp.diags_array(diagonals, offsets=[-steps, 0, steps], format="csr")

    return problem | {
        "hess": lambda x: sp.eye_array(3 * steps, format="csr") * (2 * h),
        "constraints": [NonlinearConstraint(c.fun, 0, 0, c.jac, rows)],
    }


def storage(n=120):
    """A store that starts on all its bounds, and must meet a demand that exceeds the supply."""
    demand, price = 1 + np.sin(np.arange(n) / 6), 2 + np.cos(np.arange(n) / 5)
    change = sp.eye_array(n) - sp.eye_array(n, k=-1)
    problem = keywords(
        ((lambda x: price @ x[n:] ** 2), (lambda x: np.append(np.zeros(n), 2 * price * x[n:]))),
        lambda x: change @ x[:n] + 0.001 * x[:n] ** 2 - x[n:] + demand - np.eye(1, n)[0] * 8,
        lambda x: sp.hstack([change + sp.diags_array(0.002 * x[:n]), -sp.eye_array(n)]),
        np.zeros(2 * n),
    )
    return problem | {"bounds": Bounds(0, np.repeat([12, 1.3], n))}


def convex_fit(n=400):
    """A long chain of second differences ≥ 0, from a feasible start."""
    t = np.linspace(0, 1, n)
    data = np.sqrt(t) + np.sin(40 * t) / 10
    bends = sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    return {
        "fun": lambda x: np.sum((x - data) ** 2) / 2,
        "jac": lambda x: x - data,
        "x0": np.zeros(n),
        "constraints": [LinearConstraint(bends, 0, INF)],
    }


def chain(n=80):
    """Weights on a string, whose links may be slack, between two fixed ends."""
    links = sp.diags_array([-1.0, 1], offsets=[0, 1], shape=(n - 1, n))
    x0 = np.append(np.linspace(0, n / 2, n), np.zeros(n))
    ends = np.isin(np.arange(2 * n), [0, n - 1, n, 2 * n - 1])
    lengths = NonlinearConstraint(
        lambda x: (links @ x[:n]) ** 2 + (links @ x[n:]) ** 2,
        -INF,
        1,
        lambda x: sp.hstack([sp.diags_array(2 * links @ v) @ links for v in x.reshape(2, n)]),
    )
    return {
        "fun": lambda x: x[n:].sum(),
        "jac": lambda x: np.repeat([0.0, 1], n),
        "x0": x0,
        "constraints": [lengths],
        "bounds": Bounds(np.where(ends, x0, -INF), np.where(ends, x0, INF)),
    }


def pairs(n=100, limit=1):
    """Σ xᵢyᵢ + x⁴ + y⁴ has a saddle at 0, which a start with x = y never leaves."""
    return {
        "fun": lambda x: x[:n] @ x[n:] + np.sum(x**4),
        "jac": lambda x: np.roll(x, n) + 4 * x**3,
        "x0": np.full(2 * n, 0.5),
        "bounds": Bounds(-limit, limit),
    }


def least_time(n=60):
    """A car crosses a unit distance in the time 2. That last variable is in every row."""
    ahead, mean = (
        sp.diags_array([a, abs(a)], offsets=[0, 1], shape=(n, n + 1)) for a in (-1.0, 0.5)
    )

    def c(x):
        q, v, u, h = x[: n + 1], x[n + 1 : 2 * n + 2], x[2 * n + 2 : -1], x[-1] / n
        return np.append(ahead @ q - h * mean @ v, ahead @ v - h * u)

    def jacobian(x):
        v, u, h = x[n + 1 : 2 * n + 2], x[2 * n + 2 : -1], x[-1] / n
        by_time = [sp.csr_array(-rate[:, None] / n) for rate in (mean @ v, u)]
        rows = [
            [ahead, -h * mean, None, by_time[0]],
            [None, ahead, -h * sp.eye_array(n), by_time[1]],
        ]
        return sp.block_array(rows)

    upper = np.r_[np.full(2 * n + 2, INF), np.ones(n), 10]
    lower = np.append(-upper[:-1], 0.1)
    ends = [0, n, n + 1, 2 * n + 1]
    lower[ends] = upper[ends] = 0, 1, 0, 0
    last = np.eye(1, len(upper), len(upper) - 1)[0]
    return keywords(((lambda x: x[-1]), (lambda x: last)), c, jacobian, last, Bounds(lower, upper))


def regression(n=150):
    """Its Hessian is dense."""
    samples = np.random.default_rng(0).normal(size=(3 * n, n)) + 0.1
    return {
        "fun": lambda x: np.logaddexp(0, samples @ x).sum() + x @ x / 2,
        "jac": lambda x: samples.T @ expit(samples @ x) + x,
        "x0": np.zeros(n),
        "bounds": Bounds(-0.3, INF),
    }


def circles(m=150, radius=2):
    """Points on unit circles, drawn round to where other variables must be the states."""
    angles = np.linspace(0, 3, m)
    target = radius * np.append(np.cos(angles), np.sin(angles))
    return keywords(
        ((lambda x: np.sum((x - target) ** 2) / 2), (lambda x: x - target)),
        lambda x: x[:m] ** 2 + x[m:] ** 2 - 1,
        lambda x: sp.hstack([sp.diags_array(2 * x[:m]), sp.diags_array(2 * x[m:])]),
        np.repeat([1, 0.1], m),
    )


def network(side=12, bounds=None):
    """A flow across a grid. One balance equation is redundant."""
    d = sp.diags_array([1.0, -1], offsets=[0, -1], shape=(side, side - 1))
    incidence = sp.hstack([sp.kron(d, sp.eye_array(side)), sp.kron(sp.eye_array(side), d)]).tocsr()
    supply = np.r_[1, np.zeros(side**2 - 2), -1]
    cost = 1 + np.sin(np.arange(incidence.shape[1])) ** 2
    return {
        "fun": lambda x: cost @ (x**2 + x**4),
        "jac": lambda x: cost * (2 * x + 4 * x**3),
        "x0": np.full(len(cost), 0.1),
        "constraints": [LinearConstraint(incidence, supply, supply)],
        "bounds": bounds,
    }


def simplex(n=600):
    target = np.sin(np.arange(n)) / 20
    return {
        "fun": lambda x: np.sum((x - target) ** 2) / 2,
        "jac": lambda x: x - target,
        "x0": np.full(n, 1 / n),
        "constraints": [LinearConstraint(np.ones((1, n)), 1, 1)],
        "bounds": Bounds(np.zeros(n), INF),
    }


def rosenbrock(n=600, bounds=None):
    def jac(x):
        valley = 200 * (x[1::2] - x[::2] ** 2)
        return np.c_[-2 * x[::2] * valley - 2 * (1 - x[::2]), valley].ravel()

    return {
        "fun": lambda x: np.sum(100 * (x[1::2] - x[::2] ** 2) ** 2 + (1 - x[::2]) ** 2),
        "jac": jac,
        "x0": np.resize([-1.2, 1], n) + np.sin(np.arange(n)) / 10,
        "bounds": bounds,
    }


def with_budget(problem, m, budget):
    """Adds the inequality mean(p²) ≤ budget."""
    row = NonlinearConstraint(
        lambda x: np.array([np.mean(x[m:] ** 2)]),
        -INF,
        budget,
        jac=lambda x: sp.csr_array(np.append(np.zeros(m), 2 * x[m:] / len(x[m:]))[None]),
    )
    return problem | {"constraints": [*problem["constraints"], row]}


def scaled(problem, f=1, c=1):
    (old,) = problem["constraints"]
    objective = (lambda x: f * problem["fun"](x)), (lambda x: f * problem["jac"](x))
    rest = problem["x0"], problem["bounds"]
    return keywords(objective, lambda x: c * old.fun(x), lambda x: c * old.jac(x), *rest)


def shuffled(problem, seed=0):
    """The problem in x[order], with its rows shuffled and rescaled; and `order`."""
    generator, (old,), bounds = (
        np.random.default_rng(seed),
        problem["constraints"],
        problem["bounds"],
    )
    order = generator.permutation(len(problem["x0"]))
    back, rows = np.argsort(order), generator.permutation(len(old.fun(problem["x0"])))
    factors = 10 ** generator.uniform(-6, 3, len(rows))
    new = keywords(
        ((lambda x: problem["fun"](x[back])), (lambda x: problem["jac"](x[back])[order])),
        lambda x: factors * old.fun(x[back])[rows],
        lambda x: sp.diags_array(factors) @ sp.csr_array(old.jac(x[back]))[rows][:, order],
        problem["x0"][order],
        bounds and Bounds(bounds.lb[order], bounds.ub[order]),
    )
    return new, order
