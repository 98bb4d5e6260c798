"""The one loop. Each of its states is a method, which yields iterates and returns the next state.

docs/methods/auto.md has the table of states.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from rqn._arithmetic import Array, Scalar, dot
from rqn._methods.contract import Iterate, SolverStep
from rqn._model import Multipliers, Point, Problem, residuals
from rqn._solver.conditions import Conditions
from rqn._solver.contract import NEARLY_FEASIBLE, UNBALANCED, LeastSquares, Proposal, Strategy
from rqn._solver.divergence import Divergence
from rqn._solver.finish import on_bounds, polished
from rqn._solver.progress import Progress
from rqn._solver.restoration import Restoration
from rqn._solver.scaling import Scaling
from rqn._solver.site import ROUNDING, Site, is_usable, largest, some
from rqn._solver.verdict import Verdict, judge
from rqn._status import Status, Stop

State: TypeAlias = Callable[[], "Transition"]
Transition: TypeAlias = Generator[Iterate, None, State]

_MOST_DESCENTS = 20  # more would be a cycle between descent and restoration
_FORWARD_LIMIT = 1e-5  # a step shorter than this needs better derivatives than forward differences
_LOST = (
    "The variables have grown until rounding hides whether this is a solution. "
    "The problem may be unbounded."
)
_RUNS_AWAY = "x[{}] runs away while fun levels off, so there may be no minimiser. Bound it."
_NO_STATES = (
    "Newton's method on the state equations does not converge within the bounds. Start from "
    "states that solve them, and check the solves."
)
_NEAR = "Noise of about {:.1g} in fun, or in its slopes, leaves x in doubt by about {:.1g}."


class Run:
    def __init__(
        self, problem: Problem, tol: Scalar, scaling: Scaling, strategies: list[Strategy]
    ) -> None:
        self._problem, self._tol = problem, tol
        self._scaling, self._strategies = scaling, strategies
        self._start = self._site = self._least_violated = start = scaling.site(problem.start)
        self._first_magnitudes = np.where(start.x != 0, abs(start.x), start.size)
        self._least_violation = start.infeasibility
        self._step: SolverStep | None = None
        self._ceilings: Array | None = None
        self._lowest: Point | None = None  # of the points to which verdicts have led
        self._restarted_at: Scalar = np.inf  # f, when a stuck descent was last begun again
        self._descents, self._divergence = 0, Divergence(start)
        self._shown = self._is_stuck = self._is_polished = False
        self._conditions = Conditions(start, Proposal(problem.multipliers(), start.x * 0), tol)

    def iterates(self) -> Iterator[Iterate]:
        state: State = self._begin()
        while True:
            state = yield from state()

    def _begin(self) -> State:
        """A new descent, which knows nothing of the last."""
        self._count_descent()
        self._stepper = self._strategies[0].stepper(self._site, self._ceilings, self._tol)
        self._progress = Progress()
        return self._descend

    def _count_descent(self) -> None:
        self._descents += 1
        if self._descents > _MOST_DESCENTS:
            raise Stop(Status.STALLED)

    def _move(self, site: Site, step: SolverStep) -> None:
        self._site, self._step, self._shown = site, step, False

    def _descend(self) -> Transition:
        progress, self._is_stuck = self._progress, False
        while (conditions := self._propose()) is not None:
            site, step = self._site, conditions.proposal.step
            if self._problem.derivatives.forward and site.length(step) <= _FORWARD_LIMIT:
                return self._reestimate
            progress.note(conditions)
            if progress.suggests_verdict(conditions):
                return self._judge if site.point.is_calibrated else self._reestimate
            yield from self._show(conditions.multipliers)
            if self._divergence.shows_at(site):
                raise Stop(Status.UNBOUNDED)
            if progress.has_ended or (move := self._stepper.advance()) is None:
                self._is_stuck = True
                return self._reestimate
            self._move(self._scaling.site(move.point), move.step)
            progress.moved(site, move)
        return self._recover

    def _propose(self) -> Conditions | None:
        if (proposal := self._stepper.propose(self._site)) is None:
            return None
        self._conditions = Conditions(self._site, proposal, self._tol)
        return self._conditions

    def _reestimate(self) -> Transition:
        """Measure the differences again and, when stuck, the sizes and the noise too."""
        yield from ()
        point, before = self._site.point, self._conditions
        noise, multipliers = self._site.noise, before.multipliers
        if point.leave_forward_differences():
            self._is_stuck, self._progress.idle = False, 0
        else:
            if self._is_stuck and not residuals(point, multipliers).within(self._tol):
                self._site = self._scaling.renewed(point)
            point.calibrate()
            self._progress.errors = point.gradient_error(multipliers.rows)
        if self._is_stuck:
            point.adopt_noise()
        if not is_usable(point):
            raise Stop(Status.STALLED)
        self._site = self._site.afresh()
        change = abs(point.lagrangian_gradient(multipliers) - before.gradient)
        is_news = self._problem.uses_differences and some(change > self._progress.errors * ROUNDING)
        is_news = is_news or self._site.noise > noise * ROUNDING**2
        if not self._is_stuck or (is_news and self._progress.may_retry()):
            return self._descend
        return self._recover if self._propose() is None else self._judge

    def _judge(self) -> Transition:
        conditions = on_bounds(self._conditions)
        verdict = judge(conditions, self._stepper.face, self._first_magnitudes)
        self._progress.judged()
        if verdict.runaway is not None:
            yield from self._show(conditions.multipliers)
            raise Stop(Status.STALLED, _RUNS_AWAY.format(verdict.runaway))
        if verdict.is_minimiser:
            if not self._is_polished and (better := polished(conditions, verdict)):
                self._is_polished = True
                return (yield from self._jump(better, self._reestimate))
            yield from self._succeed(conditions, verdict)
        has_learnt = self._stepper.learn([(each.step, each.product) for each in verdict.directions])
        if verdict.lower is None or not (self._is_stuck or verdict.is_saddle or has_learnt):
            goes_on = not self._is_stuck or (has_learnt and self._progress.may_retry())
            return self._descend if goes_on else self._recover
        # Errors in the derivatives may lead a descent back up from where the values had led it.
        is_undone = self._lowest is not None and self._lowest.f <= self._site.f
        self._lowest = min(verdict.lower, self._lowest or verdict.lower, key=lambda point: point.f)
        state = self._descend if has_learnt and not verdict.is_saddle else None
        return (yield from self._jump(self._lowest, self._reestimate if is_undone else state))

    def _jump(self, point: Point, state: State | None) -> Transition:
        """To a point that the verdict has found, and on to this state or else a new descent."""
        yield from self._show(self._conditions.multipliers)
        self._move(self._scaling.site(point), SolverStep("restart"))
        self._ceilings, self._progress.idle = None, 0
        if state == self._reestimate:
            self._count_descent()
            self._is_stuck, self._progress.retries = True, 0
        return state or self._begin()

    def _show(self, multipliers: Multipliers) -> Iterator[Iterate]:
        if not self._shown:
            self._shown = True
            yield self._iterate(self._site, multipliers)

    def _succeed(self, conditions: Conditions, verdict: Verdict) -> Iterator[Iterate]:
        site = conditions.site
        if self._shown:
            self._step = SolverStep("none", 0)
        iterate = self._iterate(site, conditions.multipliers)
        measured = residuals(site.point, conditions.multipliers)
        # Far enough out, every point is stationary and feasible to within rounding.
        growth = min(self._start.length(site.x), largest(abs(site.x)))
        if growth > self._problem.arithmetic.eps**-0.75 and not measured.within(10 * self._tol):
            yield iterate
            raise Stop(Status.STALLED, _LOST)
        is_rough = verdict.distance > max(1, largest(abs(site.x))) * self._tol**0.5
        is_noisy = verdict.distance and (is_rough or not measured.within(self._tol))
        remark = _NEAR.format(float(verdict.noise), float(verdict.distance)) if is_noisy else ""
        yield replace(iterate, optimal=True, remark=remark)

    def _recover(self) -> Transition:
        """The descent is stuck at a point that does not pass."""
        site, least_squares = self._site, self._strategies[0].least_squares
        if self._problem.derivatives.drop_given_steps():  # their truncation may be in the way
            site.point.forget_differences()
            site.point.calibrate()
            self._site = site.afresh()
            return self._begin()
        if self._is_stuck and self._progress.may_reset() and self._stepper.reset():
            return self._descend
        if least_squares is None:
            if len(self._strategies) == 1:
                feasible = site.infeasibility <= NEARLY_FEASIBLE
                raise Stop(Status.STALLED, "" if feasible else _NO_STATES)
            self._strategies = self._strategies[1:]
            if site.infeasibility > NEARLY_FEASIBLE:
                self._site = self._scaling.site(self._least_violated.point)
            self._move(self._site, SolverStep("restart"))
            return self._begin()
        is_unbalanced = self._conditions.residual > site.slope * UNBALANCED
        if is_unbalanced and self._divergence.shows_at(site, self._problem.arithmetic.eps**-0.75):
            raise Stop(Status.UNBOUNDED)  # rounding ended the descent, while f still fell
        if far := self._divergence.along_ray(site, least_squares, self._tol):
            self._step = SolverStep("restart")
            yield self._iterate(far, self._problem.multipliers())
            raise Stop(Status.UNBOUNDED)
        conditions = Conditions(site, Proposal(self._problem.multipliers(), site.x), self._tol)
        if not conditions.is_feasible or some(conditions.row_errors):
            yield from self._restore(least_squares)
        elif site.f < self._restarted_at - abs(site.f) * self._tol:
            self._restarted_at = site.f
        else:
            raise Stop(Status.STALLED)
        return self._begin()

    def _restore(self, least_squares: LeastSquares) -> Iterator[Iterate]:
        stuck = self._site
        if stuck.has_run_from(self._least_violated) and some(self._least_violated.excess):
            stuck = self._least_violated  # f drew the descent away
        restoration, self._step = Restoration(stuck, least_squares), SolverStep("restoration")
        for site in restoration.sites(list(dict.fromkeys([self._least_violated, self._start]))):
            yield self._iterate(site, self._problem.multipliers())
        if restoration.found is None:
            near = self._least_violated.infeasibility <= self._tol or restoration.was_cut_short
            raise Stop(Status.STALLED if near else Status.INFEASIBLE)
        self._move(self._scaling.site(restoration.found.point), SolverStep("restoration"))
        self._ceilings = restoration.ceilings if stuck.infeasibility > NEARLY_FEASIBLE else None

    def _iterate(self, site: Site, multipliers: Multipliers) -> Iterate:
        self._divergence.note(site)
        if (violation := largest(site.excess / self._start.row_scales)) <= self._least_violation:
            self._least_violated, self._least_violation = site, violation
        is_feasible = site.infeasibility <= self._tol and not some(
            site.excess > np.maximum(site.row_noise * ROUNDING, self._tol**0.5)
        )
        standing = (0, site.f) if is_feasible else (1, largest(site.excess))
        if self._step is not None and self._step.kind == "tangent":  # L is f, once restored
            standing = (0, site.f + dot(multipliers.rows, site.point.equalities))
        return Iterate(site.point, multipliers, self._step, False, standing)
