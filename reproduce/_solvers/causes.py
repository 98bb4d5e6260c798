"""Why a solver fails a claim, and whether its authors promised it."""

_SADDLE = (
    "Never promised. Its test is on first derivatives, which a saddle passes, and by symmetry no "
    "step leaves the ridge."
)
_LINEARISED = "Never promised. A step meets only the linearised constraints."
_MERIT = "Never promised. It lowers a merit function, so f may rise as feasibility is restored."
_SLACKS = "Never promised. It keeps slack variables positive, and the rows meet them in the limit."
_BARRIER = "Never promised. f may rise as the barrier moves the point away from a constraint."

CAUSES = {
    ("slsqp", "honest"): _SADDLE,
    ("slsqp", "invariant"): (
        "Never promised. It works in the given units, where its subproblem fails a test of rank. "
        "It does report the failure."
    ),
    ("slsqp", "quadratic"): "Never promised. It is a quasi-Newton method.",
    ("slsqp", "unit-steps"): (
        "Never promised. It searches along a line on an ℓ₁ merit function, with no second-order "
        "correction. Where the multipliers are 0 its steps are unit."
    ),
    ("slsqp", "feasible"): _LINEARISED,
    ("slsqp", "descent"): _MERIT,
    ("trust-constr", "honest"): _SADDLE,
    ("trust-constr", "invariant"): (
        "Never promised. Its trust region is a ball in the given units, and shrinks below xtol."
    ),
    ("trust-constr", "feasible"): f"{_SLACKS} keep_feasible was not set.",
    ("trust-constr", "descent"): _BARRIER,
    ("ipopt", "honest"): _SADDLE,
    ("ipopt", "invariant"): (
        "Never promised. It does not scale the variables, and the gradient along one of size 1e7 "
        "is small enough to pass its test. The same happens with derivatives."
    ),
    ("ipopt", "feasible"): _SLACKS,
    ("ipopt", "descent"): _BARRIER,
    ("ssle", "unit-steps"): (
        "Lemma 4.9 promises unit steps in the limit, and that is far away. The correction keeps "
        "inside by ‖d‖^τ/µ, against an error of order ‖d‖³. With the paper's τ = 2.99 and µ near "
        "100, that is too little at any usual precision."
    ),
    ("nlpql", "unit-steps"): (
        "Its merit function avoids the effect once its multipliers are right. They move only as "
        "far as the step does, so they stay wrong while the steps are short."
    ),
    ("as-powell", "converges"): (
        "Gilbert 1997 proves nothing of it. Powell's correction acts at step after step, and the "
        "matrix degenerates."
    ),
    ("polak-tits", "positive-definite"): "Never promised. Its PSB update need not be definite.",
}
