"""Two examples for the claims of Gilbert 1989, which prints none."""

from math import cos, sin

from rqn.problems._formulas import formula_problem
from rqn.problems._problem import Problem


def _two_step_example() -> Problem:
    """With G_k = G* = 1 a unit step takes y = (u, v) to (v − u², v²).

    So from (0, ε) come (ε, ε²) and (0, ε⁴): every other step leaves the error as it was. The
    points x_k in between are (ε, ε) and (0, ε²), which converge quadratically.
    """
    return formula_problem(
        "two-step",
        lambda u, v: u**2 / 2 - u * v + u**3 / 3,
        lambda u, v: [v * (1 / (1 - v))],
        x0=[0, 0.5],
        f_best=0,
        source="Constructed for rqn; the solution (0, 0) is a local one",
    )


def _maratos_example() -> Problem:
    """The solution is (1, 0), where λ = −3/2 and the Hessian of the Lagrangian is I."""
    return formula_problem(
        "maratos",
        lambda x1, x2: 2 * (x1**2 + x2**2 - 1) - x1,
        lambda x1, x2: [x1**2 + x2**2 - 1],
        x0=[cos(0.5), sin(0.5)],
        f_best=-1,
        source="The usual example of the Maratos effect",
    )


PROBLEMS = {"two-step": _two_step_example, "maratos": _maratos_example}
