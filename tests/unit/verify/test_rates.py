"""The judge of rates: its calibration, and its edges."""

from collections import Counter
from math import factorial

import numpy as np
import pytest
from mpmath import mp, mpf

import rqn
from rqn.diagnostics import measure, polish
from rqn.verify import checks
from tests.unit.verify.known_rates import LINEAR, RUNS, SEQUENCES, sequence

DIGITS = 100
FIRST_SEED = 1000  # the judge's constants were not fitted on these


def test_no_wrong_verdict_and_few_undecided_at_100_digits():
    measured = [
        (family, seed, rate, measure(sequence(family, seed, DIGITS), 0))
        for family, rate in SEQUENCES.items()
        for seed in range(FIRST_SEED, FIRST_SEED + 30)
    ] + [
        (run, seed, rate, measure(*run(seed, DIGITS)))
        for run, rate in RUNS.items()
        for seed in range(FIRST_SEED, FIRST_SEED + 8)
    ]
    verdicts = [(family.__name__, seed, rate, each.rate) for family, seed, rate, each in measured]
    undecided = Counter(name for name, _, _, verdict in verdicts if verdict == "undecided")
    print(f"{undecided.total()} of {len(verdicts)} are undecided: {undecided}")
    assert [case for case in verdicts if case[3] not in (case[2], "undecided")] == []
    # In that family the scatter exceeds the rise over 100 digits, so undecided is the right answer.
    hidden = undecided["factorial_with_luck"]
    assert undecided.total() - hidden <= (len(verdicts) - hidden) / 10
    for _, _, rate, each in measured:
        if rate == LINEAR and each.order is not None:
            assert abs(each.order - 1) <= max(2 * each.order_error, 1e-6) <= 0.5


def test_one_slow_step_does_not_make_a_run_superlinear():
    assert measure(np.cumprod([1] + [0.01] * 4 + [0.2] + [0.01] * 15), 0).rate == LINEAR


def test_the_inverse_factorial_is_superlinear():
    assert measure([mpf(1) / factorial(k) for k in range(1, 70)], 0).rate == "superlinear"


def test_a_slightly_wrong_reduced_hessian_is_linear():
    arguments = rqn.problems.get("HS77").arguments()
    solution = polish(rqn.minimize(**arguments).x, digits=120, **arguments)
    hessian = solution.hessian * 1.001
    options = {"history": True, "reduced_hessian": lambda x, basis, k: basis.T @ hessian @ basis}
    measured = measure(
        rqn.minimize(**arguments, method="arc", options=options, digits=100), solution
    )
    assert measured.rate == LINEAR
    assert measured.order == pytest.approx(1, abs=1e-3)


def test_gains_that_rounding_limits_are_not_called_linear():
    """Newton's method towards 0 in float64 gains 16 digits a step in the end."""
    depths = [1, 2, 4, 8, *range(16, 150, 16)]
    measured = measure([10.0**-depth for depth in depths], 0)
    assert (measured.rate, measured.order) == ("undecided", None)


def test_a_scattered_run_has_no_order():
    gains = np.resize([0.1, 4, 0.2, 0.1, 0.3, 9, 2], 9)
    assert measure(10.0 ** -np.cumsum(gains), 0).order is None


def iterated(following):
    terms = [mpf("0.1")]
    while terms[-1] > 1e-150:
        terms.append(following(terms[-1]))
    return terms


@pytest.mark.parametrize("order", [1.1, 1.618, 2, 3])
def test_an_order_above_one_is_superlinear_and_no_higher(order):
    errors = iterated(lambda error: error**order)
    assert checks.is_superlinear(errors)
    assert checks.has_order(errors, order)
    assert not checks.has_order(errors, order + 0.2)


def test_a_value_that_is_all_noise_counts_as_zero():
    scales = iterated(lambda error: error / 10)[:80]
    values = [max(scale**2, mpf(10) ** -100) for scale in scales]
    assert not checks.is_big_o(values, [scale**2 for scale in scales], scales)
    assert checks.is_little_o(values, scales, noise=mpf(10) ** -100)


def test_eventually_looks_at_the_late_terms():
    scales = iterated(lambda error: error / 10)
    assert checks.holds_eventually([scale < 1e-30 for scale in scales], scales)
    assert not checks.holds_eventually([k != 120 for k in range(len(scales))], scales)


@pytest.mark.parametrize("errors", [[], [1.0], [0.0] * 9, [10.0 ** -(2**k) for k in range(5)]])
def test_a_short_sequence_is_not_judged(errors):
    with pytest.raises(checks.TooShort):
        checks.is_superlinear(errors)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: checks.is_little_o([1, 2], [1]), "equally long"),
        (lambda: checks.is_superlinear([1, mp.nan, 0.1]), "finite"),
        (lambda: checks.is_superlinear([1, -0.5, 0.1]), "negative"),
        (lambda: checks.is_superlinear([1, 0.5], steps=0), "steps must be"),
    ],
)
def test_bad_input_is_named(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()
