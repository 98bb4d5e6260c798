"""Every table and every n at 50 digits, by the clock. It takes minutes, so it is opt-in."""

import os
import subprocess
import sys
import time

import pytest


@pytest.mark.skipif(not os.environ.get("RQN_BENCH_DIGITS"), reason="set RQN_BENCH_DIGITS=1")
def test_reproduce_at_fifty_digits(ledger, tmp_path):
    main = "import sys; from rqn._commands import main; sys.exit(main())"
    command = [sys.executable, "-c", main, "reproduce", "--digits", "50", "--out", tmp_path / "out"]
    start = time.perf_counter()
    ledger.benchmark.pedantic(subprocess.check_call, (command,))
    ledger.enter("reproduce", (time.perf_counter() - start) / 60, "min")
