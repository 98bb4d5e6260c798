"""The one loop: descents, with a restoration or an escape between one and the next."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from rqn._arithmetic import Array, Scalar, dot
from rqn._methods.contract import Iterate, SolverStep
from rqn._model import Multipliers, Problem, Residuals, residuals
from rqn._solver.contract import NEARLY_FEASIBLE, LeastSquares, Proposal, Stepper, Strategy
from rqn._solver.escape import lower_point
from rqn._solver.hessian import drop_wrong_hessians
from rqn._solver.progress import Progress
from rqn._solver.restoration import Restoration
from rqn._solver.scaling import Scaling
from rqn._solver.sharpening import shorten_steps
from rqn._solver.site import (
    ROUNDING,
    Site,
    is_usable,
    largest,
    some,
    trial_point,
)
from rqn._solver.verdict import Assessment, Judge
from rqn._status import Status, Stop

_FAR = 1e20  # growth of x, or fall of f, that counts as unbounded
_MOST_DESCENTS = 20  # more would be a cycle between descent and restoration
_FORWARD_LIMIT = 1e-5  # a step shorter than this needs better derivatives than forward differences
_UNBALANCED = 1e-3  # of the slope of f: a residual that rounding does not explain
_EARLY = 3  # iterates that show the scale of f, since the start may be a stationary point
_LOST = (
    "The variables have grown until rounding hides whether this is a solution. "
    "The problem may be unbounded."
)
_NO_STATES = (
    "Newton's method on the state equations does not converge within the bounds. Start from "
    "states that solve them, and check the solves."
)


class Run:
    def __init__(
        self, problem: Problem, tol: Scalar, scaling: Scaling, strategies: list[Strategy]
    ) -> None:
        self._problem, self._tol, self._scaling = problem, tol, scaling
        self._strategies, self._judge = strategies, Judge(scaling, tol)
        self._start = self._site = self._least_violated = start = scaling.site(problem.start)
        self._least_violation = start.infeasibility
        drop_wrong_hessians(start)
        self._step: SolverStep | None = None
        self._ceilings: Array | None = None
        self._left: Iterate | None = None  # a Kuhn–Tucker point, until a lower point is found
        self._renewed_at: Scalar = np.inf  # f, when the scales were last found afresh
        self._is_degenerate = False  # no multipliers balanced ∇f at the last iterate
        self._count, self._objective_scale = 0, abs(start.f)

    def iterates(self) -> Iterator[Iterate]:
        try:
            yield from self._descents()
        except Stop as stop:
            if self._left is not None and stop.status is not Status.UNBOUNDED:
                yield replace(self._left, step=SolverStep("restart"), optimal=True)
            raise

    def _descents(self) -> Iterator[Iterate]:
        strategy, *others = self._strategies
        for _ in range(_MOST_DESCENTS):
            if (yield from self._descend(strategy)):
                continue
            if strategy.least_squares is not None:
                yield from self._restore(strategy.least_squares)
            elif others:
                strategy, *others = others
                if self._site.infeasibility > NEARLY_FEASIBLE:
                    self._site = self._scaling.site(self._least_violated.point)
            else:
                feasible = self._site.infeasibility <= NEARLY_FEASIBLE
                raise Stop(Status.STALLED) if feasible else Stop(Status.STALLED, _NO_STATES)
        raise Stop(Status.STALLED)

    def _descend(self, strategy: Strategy) -> Generator[Iterate, None, bool]:
        """Returns True after an escape, and False when stuck."""
        stepper, progress = strategy.stepper(self._site, self._ceilings, self._tol), Progress()
        shown, stuck = None, False
        while (proposal := stepper.propose(site := self._site)) is not None:
            if (stuck or proposal.length <= _FORWARD_LIMIT) and self._sharpen():
                stuck, progress.idle = False, 0
                continue
            assessment = self._judge.assess(site, proposal)
            progress.note(site, assessment)
            self._is_degenerate = assessment.residual > site.slope * _UNBALANCED
            if ends := self._conclusion(proposal, assessment, stuck or progress.has_just_stuck):
                if not self._enlarge(ends):
                    return (yield from self._finish(stepper, ends.multipliers))
                stuck, progress.idle = False, 0
                stepper.reset()
            elif stuck:
                if not (progress.may_reset() and stepper.reset()):
                    break
                stuck = False
            else:
                if shown is not (shown := site.point):
                    yield self._iterate(site, assessment.multipliers)
                stuck = not self._advance(stepper, progress)
        return False

    def _advance(self, stepper: Stepper, progress: Progress) -> bool:
        site, self._step = self._site, SolverStep("none", 0)
        if self._is_unbounded(site):
            raise Stop(Status.UNBOUNDED)
        if progress.has_ended or (move := stepper.advance()) is None:
            return False
        self._site, self._step = self._scaling.site(move.point), move.step
        progress.moved(site, move)
        return True

    def _conclusion(
        self, proposal: Proposal, assessment: Assessment, stuck: bool
    ) -> Assessment | None:
        """A point that passes is improved until it passes in the user's units too, if it can be."""
        if assessment.optimal and (
            assessment.hidden is not None
            or residuals(self._site.point, assessment.multipliers).within(self._tol)
        ):
            return assessment
        if stuck and not self._problem.differencing.forward:
            assessment = self._judge.assess(self._site, proposal, stuck=True)
            return assessment if assessment.optimal else None
        return None

    def _enlarge(self, assessment: Assessment) -> bool:
        """A slope that only a variable's size makes negligible shows that size to be too small."""
        if assessment.hidden is None:
            return False
        site, problem = self._site, self._problem
        downhill = site.point.lagrangian_gradient(assessment.multipliers) < 0
        room = np.where(downhill, problem.upper - site.x, site.x - problem.lower)
        if enlarged := self._scaling.enlarge(assessment.hidden, room):
            self._site = self._scaling.site(site.point)
        return enlarged

    def _sharpen(self, multipliers: Multipliers | None = None) -> bool:
        """Take better differences, if there are any. With multipliers, truncation is measured."""
        site = self._site
        if not site.point.leave_forward_differences() and not (
            multipliers and shorten_steps(site, multipliers, self._tol)
        ):
            return False
        if not is_usable(site.point):
            raise Stop(Status.STALLED)
        self._site = Site(site.point, site.size)
        return True

    def _renew(self) -> bool:
        """Forget the scales of the way here, unless f has not fallen since that was last done."""
        site = self._site
        if not site.f < self._renewed_at - abs(site.f) * self._tol:
            return False
        self._scaling, self._renewed_at = self._scaling.renewed(site.point), site.f
        if not is_usable(site.point):
            raise Stop(Status.STALLED)
        self._site, self._judge = self._scaling.site(site.point), Judge(self._scaling, self._tol)
        return True

    def _finish(self, stepper: Stepper, multipliers: Multipliers) -> Generator[Iterate, None, bool]:
        site, left = self._site, self._left
        measured = residuals(site.point, multipliers)
        # A slope in the user's units may pass only because the way here was far steeper.
        is_doubtful = measured.optimality > max(1, measured.gradient_size) * self._tol**0.5
        if self._sharpen(multipliers) or (is_doubtful and self._renew()):
            return True
        iterate, lower = self._iterate(site, multipliers), None
        if self._is_lost(site, measured):
            yield iterate
            raise Stop(Status.STALLED, _LOST)
        if left is not None and site.f > left.point.f:
            yield iterate  # the escape led nowhere
            raise Stop(Status.STALLED)
        if self._left is None and (inverse := stepper.unexplored()) is not None:
            wide, is_start = Site(site.point, self._scaling.extent), self._count == 1
            lower = lower_point(wide, multipliers.rows, inverse, self._tol, is_start)
        yield replace(iterate if lower else self._on_bounds(iterate), optimal=lower is None)
        assert lower is not None
        self._site, self._step, self._left = (
            self._scaling.site(lower),
            SolverStep("restart"),
            iterate,
        )
        self._ceilings = None
        return True

    def _on_bounds(self, iterate: Iterate) -> Iterate:
        """A barrier stops just short of its bounds. End on them, if that point passes too."""
        site, problem = self._site, self._problem
        rows, bounds = iterate.multipliers.rows, iterate.multipliers.bounds
        ends = np.where(bounds > 0, problem.upper, np.where(bounds < 0, problem.lower, site.x))
        x = np.where(abs(ends - site.x) <= site.size * (self._tol / 10), ends, site.x)
        point = trial_point(problem, x) if some(x != site.x) else None
        if not (point and point.violation <= self._tol and is_usable(point)):
            return iterate
        pull = point.lagrangian_gradient(Multipliers(rows, x * 0))
        proposal = Proposal(Multipliers(rows, -pull * (pull * bounds < 0)), 0)
        assessment = self._judge.assess(Site(point, site.size), proposal)
        if assessment.optimal and residuals(point, assessment.multipliers).within(self._tol):
            return replace(iterate, point=point, multipliers=assessment.multipliers)
        return iterate

    def _restore(self, least_squares: LeastSquares) -> Iterator[Iterate]:
        stuck = self._site
        if self._is_degenerate and self._is_unbounded(stuck, stuck.problem.arithmetic.eps**-0.75):
            raise Stop(Status.UNBOUNDED)  # rounding ended the descent, while f still fell
        if self._judge.is_feasible(stuck, stuck=True):
            if not (self._is_degenerate and self._renew()):
                raise Stop(Status.STALLED)
            return
        if stuck.has_run_from(self._least_violated) and some(self._least_violated.excess):
            stuck = self._least_violated  # f drew the descent away
        restoration, self._step = Restoration(stuck, least_squares), SolverStep("restoration")
        for site in restoration.sites(list(dict.fromkeys([self._least_violated, self._start]))):
            yield self._iterate(site, self._problem.multipliers())
        if restoration.found is None:
            near = self._least_violated.infeasibility <= self._tol or restoration.was_cut_short
            raise Stop(Status.STALLED if near else Status.INFEASIBLE)
        self._site = self._scaling.site(restoration.found.point)
        self._ceilings = restoration.ceilings

    def _iterate(self, site: Site, multipliers: Multipliers) -> Iterate:
        self._count += 1
        if self._count <= _EARLY:
            self._objective_scale = max(self._objective_scale, site.slope)
        if (violation := largest(site.excess / self._start.row_scales)) <= self._least_violation:
            self._least_violated, self._least_violation = site, violation
        feasible = site.infeasibility <= self._tol
        if feasible and self._left is not None:
            margin = (abs(site.f) + site.slope) * self._tol * ROUNDING
            self._left = None if site.f < self._left.point.f - margin else self._left
        standing = (0, site.f) if feasible else (1, violation)
        if self._step is not None and self._step.kind == "tangent":  # L is f, once restored
            standing = (0, site.f + dot(multipliers.rows, site.point.equalities))
        return Iterate(site.point, multipliers, self._step, False, standing)

    def _is_lost(self, site: Site, measured: Residuals) -> bool:
        """Far enough out, every point is stationary and feasible to within rounding."""
        return bool(
            min(self._start.length(site.x), largest(abs(site.x)))
            > self._problem.arithmetic.eps**-0.75
            and not measured.within(10 * self._tol)
        )

    def _is_unbounded(self, site: Site, far: Scalar = _FAR) -> bool:
        if not site.f < self._start.f or site.infeasibility > NEARLY_FEASIBLE:
            return False
        problem, fall = self._problem, self._start.f - site.f
        # The sizes at the start may have been far too small, so the user's units must agree.
        runs = abs(site.x) > np.maximum(self._start.size, 1) * far
        runs &= np.where(site.x > 0, problem.upper, -problem.lower) == np.inf
        if dot(abs(site.gradient) * runs, abs(site.x)) > fall * _UNBALANCED:
            return True
        ends = np.where(site.gradient < 0, problem.upper, -problem.lower)
        is_open = problem.row_count or some((ends == np.inf) & (site.gradient != 0))
        return bool(is_open and fall > max(self._objective_scale, 1) * _FAR)
