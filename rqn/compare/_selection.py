"""CUTEst problems chosen by size and by the type of their constraints."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

from rqn.compare import _s2mpj

_Row = Mapping[str, str]
_SIZES = {"n": "dim", "m": "mcon"}  # the columns of optiprofiler's table


def _type(row: _Row) -> str:
    bounds, equalities, inequalities = (int(row[key]) for key in ("mb", "m_eq", "m_ub"))
    if equalities:
        return "mixed" if inequalities or bounds else "eq"
    return "ineq" if inequalities else "bounds" if bounds else "unconstrained"


def _linearity(row: _Row) -> str:
    return {"l": "linear", "n": "nonlinear"}.get(row["ptype"], "")


_WORDS: dict[str, tuple[Callable[[_Row], str], tuple[str, ...]]] = {
    "type": (_type, ("unconstrained", "bounds", "eq", "ineq", "mixed")),
    "constraints": (_linearity, ("linear", "nonlinear")),
}


def select(conditions: Sequence[str]) -> list[str]:
    """The names of the problems that meet every condition, such as n=2..50 or type=eq,mixed."""
    tests = [_test(condition.lower()) for condition in conditions]
    names = [row["problem_name"] for row in _s2mpj.catalogue() if all(t(row) for t in tests)]
    if not names:
        raise ValueError(f"No CUTEst problem has {' and '.join(conditions)}.")
    return names


def _test(condition: str) -> Callable[[_Row], bool]:
    key, _, value = condition.partition("=")
    if key in _SIZES and (match := re.fullmatch(r"(\d+)|(\d*)\.\.(\d*)", value)):
        least, most = float(match[1] or match[2] or 0), float(match[1] or match[3] or math.inf)
        return lambda row: least <= int(row[_SIZES[key]]) <= most
    if key in _WORDS and (wanted := set(value.split(","))) <= set(_WORDS[key][1]):
        return lambda row: _WORDS[key][0](row) in wanted
    words = "; ".join(f"{name}={','.join(choices)}" for name, (_, choices) in _WORDS.items())
    raise ValueError(
        f"Cannot select CUTEst problems by {condition!r}. Give n or m as in n=10, n=2..50, n=..50 "
        f"or m=1..; or some of {words}."
    )
