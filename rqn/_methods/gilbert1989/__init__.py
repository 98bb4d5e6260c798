"""J. Ch. Gilbert (1989): the arc search, and the two local methods that it is compared with."""

from collections.abc import Iterator
from functools import partial

from rqn._methods.contract import Iterate, Method
from rqn._methods.gilbert1989.algorithm import iterates
from rqn._methods.gilbert1989.arcs import minimisation_first
from rqn._methods.gilbert1989.footprint import footprint
from rqn._methods.gilbert1989.options import LocalOptions, RQNOptions
from rqn._methods.stopping import stopping_test
from rqn._model import Problem


def _local(path: str, problem: Problem, options: LocalOptions) -> Iterator[Iterate]:
    return iterates(minimisation_first, problem, options.with_path(path))


_method = partial(Method, paper="gilbert1989", equalities=True, inequalities=False)


def _local_method(name: str, path: str) -> Method:
    return _method(
        name=name,
        run=partial(_local, path),
        options=LocalOptions,
        footprint=lambda problem, options: footprint(problem, options.with_path(path)),
        local=True,
    )


METHODS = (
    _method(
        name="arc",
        run=partial(iterates, minimisation_first),
        options=RQNOptions,
        footprint=footprint,
        test=stopping_test,
    ),
    _local_method("coleman-conn", "arc"),
    _local_method("gabay", "straight"),
)
