"""`rqn compare` on a user's own files."""

import io
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from rqn import compare
from rqn._commands import main
from rqn.compare._results import FILES

SAYS = "def solve(fun, x0, **_):\n    {}\n    return dict(x=x0, message=str({}))\n"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # it would hide an edit within a second
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)  # most of a small sweep's time


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, "utf-8")


def sweep(solvers="slsqp", problems="HS6", *flags):
    words = ["--solvers", *solvers.split(), "--problems", *problems.split(), "--workers", "1"]
    assert main(["compare", *words, *flags]) == 0


def saved(field):
    return [getattr(run, field) for run in compare.load("comparison/runs.jsonl").runs]


@pytest.fixture
def refusal(capsys):
    def message(*arguments):
        with pytest.raises(SystemExit, match="2"):
            sweep(*arguments)
        return capsys.readouterr().err

    return message


@pytest.mark.parametrize("name", [*FILES, "runs.jsonl"])
def test_a_users_file_is_never_replaced(name, refusal):
    write({name: "problem,mine\n"})
    assert name in refusal("slsqp", "HS6", "--out", ".")
    assert {f.name: f.read_text() for f in Path().iterdir()} == {name: "problem,mine\n"}


def test_a_folder_of_the_first_release_is_ours_though_it_has_no_manifest():
    sweep()
    Path("comparison/.rqn-compare.json").unlink()
    sweep("slsqp", "HS6 HS7")
    assert "HS7" in Path("comparison/problems.csv").read_text()


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    write({"home/mine.py": SAYS.format("", 1), "home/list.txt": "HS6"})
    sweep("a=~/mine.py:solve", "~/list.txt", "--out=~/x")
    compare.load("~/x/runs.jsonl").write("~/y")
    assert [str(folder) for folder in Path().iterdir()] == ["home"]
    assert Path("home/x/summary.md").read_text() == Path("home/y/summary.md").read_text()


def test_repeated_flags_add_up():
    sweep("slsqp", "HS6", "--problems", "HS7", "HS6", "--solvers", "again=slsqp")
    assert saved("problem") == ["HS6", "HS6", "HS7", "HS7"]


@pytest.mark.parametrize(
    "source",
    [
        "import settings\n" + SAYS.format("", "settings.N"),
        "from settings import N\n" + SAYS.format("", "N"),
        SAYS.format("import settings", "settings.N"),
        SAYS.format("from parts.inner import N", "N"),
    ],
)
def test_each_file_imports_its_own_neighbours(source, refusal):
    for n in (1, 2):
        write({f"v{n}/mine.py": source})
        write({f"v{n}/settings.py": f"N = {n}", f"v{n}/parts/inner.py": f"N = {n}"})
    solvers = "old=v1/mine.py:solve new=v2/mine.py:solve"
    sweep(solvers)
    assert saved("message") == ["1", "2"]
    write({"v2/settings.py": "N = 3", "v2/parts/inner.py": "N = 3"})
    assert "'new' has changed" in refusal(solvers)


def test_a_problem_never_gets_a_solvers_module(refusal):
    problem = "import rqn\n{}\ndef f(x):\n    {}\n    return settings.N\n"
    problem += "p = rqn.problems.Problem('p', f, [0.0])"
    write({"v/mine.py": SAYS.format("import settings", "settings.N"), "v/settings.py": "N = 1"})
    write({"early.py": problem.format("import settings", ""), "settings.py": "N = 2"})
    write({"late.py": problem.format("", "import settings")})
    assert "Import it at the top" in refusal("v/mine.py:solve", "late.py:p")
    sweep("v/mine.py:solve", "early.py:p")
    assert (saved("message"), saved("verdict")[0].fun) == (["1"], 2)


@pytest.mark.parametrize(
    ("source", "place"),
    [
        ("\ndef solve(:", "mine.py, line 2"),
        ("import numpy\n\nnumpy.linalg.inv([[0]])", "mine.py, line 3"),
        ("raise SystemExit", "mine.py, line 1"),
        ("import helper", "helper.py, line 2"),
        ("def solve(*_, **__):\n    return 1 / 0", "mine.py, line 2"),
    ],
)
def test_an_error_names_the_users_file_and_line(source, place, refusal, capsys):
    write({"mine.py": source, "helper.py": "\nundefined"})
    if "return" in source:
        sweep("mine.py:solve")
        assert place in capsys.readouterr().err
    else:
        assert place in refusal("mine.py:solve")


