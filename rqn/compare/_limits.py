"""The limits on time and processes, as `compare` and `verify` take them."""

from concurrent.futures import Executor
from numbers import Integral, Real

from rqn._work.pool import cores

DEFAULT_TIME_LIMIT = 5.0
# Seconds: less than a run's first call takes, and some thirty years.
_SHORTEST, _LONGEST = 1e-3, 1e9
_MOST_WORKERS = 4096  # more than one machine has processors


def checked_wall_limit(time_limit: float, wall_limit: float | None) -> float:
    _check_seconds("time_limit", time_limit)
    wall_limit = min(60 + 20 * time_limit, _LONGEST) if wall_limit is None else wall_limit
    _check_seconds("wall_limit", wall_limit)
    return wall_limit


def _check_seconds(name: str, seconds: object) -> None:
    if not isinstance(seconds, Real) or seconds < _SHORTEST or not seconds <= _LONGEST:
        raise ValueError(
            f"{name} must be from {_SHORTEST:g} to {_LONGEST:g} seconds; got {seconds!r}."
        )


def checked_workers(workers: int | None, executor: object = None) -> int:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor; got {type(executor).__name__}. "
            "For Dask, pass client.get_executor()."
        )
    if workers is None:
        return cores()
    if executor is not None:
        raise ValueError("Give workers or executor, not both: an executor has its own workers.")
    if not isinstance(workers, Integral) or not 1 <= workers <= _MOST_WORKERS:
        raise ValueError(f"workers must be an integer from 1 to {_MOST_WORKERS}; got {workers!r}.")
    return workers
