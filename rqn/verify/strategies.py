"""Hypothesis strategies. They need the extra `rqn[hypothesis]`."""

import inspect
from typing import Any

from rqn.problems import _planted

try:
    from hypothesis import strategies as st
except ImportError as error:
    raise ImportError("rqn.verify.strategies needs Hypothesis: pip install hypothesis") from error

__all__ = ["planted"]

_DEFAULTS = {
    "equalities": st.integers(0, 2),
    "active": st.integers(0, 2),
    "inactive": st.integers(0, 2),
    "bounds": 0,
    "free": st.integers(1, 3),
    "condition": st.sampled_from([1, 10, 100]),
    "seed": st.integers(0, 2**32 - 1),
}


def planted(**parameters: Any) -> st.SearchStrategy[_planted.Planted]:
    """Problems of `rqn.problems.planted`. Each of its parameters is a value or a strategy.

    Unless `n` is given, it is `free` more than the number of active constraints, or more if the
    inactive ones need it. By default there are 0 to 2 rows of each kind, no bounds and 1 to 3
    free variables, and the condition is 1, 10 or 100.

    Examples
    --------
    >>> import rqn
    >>> from hypothesis import given
    >>> @given(planted(equalities=1, active=0, inactive=0))
    ... def test_pls_converges(problem):
    ...     assert rqn.minimize(**problem.arguments(), method="pls").success
    """
    known = {*inspect.signature(_planted.planted).parameters, *_DEFAULTS}
    if unknown := parameters.keys() - known:
        raise TypeError(f"planted takes {', '.join(sorted(known))}; not {min(unknown)}.")

    @st.composite
    def problems(draw: st.DrawFn) -> _planted.Planted:
        drawn: dict[str, Any] = {
            name: draw(value) if isinstance(value, st.SearchStrategy) else value
            for name, value in (_DEFAULTS | parameters).items()
        }
        fixed = drawn["equalities"] + drawn["active"] + drawn["bounds"]
        n = drawn.setdefault("n", fixed + max(drawn["free"], drawn["inactive"]) or 1)
        del drawn["free"]
        for name in ("inactive", "active", "equalities"):  # a given n limits the default counts
            excess = sum(drawn[key] for key in ("equalities", "active", "inactive", "bounds")) - n
            if name not in parameters:
                drawn[name] -= min(max(excess, 0), drawn[name])
        return _planted.planted(**drawn)

    return problems()
