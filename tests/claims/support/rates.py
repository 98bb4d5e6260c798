"""The public judge of rates, told the rounding of the running test.

Neither a check nor a control can pass without a verdict. A sequence that is too short raises
`TooShort`. One that is too irregular is counted, and another example is drawn in its place.
"""

from mpmath import mp

from rqn.verify import checks
from rqn.verify.checks import TooShort, holds_eventually
from tests.claims.support.evidence import replace_undecided_example

__all__ = ["TooShort", "holds_eventually"]


def _at_the_working_precision(check):
    def judged(*arguments, **keywords):
        try:
            return check(*arguments, **keywords, noise=1e6 * mp.eps)
        except TooShort:
            raise
        except checks.Undecided:
            return replace_undecided_example()

    return judged


is_little_o = _at_the_working_precision(checks.is_little_o)
is_big_o = _at_the_working_precision(checks.is_big_o)
is_superlinear = _at_the_working_precision(checks.is_superlinear)
has_order = _at_the_working_precision(checks.has_order)


def are_equivalent(values, scales):
    return is_big_o(values, scales) and is_big_o(scales, values, along=scales)
