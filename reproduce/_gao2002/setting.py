"""One setting for each code of Table 1, on all its problems."""

from collections.abc import Hashable, Mapping

from .._report.model import Setting

Options = Mapping[str, Hashable]  # of `rqn.minimize`

METHOD_OF = {
    "VF02AD": "powell-sqp",
    "A": "panier-tits",
    "FSQP": "fsqp",
    "NLPQL": "nlpql",
    "SSLE": "ssle",
}
MOST_ITERATIONS = 300
START_OF_278 = 1.01  # times (1, …, 1), for the methods that need a feasible start

OPTIONS_OF: dict[str, Options] = {
    "VF02AD": {},
    "A": {},
    "FSQP": {"feasible_evaluations": False},
    "NLPQL": {},
    "SSLE": {"mu0": 5, "mu_max": 5, "bound_treatment": "project", "objective_first": True},
}

SETTINGS = (
    Setting("stopping threshold", "each row's EPS", "stated"),
    Setting("SSLE: α, β, θ, η, τ, γ and H₀", "0.2, 0.5, 0.99, 2.0001, 2.99, 0.9 and I", "stated"),
    Setting("SSLE: order of evaluation, and stopping rule", "sections 6(i) and 6(ii)", "stated"),
    Setting(
        "SSLE: µ₀ and µ̄",
        "5 and 5",
        "silent",
        "Chosen with all eleven rows in view, so none is a check. It is below the largest "
        "multiplier of problem 117, against assumption A6.",
    ),
    Setting("SSLE: ε and l of the update", "0.1 and 1", "silent"),
    Setting(
        "SSLE: bounds",
        "constraints like the others, and trial points are projected on them",
        "silent",
        "Chosen in the same way.",
    ),
    Setting(
        "SSLE: start of problem 278",
        f"{START_OF_278} (1, …, 1)",
        "silent",
        "The book's start is infeasible. This one was chosen from the printed row.",
    ),
    Setting(
        "SSLE: multiplier in the update",
        "the positive part of λ⁰ from (LS1)",
        "departure",
        "With λ from (LS3), H can lose all precision. The variant “as printed” keeps that.",
    ),
    Setting(
        "SSLE: rounding",
        "(LS4) and the search allow for it",
        "departure",
        "The variant “as printed” does not.",
    ),
    Setting(
        "the four other codes",
        "rqn's powell-sqp, panier-tits, fsqp and nlpql, each stopped by its code's rule",
        "silent",
        "These are our implementations of the published algorithms, not the original programs. We "
        "could read the user's guide of FSQP 3.2, and none of the four papers. The other three are "
        "from memory, and all were completed with this table in view.",
    ),
    Setting(
        "FSQP: order of evaluation",
        "the guide's, which tries f first after f has failed",
        "silent",
        "That is feasible_evaluations=False. By default fsqp tests the constraints first.",
    ),
    Setting(
        "what is counted",
        "NF and NG are the evaluations of the iterations, those for a correction included, and no "
        "bounds; for A, FSQP and NLPQL, those at the start too. NIT counts steps; for A and FSQP, "
        "the last quadratic programme too. FSQP is told which constraints are linear, and does not "
        "count them. VC is the sum of the violations.",
        "silent",
        "Fitted to the table, with one rule for each code.",
    ),
    Setting("iteration limit", str(MOST_ITERATIONS), "silent"),
)
