"""`derivatives="exact"`: the derivatives that the user does not give come from a tape."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from rqn._arithmetic import Array
from rqn._model.functions import Objective, UserFunction
from rqn._tape import Differentiated, Untraceable

_MOST_DENSE_VARIABLES = 100  # up to here the solvers' linear algebra is dense
_REMEDY = ' Or give the derivatives yourself, or leave out derivatives="exact".'


def read_derivatives(derivatives: Any) -> bool:
    """Whether they are to be exact."""
    if derivatives is not None and not (isinstance(derivatives, str) and derivatives == "exact"):
        raise ValueError(
            f'derivatives must be "exact", or None for finite differences; not {derivatives!r}.'
        )
    return derivatives is not None


@dataclass(frozen=True)
class Exact:
    """With `digits` the tape gives the values too, unless the user gives the first derivatives."""

    has_digits: bool

    def objective(self, objective: Objective) -> Objective:
        fun, is_pair = objective.fun, objective.returns_gradient
        traced = self._traced((lambda x: fun.directly(x)[0]) if is_pair else fun.directly)
        if not objective.has_hessian:
            objective = replace(objective, hess=_named(fun, traced.hessian))
        if objective.has_gradient:
            return objective
        return replace(objective, fun=_named(fun, traced.values), jac=_named(fun, traced.gradient))

    def rows(
        self, fun: UserFunction, jac: UserFunction | None, hess: UserFunction | None
    ) -> tuple[UserFunction, UserFunction, UserFunction]:
        traced = self._traced(fun.directly)
        values = fun if jac else _named(fun, traced.values)
        return values, jac or _named(fun, traced.jacobian), hess or _named(fun, traced.hessian)

    def _traced(self, function: Callable[[Any], Any]) -> Differentiated:
        return Differentiated(function, own_values=not self.has_digits)


def _named(fun: UserFunction, function: Callable[..., Any]) -> UserFunction:
    def call(x: Array, *weights: Array) -> Any:
        try:
            result = function(x, *weights)
        except Untraceable as error:
            raise TypeError(f"{fun.name} {error}{_REMEDY}") from error.__cause__
        is_small = len(x) <= _MOST_DENSE_VARIABLES
        return result.toarray() if is_small and hasattr(result, "toarray") else result

    return UserFunction(fun.name, call, is_traced=True)
