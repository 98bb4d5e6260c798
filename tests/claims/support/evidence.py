"""What a test claims, how many examples it draws, and which branches they reach."""

from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps

from hypothesis import HealthCheck, Phase, currently_in_test_context, event, reject, settings

VERIFY_FACTOR = 20
ROLES = ("check", "control", "counterexample")
UNDECIDED = "undecided, and replaced"


@dataclass(frozen=True)
class Claim:
    """The arguments of `pytest.mark.claim`.

    role: a "check" of the claim; a "control", in which the same checker must reject a sabotaged
        run; or a "counterexample" to the claim as printed.
    digits: the precision of the test and of its runs; None is float64.
    reaches: branches that some example must name to `reached`, or else the test fails.
    """

    paper: str
    results: tuple[str, ...]
    role: str = "check"
    digits: int | None = None
    reaches: tuple[str, ...] = ()

    @classmethod
    def of(cls, marker):
        claim = cls(marker.args[0], marker.args[1:], **marker.kwargs)
        if not claim.results or claim.role not in ROLES:
            raise ValueError(f"A claim needs a paper, a result, and a role from {ROLES}.")
        return claim


@dataclass
class Tally:
    claim: Claim
    examples: int = 0
    branches: Counter = field(default_factory=Counter)  # in how many examples each was reached
    pending: set = field(default_factory=set)

    def close_example(self):
        self.examples += 1
        self.branches.update(self.pending)
        self.pending.clear()

    def summary(self):
        """Plain data, which xdist can send between processes."""
        return {
            "paper": self.claim.paper,
            "results": list(self.claim.results),
            "role": self.claim.role,
            "digits": self.claim.digits,
            "examples": self.examples,
            "branches": dict(sorted(self.branches.items())),
        }


_running: list[Tally] = []


@contextmanager
def gathering(claim, test):
    """Tally one test. An example counts if it runs to its end: one dropped by `assume` does not."""
    tally = Tally(claim)
    handle = getattr(test, "hypothesis", None)
    inner = handle and handle.inner_test
    if handle:

        @wraps(inner)
        def counted(*args, **kwargs):
            tally.pending.clear()
            inner(*args, **kwargs)
            tally.close_example()

        handle.inner_test = counted
    _running.append(tally)
    try:
        yield tally
    finally:
        _running.pop()
        if handle:
            handle.inner_test = inner


def examples(count):
    """Seeded settings for `count` examples, or VERIFY_FACTOR times as many under `verify`.

    Problems come from seeds, which do not shrink, so a failure is reported as it was drawn.
    """
    factor = VERIFY_FACTOR if settings.get_current_profile_name() == "verify" else 1
    return settings(
        max_examples=count * factor,
        derandomize=True,
        database=None,
        deadline=None,
        phases=(Phase.explicit, Phase.generate),
        report_multiple_bugs=False,
        suppress_health_check=[HealthCheck.too_slow],
    )


def reached(branch, when=True):
    """Note that this example reached `branch`."""
    if when:
        _running[-1].pending.add(branch)
        if currently_in_test_context():
            event(branch)


def replace_undecided_example():
    """The table shows how often, and the test fails if it is more than once in ten examples."""
    assert currently_in_test_context(), "The judge of rates is undecided."
    _running[-1].branches[UNDECIDED] += 1
    reject()


def digits():
    """The precision that the running test's marker names."""
    return _running[-1].claim.digits if _running else None
