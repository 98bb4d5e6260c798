"""The solvers of a comparison: rqn's methods, the peers, and any callable."""

import importlib.util
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
import scipy
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import rqn
from rqn._frontend.registry import registry
from rqn._frontend.versions import choices, versions
from rqn._methods.contract import Method
from rqn.compare._fingerprint import fingerprint
from rqn.compare._functions import Array, Functions, sparse_rows
from rqn.compare._judge import constraint_rows, violation
from rqn.compare._origins import release_of
from rqn.problems import Problem

Minimizer = Callable[..., Any]
SolverSpecs = str | Minimizer | Iterable[str | Minimizer] | Mapping[str, str | Minimizer]

# One setting for all problems. By default SciPy's two stop short of the judge's KKT tolerance,
# and Ipopt relaxes large bounds by more than the judge's feasibility tolerance.
_IPOPT = {
    "max_iter": 3000,
    "tol": 1e-8,
    "constr_viol_tol": 1e-7,
    "hessian_approximation": "limited-memory",
}
PEERS: dict[str, dict[str, Any]] = {
    "slsqp": {"maxiter": 1000, "ftol": 1e-10},
    "trust-constr": {"maxiter": 1000, "gtol": 1e-12, "xtol": 1e-12},
    "ipopt": _IPOPT,
    "ipopt-m50": _IPOPT | {"limited_memory_max_history": 50},
}


class Declined(Exception):
    """The problem is not of a kind that the solver takes."""


@dataclass(frozen=True)
class Solver:
    label: str
    # Saved with the results; runs made under another definition are never mixed in.
    definition: str
    # Called off the clock. Raises Declined for a problem that the solver cannot take.
    prepare: Callable[[Problem], Minimizer]
    name: str | None = None  # if it was given by name


def resolve_solvers(specs: SolverSpecs) -> list[Solver]:
    if isinstance(specs, str) or callable(specs):
        specs = [specs]
    if isinstance(specs, Mapping):
        return [resolve_solver(str(label), spec) for label, spec in specs.items()]
    return [resolve_solver(default_label(spec), spec) for spec in specs]


def default_label(spec: object) -> str:
    if isinstance(spec, partial):
        return default_label(spec.func)
    return spec if isinstance(spec, str) else getattr(spec, "__name__", type(spec).__name__)


def default_solvers() -> list[str]:
    """rqn's global methods and the peers that are installed."""
    methods = [name for name, method in registry().items() if not method.local]
    return methods + [name for name in PEERS if not name.startswith("ipopt") or _has_ipopt()]


def resolve_solver(label: str, spec: object) -> Solver:
    if isinstance(spec, Solver):
        return spec
    if callable(spec):
        definition = f"{default_label(spec)}, fingerprint {fingerprint(spec)}"
        return Solver(label, definition, lambda problem: spec)
    if not isinstance(spec, str):
        raise TypeError(f"A solver must be a name or a callable like minimize; got {spec!r}.")
    name = spec.lower()
    if name in versions():
        return Solver(label, f"rqn {release_of('rqn')} {name}", partial(_rqn_method, name), name)
    if name not in PEERS:
        raise ValueError(
            f"Unknown solver {spec!r}. Give a callable, or one of {', '.join(PEERS)}, {choices()}."
        )
    options = ", ".join(f"{key}={value}" for key, value in PEERS[name].items())
    if not name.startswith("ipopt"):
        definition = f"SciPy {scipy.__version__} {name}, {options}"
        return Solver(label, definition, partial(_scipy, name), name)
    if not _has_ipopt():
        raise ImportError(f"The solver {spec!r} needs cyipopt: pip install cyipopt-wheels")
    version = ".".join(map(str, importlib.import_module("cyipopt").IPOPT_VERSION))
    return Solver(label, f"Ipopt {version}, {options}", partial(_ipopt, name), name)


def _has_ipopt() -> bool:
    return importlib.util.find_spec("cyipopt") is not None


def _scipy(name: str, problem: Problem) -> Minimizer:
    minimize: Minimizer = partial(scipy.optimize.minimize, method=name)
    if name != "trust-constr" or not _mixes_sparse_and_dense(Functions(problem)):
        return partial(minimize, options=PEERS[name])

    def all_sparse(fun: Any, x0: Array, constraints: list[Any], **others: Any) -> Any:
        for constraint in constraints:
            if isinstance(constraint, NonlinearConstraint):
                _keep_two_dimensions(constraint, x0)
        options = PEERS[name] | {"sparse_jacobian": True}
        return minimize(fun, x0, constraints=constraints, options=options, **others)

    return all_sparse


def _keep_two_dimensions(constraint: NonlinearConstraint, x0: Array) -> None:
    """SciPy would make the gradient of a single constraint a sparse vector, and then fail on it."""
    if callable(jac := constraint.jac):
        constraint.jac = lambda x: sparse_rows(jac(x), x)
    elif np.size(constraint.fun(x0)) == 1:
        constraint.finite_diff_jac_sparsity = np.ones((1, x0.size))


def _mixes_sparse_and_dense(functions: Functions) -> bool:
    jacobians = (
        c.A if isinstance(c, LinearConstraint) else callable(c.jac) and c.jac(functions.x0)
        for c in functions.constraints
    )
    return len(set(map(sparse.issparse, jacobians))) > 1


def _ipopt(name: str, problem: Problem) -> Minimizer:
    from cyipopt import minimize_ipopt

    return partial(minimize_ipopt, options=PEERS[name] | {"sb": "yes"})  # no banner


def _rqn_method(name: str, problem: Problem) -> Minimizer:
    version = versions()[name]
    method = version.method
    _require_applicable(method, Functions(problem))
    known = {field.name for field in fields(method.options)}
    options = {key: value for key, value in problem.options.items() if key in known}
    return partial(rqn.minimize, method=method.name, options=options | version.options)


def _require_applicable(method: Method, functions: Functions) -> None:
    values, lower, upper = constraint_rows(functions, functions.x0)
    equal = lower == upper
    equal[-functions.x0.size :] = False  # to the methods, a fixed variable is two bounds
    limited = np.isfinite(lower) | np.isfinite(upper)
    if not method.takes(equal.any(), (limited & ~equal).any()):
        refused = "inequalities or bounds" if method.equalities else "equalities"
        raise Declined(f"{method.name} does not take {refused}.")
    if method.evaluates == "when feasible" and violation(values, lower, upper) > 0:
        raise Declined(f"{method.name} needs a feasible start.")
