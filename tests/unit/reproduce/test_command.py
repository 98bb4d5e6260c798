"""The command from end to end, on a made-up paper."""

import csv
import json
import re
from pathlib import Path

import pytest

from rqn._commands import main
from rqn._work import pool
from rqn.reproduce import _report
from rqn.reproduce._report.model import Part, Run
from tests.unit.reproduce import toy

OUT = Path("rqn-report")


@pytest.fixture
def reproduce(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pool, "cores", lambda: 1)
    toy.CALLS.clear()

    def run(*arguments, paper=toy.PAPER):
        monkeypatch.setattr(_report, "discover", lambda: [paper])
        try:
            return main(["reproduce", *arguments])
        except SystemExit as exit:
            return exit.code

    return run


def read(name):
    return (OUT / name).read_text(encoding="utf-8")


def results():
    return json.loads(read("results.json"))


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_cells_are_the_printed_ones_and_no_others(reproduce, capsys):
    assert reproduce("1", "own") == 0
    keys = ("row", "column", "printed", "computed", "verdict")
    expected = [
        ("1 old", "NIT", 7, None, "quoted"),
        ("1 old", "FV", 9.9, None, "misprint"),
        ("1 new", "NIT", 10, 10, "exact"),
        ("1 new", "FV", 1.235, 1.23456, "exact"),
        ("2 new", "NIT", 19, 20, "close"),
        ("2 new", "FV", 3.0, 2.46912, "differs"),
    ]
    assert results()["cells"] == [
        {"paper": "toy2000", "table": "1", **dict(zip(keys, cell, strict=True))}
        for cell in expected
    ]
    assert re.search(r"toy2000 1\W+3\W+1\W+1\W+6\W+2\W+1\W+1\W+1\W+1", capsys.readouterr().out)


def test_a_row_is_exact_only_if_all_of_it_is_computed_and_exact(reproduce):
    reproduce("1")
    assert {row["row"]: row["exact_whole"] for row in results()["rows"]} == {
        "1 old": False,
        "1 new": True,
        "2 new": False,
    }
    assert "1 of 3" in read("report.html")


def shape(value, path=""):
    """The keys of a JSON value, but for those that name a column, a variant or a count."""
    if isinstance(value, list):
        return set().union(*(shape(item, path) for item in value))
    if not isinstance(value, dict):
        return {path}
    names = path.endswith(("columns", "*/computed", "changes"))
    return set().union(*(shape(v, f"{path}/{'*' if names else k}") for k, v in value.items()))


def test_every_key_of_the_first_released_format_is_still_written(reproduce):
    released = json.loads(Path(__file__).with_name("format1.json").read_text(encoding="utf-8"))
    reproduce("--digits", "30")
    assert results()["format"] == released["format"]
    assert len(shape(released)) > 35
    assert shape(released) <= shape(results())


def test_variants_causes_and_our_own_work_are_under_other_keys(reproduce):
    reproduce()
    printed, _, own = results()["tables"]
    rows = {row["row"]: row["columns"] for row in printed["rows"]}
    as_printed = rows["1 new"]["NIT"]["computed"]["as printed"]
    assert as_printed == {"value": 10, "verdict": "differs", "failed": True}
    assert rows["2 new"]["FV"]["note"] == "cause of 2 new FV"
    assert rows["1 live"]["FV"]["computed"]["repaired"]["value"] is None
    assert (printed["ours"], own["ours"]) == (False, True)
    assert results()["conclusions"][0]["verdict"] == "fails"
    assert results()["settings"][0]["source"] == "silent"


def test_table_files(reproduce):
    reproduce("1")
    row = list(csv.DictReader(read("tables/toy2000_1.csv").splitlines()))[-1]
    assert (row["NIT printed"], row["NIT computed"], row["NIT verdict"]) == ("19", "20", "close")
    assert "3.0 / 2.469 ≠ (3)" in read("tables/toy2000_1.md")
    assert "(3) cause of 2 new FV" in read("tables/toy2000_1.md")
    assert r"19 / 20 $\approx$" in read("tables/toy2000_1.tex")
    assert read("tables/toy2000_1.tex").isascii()


