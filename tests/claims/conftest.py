"""The `claim` marker, the Hypothesis profiles, and `--claims-table`."""

from contextlib import nullcontext
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers
from mpmath import mp

pytest.register_assert_rewrite("tests.claims.support")

from tests.claims.support import evidence  # noqa: E402
from tests.claims.support.table import Table  # noqa: E402

settings.register_profile("verify", derandomize=True, deadline=None, database=None)

# Hypothesis mixes the constants of all imported source files into its draws. A seeded test would
# then change with every edit, and with the choice of tests to run.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


def pytest_addoption(parser):
    parser.addoption("--claims-table", type=Path, help="write the table of claims to this file")


def pytest_configure(config):
    config.addinivalue_line(
        "markers",
        "claim(paper, *results, role='check', digits=None, reaches=()): see docs/claims.md",
    )
    path = config.getoption("--claims-table", None)
    if path is not None and not hasattr(config, "workerinput"):
        config.pluginmanager.register(Table(path))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Set the precision, count the examples, and fail a test that missed a branch it names."""
    marker = item.get_closest_marker("claim")
    if marker is None:
        return (yield)
    claim = evidence.Claim.of(marker)
    precision = mp.workdps(claim.digits) if claim.digits else nullcontext()
    with evidence.gathering(claim, item.function) as tally, precision:
        try:
            outcome = yield
            if not tally.examples:  # a plain test is one example
                tally.close_example()
        finally:
            item.user_properties.append(("claim", tally.summary()))
    if missed := [branch for branch in claim.reaches if not tally.branches[branch]]:
        pytest.fail(f"No example reached {missed}; reached: {dict(tally.branches)}", pytrace=False)
    if (undecided := tally.branches[evidence.UNDECIDED]) > max(1, tally.examples / 10):
        pytest.fail(f"{undecided} examples were undecided, beside {tally.examples}", pytrace=False)
    return outcome
