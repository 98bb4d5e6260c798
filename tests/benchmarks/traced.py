"""Quick functions and exact Hessians for large CUTEst problems: S2MPJ's, traced with CasADi.

The first `load` checks the trace against S2MPJ's own values at two points, and stores it.
"""

from __future__ import annotations

import builtins
import importlib
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]

S2MPJ = Path(str(distribution("optiprofiler").locate_file("optiprofiler/problem_libs/s2mpj")))
CACHE = Path(tempfile.gettempdir()) / f"sif-casadi-{casadi.__version__}"
FUNCTIONS = ("f", "g", "c", "J", "H")
VECTORS = {"x0": "x0", "xl": "xlower", "xu": "xupper", "cl": "clower", "cu": "cupper"}
ELEMENTARY = ("sin", "cos", "tan", "exp", "log", "sqrt", "sinh", "cosh", "tanh")
SYMBOLIC_NUMPY = SimpleNamespace(
    zeros=lambda shape: np.full(shape, 0.0, dtype=object),
    arange=np.arange,
    arctan=casadi.atan,
    **{name: getattr(casadi, name) for name in ELEMENTARY},
)


def vector(values: Any) -> Array:
    """Flatten S2MPJ data, in which 1e20 stands for infinity."""
    v = np.array(values, dtype=float).ravel()
    return np.where(np.abs(v) >= 1e20, np.copysign(np.inf, v), v)


def scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray | np.generic) else value


@cache
def symbolic(function: Callable[..., Any]) -> Callable[..., Any]:
    """An element or group function, in which `np`, imported or global, is SYMBOLIC_NUMPY."""
    names = vars(builtins) | {"__import__": lambda *_: SYMBOLIC_NUMPY, "float": scalar}
    scope = {"__builtins__": names, "np": SYMBOLIC_NUMPY, "to_scalar": scalar}
    return FunctionType(function.__code__, scope)


def trace(p: Any, x: casadi.SX) -> tuple[casadi.SX, casadi.SX]:
    """f and c. A group is type(linear part - constant + weighted elements) / scale."""
    variables = np.empty((p.n, 1), dtype=object)
    for j, symbol in enumerate(casadi.vertsplit(x)):
        variables[j, 0] = symbol

    def entry(table: str, i: int, default: Any) -> Any:
        values = getattr(p, table, ())
        return default if i >= len(values) or values[i] is None else values[i]

    def times_x(matrix: Any) -> casadi.SX:
        return casadi.mtimes(casadi.DM(sparse.csc_matrix(matrix)), x[: matrix.shape[1]])

    @cache
    def element(e: int) -> Any:
        arguments = variables[np.array(p.elvar[e], dtype=int)]
        return scalar(symbolic(getattr(p, p.elftype[e]))(p, 1, arguments, e))

    def group(i: int) -> Any:
        value = (linear[i] if i < len(linear) else casadi.SX(0)) - scalar(entry("gconst", i, 0.0))
        elements = entry("grelt", i, ())
        for e, weight in zip(elements, entry("grelw", i, [1.0] * len(elements)), strict=False):
            value += float(weight) * element(int(e))
        if (kind := entry("grftype", i, "TRIVIAL")) != "TRIVIAL":
            value = symbolic(getattr(p, kind))(p, 1, value, i)
        scale = float(entry("gscale", i, 1.0))
        return value / scale if abs(scale) > 1e-15 else value

    p.getglobs()
    linear = casadi.vertsplit(casadi.densify(times_x(p.A))) if hasattr(p, "A") else []
    f = sum((group(int(i)) for i in getattr(p, "objgrps", ())), casadi.SX(0))
    if hasattr(p, "H"):
        f += casadi.dot(x, times_x(p.H)) / 2
    return f, casadi.vertcat(casadi.SX(0, 1), *(group(int(i)) for i in getattr(p, "congrps", ())))


