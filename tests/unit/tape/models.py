"""Models in plain NumPy. With another `lib`, the same formulas build CasADi's expressions."""

from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds

NUMPY = SimpleNamespace(sin=np.sin, cos=np.cos, exp=np.exp, log=np.log, sqrt=np.sqrt)
NUMPY.sum, NUMPY.join = np.sum, np.hstack


def _model(fun, x0, rows=None, lower=-np.inf, upper=np.inf):
    constraints = [{"type": "eq", "fun": rows}] if rows else []
    return {"fun": fun, "x0": x0, "constraints": constraints, "bounds": Bounds(lower, upper)}


def collocation(n=4800, lib=NUMPY):
    """The least torque that raises a damped pendulum, by the trapezoidal rule."""
    k = n // 3
    h = 4 / (k - 1)

    def defects(z):
        angle, spin, torque = z[:k], z[k : 2 * k], z[2 * k :]
        push = torque - lib.sin(angle) - spin / 10
        return lib.join(
            [
                angle[1:] - angle[:-1] - h / 2 * (spin[1:] + spin[:-1]),
                spin[1:] - spin[:-1] - h / 2 * (push[1:] + push[:-1]),
                *(angle[0], spin[0], angle[k - 1] - np.pi, spin[k - 1]),
            ]
        )

    limit = np.repeat([np.inf, np.inf, 1.5], k)
    x0 = np.append(np.linspace(0, np.pi, k), np.zeros(2 * k))
    return _model(lambda z: h * lib.sum(z[2 * k :] ** 2), x0, defects, -limit, limit)


def scalar_loop(n=2000, lib=NUMPY):
    """A chain of Rosenbrock's terms, with a row for every other variable."""

    def fun(x):
        total = 0
        for i in range(n - 1):
            total += 10 * (x[i + 1] - x[i] ** 2) ** 2 + (x[i] - 1) ** 2
        return total

    def rows(x):
        return lib.join(
            [
                x[i] * lib.exp(x[i + 1] - x[i + 2]) + lib.sin(x[i + 1]) - 1.5
                for i in range(0, n - 2, 2)
            ]
        )

    return _model(fun, np.full(n, 0.5), rows)


def grid(n=3600, lib=NUMPY):
    """A minimal surface over an obstacle."""
    side = round(n**0.5)
    u, v = np.meshgrid(*[np.linspace(0, 1, side)] * 2)
    places, h = np.arange(n).reshape(side, side), 1 / (side - 1)
    here, east, north = places[:-1, :-1].ravel(), places[:-1, 1:].ravel(), places[1:, :-1].ravel()

    def area(z):
        return h * lib.sum(lib.sqrt(h * h + (z[east] - z[here]) ** 2 + (z[north] - z[here]) ** 2))

    is_edge = ((u * (1 - u) * v * (1 - v)) == 0).ravel()
    obstacle = (0.3 - 4 * ((u - 0.5) ** 2 + (v - 0.5) ** 2)).ravel()
    lower, upper = np.where(is_edge, 0, obstacle), np.where(is_edge, 0, np.inf)
    return _model(area, np.maximum(lower, 0), None, lower, upper)


def dense_row(n=5000, lib=NUMPY):
    """A smooth distribution of high entropy, with a given mass and mean."""
    t = np.linspace(0, 1, n)

    def fun(p):
        return lib.sum(p * lib.log(p) + p * np.sin(9 * t)) + 100 * lib.sum((p[1:] - p[:-1]) ** 2)

    return _model(
        fun, np.ones(n), lambda p: lib.join([lib.sum(p) - n, lib.sum(p * t) - 0.4 * n]), 1e-6
    )


def power_flow(n=2400, lib=NUMPY):
    """The cheapest supply for a ring with chords. The variables are |V|, its angle, P and Q."""
    k, random = n // 4, np.random.default_rng(0)
    ends = np.tile(np.arange(k), 2), np.append(np.roll(np.arange(k), 1), np.roll(np.arange(k), 5))
    lines = sparse.coo_array((random.uniform(1, 2, 2 * k) * (1 - 4j), ends), (k, k))
    admittance = sparse.csc_array(sparse.diags_array((lines + lines.T).sum(0)) - lines - lines.T)
    load, price = random.uniform(0.2, 1, k), random.uniform(1, 3, k)

    def balance(z):
        size, angle, p, q = (z[i * k : (i + 1) * k] for i in range(4))
        if lib is NUMPY:
            voltage = size * np.exp(1j * angle)
            power = voltage * np.conj(admittance @ voltage)
            real, imaginary = power.real, power.imag
        else:
            e, f = size * lib.cos(angle), size * lib.sin(angle)
            g, b = lib.matrix(admittance.real), lib.matrix(admittance.imag)
            a, c = g @ e - b @ f, g @ f + b @ e
            real, imaginary = e * a + f * c, f * a - e * c
        return lib.join([real - p + load, imaginary - q + load / 4, angle[0]])

    def cost(z):
        return lib.sum(z[2 * k : 3 * k] ** 2 * price + z[3 * k :] ** 2 / 10)

    limits = np.repeat([0.95, -np.inf, 0, -1], k), np.repeat([1.05, np.inf, 1, 1], k)
    return _model(cost, np.repeat([1, 0, 0.5, 0], k), balance, *limits)


LARGE = (collocation, scalar_loop, grid, dense_row, power_flow)


def charges(count=12):
    """On a sphere, with the rotation fixed."""
    first, second = np.triu_indices(count, 1)
    start = np.random.default_rng(1).normal(size=(count, 3))
    start = start @ np.linalg.qr(start[:2].T, mode="complete")[0]

    def energy(x):
        points = x.reshape(-1, 3)
        return np.sum(1 / np.linalg.norm(points[first] - points[second], axis=1))

    def rows(x):
        return np.append(np.sum(x.reshape(-1, 3) ** 2, axis=1) - 1, x[[1, 2, 5]])

    x0 = (start / np.linalg.norm(start, axis=1, keepdims=True)).ravel()
    return {"fun": energy, "x0": x0, "constraints": {"type": "eq", "fun": rows}}
