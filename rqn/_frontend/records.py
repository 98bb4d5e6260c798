"""The record of one iterate, as callbacks, `disp` and `history` see it."""

from dataclasses import dataclass
from typing import Any

from rqn._arithmetic import Array, Scalar
from rqn._methods.contract import Iterate
from rqn._model import Residuals


@dataclass(frozen=True)
class Record:
    """Iterate number `nit`; the start is number 0. The fields are those of a result.

    `step` describes the iteration that led here, and is None at the start. Its fields depend on
    the method and are listed on the method's page. Where the method may not evaluate f, `fun`,
    `jac` and `optimality` are NaN.
    """

    nit: int
    x: Array
    fun: Scalar
    jac: Array
    v: list[Array]
    constr_violation: Scalar
    optimality: Scalar
    nfev: int
    njev: int
    step: Any


def make_record(
    nit: int, iterate: Iterate, residuals: Residuals, has_bounds: bool, has_gradient: bool = True
) -> Record:
    point, multipliers = iterate.point, iterate.multipliers
    v = point.problem.by_block(multipliers.rows.copy())
    unknown = point.problem.arithmetic.number("nan")
    return Record(
        nit=nit,
        x=point.x.copy(),
        fun=unknown if point.bars_objective else point.f,
        jac=point.x * unknown
        if point.bars_objective or not has_gradient
        else point.gradient.copy(),
        v=[*v, multipliers.bounds.copy()] if has_bounds else v,
        constr_violation=residuals.violation,
        optimality=residuals.optimality,
        nfev=point.problem.counts.nfev,
        njev=point.problem.counts.njev,
        step=iterate.step,
    )
