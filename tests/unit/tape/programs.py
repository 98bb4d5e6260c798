"""Random NumPy programs. Each step makes a vector from two earlier ones, and may change those."""

from fractions import Fraction

import numpy as np
import scipy.special as special
from scipy import sparse
from scipy.special import logsumexp

N = 6
MATRIX = np.random.default_rng(0).normal(size=(N, N)) * (np.eye(N, k=1) + np.tri(N))
KNOTS = np.linspace(-1.01, 1.03, N)
PICKS = np.array([4, 0, 0, 5, 2, 4])


def through_a_view(a, b):
    view = np.ravel(a.reshape(2, 3))[::2]
    view += b[1::2] / 3
    return a


def through_asarray(a, b):
    np.asarray(a)[1] = b[2] * a[0]
    return special.erf(np.asarray(a, dtype=float)) + np.logaddexp(np.array(b), 0)


def overlapping(a, b):
    a[1:] -= a[:-1]
    a[[0, 3]] = a[[3, 0]]
    return a * b


def masked(a, b):
    c = a.copy()
    c[~(b > 0.1)] = b[~(b > 0.1)] ** 2
    c[(a < 0) & (b < 0.5)] *= 2
    return c


def looping(a, b):
    out, total = np.zeros(N), 0
    for i, value in enumerate(a):
        total -= value * b[i] if value > b[i] else np.sin(value) / 2
        out[i] += total
    return out


def scattered(a, b):
    c = np.zeros_like(a)
    np.add.at(c, PICKS, a * b)
    return c


def with_out(a, b):
    c = np.empty_like(a)
    c.fill(2)
    np.multiply(a, b, out=c, where=a > 0)
    return np.exp(c / 9, out=c)


def square(a, b):
    return np.outer(np.sin(a), np.cos(b)) + np.diag(np.tanh(a)) + 9 * np.eye(N)[::-1]


def phasor(a, b):
    return (2 + np.tanh(b)) * np.exp(1j * a)


def named(name):
    return getattr(np, name, None) or getattr(special, name)


def positive(a):
    return a * a + 0.5


