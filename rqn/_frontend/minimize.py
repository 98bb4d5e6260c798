"""The two entry points."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rqn._arithmetic import MULTIPRECISION, Array, arithmetic_of, norm, working_precision
from rqn._frontend.arguments import as_args, is_kept, read_bounds, read_objective, read_start
from rqn._frontend.constraints import read_constraints
from rqn._frontend.derivative_check import check_derivatives
from rqn._frontend.differences import read_preferences
from rqn._frontend.driver import Driver
from rqn._frontend.exact import Exact, read_derivatives
from rqn._frontend.observers import read_callback
from rqn._frontend.precision import check_digits, imprecise_function, unfaithful_function
from rqn._frontend.selection import ARGUMENTS, build_options, find_method, require_suitable
from rqn._methods.contract import Iterate, Method
from rqn._model import Point, Problem, default_tolerance, residuals
from rqn._model.functions import CarriedStopIteration, Objective, UserFunction
from rqn._model.statement import Counts
from rqn._options import Options
from rqn._status import Status, Stop, message

_INSIDE = 0.01  # of a variable's magnitude or range: far enough from a pole for Newton's steps
_SWAMPED = (
    "fun is so large that its rounding hides its slope. Leave out its constant, or use more digits."
)


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: Any = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    digits: int | None = None,
    derivatives: str | None = None,
) -> OptimizeResult:
    """Minimise `fun` subject to constraints and bounds, like `scipy.optimize.minimize`.

    The arguments mean what they mean in SciPy. Missing derivatives come from finite differences.

    Parameters
    ----------
    method
        None or "auto" for the default solver, or a paper's method: see docs/methods.md.
    options
        `maxiter`, `maxfev`, `maxtime`, `disp`, `verbose`, `history`, `domain`, `eps`,
        `finite_diff_rel_step`, `workers`, `check_derivatives`, `check_precision`,
        and the method's own. Those of SLSQP and trust-constr are taken too,
        with a warning where they have no meaning.
    digits
        Compute in mpmath with this many decimal digits, not in float64. The functions then
        receive arrays of `mpf`, with mpmath's global precision set, and may use NumPy's
        elementary functions or mpmath's, but not those of `math`.
    derivatives
        "exact" traces your NumPy code, and takes every missing derivative from that, with sparse
        matrices. See docs/derivatives.md.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `jac`, `success`, `status` (an `rqn.Status`), `message`, `nit`, `nfev`,
        `njev`, `nhev`, `constr_violation`, `optimality`, `method`, `version`, `v`: the
        multipliers in trust-constr's sign and layout, bounds last, and `departures`: the names
        of the repairs to a paper's algorithm that acted in this run.
    """
    chosen = find_method(method)
    settings = build_options(chosen, options, tol)
    asks_to_stop = read_callback(callback)
    objective = read_objective(fun, as_args(args), jac, hess, hessp)
    exact = Exact(digits is not None) if read_derivatives(derivatives) else None
    objective = exact.objective(objective) if exact else objective
    try:
        with ExitStack() as stack:
            start = read_start(x0, stack.enter_context(working_precision(check_digits(digits))))
            preferences = stack.enter_context(read_preferences(settings, len(start)))
            objective = replace(objective, preferences=preferences)
            problem = _problem(chosen, settings, objective, start, bounds, constraints, exact)
            settings = _with_defaults(chosen, settings, problem)
            with np.errstate(all="ignore"):  # methods test for NaN and overflow themselves
                problem = (
                    _off_the_bounds(problem) if chosen.evaluates == "within bounds" else problem
                )
                driver = Driver(chosen, problem, settings, asks_to_stop, bounds is not None)
                try:
                    stop = _solve(chosen, problem, settings, driver)
                except Stop as limit:  # reached before the method began
                    stop = limit
                return driver.result(stop)
    except CarriedStopIteration as carried:
        stop_iteration = carried.args[0]
    raise stop_iteration


def _problem(
    method: Method,
    options: Options,
    objective: Objective,
    x0: Array,
    bounds: Any,
    constraints: Any,
    exact: Exact | None,
) -> Problem:
    lower, upper = read_bounds(bounds, len(x0), arithmetic_of(x0))
    if method.evaluates == "within bounds":
        x0 = np.minimum(np.maximum(x0, lower), upper)
    domain = None if options.domain is None else UserFunction("options['domain']", options.domain)
    if domain is not None and not domain(x0):
        raise ValueError("x0 is outside options['domain']. Start inside it.")
    blocks, values = read_constraints(
        constraints, x0, exact.rows if exact else None, objective.preferences
    )
    feasible = method.evaluates == "when feasible" or method.guards_objective(options)
    kept = [block.name for block in blocks if block.is_kept]
    kept += ["bounds"] * (method.evaluates == "anywhere" and is_kept(bounds, lower, upper))
    if kept and not feasible:
        raise ValueError(
            f"Method {method.name!r} cannot honour keep_feasible of {kept[0]}. Use method='fsqp', "
            "which calls fun only where every inequality holds, or leave keep_feasible out."
        )
    deadline = np.inf if options.maxtime is None else monotonic() + float(options.maxtime)
    counts = Counts(most_calls=options.maxfev or np.inf, deadline=deadline)
    problem = Problem(
        objective, blocks, lower, upper, domain, feasible, counts, x0=x0, values_at_x0=values
    )
    require_suitable(method, problem, options)
    return problem


def _off_the_bounds(problem: Problem) -> Problem:
    """A start on a bound moves a little inside, if a function is not finite there but is inside."""
    x, finite = problem.x0, problem.arithmetic.isfinite
    inward = (x == problem.lower).astype(int) - (x == problem.upper)

    def is_defined(point: Point) -> bool:
        if point.bars_objective:
            return True
        if problem.uses_differences:  # they are not to be taken before the method has prepared
            return finite(point.f) and finite(point.rows)
        return not point.non_finite_function()

    with suppress(Stop):
        if inward.any() and not is_defined(problem.start):
            reach = np.minimum(np.maximum(abs(x), 1), problem.upper - problem.lower)
            moved = problem.starting_at(x + reach * inward * _INSIDE)
            return moved if moved.in_domain(moved.x0) and is_defined(moved.start) else problem
    return problem


def _with_defaults(method: Method, options: Options, problem: Problem) -> Options:
    arithmetic = problem.arithmetic
    limit = 1000 + 10 * max(arithmetic.digits - 15, 0) + method.iterations_per_variable * problem.n
    return replace(
        options,
        tol=default_tolerance(problem) if options.tol is None else arithmetic.number(options.tol),
        maxiter=limit if options.maxiter is None else int(options.maxiter),
    )


def _solve(method: Method, problem: Problem, options: Options, driver: Driver) -> Stop:
    if method.check_start is not None:
        method.check_start(problem)
    if method.prepare is not None:
        method.prepare(problem, options)
    probe = options.check_precision and problem.arithmetic is MULTIPRECISION

    def check(point: Point, place: str) -> None:
        if name := point.non_finite_function():
            raise ValueError(f"At {place}, {name} is not finite. Start where it is defined.")
        if probe and (name := imprecise_function(point)):
            raise ValueError(message(Status.PRECISION_LOST, _leak(name)))
        if probe and (fault := unfaithful_function(point)):
            raise ValueError(message(Status.PRECISION_LOST, fault))
        if options.check_derivatives:
            check_derivatives(point, place)

    check(problem.start, "x0")
    stop = driver.run(partial(check, place="the first feasible point"))
    # The functions may take another branch at the end than at the start.
    if probe and (loss := _loss_of_precision(driver.last, stop, options)):
        return Stop(Status.PRECISION_LOST, loss)
    return stop


def _loss_of_precision(last: Iterate, stop: Stop, options: Options) -> str | None:
    if name := imprecise_function(point := last.point):
        return _leak(name)
    if stop.status is Status.CONVERGED:  # a large residual can pass for the rounding of f
        slope = residuals(point, last.multipliers).optimality
        change = slope * max(1, norm(point.x, np.inf))
        if slope**2 > options.tol and change < abs(point.f) * point.problem.arithmetic.eps:
            return _SWAMPED
    return unfaithful_function(point)


def _leak(name: str) -> str:
    return f"With digits=N, {name} loses precision: some of it is computed in float64."


def scipy_method(method: str | None = None) -> Callable[..., OptimizeResult]:
    """An rqn method as the `method` of `scipy.optimize.minimize`; by default, the default solver.

    SciPy has no argument for `digits` or `derivatives`, so give them in `options`.
    """
    find_method(method)
    return _SciPyMethod(method)


@dataclass(frozen=True)
class _SciPyMethod:
    name: str | None

    def __call__(self, fun: Callable[..., Any], x0: Any, **keywords: Any) -> OptimizeResult:
        """SciPy passes its arguments and the options side by side."""
        arguments = {name: keywords.pop(name) for name in ARGUMENTS if name in keywords}
        if type(fun).__name__ == "MemoizeJac":  # for jac=True; its cache ignores the precision
            fun, arguments["jac"] = vars(fun)["fun"], True
        return minimize(fun, x0, method=self.name, options=keywords, **arguments)

    def lower(self) -> str:
        """`shgo` takes every method for a string, and looks up by this key what to pass to it."""
        return "_custom"
