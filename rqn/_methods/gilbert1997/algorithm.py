"""The reduced quasi-Newton algorithm of section 4. Armijo's search is its PLS left at step 3."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from rqn._arithmetic import Array, Scalar, dot, norm
from rqn._departures import Departure
from rqn._ingredients.armijo import ArmijoSearch
from rqn._ingredients.extrapolation import Extrapolation
from rqn._ingredients.linearisation import linearise
from rqn._ingredients.merit import ExactPenalty
from rqn._ingredients.piecewise import Outcome, Piece, PiecewiseSearch
from rqn._ingredients.powell import powell_correction
from rqn._ingredients.reduced_matrix import InverseMatrix, ReducedMatrix
from rqn._methods.contract import Iterate
from rqn._methods.gilbert1997.criterion import UpdateRule
from rqn._methods.gilbert1997.first_matrix import FirstMatrix
from rqn._methods.gilbert1997.options import Gilbert1997Options
from rqn._model import Problem
from rqn._status import Status, Stop
from rqn.decompositions import Frame


@dataclass(frozen=True)
class Variant:
    """What tells the five algorithms of section 5 apart."""

    piecewise: bool = False
    resetting: bool = False
    powell: bool = False
    criterion: bool = False


@dataclass(frozen=True)
class Step:
    """Iteration k, from x_k to x_{k+1}."""

    frame: Frame  # A⁻, Z⁻ and Z at x_k
    reduced_gradient: Array  # g_k
    inverse: InverseMatrix  # B_k⁻¹
    reduced_direction: Array  # Z_k t_k
    tangent: Array  # t_k
    restoration: Array  # r_k
    sigma: Scalar
    sigma_margin: Scalar
    sigma_increased: bool
    pieces: tuple[Piece, ...]
    outcome: Outcome
    reset: bool  # (3.35) differed from (3.32)
    next_reduced_gradient: Array  # g_{k+1}
    gamma: Array
    delta: Array  # δ̃_k if `corrected`
    corrected: bool
    next_inverse: InverseMatrix | None  # None if the update was skipped

    @property
    def skipped(self) -> bool:
        return self.next_inverse is None


def iterates(variant: Variant, problem: Problem, options: Gilbert1997Options) -> Iterator[Iterate]:
    weighted = _weighs_cross_term(variant, options)
    search = _search(variant, problem, options)
    criterion = UpdateRule(variant.criterion, problem, options)
    matrix, first_matrix = ReducedMatrix(options), FirstMatrix(options, search.armijo)
    piecewise = variant.piecewise and not options.unit_steps and options.reduced_hessian is None

    here = linearise(problem.start, options.chosen_decomposition)
    merit = ExactPenalty.initial(here.multiplier, options.sigma)
    yield Iterate(here.point, here.multipliers)
    while True:
        previous_merit, merit = merit, merit.raised_for(here.multiplier)  # (4.2)

        # The solution d = t + r of (1.7).
        inverse = matrix.next_inverse(here, partial(first_matrix.scale, merit))
        reduced_direction = -inverse.apply(here.reduced_gradient)
        tangent, restoration = here.frame.basis(reduced_direction), here.restoration()
        if dot(here.reduced_gradient, reduced_direction) > 0 and not options.unit_steps:
            raise Stop(Status.STALLED, "The reduced matrix is not positive definite.")

        wanted = partial(criterion.wanted, here, restoration, tangent, reduced_direction)
        path = search.run(here, reduced_direction, merit, wanted if piecewise else lambda _: False)
        first_matrix.note_tangent_step(norm(tangent) * path.pieces[0].step)

        gamma, delta = path.pair(reduced_direction)
        theta, updated = 1, None
        if path.outcome == "basis":
            matrix.forget()
        elif path.outcome == "wolfe" or (not piecewise and wanted(path.pieces[0])):
            if variant.powell and (matrix.has_curvature or options.correct_first_pair):
                theta, delta = powell_correction(gamma, delta, inverse.apply(gamma))
            updated = matrix.update(gamma, delta, theta if weighted else 1)  # only if γᵀδ > 0
        if updated is not None:
            criterion.note_update()
            if weighted and theta != 1:
                problem.depart(Departure.WEIGHTED_UPDATE)

        step = Step(
            frame=here.frame,
            reduced_gradient=here.reduced_gradient,
            inverse=inverse,
            reduced_direction=reduced_direction,
            tangent=tangent,
            restoration=restoration,
            sigma=merit.sigma,
            sigma_margin=merit.margin,
            sigma_increased=merit is not previous_merit,
            pieces=path.pieces,
            outcome=path.outcome,
            reset=path.base > 0,
            next_reduced_gradient=path.end.reduced_gradient,
            gamma=gamma,
            delta=delta,
            corrected=bool(theta != 1),
            next_inverse=updated,
        )
        here = path.end
        yield Iterate(here.point, here.multipliers, step)
        if path.outcome == "limit":
            raise Stop(
                Status.STALLED,
                f"One search took options['max_pieces'] = {options.max_pieces} pieces: the problem "
                "may be unbounded, or the path may be nearing the edge of the domain.",
            )


def _search(variant: Variant, problem: Problem, options: Gilbert1997Options) -> PiecewiseSearch:
    number = problem.arithmetic.number
    extrapolate = variant.resetting if options.extrapolate is None else options.extrapolate
    cubic = options.tau_rule == "cubic"
    # Section 5 doubles τ from the second piece on. The counts of section 3.6 need it to wait.
    wait = None if cubic or options.as_printed else partial(problem.depart, Departure.LATE_DOUBLING)
    extrapolation = Extrapolation(cubic, number(options.tau_growth), wait)
    return PiecewiseSearch(
        armijo=ArmijoSearch(
            omega1=number(options.omega1),
            safeguard=number(options.safeguard),
            retreat=number(options.retreat),
            interpolates_gap=options.interpolation == "gap",
            lenient=options.lenient,
            unit_steps=options.unit_steps,
        ),
        omega2=number(options.omega2),
        rho=number(options.rho),
        resetting=variant.resetting,
        extrapolation=extrapolation if extrapolate else None,
        max_pieces=options.max_pieces,
    )


def _weighs_cross_term(variant: Variant, options: Gilbert1997Options) -> bool:
    weighted = variant.powell and options.powell_update == "weighted"
    options.require(
        "memory",
        options.memory is None or not weighted,
        "left out unless powell_update='bfgs': the update of `as_run` has no limited-memory form",
    )
    return weighted
