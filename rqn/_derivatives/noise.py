"""The noise of a function, after Moré and Wild: what no cubic explains along a short line."""

import numpy as np
from scipy.linalg import null_space

from rqn._arithmetic import FLOAT64, Array, arithmetic_of
from rqn._derivatives.line import Function, Line, Region

# Unevenly spaced, so that rounding errors cannot fall on a line.
_NODES = np.array([0, 0.137, 0.229, 0.381, 0.467, 0.619, 0.743, 0.853, 1])
_BEYOND_CUBICS = null_space(np.vander(_NODES, 4).T).T[:, 1:]  # orthonormal; the change at 0 is 0
_LENGTHS = 2.0 ** np.arange(-46, -1, 4)  # of the line, from 64 roundoffs of x to a quarter of it
_KINK_STEP, _WIDER = 1e-6, 8  # relative to the sizes; and a second step over the first
_CLEARLY = 1e3  # a ratio that neither noise nor the curvature of a smooth function explains


def noise_samples(function: Function, region: Region) -> Array:
    """Rows that are independent draws of the noise in each entry of the function.

    An entry is measured on the shortest line along which it takes many values. So a function that
    is rounded shows its steps, and one with fine features is not taken for noisy.
    """
    samples = np.zeros((len(_BEYOND_CUBICS), len(function.value)))
    if arithmetic_of(region.x) is not FLOAT64:  # mpmath's functions are checked to have all digits
        return samples
    pending, direction = np.ones(len(function.value), dtype=bool), region.random_step()
    for length in _LENGTHS:
        lines = (Line(function, region, slice(None), direction * t) for t in (length, -length))
        line = next((line for line in lines if line.change(1) is not None), None)
        if line is None or not np.any(line.change(1), where=pending):
            continue
        changes = [change for t in _NODES[1:] if (change := line.change(t)) is not None]
        if len(changes) == len(_NODES) - 1:
            varies = np.count_nonzero(np.diff(changes, axis=0), axis=0) > len(changes) / 2
            samples[:, pending & varies] = (_BEYOND_CUBICS @ changes)[:, pending & varies]
            pending &= ~varies
        else:  # a longer line would show the shape of the function
            pending &= line.change(1) == 0
        if not pending.any():
            break
    return samples


def kinks(function: Function, region: Region, noise: Array) -> Array:
    """Marks the entries whose second differences grow as the step, and not as its square."""
    room = np.minimum(region.upper - region.x, region.x - region.lower) / _CLEARLY  # from a pole
    line = Line(
        function, region, slice(None), np.clip(region.random_step() * _KINK_STEP, -room, room)
    )
    if (near := line.parabola()) is None or (far := line.parabola(_WIDER)) is None:
        return np.zeros(len(noise), dtype=bool)
    noise = noise + abs(function.value) * arithmetic_of(region.x).eps
    least = np.maximum(abs(far.second) * _WIDER**0.5, abs(near.slope) / _CLEARLY)
    marks: Array = abs(near.second) > np.maximum(least, noise * _CLEARLY)
    return marks
