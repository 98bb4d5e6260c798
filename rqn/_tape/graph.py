"""What one call of a function did with its argument: numbered nodes, and the branches it took."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Rational
from typing import Any, NoReturn

import numpy as np
from mpmath import mp, mpf

from rqn._arithmetic import FLOAT64, Array
from rqn._model.memory import require_memory
from rqn._tape.numbers import Numbers
from rqn._tape.operations import ADD, BINARY, CODES, CONSTANT, NAMES, SUM, VARIABLE

ZERO = 0  # the node of the constant 0, so that NumPy's own padding with zeros is right
_MULTIPLY, _DIVIDE = CODES["multiply"], CODES["divide"]
_WORDS_PER_NODE = 30  # while it is laid out
_EXACT_INTEGERS = 2**53
_REMEDY = "Give the derivatives yourself, or use fewer variables."


class Untraceable(TypeError):
    """The function did what a tape cannot follow. Its argument completes "fun …"."""


class TooLarge(ValueError):
    """It would not fit in memory."""


@dataclass(frozen=True)
class Guard:
    """The tape is the function only where `test(left, right)` has these outcomes."""

    test: Callable[..., Any]
    left: Array
    right: Array
    outcomes: Array


def require_room(nodes: int, subject: str = "The tape") -> None:
    try:
        require_memory(nodes * _WORDS_PER_NODE, FLOAT64, subject, _REMEDY)
    except ValueError as error:
        raise TooLarge(str(error)) from None


class Graph:
    """Nodes 1 to n are the variables. A negative number is a complex pair of nodes.

    The operands of a node are `left` and `right`. For a sum they are the start and length of its
    run in `terms`, and for a constant `left` is its place in `floats`.
    """

    def __init__(self, x: Array, numbers: Numbers) -> None:
        self.x, self.numbers = x, numbers
        self.codes, self.varies = array("b"), array("b")
        self.left, self.right, self.terms = array("q"), array("q"), array("q")
        self.floats, self._parts = array("d"), array("q")
        self.exact: dict[int, Any] = {}  # by node: the constants that no float64 can hold
        self.guards: list[Guard] = []
        self.refusal: Untraceable | None = None  # noted, since the function may catch it
        self.is_open = True
        self.dtype: type = float  # as the function sees it
        self._known: dict[float, int] = {}
        self._block_ends: dict[int, int] = {}
        self._values: Array = np.empty(0, numbers.dtype)
        self._evaluated = 0
        self.constant(0.0)
        self.variables = self._block(VARIABLE, np.arange(len(x)), 0, True)

    def refuse(self, what: str) -> NoReturn:
        error = Untraceable(what)
        self.refusal = self.refusal or error
        raise error

    def node(self, code: int, left: int, right: int) -> int:
        """One node, as a loop over scalars makes them. A unary one has `right` = ZERO."""
        self.codes.append(code)
        self.left.append(left)
        self.right.append(right)
        is_zero = not (left and (right or code == _DIVIDE)) and code in (_MULTIPLY, _DIVIDE)
        self.varies.append(0 if is_zero else self.varies[left] | self.varies[right])
        return len(self.codes) - 1

    def apply(self, name: str, left: Array, right: Any = ZERO) -> Array:
        require_room(len(self.codes) + np.broadcast(left, right).size)
        left, right = np.broadcast_arrays(left, right)
        # A product with the constant 0 is constant, so √(0·x) has the slope 0, and not 0·∞.
        is_zero = (left == ZERO) | ((right == ZERO) & (name == "multiply"))
        is_zero &= name in ("multiply", "divide")
        return self._block(
            CODES[name], left, right, (self.vary(left) | self.vary(right)) & ~is_zero
        )

    def sums(self, terms: Array, counts: Array) -> Array:
        """Of consecutive runs of the terms."""
        ends, nodes = np.cumsum(counts), np.full(len(counts), ZERO)
        starts, some = ends - counts, counts > 0
        if some.any():
            varies = np.logical_or.reduceat(self.vary(terms), starts[some])
            nodes[some] = self._block(SUM, starts[some] + len(self.terms), counts[some], varies)
            self.terms.frombytes(terms.astype(np.int64).tobytes())
        return nodes

    def constant(self, value: Any) -> int:
        """It stays the exact number that it is."""
        if isinstance(value, np.generic) and not isinstance(value, np.longdouble):
            value = value.item()
        if isinstance(value, float) or (isinstance(value, int) and abs(value) < _EXACT_INTEGERS):
            if (node := self._known.get(value)) is None:
                node = self._known[value] = self._constant(value)
            return node
        if isinstance(value, complex | mp.mpc):
            return int(self.pairs(*map(np.array, map(self.constant, (value.real, value.imag)))))
        if not isinstance(value, Rational | Decimal | mpf | mp.constant | np.longdouble):
            self.refuse(f"uses a {type(value).__name__} as a number. Use floats or fractions.")
        self.exact[node := self._constant(np.nan)] = value
        return node

    def constants(self, values: Array) -> Array:
        """Of floats."""
        require_room(len(self.codes) + values.size)
        places = np.arange(values.size).reshape(values.shape) + len(self.floats)
        self.floats.frombytes(values.astype(float).tobytes())
        return np.where(values == 0, ZERO, self._block(CONSTANT, places, 0, False))

    def pairs(self, real: Array, imaginary: Array) -> Array:
        parts = np.stack(np.broadcast_arrays(real, imaginary), axis=-1)
        first = len(self._parts) // 2 + 1
        self._parts.frombytes(parts.astype(np.int64).tobytes())
        return -np.arange(first, first + parts.size // 2).reshape(parts.shape[:-1])

    def parts(self, nodes: Array) -> tuple[Array, Array]:
        if not (is_pair := nodes < 0).any():
            return nodes, np.zeros_like(nodes)
        parts = np.frombuffer(self._parts, np.int64).reshape(-1, 2)[np.maximum(-nodes - 1, 0)]
        return np.where(is_pair, parts[..., 0], nodes), np.where(is_pair, parts[..., 1], ZERO)

    def vary(self, nodes: Array) -> Any:
        """Whether each depends on x."""
        return np.frombuffer(self.varies, bool)[nodes]

    def made_by(self, name: str, nodes: Array) -> tuple[Array, Array]:
        """Which of the nodes this operation made, and the first operand of each."""
        codes, left = np.frombuffer(self.codes, np.int8), np.frombuffer(self.left, np.int64)
        return codes[nodes] == CODES[name], left[nodes]

    def literals(self, nodes: Array) -> Array:
        """The floats among the nodes, and NaN for the others. It evaluates nothing."""
        is_literal, places = self.made_by("constant", nodes)
        return np.where(is_literal, np.frombuffer(self.floats)[places * is_literal], np.nan)

    def decide(self, test: Callable[..., Any], left: Array, right: Array) -> Array:
        """The outcome at x, as NumPy's booleans. It becomes a guard."""
        left, right = np.broadcast_arrays(left, right)
        with np.errstate(all="ignore"):
            outcomes = np.array(test(self.values(left), self.values(right)), dtype=bool)
        self.guards.append(Guard(test, left.flatten(), right.flatten(), outcomes.flatten()))
        return outcomes

    def values(self, nodes: Array) -> Array:
        """At x. Nothing is evaluated until a branch needs it."""
        if nodes.max(initial=-1) >= self._evaluated:
            if len(self._values) < len(self.codes):
                self._values = np.resize(self._values, 2 * len(self.codes))
            with np.errstate(all="ignore"):
                while (start := self._evaluated) < len(self.codes):
                    end = self._block_ends.get(start, start + 1)
                    self._values[start:end] = self._block_values(start, end)
                    self._evaluated = end
        return self._values[nodes.ravel()].reshape(nodes.shape)

    def _block_values(self, start: int, end: int) -> Any:
        code, known, numbers = self.codes[start], self._values, self.numbers
        left, right = np.array(self.left[start:end]), np.array(self.right[start:end])
        if code == CONSTANT:
            if start in self.exact:
                return numbers.constant(self.exact[start])
            return numbers.from_floats(np.array(self.floats[left[0] : left[-1] + 1]))
        if code == VARIABLE:
            return self.x
        if code == SUM:
            terms = np.array(self.terms[left[0] : left[-1] + right[-1]])
            return np.add.reduceat(known[terms], left - left[0])
        if code == ADD:
            return known[left] + known[right]
        operands = (known[left], known[right]) if NAMES[code] in BINARY else (known[left],)
        return numbers.functions[NAMES[code]](*operands)

    def _constant(self, value: float) -> int:
        self.floats.append(value)
        for column, entry in ((self.left, len(self.floats) - 1), (self.right, 0), (self.varies, 0)):
            column.append(entry)
        self.codes.append(CONSTANT)
        return len(self.codes) - 1

    def _block(self, code: int, left: Array, right: Any, varies: Any) -> Array:
        start, size = len(self.codes), left.size
        for column, entries in ((self.left, left), (self.right, right), (self.varies, varies)):
            column.frombytes(np.full(left.shape, entries, column.typecode).tobytes())
        self.codes.frombytes(bytes([code]) * size)
        if size:
            self._block_ends[start] = start + size
        return np.arange(start, start + size).reshape(left.shape)