STEPS = {
    **{f.__name__: f for f in (through_a_view, through_asarray, overlapping, masked, looping)},
    **{f.__name__: f for f in (scattered, with_out)},
    **{
        name: lambda a, b, name=name: named(name)(np.tanh(a) * 0.9)
        for name in str.split(
            "exp exp2 expm1 log1p sin cos tan sinh cosh arcsin arccos arctan arcsinh arctanh "
            "square radians degrees abs fabs negative cbrt erf erfc expit ndtr log_expit"
        )
    },
    **{
        name: lambda a, b, name=name: named(name)(positive(a) + 1)
        for name in str.split("sqrt log log2 log10 reciprocal arccosh gammaln entr")
    },
    **{
        name: lambda a, b, name=name: named(name)(a, positive(b))
        for name in str.split(
            "add subtract multiply divide hypot arctan2 logaddexp maximum minimum xlogy"
        )
    },
    **{
        name: lambda a, b, name=name: named(name)(a * 2 + 0.123) * b
        for name in str.split("floor ceil trunc rint sign round")
    },
    "powers": lambda a, b: a ** np.arange(N) / 9 + positive(b) ** -1.5 + positive(a) ** np.tanh(b),
    "bases": lambda a, b: 2**a + np.arange(N) ** positive(np.tanh(b)),
    "fractions": lambda a, b: np.array([u * Fraction(1, 3) for u in a], dtype=float) + b / 7,
    "pieces": lambda a, b: (
        np.copysign(a, b + 0.123) + np.heaviside(a - 0.123, 1) + (a + 0.123) % 0.7
    ),
    "clip": lambda a, b: a.clip(-0.31, 0.41) + np.clip(b, 0.123, np.inf),
    "where": lambda a, b: (
        np.where(a > 0.123, np.sqrt(a), np.log(1 - a)) + np.where(b < 0.11, b, 1) / 3
    ),
    "entries": lambda a, b: np.array([a[0] * b[1], 1, a[2] ** 2, -b[0], 2 / positive(a[3]), a[5]]),
    "stacking": lambda a, b: np.vstack([a[:3], [1, b[0], 2]]).T.ravel() + np.append(b[1:], 4),
    "moving": lambda a, b: np.roll(a, 2) * np.flip(b) + np.tile(a[:2], 3) + np.repeat(b[:3], 2),
    "padding": lambda a, b: np.pad(a[:4], 1) + np.pad(b[:4], 1, "wrap") + np.insert(a[1:], 2, b[0]),
    "fancy": lambda a, b: a[PICKS] * np.outer(a, b)[PICKS, PICKS[::-1]],
    "diff": lambda a, b: np.diff(a * b, prepend=1) + np.diff(np.append(b, a[:2]), 2),
    "running": lambda a, b: np.cumsum(a * b) + np.cumprod(np.tanh(a).reshape(2, 3), axis=1).ravel(),
    "reductions": lambda a, b: a * np.prod(np.tanh(b)) + b.mean() + sum(a * b) + np.std(a + KNOTS),
    "axes": lambda a, b: (
        np.outer(a, b).sum(0) + np.mean(square(a, b), axis=-1, keepdims=True)[:, 0]
    ),
    "extremes": lambda a, b: np.max(square(a, b) + MATRIX, axis=0) / 9 + (a + KNOTS).min(),
    "sorting": lambda a, b: np.sort(a + KNOTS) * b[np.argmax(a - KNOTS)],
    "norms": lambda a, b: a * np.linalg.norm(b + KNOTS) + np.linalg.norm(square(a, b), axis=1),
    "other norms": lambda a, b: (
        a * sum(np.linalg.norm(positive(b) + KNOTS**2 * KNOTS / 9, p) for p in (1, 3, np.inf))
    ),
    "products": lambda a, b: (MATRIX @ a + b @ MATRIX + a.dot(square(a, b)) + np.dot(a, b)) / 9,
    "matrices": lambda a, b: (square(a, b) @ MATRIX @ square(b, a))[2] / 99,
    "sparse": lambda a, b: sparse.csr_array(MATRIX) @ a + sparse.coo_matrix(MATRIX).dot(b),
    "sparse on the right": lambda a, b: (
        a @ sparse.csc_array(MATRIX) + sparse.csr_matrix(MATRIX) * b
    ),
    "einsum": lambda a, b: (
        np.einsum("ij,j,k->i", MATRIX, a, b) + np.einsum("...i,ii", a, square(a, b)) / 9
    ),
    "polyval": lambda a, b: np.polyval(b[:3], a) + np.polyval([1, 0, -2], b) + np.polyval(a, KNOTS),
    "trapezoid": lambda a, b: a * np.trapezoid(b, a) + np.trapezoid(square(a, b), dx=0.1),
    "interp": lambda a, b: np.interp(a, KNOTS, b) + np.interp(b, KNOTS, KNOTS**2),
    "solve": lambda a, b: (
        np.linalg.solve(square(a, b), a) + np.linalg.solve(MATRIX + 5 * np.eye(N), b)
    ),
    "inv and det": lambda a, b: np.linalg.inv(square(a, b))[1] * np.linalg.det(square(b, a) / 9),
    "small det": lambda a, b: a * np.linalg.det(np.outer(a, b)[:3, :3] + np.diag(a[3:])),
    "logsumexp": lambda a, b: (
        logsumexp(np.outer(a, b), axis=1) + special.logsumexp(a, b=positive(b))
    ),
    "power flow": lambda a, b: (phasor(a, b) * np.conj((MATRIX + 2j) @ phasor(a, b))).imag / 9,
    "complex": lambda a, b: abs(phasor(a, b) ** -2 + 5) + np.log(5 + phasor(a, b) / (2 + 1j)).real,
    "angle": lambda a, b: np.angle(np.sqrt(4 + np.sin(phasor(a, b) / 9))) + (a + 1j * b).imag,
    "zeros in the data": lambda a, b: (
        (np.arange(N) / positive(a[0])) ** positive(b[0]) + np.hypot(a * (PICKS > 0), 0)
    ),
    "distances": lambda a, b: np.linalg.norm((p := np.c_[a, b])[:, None] - p[None], axis=-1).sum(0),
    "by objects": lambda a, b: np.cross(a[:3], b[:3]).repeat(2) + np.kron(a[:2], b[:3]),
}


def program(names, seed):
    def function(x):
        random, known = np.random.default_rng(seed), [x.copy(), x[::-1] * 0.7 + KNOTS / 3]
        for name in names:
            a, b = (known[i] for i in random.choice(len(known), 2, replace=False))
            with np.errstate(all="ignore"):
                known.append(np.arcsinh(STEPS[name](a, b)))
        return sum(known)

    return function
