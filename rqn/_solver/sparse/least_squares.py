"""The restoration's step on a sparse problem: a convex programme, solved from the interior."""

import numpy as np

from rqn._arithmetic import Array, Scalar
from rqn._solver.barrier import Barrier
from rqn._solver.site import Site, excess, largest
from rqn._solver.sparse.factor import entries
from rqn._solver.sparse.system import System

_MOST_ITERATIONS = 60
_GAP = 1e-6  # of the violation's square: a duality gap that the restoration cannot notice
_ROUGH = 0.01  # of the gain so far: another such gap
_NEARLY_WHOLE = 0.5  # share of a step, after which the gap means something
_CENTRING = 0.1  # the share of the mean complementarity at which each step aims


def least_squares(site: Site, values: Array, scales: Array, damping: Scalar) -> Array | None:
    """The residuals are −y·scales², so the rows' block of the matrix is softened by scales²."""
    system, n, jacobian = System(site.problem), len(site.x), site.jacobian
    system.assemble([], entries(jacobian))
    z, size = np.concatenate([site.x, values]), np.concatenate([site.size, scales])
    violations = excess(values, system.lower[n:], system.upper[n:]) / scales
    if not (level := violations @ violations):
        return None
    # The push must be small beside the violation, which may be tiny.
    barrier = Barrier(system.lower, system.upper, z, size * largest(violations), level / len(z))
    dampers = np.concatenate([damping / site.size**2, scales * 0])
    d, y = barrier.push, values * 0
    for _ in range(_MOST_ITERATIONS):
        if not system.factorise(dampers + barrier.curvature(), damping / size**2, scales**2):
            return None
        gradient = dampers * d + barrier.gradient() + np.concatenate([site.transposed @ y, -y])
        newton = system.solve(gradient, jacobian @ d[:n] - d[n:] - y * scales**2)
        share = barrier.longest(newton.dz)
        barrier.advance(newton.dz, newton.dz * share)
        d, y = d + newton.dz * share, y + newton.dy * share
        left = excess(values + jacobian @ d[:n], system.lower[n:], system.upper[n:]) / scales
        gap, gain = barrier.gaps @ barrier.duals, level - left @ left - (dampers * d) @ d
        if not barrier.count or (share > _NEARLY_WHOLE and gap <= max(gain * _ROUGH, level * _GAP)):
            break
        barrier.mu = gap / barrier.count * max(_CENTRING, (1 - share) ** 2)
    return d[:n]
