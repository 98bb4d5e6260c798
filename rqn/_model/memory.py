"""How much memory dense arrays may take."""

import os
from contextlib import suppress
from pathlib import Path

from rqn._arithmetic import Arithmetic

_ASSUMED_BYTES = 16 * 2**30  # where the system does not say
_MPF_OVERHEAD_BYTES = 200
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_NEVER_TOO_MUCH = 2**26
_REMEDY = "Give a gradient and sparse Jacobians, in float64, or use fewer variables."


def memory_limit() -> int:
    """The machine's memory in bytes, or its container's if that is less."""
    limit = _ASSUMED_BYTES
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        limit = min(limit, int(_CONTAINER_LIMIT.read_text(encoding="ascii")))
    return limit


def keeps_sparse(arithmetic: Arithmetic) -> bool:
    """SciPy's sparse arrays cannot hold mpmath's numbers, so there every matrix is dense."""
    return not _is_boxed(arithmetic)


def _is_boxed(arithmetic: Arithmetic) -> bool:
    return arithmetic.zeros(0).dtype.kind == "O"


def bytes_for(numbers: int, arithmetic: Arithmetic) -> int:
    return numbers * (_MPF_OVERHEAD_BYTES + arithmetic.digits // 2 if _is_boxed(arithmetic) else 8)


def fits(numbers: int, arithmetic: Arithmetic) -> bool:
    needed = bytes_for(numbers, arithmetic)
    return needed <= _NEVER_TOO_MUCH or needed <= memory_limit()


def require_memory(
    numbers: int, arithmetic: Arithmetic, subject: str, remedy: str = _REMEDY
) -> None:
    if not fits(numbers, arithmetic):
        needed, limit = bytes_for(numbers, arithmetic), memory_limit()
        raise ValueError(
            f"{subject} needs about {needed / 2**30:,.1f} GiB, and the limit is this machine's "
            f"memory, {limit / 2**30:,.1f} GiB. {remedy}"
        )
