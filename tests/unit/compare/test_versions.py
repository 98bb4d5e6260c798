"""A comparison tells the versions of a paper's method apart."""

import csv
from pathlib import Path

import pytest

from rqn import compare
from rqn._commands import main


def test_the_command_takes_each_version_and_keeps_its_departures(tmp_path):
    solvers = ["pls", "pls:as-printed", "run=pls:as-run", "slsqp"]
    arguments = ["--solvers", *solvers, "--problems", "gilbert1997-I", "--out", str(tmp_path)]
    assert main(["compare", *arguments]) == 0
    results = compare.load(tmp_path / "runs.jsonl")
    departures = {run.solver: run.departures for run in results.runs}
    assert (departures["pls:as-printed"], departures["slsqp"]) == ((), None)
    assert departures["pls"][0] == "changed-criterion"
    assert departures["run"][0] == "recalibrated-criterion"
    assert len(set(results.solvers.values())) == 4
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        written = {row["solver"]: row["departures"] for row in csv.DictReader(file)}
    assert (written["pls:as-printed"], written["slsqp"]) == ("none", "")
    assert written["pls"] == " ".join(departures["pls"])


@pytest.mark.parametrize("name", ["auto:as-printed", "ssle:as-run", "pls:as-written"])
def test_a_version_that_does_not_exist_is_refused(name):
    with pytest.raises(ValueError, match="NAME:as-printed"):
        compare.run([name], ["HS12"])


def test_runs_of_the_first_release_have_unknown_departures():
    runs = compare.load(Path(__file__).with_name("format1.jsonl")).runs
    assert {run.departures for run in runs} == {None}
