"""A small solver for which every claim holds, and the faults that each break one of them.

It is Newton's method along the constraints, for equalities only.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.linalg
from scipy.optimize import OptimizeResult

EPS = np.finfo(float).eps


@dataclass(frozen=True)
class Newton:
    fault: str = ""

    def __call__(self, fun, x0, jac, hess, constraints, callback):
        if jac is None or hasattr(hess(x0), "toarray") or any(c.lb.any() for c in constraints):
            raise NotImplementedError("Only dense equalities, with derivatives.")
        units = 1 / np.sqrt(abs(hess(x0).diagonal()))
        rows = Rows(constraints, x0, units ** (self.fault != "no scaling"))
        x, lengths = rows.restored(x0), [np.inf]
        for k in range(300):
            step, reduced, basis = self.step(x, k, jac(x), hess(x), rows)
            callback(x, hess=-reduced if self.fault == "sign" else reduced, basis=basis)
            lengths.append(abs(step / rows.units).max())
            if self.fault == "loose tolerance" and abs(basis.T @ jac(x)).max() < 1e-3:
                return OptimizeResult(x=x, success=True)
            if self.fault == "gives up" and lengths[-1] > 3:
                break
            if not lengths[-1] or (lengths[-2] < 1e-6 and lengths[-1] > 0.95 * lengths[-2]):
                break
            x = self.search(fun, x, k, step, jac(x) @ step, rows)
        # Newton's method is fast only at a regular solution.
        is_fast = any(new < 1e-6 and new < old / 100 for old, new in pairwise(lengths[1:]))
        is_minimiser = is_fast and self.curvatures(x, jac(x), hess(x), rows)[0][0] > 1e-8
        is_feasible = abs(rows.values(x)).max(initial=0) < 1e-8
        return OptimizeResult(x=x, success=is_feasible and (is_minimiser or self.fault == "trusts"))

    def curvatures(self, x, gradient, hessian, rows):
        if self.fault != "flat constraints":
            hessian = hessian + rows.hessian(x, gradient)
        basis = rows.basis(x)
        values, vectors = np.linalg.eigh(basis.T @ hessian @ basis)
        return values, vectors, basis

    def step(self, x, k, gradient, hessian, rows):
        values, vectors, basis = self.curvatures(x, gradient, hessian, rows)
        error = np.linalg.norm(basis.T @ gradient)
        factor = {
            "wrong matrix": 1.1,
            "every other matrix": 1.1 if k % 2 else 1 + min(error, 1) ** 0.1 / 10,
            "slowly right matrix": 1 + min(error, 1) ** 0.2 / 10,
        }.get(self.fault, 1)
        values = np.maximum(abs(values), 1e-8 * abs(values).max()) * factor
        reduced = vectors * values @ vectors.T
        step = -basis @ np.linalg.solve(reduced, basis.T @ gradient)
        return step, reduced * (2 if self.fault == "shows another matrix" else 1), basis

    def search(self, fun, x, k, step, slope, rows):
        size, t = np.linalg.norm(step), 2 if self.fault == "overshoots" else 1
        if k == 1 and self.fault == "steps back":
            return rows.restored(x - step / max(100, 100 * size))
        if k == 1 and self.fault == "skips a restoration":
            return x + step / max(100, 100 * size)
        if self.fault == "starts at length 1":
            t = 2 ** max(np.floor(-np.log2(size)), 0)
        while self.fault == "asks too much" and size > 1 and fun(x + t * step) >= fun(x) - 1e6:
            t /= 2
        while t > 1e-12:
            is_refused = self.fault == "Maratos" and t > 0.3 and rows.penalty_rises(fun, x, step)
            trial = x if is_refused else rows.restored(x + t * step)
            slack = 10 * EPS * abs(fun(x))
            if not is_refused and fun(trial) <= fun(x) + 0.3 * t * slope + slack:
                return trial
            t /= 2
        return x


class Rows:
    """The equalities, each of unit length, in units that make the Hessian's diagonal 1."""

    def __init__(self, constraints, x0, units):
        self.rows, self.units, self.scales = constraints and constraints[0], units, 1
        self.scales = np.linalg.norm(self.jacobian(x0), axis=1)

    def values(self, x):
        return self.rows.fun(x) / self.scales if self.rows else x[:0]

    def jacobian(self, x):
        matrix = self.rows.jac(x) if self.rows else np.zeros((0, len(x)))
        return (matrix.T / self.scales).T * self.units

    def basis(self, x):
        """Each of its vectors moves one of the last variables, so that nothing cancels."""
        jacobian = self.jacobian(x)
        m = np.linalg.matrix_rank(jacobian) if self.rows else 0
        states = -np.linalg.solve(jacobian[:m, :m], jacobian[:m, m:])
        return np.vstack([states, np.eye(len(x) - m)]) * self.units[:, None]

    def hessian(self, x, gradient):
        if not self.rows:
            return 0
        multipliers = scipy.linalg.lstsq(self.jacobian(x).T, -gradient * self.units, 1e-12)[0]
        return self.rows.hess(x, multipliers / self.scales)

    def restored(self, x):
        x = x.copy()
        m = np.linalg.matrix_rank(self.jacobian(x)) if self.rows else 0
        last = np.inf
        for _ in range(30 * bool(m)):
            move = np.linalg.solve(self.jacobian(x)[:m, :m], self.values(x)[:m])
            x[:m] -= move / max(1, abs(move).max()) * self.units[:m]
            if last < 1e-6 and not 0 < abs(move).max() < last / 10:
                break
            last = abs(move).max()
        return x

    def penalty_rises(self, fun, x, step):
        return fun(x + step) + 300 * abs(self.values(x + step)).sum() > fun(x)
