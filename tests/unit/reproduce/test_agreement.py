"""One run of `rqn reproduce`, against what docs/reproduction.md says of it.

Three long studies of ours are left out unless RQN_TEST_STUDIES is set. test_gilbert1997.py has a
short form of them.
"""

import json
import os
import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

import pytest

from rqn._commands.reproduce import main
from rqn.reproduce._report import discover
from rqn.reproduce._report.printed import judge

PAGE = (Path(__file__).parents[3] / "docs/reproduction.md").read_text(encoding="utf-8")
SCORES = re.findall(r"^\| (\w+\d{4}) \| (\S+) \|((?: \d+ \|){9})$", PAGE, re.MULTILINE)
STUDIES = ("ablation", "ablation-figure", "rounding", "solution-proofs")
LEFT_OUT = () if os.environ.get("RQN_TEST_STUDIES") else STUDIES
long_study = pytest.mark.skipif(bool(LEFT_OUT), reason="set RQN_TEST_STUDIES=1")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    parts = [(paper.key, part.name) for paper in discover() for part in paper.parts]
    names = [f"{paper}:{part}" for paper, part in parts if part not in LEFT_OUT]
    assert main(["--out", str(folder), *names]) == 0
    return folder


@pytest.fixture(scope="module")
def results(folder):
    return json.loads((folder / "results.json").read_text(encoding="utf-8"))


def rows_of(results, paper, name):
    (table,) = (t for t in results["tables"] if (t["paper"], t["table"]) == (paper, name))
    return {row["row"]: row["columns"] for row in table["rows"]}


def entries(results, key, paper, table):
    return [each for each in results[key] if (each["paper"], each["table"]) == (paper, table)]


def value(cell):
    return cell["computed"]["rqn"]["value"]


def test_the_page_scores_every_printed_table(results):
    tables = {(cell["paper"], cell["table"]) for cell in results["cells"]}
    assert {(paper, table) for paper, table, _ in SCORES} == tables
    assert sum(cell["paper"] == "gilbert1997" for cell in results["cells"]) == 287


@pytest.mark.parametrize(("paper", "table", "counts"), SCORES, ids=[row[1] for row in SCORES])
def test_each_table_agrees_as_well_as_the_page_says(results, paper, table, counts):
    rows, whole, counted, cells, exact, close, _, misprint, quoted = map(
        int, re.findall(r"\d+", counts)
    )
    found = Counter(c["verdict"] for c in entries(results, "cells", paper, table))
    lines = entries(results, "rows", paper, table)
    assert (len(lines), found.total()) == (rows, cells)
    assert (found["misprint"], found["quoted"]) == (misprint, quoted)
    assert sum(line["exact_whole"] for line in lines) >= whole
    assert sum(line["exact_counts"] for line in lines) >= counted
    # Another BLAS can move a count in a row that is not exact, and so a cell either way.
    room = (rows - whole) // 4
    assert found["exact"] >= exact - room
    assert found["exact"] + found["close"] >= exact + close - room


def test_table_1_is_computed_but_for_its_thresholds(results):
    cells = entries(results, "cells", "gao2002", "1")
    assert {cell["column"] for cell in cells if cell["computed"] is None} == {"EPS"}
    counts = [c for c in cells if c["column"] in ("NF", "NG", "NIT") and "SSLE" not in c["row"]]
    assert len(counts) == 81
    assert sum(judge(str(c["printed"]), c["computed"]) != "differs" for c in counts) >= 72


def test_ssle_solves_all_but_278_and_cannot_give_the_printed_ng_of_100(results):
    endings = rows_of(results, "gao2002", "endings")
    assert {n for n, row in endings.items() if value(row["status"]) != "CONVERGED"} == {"278"}
    budget = {
        name: value(row["NG is"]) for name, row in rows_of(results, "gao2002", "budget").items()
    }
    assert budget["100 all"] == budget["113 all"] == "out of reach" != budget["113 nonlinear"]


def test_every_mismatch_has_a_note(results):
    cells = [c for t in results["tables"] for row in t["rows"] for c in row["columns"].values()]
    scored = [(cell, next(iter(cell["computed"].values()), {})) for cell in cells]
    inexact = [cell for cell, entry in scored if entry.get("verdict") not in ("exact", None)]
    assert len(inexact) > 50
    assert all(cell["note"] for cell in inexact)


@long_study
def test_the_ablation_loses_rows_at_all_its_changes_but_one(results):
    scores = [
        (value(row["of 40 rows"]), value(row["of 20 totals"]))
        for row in rows_of(results, "gilbert1997", "ablation").values()
    ]
    assert scores[0][0] == 40
    assert len(scores) == 21
    assert scores[1:].count(scores[0]) <= 1


