"""The experiments: which problems are drawn for each, and the smaller ones that a failure tries."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, cycle, islice, product
from typing import Any

import numpy as np

from rqn.problems import Problem, hard_case, planted
from rqn.problems._hard_cases import NEED_ROWS, fewest_variables
from rqn.verify._kinds import Kind

DIFFICULTIES = (
    "saddle", "valley", "inflection", "noise", "unbounded", "infeasible", "steep", "plain",
    "runaway", "degenerate", "single",
)  # fmt: skip
RESTATEMENTS = ("units", "origin", "offset", "scale", "scaled-rows", "repeated-rows")
_LARGE = 120  # above 100, where solvers tend to change their linear algebra
_LARGE_ROWS = 10
# With one free variable BFGS is the secant method, and a run can land on the solution exactly.
_LEAST_FREE = 2
_MANY_FREE = 12  # with fewer, a limited memory of 10 pairs holds the whole matrix
_MARATOS_MULTIPLIERS = 100  # a unit step then raises any exact penalty function
_MOST_SMALLER = 24
_COUNTS = ("equalities", "active", "bounds")


@dataclass(frozen=True)
class Example:
    """`parameters` go to `hard_case` if they have a kind, and otherwise to `planted`."""

    experiment: str
    kind: Kind
    parameters: Mapping[str, Any]

    def problem(self, **changes: Any) -> Any:
        make: Callable[..., Any] = hard_case if "kind" in self.parameters else planted
        return make(**{**self.parameters, **changes})

    @property
    def size(self) -> tuple[int, int]:
        return self.parameters["n"], sum(self.parameters.get(k, 0) for k in (*_COUNTS, "inactive"))


def line_for(problem: Problem) -> str:
    return f"rqn.problems.{problem.name}"


_Draws = Iterator[tuple[Kind, dict[str, Any]]]


def draw(experiment: str, kinds: Sequence[Kind], examples: int, seed: int) -> list[Example]:
    """The first k examples are the same however many are drawn."""
    number = list(_EXPERIMENTS).index(experiment)
    random = np.random.default_rng([seed, number])
    drawn = islice(_EXPERIMENTS[experiment](kinds, random), examples)
    return [
        Example(experiment, kind, {**parameters, "seed": int(random.integers(1000))})
        for kind, parameters in drawn
    ]


def least_examples(experiment: str, kinds: Sequence[Kind]) -> int:
    """So that each difficulty is met in each mode."""
    names = {"hard": DIFFICULTIES, "restated": RESTATEMENTS}.get(experiment, ())
    return len(_combinations(names, kinds))


def smaller(example: Example, kinds: Sequence[Kind]) -> list[Example]:
    """Examples of the same experiment with fewer variables or constraints, the smallest first."""
    given, found = example.parameters, {}
    least_free = _LEAST_FREE if given.get("origin") else fewest_variables(given.get("kind", ""), 0)
    for kind, free, seed in product(kinds, range(least_free, 4), (given["seed"], 0, 1)):
        counts = {name: min(n, given[name]) for name, n in kind.counts().items()}
        inactive = (
            {"inactive": min(given["inactive"], int(kind.inequalities))}
            if "inactive" in given
            else {}
        )
        is_of_the_kind = counts == kind.counts() or given.get("multiplier_scale") == 0
        if is_of_the_kind and _suits(given.get("kind", ""), kind):
            changes = {**counts, **inactive, "n": sum(counts.values()) + free, "seed": seed}
            other = replace(example, kind=kind, parameters={**given, **changes})
            found[str(other.parameters)] = other
    candidates = (other for other in found.values() if other.size < example.size)
    return sorted(candidates, key=lambda other: other.size)[:_MOST_SMALLER]


def _shape(kind: Kind, random: np.random.Generator, least_free: int = 1) -> dict[str, Any]:
    counts = kind.counts(int(random.integers(1, 3)))
    n = sum(counts.values()) + int(random.integers(least_free, least_free + 3))
    return {"n": n, **counts, "feasible": kind.needs_feasible_start}


def _remote(kinds: Sequence[Kind], random: np.random.Generator) -> _Draws:
    for kind in cycle(kinds):
        condition, distance = int(random.choice([1, 10, 100])), int(random.choice([2, 5, 10]))
        others = {"inactive": int(kind.inequalities), "condition": condition, "distance": distance}
        yield kind, _shape(kind, random) | others


def _inside(kinds: Sequence[Kind], random: np.random.Generator) -> _Draws:
    """Few methods stay on nonlinear equalities, so those are left out if others can be drawn."""
    without = [kind for kind in kinds if not kind.equalities]
    chosen = without if any(kind.inequalities or kind.bounds for kind in without) else kinds
    for kind, parameters in _remote(chosen, random):
        yield kind, parameters | {"feasible": True}


def _local(kinds: Sequence[Kind], random: np.random.Generator) -> _Draws:
    """A merit function meets its rounding at an error of eps·|λ|, so some problems have λ = 0.

    Their inequalities are inactive, since active ones would be degenerate.
    """
    scales = [(kind, scale) for kind in kinds for scale in ((1, 0) if kind.has_rows else (1,))]
    least_free = cycle([_LEAST_FREE, _MANY_FREE, _LEAST_FREE])
    for kind, scale in cycle(scales):
        goes_deep = not kind.has_rows or not scale
        shape = _shape(kind, random, next(least_free) if goes_deep else _LEAST_FREE)
        if not scale:
            shape |= {"n": shape["n"] - shape["active"], "active": 0}
        others = {"multiplier_scale": scale, "origin": True, "distance": 0.1}
        yield kind, shape | others | {"inactive": int(kind.inequalities)}


def _maratos(kinds: Sequence[Kind], random: np.random.Generator) -> _Draws:
    """The reduced Hessian is I, so a method that starts from I is at once in its final phase."""
    for kind in cycle([kind for kind in kinds if kind.has_rows]):
        distance = float(random.choice([1e-5, 3e-6]))
        others = {"multiplier_scale": _MARATOS_MULTIPLIERS, "origin": True, "condition": 1}
        yield (
            kind,
            _shape(kind, random, _LEAST_FREE) | others | {"distance": distance, "feasible": True},
        )


def _suits(name: str, kind: Kind) -> bool:
    if name == "steep":
        return kind.has_rows or kind.bounds
    if name == "infeasible" and kind.needs_feasible_start:
        return False
    return kind.has_rows or name not in NEED_ROWS


def _combinations(names: Sequence[str], kinds: Sequence[Kind]) -> list[tuple[str, str, list[Kind]]]:
    """Each name in each mode, with the kinds that can have it."""
    modes = {
        "small": list(kinds),
        "no derivatives": [kind for kind in kinds if not kind.needs_derivatives],
        "large": [kind for kind in kinds if not kind.needs_dense],
        "large, no derivatives": [k for k in kinds if not (k.needs_dense or k.needs_derivatives)],
    }
    return [
        (name, mode, suited)
        for mode, able in modes.items()
        for name in names
        if (suited := [kind for kind in able if _suits(name, kind)])
    ]


def _hard_cases(names: Sequence[str]) -> Callable[[Sequence[Kind], np.random.Generator], _Draws]:
    def draws(kinds: Sequence[Kind], random: np.random.Generator) -> _Draws:
        for turn, (name, mode, suited) in zip(count(), cycle(_combinations(names, kinds))):
            kind = suited[turn % len(suited)]
            shape = _shape(kind, random, fewest_variables(name, 0))
            if "large" in mode:
                shape |= {"n": _LARGE, **kind.counts(_LARGE_ROWS), "sparse": True}
            yield kind, {"kind": name, **shape, "derivatives": "no derivatives" not in mode}

    return draws


_EXPERIMENTS: dict[str, Callable[[Sequence[Kind], np.random.Generator], _Draws]] = {
    "remote": _remote,
    "inside": _inside,
    "local": _local,
    "maratos": _maratos,
    "hard": _hard_cases(DIFFICULTIES),
    "restated": _hard_cases(RESTATEMENTS),
}
