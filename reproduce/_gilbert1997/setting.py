"""The one setting of section 5, for all its algorithms, problems and dimensions."""

from collections.abc import Hashable, Mapping

from .._report.model import Setting

Options = Mapping[str, Hashable]  # of `rqn.minimize`

STATED = {"stopping_test": "relative", "tol": 1e-7, "rho": 1}
# No run behind the tables reaches either limit. With (5.2) as printed, the searches of the PLS on
# problem II would otherwise take minutes.
MOST_ITERATIONS, MOST_PIECES = 500, 1000

AS_RUN: Options = {"as_run": True}
WITHOUT_DETAIL_3: Options = {"criterion": "printed"}
WITHOUT_DETAIL_4: Options = {"powell_update": "bfgs"}
AS_PRINTED: Options = {**AS_RUN, **WITHOUT_DETAIL_3, **WITHOUT_DETAIL_4}

# Shown side by side in every table. The first is scored, drawn and repeated in mpmath.
VARIANTS = {"as run": AS_RUN, "as printed": AS_PRINTED}

SETTINGS = (
    Setting("start", "xᵢ = ±10, alternating", "stated"),
    Setting("stopping test", "‖c‖ ≤ 1e-7 ‖c₁‖ and ‖g‖ ≤ 1e-7 ‖g₁‖", "stated"),
    Setting("penalty parameter", "σ₁ = 2‖λ₁‖∞, then rule (4.2)", "stated"),
    Setting("forcing function", "ρ = 1", "stated"),
    Setting(
        "detail 1: the search",
        "ω₁ = 0.001 and ω₂ = 0.99. A refused step α gives way to 1 − ω₁ times the minimiser of "
        "the parabola, within [0.01α, 0.99α]. A trial outside Ω halves α, and is no call.",
        "silent",
        "Fitted on Table 5.2 and AS-skip in Table 5.10; ω₂ together with detail 3.",
    ),
    Setting(
        "detail 2: the matrix until the first update",
        "2Δ/‖g‖² · I, times the step of a search along its tangent step alone, whose calls count. "
        "Δ is |f₁|/100, and then the fall that the last such search found.",
        "silent",
        "Fitted with detail 1. Powell's correction waits for the first update, a choice that only "
        "Table 5.10 bears on.",
    ),
    Setting(
        "detail 3: criterion (5.2) is recalibrated",
        "Each time ‖c‖ has fallen by another factor of 100, µ and the stored lengths are reset "
        "so that the criterion holds.",
        "departure",
        "Fitted on Tables 5.5 and 5.6; the PLS totals of Tables 5.8 to 5.10 chose among six tied "
        "variants. Of the three true checks, the totals of AS-Powell-UC, two are exact.",
    ),
    Setting(
        "detail 4: the update after Powell's correction",
        "The cross term of the BFGS formula is multiplied by θ.",
        "departure",
        "Fitted on Table 5.3 to n = 50 and Table 5.4 to n = 200. Of the true checks, "
        "the four larger rows and four totals are exact, and the two totals of Table 5.8 are not.",
    ),
    Setting(
        "detail 5: the extrapolation in PLS-rst",
        "τ aims at the zero of the parabola through the last three slopes, or else of the secant, "
        "and grows by at most 10. If neither has a zero ahead, it doubles while no step is cut.",
        "silent",
        "Fitted on PLS-rst at n = 500 and in Tables 5.8 and 5.10, out of 64 variants. Nothing "
        "checks it, and a cap of τ ≤ 20 fits as well.",
    ),
    Setting("(5.2) before two updates", "‖e¹₁‖ stands in for the earlier length", "silent"),
    Setting("limits", f"{MOST_ITERATIONS} iterations; {MOST_PIECES} pieces in a search", "silent"),
)
