"""Gilbert 1989 prints no table. These are ours, on what it proves."""

from .._report.model import Paper, Setting
from .._report.theorems import theorems_of
from . import maratos, superlinear, two_step

SETTINGS = (
    Setting("α, β", "10⁻⁴, ½", "silent"),
    Setting("first matrix", "the multiple of I with ‖t‖ = 0.2 max(1, ‖y‖∞)", "silent"),
    Setting(
        "penalty parameter", "Mayne and Polak's rule, from 2‖λ₀‖∞, with the factor 2", "silent"
    ),
    Setting("µ₀", "1/‖h₀‖", "silent", "In the update criterion, (5.11) of 1986."),
    Setting(
        "safeguards far from a solution",
        "on",
        "departure",
        "A long tangent step is shortened, a correction longer than the step is dropped, and a "
        "large penalty parameter is halved at most 50 times. as_printed turns them off.",
    ),
)

PAPER = Paper(
    key="gilbert1989",
    name="Gilbert 1989",
    reference=(
        "J. Ch. Gilbert, On the local and global convergence of a reduced quasi-Newton method, "
        "Optimization 20(4), 421–450, 1989."
    ),
    summary=(
        "A reduced quasi-Newton method converges superlinearly in one step if one looks at the "
        "right sequence, and a search along an arc keeps the unit step. The paper prints no "
        "numerical results, so the tables and figures are ours."
    ),
    parts=(*superlinear.PARTS, *two_step.PARTS, *maratos.PARTS, theorems_of("gilbert1989")),
    settings=(Setting("exponent a of the arc", "2", "silent"), *SETTINGS),
)