def test_any_text_reaches_the_console_and_the_tables(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    write({"mine.py": SAYS.format("", r"'\udcff\0'")})
    sweep("λΓΛ=mine.py:solve")
    assert rb"\u03bb\u0393\u039b" in console.buffer.getvalue()
    assert r"\udcff\x00" in Path("comparison/runs.csv").read_text("utf-8")
    assert r"$\lambda$$\Gamma$$\Lambda$" in Path("comparison/summary.tex").read_text("ascii")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("mine.py",), "mine.py:NAME"),
        (("slsqp", "mine.py"), "mine.py:NAME"),
        (("slsqp", "gilbert1997-I:n=1000000000"), "at most 10000000"),
        (("slsqp", "elliptic:grid=1e9"), "at most 1000"),
        (("slsqp", "gilbert1997-I:n=3:n=4"), "each parameter once"),
        (("slsqp", "HS6", "--workers", "1000000000"), "from 1 to 4096"),
        (("slsqp", "HS6", "--time-limit", "1e300"), "to 1e+09 seconds"),
        (("slsqp", "HS6", "--wall-limit", "inf"), "to 1e+09 seconds"),
        (("slsqp", "HS6", "--out", ""), "--out is empty"),
    ],
)
def test_what_cannot_be_done_is_refused_at_once(arguments, message, refusal):
    assert message in refusal(*arguments)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("setting", "reading", "expected"),
    [
        ("mpmath.mp.dps = @0", "mpmath.mp.dps", ["10", "20"]),
        ("np.random.seed(@)", "np.random.randint(99)", ["37", "40"]),
        ("random.seed(@)", "int(99 * random.random())", ["13", "94"]),
        ("os.environ['STEP'] = '@'", "os.environ.get('STEP')", ["1", "2"]),
        ("os.chdir('v@')", "os.path.basename(os.getcwd())", ["v1", "v2"]),
    ],
)
def test_what_a_file_sets_for_the_process_is_its_own(setting, reading, expected, refusal):
    def source(number):
        top = "import mpmath, os, random, numpy as np\n" + setting.replace("@", number)
        return f"{top}\n{SAYS.format('', reading)}"

    write({"v1/mine.py": source("1"), "v2/mine.py": source("2")})
    solvers = "old=v1/mine.py:solve new=v2/mine.py:solve"
    sweep(solvers)
    assert saved("message") == expected
    sweep(solvers)
    write({"v1/mine.py": source("2")})
    assert "'old' has changed" in refusal(solvers)


def test_what_a_problems_file_sets_holds_while_it_is_solved():
    problem = "import mpmath, rqn\nmpmath.mp.dps = 40\n"
    problem += "p = rqn.problems.Problem('p', lambda x: mpmath.mp.dps, [0.0])"
    write({"mine.py": SAYS.format("", "fun(x0)"), "problem.py": problem})
    sweep("mine.py:solve", "problem.py:p")
    assert saved("message") == ["40"]


def test_one_refusal_names_all_that_changed(refusal):
    write({"mine.py": SAYS.format("", 1)})
    solvers = "a=mine.py:solve slsqp b=mine.py:solve"
    sweep(solvers)
    write({"mine.py": SAYS.format("", 2)})
    assert "(--rerun a b)" in refusal(solvers)
    sweep(solvers, "HS6", "--rerun", "a", "b")
    assert saved("message")[::2] == ["2", "2"]


def test_a_label_and_a_path_may_hold_an_equals_sign():
    write({"step=1/mine.py": SAYS.format("", 1), "mine.py": SAYS.format("", 2)})
    sweep("step=1/mine.py:solve a=step=1/mine.py:solve tol=1=mine.py:solve tol=2=slsqp")
    assert saved("solver") == ["solve", "a", "tol=1", "tol=2"]
    assert saved("message")[:3] == ["1", "1", "2"]


def test_a_problem_in_two_letter_cases_counts_once():
    sweep("slsqp", "HS6 hs6 gilbert1997-I:n=3 gilbert1997-i:n=3")
    assert saved("problem") == ["HS6", "gilbert1997-I:n=3"]


def test_a_solver_may_use_mpmath_and_a_cached_function():
    top = "import functools\nfrom mpmath import exp, mp, mpf, pi\n"
    top += "@functools.cache\ndef f(n): return n * f(n - 1) if n else 1\n"
    write({"mine.py": top + SAYS.format("mp.dps = 20", "f'{exp(mpf(1))!s} {+pi!s} {f(4)}'")})
    sweep("mine.py:solve")
    assert saved("message") == ["2.7182818284590452354 3.1415926535897932385 24"]
