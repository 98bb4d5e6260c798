"""Points in the unit square, as far apart as they can be. No derivatives are given."""

import numpy as np


def packing(count):
    """The variables are the abscissae, the ordinates, and the least squared distance."""
    i, j = np.triu_indices(count, 1)

    def gaps(z):
        x, y = z[:count], z[count:-1]
        return (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 - z[-1]

    return {
        "fun": lambda z: -z[-1],
        "x0": np.append(np.random.default_rng(0).uniform(0, 1, 2 * count), 0),
        "bounds": [(0, 1)] * (2 * count) + [(0, None)],
        "constraints": {"type": "ineq", "fun": gaps},
    }
