"""The papers' tests of convergence, for any solver."""

from rqn.verify import checks

__all__ = ["checks"]
