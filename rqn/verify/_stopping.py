"""When to end a run from outside. The rules count calls, so they do not depend on the machine."""

from math import inf

from rqn.verify._trace import Event, Outcome, Source, length

DEEPEST = 1e-140  # at 1e-150, f and the products in a BFGS update begin to underflow
MOST_ITERATES = 1000
# An endless search soon has no new point to try. An inner solver does, and is left to run.
_MOST_REPEATS = 1000
# The iterations that a run may take for one more digit: at first, and in the end at the least.
_MOST_PATIENCE, _LEAST_PATIENCE = 60, 10
_SLOWDOWN = 5  # times its mean so far


class Stop(BaseException):
    """Not an Exception, so that a solver's `except Exception` lets it through."""

    def __init__(self, outcome: Outcome, message: str) -> None:
        super().__init__(message)
        self.outcome = outcome


class Stopper:
    """Ends a search that does not end. With a `depth`, the solution is 0, and it also ends a run
    that has reached that error or no longer gets nearer."""

    def __init__(self, depth: float | None = None) -> None:
        self.depth = depth
        self._tried: set[object] = set()
        self._repeats = self._iterates = self._digits = self._at_last_digit = 0
        self._error_at_last_digit = inf

    def see(self, event: Event, source: Source) -> None:
        if event.kind != ("callback" if source == "callback" else "gradient"):
            point = tuple(event.x) if event.x.dtype == object else event.x.tobytes()
            self._repeats = self._repeats + 1 if point in self._tried else 0
            self._tried.add(point)
            if self._repeats > _MOST_REPEATS:
                message = f"Its search made {_MOST_REPEATS} evaluations with no new point."
                raise Stop("endless search", message)
            return
        self._tried, self._repeats, self._iterates = set(), 0, self._iterates + 1
        if self.depth is None:
            return
        if (error := length(event.x)) < self._error_at_last_digit / 10:
            self._error_at_last_digit, self._at_last_digit = error, self._iterates
            self._digits += 1
        if error < self.depth:
            raise Stop("stopped", f"It was stopped at an error of {self.depth:.0e}.")
        if self._iterates >= MOST_ITERATES:
            raise Stop("stopped", f"It was stopped after {MOST_ITERATES} iterations.")
        patience = _MOST_PATIENCE
        if self._digits > _SLOWDOWN:
            patience = max(_LEAST_PATIENCE, _SLOWDOWN * self._at_last_digit // self._digits)
        if self._iterates - self._at_last_digit > patience:
            raise Stop("stopped", "It had ceased to gain digits.")
