"""The methods by name: the default solver, and those that the modules of `_methods` offer."""

from functools import cache

from rqn._discovery import declared
from rqn._methods.contract import Method
from rqn._solver import METHOD


@cache
def registry() -> dict[str, Method]:
    published = (method for methods in declared("rqn._methods", "METHODS") for method in methods)
    return {method.name: method for method in (METHOD, *published)}