@long_study
def test_rounding_explains_as_skips_totals_and_not_the_other_two(results):
    rows = rows_of(results, "gilbert1997", "rounding")
    moved = {name for name, r in rows.items() if value(r["func least"]) < value(r["func most"])}
    assert moved == {"5.8 AS-skip", "5.9 AS-skip"}
    assert 0 < value(rows["5.8 AS-skip"]["samples with a stall"]) < 10


@long_study
def test_the_solutions_of_table_5_1_are_proved_global(results):
    pytest.importorskip("flint")
    rows = rows_of(results, "gilbert1997", "solution-proofs")
    assert [value(row["global"]) for row in rows.values()] == ["yes"] * 8


def test_the_optima_are_proved_but_for_the_degenerate_one(results):
    pytest.importorskip("flint")
    rows = rows_of(results, "gao2002", "optima-proofs")
    proofs = {number: value(row["strict local minimiser"]) for number, row in rows.items()}
    assert {number for number, proof in proofs.items() if not proof.startswith("proved")} == {"30"}


def test_all_160_runs_converge_but_for_the_papers_own_failure(results):
    rows = rows_of(results, "gilbert1997", "runs")
    counts = {(row, n): value(cell) for row, cells in rows.items() for n, cell in cells.items()}
    assert len(counts) == 160
    assert {key for key, text in counts.items() if "*" in text} <= {("II 5.1 AS-skip", "n = 500")}


def test_the_page_states_every_conclusion(results):
    assert len(results["conclusions"]) == 13
    assert [c["claim"] for c in results["conclusions"] if c["claim"] not in PAGE] == []


def test_the_40_rows_are_exact_at_50_digits_too(results):
    rows = [r for n in range(2, 7) for r in rows_of(results, "gilbert1997", f"5.{n}").values()]
    verdicts = {cell["computed"]["50 digits"]["verdict"] for row in rows for cell in row.values()}
    assert (len(rows), verdicts) == (40, {"exact"})


def test_our_tables_show_what_their_captions_say(results):
    for row in rows_of(results, "gilbert1989", "maratos").values():
        assert value(row["straight: ρ taken"]) < value(row["arc: ρ taken"]) == 1
    for name, row in rows_of(results, "gilbert1989", "superlinear").items():
        assert value(row["observed"]) == "two-step " * name.endswith("two-step") + "superlinear"
    for row in rows_of(results, "gilbert1986", "priority").values():
        assert value(row["left at ρ = ¼: 1986"]) < value(row["left at ρ = ¼: 1989"])
    outcomes = rows_of(results, "polak_tits1981", "algorithm-1")
    failures = {name for name, row in outcomes.items() if value(row["outcome"]) != "converged"}
    assert failures == {"117", "278"}


def test_every_symbol_in_a_table_is_known_to_pdflatex(folder):
    latex = "".join(path.read_text(encoding="utf-8") for path in folder.glob("tables/*.tex"))
    assert {character for character in latex if not character.isascii()} <= set("–—“”’±×·…é¼½")
    assert "U+" not in latex  # which stands for a symbol that has no command


def test_the_report_is_one_page_with_its_figures(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == len(list(folder.glob("figures/*.svg"))) >= 6 - bool(LEFT_OUT)
    links = re.findall(r'(?:src|href)="(?!#|data:)([^"]*)', page)
    assert len(links) > 150
    for path, _, test in (link.partition("#:~:text=") for link in links):
        assert f"def {test}(" in (folder / unquote(path)).read_text(encoding="utf-8")


def test_every_paper_lists_its_theorems(results):
    assert len({each["paper"] for each in results["theorems"]}) == 5
    for each in results["theorems"]:
        assert bool(each["tests"]) == (each["status"] != "not testable")


def test_the_solvers_keep_their_promises_and_each_failure_of_a_peer_has_its_cause(results):
    rows = rows_of(results, "solvers", "claims")

    def failing(claim):
        return {name for name, row in rows.items() if value(row[claim]) == "fails"}

    assert len(rows) >= 16
    assert failing("superlinear") == failing("search-ends") == set()
    assert failing("converges") <= {"as-powell"}
    assert rows.keys() - failing("feasible") == {"ssle", "panier-tits", "fsqp"}
    assert not failing("unit-steps") & {"arc", "restoration-first", "panier-tits", "fsqp"}
    causes = [value(row["cause"]) for row in rows_of(results, "solvers", "failures").values()]
    assert len(causes) >= 10
    assert "Not yet examined." not in causes
