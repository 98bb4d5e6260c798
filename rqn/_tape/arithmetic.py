"""What the functions of `rqn.problems` ask of their arithmetic, on a tape.

Their constants, such as 1/3 and √2, are then nodes, and exact at any precision.
"""

from typing import Any

import numpy as np

from rqn._arithmetic import Array, Scalar
from rqn._arithmetic.float64 import Float64
from rqn._tape.graph import ZERO, Graph
from rqn._tape.traced import FUNCTIONS, Traced, lift, on_graph


class OnTape(Float64):
    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def number(self, value: Any) -> Scalar:
        return on_graph(self._graph, value)

    def array(self, values: Any) -> Any:
        return Traced(self._graph, lift(self._graph, values).copy())

    def zeros(self, shape: Any) -> Any:
        return Traced(self._graph, np.full(shape, ZERO))

    def elementwise(self, name: str, values: Any) -> Any:
        return getattr(np, f"arc{name[1:]}" if name[0] == "a" else name)(self.number(values))

    def matmul(self, left: Any, right: Array) -> Any:
        return left @ right


FUNCTIONS["arithmetic"] = OnTape
