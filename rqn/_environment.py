"""What a report must say of the software that made it."""

import platform
from datetime import UTC, datetime

import mpmath
import numpy as np
import scipy
from threadpoolctl import threadpool_info

from rqn._version import __version__


def environment() -> dict[str, str]:
    libraries = (lib for lib in threadpool_info() if lib["user_api"] == "blas")
    blas = {f"{b['internal_api']} {b['version']} {b.get('architecture', '')}" for b in libraries}
    return {
        "rqn": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "mpmath": mpmath.__version__,
        "mpmath_backend": mpmath.libmp.BACKEND,
        "blas": ", ".join(sorted(name.strip() for name in blas)) or "unknown",
        "platform": f"{platform.system()} {platform.machine()}",
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
    }
