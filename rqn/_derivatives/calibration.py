"""The step at which truncation balances noise, by the search of Shi, Xie, Xuan and Nocedal."""

from typing import NamedTuple

import numpy as np

from rqn._arithmetic import Array, arithmetic_of
from rqn._derivatives.line import Function, Line, Region
from rqn._derivatives.sparsity import Group

BALANCE = 30  # truncation over noise, up to which the error is within a few times the least
_TRIALS = 10
_GROWTH, _FASTEST_FALL = 16, 1e3  # of the step, from one trial to the next


class Calibrated(NamedTuple):
    steps: Array  # of each of a group's columns
    slopes: Array  # and the rest, of each of its rows
    errors: Array
    responds: Array


def calibrate(
    function: Function, region: Region, group: Group, line: Line, least: Array, noise: Array
) -> Calibrated:
    """It starts from `line`, and takes no step below `least`."""
    arithmetic, (columns, rows, owners) = arithmetic_of(region.x), group
    x, sizes, eps = abs(region.x[columns]), region.sizes[columns], arithmetic.eps
    room = np.maximum(region.upper - region.x, region.x - region.lower)[columns] / 4
    least = np.minimum(np.maximum(least[columns], np.maximum(x, sizes * eps) * eps * _GROWTH), room)
    noise, level = noise[rows], abs(function.value[rows])
    too_long, unknown = np.full(len(columns), np.inf), arithmetic.array(np.full(len(level), np.nan))
    found, was_resolved = Calibrated(abs(line.step), unknown, unknown, level == level), level < 0

    def of_columns(values: Array) -> Array:
        most = np.zeros(len(columns))
        np.maximum.at(most, owners, values.astype(float))
        return most

    for _ in range(_TRIALS):
        h = abs(line.step)
        if (fit := line.with_truncation()) is None:
            too_long, wanted = h, h / _GROWTH
        else:
            slope, second, truncation = fit[0].slope[rows], abs(fit[0].second[rows]), fit[1][rows]
            own, change = h[owners], abs(slope) + second
            slopes = slope / line.step[owners]
            # A shorter step that contradicts a parabola that fitted well has slipped between the
            # steps of a function that is rounded in part. So that misfit was noise.
            slipped = was_resolved & (abs(slopes - found.slopes) > found.errors * BALANCE)
            noise = np.where(slipped, found.errors * found.steps[owners], noise)
            rounding = (noise + (level + change + second * x[owners] / own) * eps) * fit[0].gain
            found = Calibrated(h, slopes, (truncation + rounding) / own, change > 0)
            ratios = of_columns(truncation / np.where(rounding > 0, rounding, 1))
            is_long = ratios > BALANCE
            was_resolved = is_long[owners] & (truncation * BALANCE < change)
            too_long = np.where(is_long, h, np.where(of_columns(slipped), np.inf, too_long))
            # How much each row varies over a variable's size, by what shows above its noise.
            spans = sizes[owners] / own
            variation = (abs(slope) + second * (second > rounding * BALANCE) * spans) * spans
            is_noisy = of_columns((change > 0) & (rounding > variation * eps * BALANCE**2)) > 0
            is_blind = of_columns(change > rounding * BALANCE) == 0
            # A variable that no function notices may be far larger than its size says.
            most = np.minimum(np.where(is_blind, np.maximum(sizes, 1), sizes) / 8, room)
            longer = np.minimum(np.where(of_columns(change > 0), h * _GROWTH, most), most)
            grows = (is_noisy | is_blind) & (ratios < BALANCE**0.5) & (longer * 2 < too_long)
            shorter = h / np.clip(ratios ** (1 / 3), 2, _FASTEST_FALL)
            wanted = np.where(is_long, shorter, np.where(grows, np.maximum(longer, h), h))
        wanted = np.maximum(wanted, least)
        if not ((wanted > h * 1.5) | (wanted * 1.5 < h)).any():
            break
        line = Line(function, region, columns, np.where(line.step > 0, wanted, -wanted))
    return found