def build(name: str, arguments: str) -> tuple[Any, dict[str, Any]]:
    """S2MPJ's problem, and the vectors and serialised functions that define a Problem."""
    if str(S2MPJ / "src") not in sys.path:
        sys.path.append(str(S2MPJ / "src"))
    module = importlib.import_module(f"python_problems.{name}")
    p = getattr(module, name)(*map(float, arguments.split()))
    x = casadi.SX.sym("x", p.n)
    f, c = trace(p, x)
    y, weight = casadi.SX.sym("y", c.numel()), casadi.SX.sym("weight")
    outputs = {
        "f": casadi.densify(f),
        "g": casadi.densify(casadi.gradient(f, x)),
        "c": casadi.densify(c),
        "J": casadi.jacobian(c, x).T,  # CasADi stores by columns, so this is J by rows
        "H": casadi.hessian(weight * f + casadi.dot(y, c), x)[0],
    }
    data: dict[str, Any] = {key: vector(getattr(p, at, ())) for key, at in VECTORS.items()}
    for key, output in outputs.items():
        function = casadi.Function(key, [x, y, weight] if key == "H" else [x], [output])
        data[key] = np.bytes_(function.serialize())
    return p, data


class Problem:
    """min f(x) subject to cl <= c(x) <= cu, xl <= x <= xu."""

    def __init__(self, data: Any) -> None:
        self.x0, self.xl, self.xu, self.cl, self.cu = (data[key] for key in VECTORS)
        self.n, self.m = self.x0.size, self.cl.size
        functions = {k: casadi.Function.deserialize(data[k].item().decode()) for k in FUNCTIONS}
        self._calls = {k: (*f.buffer(), f.nnz_out(0)) for k, f in functions.items()}
        self._patterns = {
            k: [np.array(v, dtype=np.int32) for v in functions[k].sparsity_out(0).get_ccs()]
            for k in "JH"
        }

    def _values(self, key: str, *inputs: Any) -> Array:
        buffer, call, size = self._calls[key]
        arrays, out = [np.ascontiguousarray(v, dtype=float) for v in inputs], np.empty(size)
        for i, array in enumerate(arrays):
            buffer.set_arg(i, memoryview(array))
        buffer.set_res(0, memoryview(out))
        call()
        return out

    def _matrix(self, key: str, rows: int, *inputs: Any) -> sparse.csr_array:
        starts, columns = self._patterns[key]
        parts = self._values(key, *inputs), columns.copy(), starts.copy()
        return sparse.csr_array(parts, shape=(rows, self.n))

    def f(self, x: Array) -> float:
        return float(self._values("f", x)[0])

    def gradient(self, x: Array) -> Array:
        return self._values("g", x)

    def c(self, x: Array) -> Array:
        return self._values("c", x)

    def jacobian(self, x: Array) -> sparse.csr_array:
        """Its pattern is the same at every x, as is the Hessian's."""
        return self._matrix("J", self.m, x)

    def hessian(self, x: Array, y: Array, weight: float = 1.0) -> sparse.csr_array:
        """Of weight * f + y . c, with both triangles."""
        return self._matrix("H", self.n, x, y, weight)


def verify(problem: Problem, p: Any) -> None:
    """Compare f and c with S2MPJ's, at the start and at a random point near it."""
    shift = np.random.default_rng(0).uniform(-0.1, 0.1, problem.n) * np.fmax(1, abs(problem.x0))
    for point in (problem.x0, problem.x0 + shift):
        x = np.clip(point, problem.xl, problem.xu)
        theirs = np.r_[p.fx(x), np.ravel(p.cx(x)) if problem.m else []]
        if not np.allclose(np.r_[problem.f(x), problem.c(x)], theirs, rtol=1e-9, atol=1e-9):
            raise ValueError(f"the trace of {p.name} differs from S2MPJ")


def load(name: str, arguments: str = "") -> Problem:
    """`arguments` are S2MPJ's size parameters, separated by spaces."""
    path = CACHE / f"{'_'.join([name, *arguments.split()])}.npz"
    if not path.exists():
        p, data = build(name, arguments)
        verify(Problem(data), p)
        CACHE.mkdir(exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=CACHE, delete=False) as file:
            np.savez(file, **data)
        Path(file.name).replace(path)
    with np.load(path) as stored:
        return Problem(stored)
