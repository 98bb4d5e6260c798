"""The reproduction of Gilbert 1997, and the copy of its printed tables."""

from functools import cache

import pytest

from rqn._commands.reproduce import main
from rqn._work import pool
from rqn.reproduce._gilbert1997 import PAPER, ablation
from rqn.reproduce._gilbert1997.runs import ALGORITHMS, DIMENSIONS, TABLE_OF, run
from rqn.reproduce._gilbert1997.setting import AS_PRINTED, AS_RUN
from rqn.reproduce._report.model import Run
from rqn.reproduce._report.papers import discover, select
from rqn.reproduce._report.printed import read_printed

PARTS = {part.name: part for part in PAPER.parts}
PRINTED = ["3.6", *(f"5.{number}" for number in range(1, 11))]
outcome = cache(Run.execute)


def build(name):
    return PARTS[name].build({each: outcome(each) for each in PARTS[name].runs})


def test_the_paper_is_discovered_first():
    assert discover()[0] is PAPER


def test_part_names_can_be_typed_and_told_apart():
    for paper in discover():
        names = [part.name for part in paper.parts]
        assert names == [name.lower() for name in dict.fromkeys(names)]


@pytest.mark.parametrize("name", ["3.6", "5.1"])
def test_the_tables_that_depend_on_no_open_choice_are_exact(name):
    table = build(name)
    assert table.pinned == {row.name for row in table.rows}
    assert {cell.verdict for _, _, cell in table.printed_cells()} == {"exact"}


@pytest.mark.parametrize("n", DIMENSIONS[:6])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_rows_up_to_n_100_are_exact_as_run(algorithm, n):
    printed = read_printed("gilbert1997", TABLE_OF[algorithm])
    counts = outcome(run(algorithm, "I", "5.1", n))
    assert counts["converged"]
    assert {column: str(counts[column]) for column in printed.columns} == printed.texts[str(n)]


def has_exact_counts(algorithm, n, options):
    printed = read_printed("gilbert1997", TABLE_OF[algorithm]).texts[str(n)]
    counts = outcome(run(algorithm, "I", "5.1", n, options))
    return all(str(counts[column]) == text for column, text in printed.items())


def test_15_changes_of_the_ablation_lose_one_of_the_40_rows():
    only_in_totals = {"omega2", "correct_first_pair", "tau_growth"}
    changes = [c for c in ablation.CHANGES if not c.options.keys() <= only_in_totals]
    assert len(changes) == 15
    for change in changes:
        options = {**AS_RUN, **change.options}
        rows = (has_exact_counts(a, n, options) for n in DIMENSIONS for a in ALGORITHMS)
        assert not all(rows), change.description
    assert has_exact_counts("PLS", 2, AS_RUN)


def test_the_long_studies_can_be_written(monkeypatch, tmp_path):
    stand_in = outcome(run("AS-skip", "I", "5.1", 2))
    monkeypatch.setattr(pool, "cores", lambda: 1)
    monkeypatch.setattr(Run, "execute", lambda *_: stand_in)
    assert main(["ablation", "ablation-figure", "rounding", "--out", str(tmp_path)]) == 0
    written = {file.name: file.read_text("utf-8") for file in tmp_path.glob("*/*")}
    assert len(written["gilbert1997_ablation.csv"].splitlines()) == 1 + 21
    assert len(written["gilbert1997_rounding.csv"].splitlines()) == 1 + 4
    assert "<svg" in written["gilbert1997_ablation-figure.svg"]
    assert not any("U+" in text for name, text in written.items() if name.endswith(".tex"))


def test_losing_a_row_up_to_n_100_fails_the_command(monkeypatch, tmp_path, capsys):
    def one_call_more(run, digits=None):
        counts = outcome(run)
        return {**counts, "func": counts["func"] + (run.arguments[3] in (100, 200))}

    monkeypatch.setattr(pool, "cores", lambda: 1)
    monkeypatch.setattr(Run, "execute", one_call_more)
    assert main(["5.5", "--out", str(tmp_path)]) == 1
    assert "in these rows: 100." in capsys.readouterr().err


@pytest.mark.parametrize("algorithm", ALGORITHMS[:3])
def test_armijo_searches_linearise_once_an_iteration(algorithm):
    counts = outcome(run(algorithm, "I", "5.1", 20))
    assert counts["lin"] == counts["iter"] + 1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_counts_are_the_same_at_50_digits(algorithm):
    small = run(algorithm, "I", "5.1", 5)
    first, second = outcome(small), small.execute(digits=50)
    assert all(first[name] == second[name] for name in ("iter", "lin", "func", "skip"))
    assert first["‖g‖"] != second["‖g‖"]  # It was another arithmetic.


@pytest.mark.parametrize(("algorithm", "table"), list(zip(ALGORITHMS, PRINTED[2:], strict=False)))
def test_the_printed_rows_add_up_to_the_printed_totals(algorithm, table):
    rows, totals = read_printed("gilbert1997", table), read_printed("gilbert1997", "5.7")
    for column in set(rows.columns) & set(totals.columns):
        assert sum(rows.value(str(n), column) for n in DIMENSIONS) == totals.value(
            algorithm, column
        )


@pytest.mark.parametrize("names", [("5.7", "5.9"), ("5.8", "5.10")])
def test_the_printed_savings_follow_from_the_printed_totals(names):
    before, after = (read_printed("gilbert1997", name) for name in names)
    for algorithm in ALGORITHMS:
        saving = 1 - after.value(algorithm, "lin") / before.value(algorithm, "lin")
        assert round(100 * saving) == after.value(algorithm, "saving in lin")


def test_the_variant_as_printed_adds_no_criterion_to_an_algorithm_without_one():
    assert run("AS-skip", "I", "5.1", 5, AS_PRINTED) == run("AS-skip", "I", "5.1", 5)
    assert outcome(run("AS-Powell", "I", "5.1", 5, AS_PRINTED))["skip"] == 0


def test_the_names_of_replaced_parts_still_select_something():
    for name in ("sensitivity-rows", "sensitivity-totals", "gilbert1997:mismatches"):
        (paper,) = select(discover(), [name])
        assert len(paper.parts) == 1
