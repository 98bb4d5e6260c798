"""What the top of a user's file commonly sets for the whole process."""

import os
import pickle
import random
from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath
import numpy as np

Settings = dict[str, Any]

# How to read each, and how to set it.
_ACCESS: dict[str, tuple[Callable[[], Any], Callable[[Any], None]]] = {
    "working folder": (os.getcwd, os.chdir),
    "mpmath's precision": (lambda: mpmath.mp.prec, partial(setattr, mpmath.mp, "prec")),
    "Python's seed": (random.getstate, random.setstate),
    "NumPy's seed": (
        lambda: pickle.dumps(np.random.get_state()),  # arrays cannot be compared by !=
        lambda state: np.random.set_state(pickle.loads(state)),
    ),
}


def current() -> Settings:
    """Any key beyond those above is an environment variable."""
    return dict(os.environ) | {name: read() for name, (read, _) in _ACCESS.items()}


def apply(settings: Settings) -> None:
    for name, value in settings.items():
        if name in _ACCESS:
            _ACCESS[name][1](value)
        elif value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def restore(earlier: Settings) -> Settings:
    """Go back to the `earlier` settings, and return those that this undoes."""
    now = current()
    changed = sorted(name for name in now | earlier if now.get(name) != earlier.get(name))
    apply({name: earlier.get(name) for name in changed})
    return {name: now.get(name) for name in changed}
