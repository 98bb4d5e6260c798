import numpy as np
import pytest

from rqn.reproduce._report.model import Failed
from rqn.reproduce._report.printed import compare, judge
from rqn.reproduce._report.text import show
from tests.unit.reproduce import toy


@pytest.mark.parametrize(
    ("printed", "computed", "verdict"),
    [
        ("51", 51, "exact"),
        ("51", np.int64(51), "exact"),
        ("100", 115, "close"),
        ("100", 85, "close"),
        ("100", 116, "differs"),
        ("100", 84, "differs"),
        ("0", 0, "exact"),
        ("0", 2, "close"),
        ("0", 3, "differs"),
        ("192.", 191.6, "exact"),
        ("192.", 191.4, "differs"),  # Not a count, so 15 % does not apply.
        ("0.075", 0.07549, "exact"),
        ("0.075", 0.0756, "differs"),
        ("-0.30000000E+02", -30.0000004, "exact"),
        ("-0.30000000E+02", -29.986, "close"),
        ("-0.30000000E+02", -29.984, "differs"),
        ("0.0", 0.0, "exact"),
        ("0.0", 1e-9, "differs"),
        ("24 %", 24, "exact"),
        ("78 %*", Failed(70), "close"),
        ("78 %*", 78, "differs"),
        ("1109*", Failed(1109), "exact"),
        ("1109", Failed(1109), "differs"),
        ("1.5", float("nan"), "differs"),
        ("15", None, "differs"),
        ("3,1(6)", "3,1(6)", "exact"),
        ("3,1(6)", "3,1", "differs"),
    ],
)
def test_verdict(printed, computed, verdict):
    assert judge(printed, computed) == verdict


@pytest.mark.parametrize(
    ("value", "printed", "text"),
    [
        (191.63, "192.", "191.63"),
        (0.68712, "0.69", "0.6871"),
        (-30.0, "-0.30000E+02", "-30.00000"),
        (24, "78 %*", "24 %"),
        (Failed(7), "9", "7*"),
        (1.23456e-9, None, "1.23e-09"),
        (None, None, "–"),
    ],
)
def test_a_value_takes_the_form_of_the_printed_one(value, printed, text):
    assert show(value, printed) == text


def test_a_cell_that_was_forgotten_is_not_taken_for_quoted():
    table = toy.printed(("1", "new", "10", "1.2"))
    with pytest.raises(ValueError, match="column FV is neither computed nor quoted"):
        compare(table, "Table", {"rqn": {"1 new": {"NIT": 10}}}, cause="")


def test_a_live_row_follows_its_kin():
    table = toy.PAPER.parts[0].compute()
    assert [row.name for row in table.rows] == ["1 old", "1 new", "1 live", "2 new"]
