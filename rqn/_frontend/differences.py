"""Reading SciPy's settings for finite differences."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from numbers import Integral
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from rqn._derivatives import Preferences
from rqn._options import Options


@contextmanager
def read_preferences(options: Options, n: int) -> Iterator[Preferences]:
    """Those of every function. A pool of processes lasts as long as the block."""
    step = _read_steps("options['eps']", options.eps, n)
    relative = _read_steps("options['finite_diff_rel_step']", options.finite_diff_rel_step, n)
    workers = options.workers
    if not isinstance(workers, Integral):
        yield Preferences(step, relative, workers=workers)
    elif workers == 1:
        yield Preferences(step, relative)
    else:
        with Pool(None if workers == -1 else int(workers)) as pool:
            yield Preferences(step, relative, workers=partial(_in_processes, pool))


def _in_processes(pool: Any, function: Any, places: list[Any]) -> Any:
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            "options['workers'] needs functions that can be pickled. Define them at the top of a "
            "module, or give the map of a pool of threads."
        ) from error
    return pool.map(function, places)


def of_constraint(
    common: Preferences, name: str, given: Any, shape: tuple[int, int]
) -> Preferences:
    """With what a `NonlinearConstraint` says of its own differences."""
    if (relative := getattr(given, "finite_diff_rel_step", None)) is not None:
        steps = _read_steps(f"finite_diff_rel_step of {name}", relative, shape[1])
        common = replace(common, step=0, relative_step=steps)
    if (marks := getattr(given, "finite_diff_jac_sparsity", None)) is None:
        return common
    try:
        pattern = csc_array(
            (marks if hasattr(marks, "nnz") else np.atleast_2d(marks).astype(float)) != 0
        )
    except (TypeError, ValueError):
        pattern = None
    if pattern is None or pattern.shape != shape:
        raise ValueError(f"finite_diff_jac_sparsity of {name} must be a matrix of shape {shape}.")
    return replace(common, sparsity=pattern)


def _read_steps(name: str, given: Any, n: int) -> Any:
    if given is None:
        return 0
    try:
        steps = abs(np.broadcast_to(np.asarray(given, dtype=float), n))
    except (TypeError, ValueError):
        steps = np.array(np.nan)
    if not np.isfinite(steps).all():
        raise ValueError(f"{name} must be one finite number, or {n} of them, not {given!r:.80}.")
    return steps
