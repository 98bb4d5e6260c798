"""What becomes of the names of SciPy's own methods and options."""

from collections.abc import Collection, Mapping
from typing import Any

from rqn._options import check_tolerance, is_number
from rqn._status import warn

SCIPY_METHODS = (
    *("slsqp", "trust-constr", "cobyla", "cobyqa", "l-bfgs-b", "tnc", "nelder-mead", "powell"),
    *("bfgs", "cg", "newton-cg", "dogleg", "trust-ncg", "trust-exact", "trust-krylov"),
)

# The options are those of trust-constr, and of the methods that SciPy takes when none is named.
_TOLERANCES = ("ftol", "gtol")  # the later wins: it bounds what the optimality test measures
_IGNORED = {
    "tol alone sets the optimality test": ("xtol", "xrtol", "barrier_tol", "norm"),
    "options['history'] keeps the iterates": ("return_all",),
    "a Jacobian is sparse if jac returns it so": ("sparse_jacobian",),
    "it tunes one of SciPy's algorithms": (
        *("initial_tr_radius", "initial_constr_penalty", "factorization_method"),
        *("initial_barrier_parameter", "initial_barrier_tolerance"),
        *("c1", "c2", "hess_inv0", "maxcor", "maxls"),
    ),
}
_WHY_IGNORED = {name: reason for reason, names in _IGNORED.items() for name in names}
SCIPY_OPTIONS = (*_TOLERANCES, "iprint", "maxfun", *_WHY_IGNORED)


def translated(given: Mapping[str, Any], own: Collection[str]) -> dict[str, Any]:
    """The options in rqn's words. A name among the method's `own` keeps the method's meaning."""
    options = dict(given)
    scipys = {
        name: options.pop(name) for name in given if name in SCIPY_OPTIONS and name not in own
    }
    for name in _TOLERANCES:
        if scipys.get(name) is not None:
            check_tolerance(f"options[{name!r}]", scipys[name])
            options["tol"] = scipys[name]  # as in SciPy, an option overrules the argument
    if scipys.get("maxfun") is not None:  # L-BFGS-B's and TNC's name
        options.setdefault("maxfev", scipys["maxfun"])
    if (level := scipys.get("iprint")) is not None:
        if not (is_number(level) or isinstance(level, bool)):
            raise ValueError(f"options['iprint'] must be an integer, not {level!r}.")
        if options.get("disp"):  # SLSQP is silent without it
            options.setdefault("verbose", 2 if level >= 2 else int(level >= 1))
            options["disp"] = level >= 1
    if ignored := [name for name in scipys if name in _WHY_IGNORED]:
        _warn_of(ignored)
    return options


def _warn_of(ignored: list[str]) -> None:
    """With SciPy's category and first words, so that a user's filters go on working."""
    reasons = " ".join(f"{name} is ignored: {_WHY_IGNORED[name]}." for name in ignored)
    warn(f"Unknown solver options: {', '.join(ignored)}. {reasons}")
