"""Gilbert 1986 prints no table. These are ours, on what sets its method apart."""

from .._gilbert1989 import SETTINGS
from .._report.model import Paper, Setting
from .._report.theorems import theorems_of
from . import priority

PAPER = Paper(
    key="gilbert1986",
    name="Gilbert 1986",
    reference=(
        "J. Ch. Gilbert, Une méthode de quasi-Newton réduite en optimisation sous contraintes avec "
        "priorité à la restauration, Lecture Notes in Control and Information Sciences 83, 40–53, "
        "1986."
    ),
    summary=(
        "A second restoration step lets the arc set out towards the constraints, where the arc of "
        "1989 sets out along them. The paper prints no numerical results, so the table and figure "
        "are ours. Its rate of convergence is measured under Gilbert 1989, with the other methods'."
    ),
    parts=(*priority.PARTS, theorems_of("gilbert1986")),
    settings=(Setting("exponents a, b of the arc", "2, 4", "silent"), *SETTINGS),
)
