"""The instruments are tested before the theorems: the rates and the table."""

import subprocess
import sys
from pathlib import Path

import pytest
from mpmath import mp, mpf

from tests.claims.support import rates
from tests.claims.support.evidence import VERIFY_FACTOR


@pytest.fixture
def scales():
    with mp.workdps(200):
        yield [mpf(10) ** -k for k in range(1, 150)]


def test_equivalence_fails_on_either_side(scales):
    assert rates.are_equivalent([scale * 1e-5 for scale in scales], scales)
    assert not rates.are_equivalent([scale**1.2 for scale in scales], scales)
    assert not rates.are_equivalent([scale**0.8 for scale in scales], scales)


def test_a_control_cannot_pass_on_a_short_sequence(scales):
    with pytest.raises(rates.TooShort):
        rates.is_superlinear(scales[:15])


SAMPLE = """
import pytest
from hypothesis import assume, given, strategies as st
from tests.claims.support.evidence import examples, reached

@pytest.mark.claim("paper", "Lemma 1", digits=30, reaches=["even"])
@examples(3)
@given(st.integers())
def test_counted(number):
    assume(number % 2 == 0)
    reached("even")

@pytest.mark.claim("paper", "Lemma 2", role="control", reaches=["hard branch"])
def test_vacuous():
    reached("hard branch", when=False)
"""


def test_the_table_under_xdist_counts_examples_and_shows_a_missed_branch(tmp_path):
    (tmp_path / "test_sample.py").write_text(SAMPLE)
    root, table = Path(__file__).parents[2], tmp_path / "new" / "claims.md"
    command = [sys.executable, "-m", "pytest", "-p", "tests.claims.conftest", "-n", "1"]
    command += [str(tmp_path), "--hypothesis-profile=verify", f"--claims-table={table}"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert "No example reached ['hard branch']" in done.stdout
    counted, vacuous = table.read_text(encoding="utf-8").splitlines()[-2:]
    count = 3 * VERIFY_FACTOR
    assert counted.endswith(f"| {count} | 30 digits | holds | even ({count}) |")
    assert vacuous.endswith("| 1 | float64 | FAILED |  |")
