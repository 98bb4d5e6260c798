"""A tape at one point: its values, their rounding, and the partial derivatives of its nodes."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rqn._arithmetic import Array
from rqn._tape.layout import Group, Tape
from rqn._tape.numbers import Numbers
from rqn._tape.operations import BINARY, UNARY


class Curvatures(NamedTuple):
    """The second partial derivatives of `nodes`, by their operands `left` and `right`."""

    nodes: Array
    left: Array
    right: Array
    values: Array


class Sweep:
    """Call it with NumPy's warnings muted."""

    def __init__(self, tape: Tape, x: Array, numbers: Numbers) -> None:
        self.tape, self.numbers = tape, numbers
        self._last_adjoints: tuple[Array, Array] | None = None  # the Hessian needs the gradient's
        self.values: Array = np.empty(tape.size, numbers.dtype)
        values = self.values
        values[: tape.n] = x
        values[tape.n : tape.n + len(tape.floats)] = numbers.from_floats(tape.floats)
        for node, constant in tape.exact.items():
            values[node] = numbers.convert(constant)
        for group in tape.groups:
            if group.name == "sum":
                starts = tape.first_edges[group.nodes] - group.edges.start
                values[group.nodes] = np.add.reduceat(values[tape.children[group.edges]], starts)
            else:
                operands = (values[each] for each in self._operands(group))
                values[group.nodes] = numbers.functions[group.name](*operands)

    @property
    def outputs(self) -> Array:
        outputs = self.tape.outputs
        return self.values[outputs.ravel()].reshape(outputs.shape)

    def keeps_its_branches(self, only_constant: bool = False) -> bool:
        values, varies = self.values, self.tape.varies
        for guard in self.tape.guards:
            is_kept = guard.test(values[guard.left], values[guard.right]) == guard.outcomes
            if not (is_kept | (only_constant & (varies[guard.left] | varies[guard.right]))).all():
                return False
        return True

    def is_on_an_edge(self, *tests: object) -> bool:
        """Whether the two sides of a guard are equal here. With `tests`, only those count."""
        values, varies = self.values, self.tape.varies
        for guard in (each for each in self.tape.guards if each.test in tests or not tests):
            left, right = guard.left, guard.right
            if (
                (values[left] == values[right]) & (left != right) & (varies[left] | varies[right])
            ).any():
                return True
        return False

    @property
    def slopes(self) -> Array:
        """For each edge, the partial derivative of the parent by the child."""
        return self._partials[0]

    @property
    def curvatures(self) -> Curvatures:
        """Both of each mixed pair, and only those that an output depends on."""
        return self._partials[1]

    def adjoints(self, weights: Any) -> Array:
        """The derivative of Σ weight · output by every node. The first n are the gradient."""
        if (last := self._last_adjoints) and np.array_equal(last[0], weights):
            return last[1]
        tape, slopes = self.tape, self.slopes
        adjoints = np.repeat(self.numbers.constant(0), tape.size)
        np.add.at(adjoints, tape.outputs.ravel(), weights)
        for edges in reversed(tape.levels):
            np.add.at(adjoints, tape.children[edges], slopes[edges] * adjoints[tape.parents[edges]])
        self._last_adjoints = np.array(weights), adjoints
        return adjoints

    def rounding(self) -> Array:
        """To second order, the most that each output changes if every operation is off by eps."""
        tape, sizes, eps = self.tape, abs(self.values), np.finfo(float).eps
        errors, slopes = sizes + np.finfo(float).tiny, abs(self.slopes)
        bends = self.curvatures
        latest = np.maximum.accumulate(bends.nodes)
        terms = np.diff(tape.first_edges)  # a sum in any order rounds once for each
        for group in tape.groups:
            parents, children = tape.parents[group.edges], tape.children[group.edges]
            own = terms[parents] * sizes[children] if group.name == "sum" else 0
            passed = slopes[group.edges] * errors[children] + own
            # An infinite slope is that of a root at 0, and an infinite operand has no error.
            rooted = np.where(np.isfinite(sizes[children]), np.sqrt(errors[children] / eps), 0)
            passed = np.where(np.isfinite(passed), passed, rooted)
            np.add.at(errors, parents, passed)
            here = slice(*np.searchsorted(latest, [group.nodes.start, group.nodes.stop]))
            second = abs(bends.values[here]) * errors[bends.left[here]] * errors[bends.right[here]]
            np.add.at(errors, bends.nodes[here], np.where(np.isfinite(second), second * eps, 0))
        bounds: Array = errors[tape.outputs] * eps
        return bounds

    def _operands(self, group: Group) -> list[Array]:
        children = self.tape.children[group.edges]
        return [children[::2], children[1::2]] if group.name in BINARY else [children]

    @cached_property
    def _partials(self) -> tuple[Array, Curvatures]:
        tape, values, numbers = self.tape, self.values, self.numbers
        slopes = np.repeat(numbers.constant(1), len(tape.children))
        found: list[tuple[Any, ...]] = [(*[np.zeros(0, int)] * 3, values[:0])]
        for group in (group for group in tape.groups if group.name != "sum"):
            operands, rule = self._operands(group), UNARY.get(group.name) or BINARY[group.name]
            partials = rule(numbers, *(values[each] for each in operands), values[group.nodes])
            for place in range(arity := len(operands)):
                slopes[group.edges][place::arity] = partials[place]
            pairs = [(0, 0, 1)] if arity == 1 else [(0, 0, 2), (0, 1, 3), (1, 0, 3), (1, 1, 4)]
            for i, j, second in (pair for pair in pairs if partials[pair[2]] is not None):
                left, right = operands[i], operands[j]
                kept = np.flatnonzero(
                    tape.is_needed[group.nodes] & tape.varies[left] & tape.varies[right]
                )
                seconds = np.broadcast_to(partials[second], len(left))[kept]
                found.append((kept + group.nodes.start, left[kept], right[kept], seconds))
        return slopes, Curvatures(*map(np.concatenate, zip(*found, strict=True)))