def test_the_page_stands_alone_and_text_stays_text(reproduce):
    reproduce()
    page = read("report.html")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert [link[:10] for link in links if not link.startswith("#")] == ["data:image"]
    assert all(f'id="{link[1:]}"' in page for link in links if link.startswith("#"))
    assert page.count("ours: not in the paper") == 2
    assert r"1 \& 2\_\%" in read("tables/toy2000_own.tex")
    assert "'=1+1" in read("tables/toy2000_own.csv")


def test_a_shared_run_is_done_once_and_only_small_ones_are_repeated(reproduce):
    reproduce("1", "2")
    assert sorted(toy.CALLS, key=str) == [(1, 50), (1, None), (2, None)]
    assert [t["variants"][-1] for t in results()["tables"]] == ["as printed", "50 digits"]


def test_digits_repeats_every_run_and_reports_the_changes(reproduce):
    reproduce("--digits", "30", "1")
    precision = results()["precision"]
    assert precision["digits"] == 30
    changes = {run["run"]: run["changes"] for run in precision["runs"]}
    assert changes == {"small": {}, "large": {"NIT": [20, 21]}}
    assert "NIT 20 → 21" in read("report.html")


def test_a_table_that_must_be_exact_fails_the_command_but_is_reported(reproduce, capsys):
    assert reproduce(paper=toy.paper(toy.exact_part("11"))) == 1
    assert "toy2000 2 must be exact" in capsys.readouterr().err
    assert results()["cells"][0]["verdict"] == "close"


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("function", "status", "message"),
    [(toy.crash, 1, "a fault in a solver"), (interrupt, 130, "interrupted")],
)
def test_an_unfinished_run_leaves_the_earlier_report(reproduce, capsys, function, status, message):
    reproduce("1")
    before = contents()
    assert reproduce(paper=toy.paper(Part("1", (Run(function),), toy.results))) == status
    assert message in capsys.readouterr().err
    assert contents() == before


def test_a_full_disk_leaves_the_earlier_report(reproduce, monkeypatch, capsys):
    reproduce("1")
    before = contents()
    write = Path.write_bytes

    def fill_up(path, data):
        if b"<html" in data:
            raise OSError("No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert reproduce("2") == 1
    assert "No space left" in capsys.readouterr().err
    assert contents() == before


def test_a_new_report_removes_the_old_one_and_nothing_else(reproduce):
    reproduce("1", "line")
    (OUT / "tables/mine.tex").write_text("mine")
    (OUT / "notes.txt").write_text("notes")
    assert reproduce("2") == 0
    assert (read("tables/mine.tex"), read("notes.txt")) == ("mine", "notes")
    assert {path.stem for path in (OUT / "tables").iterdir()} == {"mine", "toy2000_2"}
    assert not (OUT / "figures").exists()


@pytest.mark.parametrize(
    "name", ["", "results.json", "tables", "tables/toy2000_1.tex", ".rqn-reproduce.json"]
)
def test_a_file_in_the_way_is_refused_before_any_run(reproduce, capsys, name):
    (OUT / name).parent.mkdir(parents=True, exist_ok=True)
    (OUT / name).write_text("mine")
    before = contents()
    assert reproduce() == 2
    assert "Choose another folder with --out" in capsys.readouterr().err
    assert (contents(), toy.CALLS) == (before, [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["5.11"], "toy2000: 1 2 own"),
        *((["--digits", text], "from 16 to 100000") for text in ("0", "100001", "9" * 5000)),
        (["--out", "~nobody-at-all/x"], "home folder"),
        (["--digits", "many"], "whole number"),
        (["--out", ""], "--out is empty"),
    ],
)
def test_bad_arguments(reproduce, capsys, arguments, message):
    assert reproduce(*arguments) == 2
    assert message in capsys.readouterr().err
    assert not contents()


@pytest.mark.parametrize(
    ("name", "tables"), [("toy2000:2", ["2"]), ("Toy2000", ["1", "2", "own"]), ("own", ["own"])]
)
def test_selection(reproduce, name, tables):
    reproduce(name)
    assert [table["table"] for table in results()["tables"]] == tables
