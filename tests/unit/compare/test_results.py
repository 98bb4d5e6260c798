import math

import pytest

from rqn._commands import main
from rqn.compare import Results, Run, Summary, Verdict

ODD = r"=_a|$\oops$"
KKT, BEST_ONLY, WRONG = Verdict(0, 0, 0), Verdict(0, 0, 1, f_best=0), Verdict(1, 0, 1)
RESULTS = Results(
    runs=(
        Run("slsqp", "p", "returned", verdict=KKT, njev=10),
        Run("slsqp", "q", "returned", verdict=KKT, njev=10),
        Run("slsqp", "r", "returned", verdict=WRONG, njev=1, claimed_success=True),
        Run("slsqp", "s", "time limit"),
        Run(ODD, "p", "returned", verdict=KKT, njev=5),
        Run(ODD, "q", "returned", verdict=BEST_ONLY, njev=80),
        Run(ODD, "r", "returned", verdict=KKT, njev=7),
        Run(ODD, "s", "not applicable"),
    ),
    solvers={ODD: "", "slsqp": ""},
    problems=dict.fromkeys("pqrs", ""),
    time_limit=5,
)


def test_summary():
    assert RESULTS.summary() == {
        "slsqp": Summary(2, 4, 2, 0, 1, 1, 0, 1, 2),
        ODD: Summary(3, 3, 2, 1, 0, 0, 0, pytest.approx(2), 2),
    }
    assert RESULTS.summary(baseline=ODD)["slsqp"].cost_ratio == pytest.approx(0.5)
    assert RESULTS.select(problems="r").summary()[ODD].cost_ratio is None


def test_a_failure_never_sets_the_best_cost():
    assert RESULTS.ratios() == {
        "slsqp": {"p": 2, "q": 1, "r": math.inf, "s": math.inf},
        ODD: {"p": 1, "q": 8, "r": 1},
    }


def test_profile():
    (ax,) = RESULTS.profile().axes
    odd, slsqp = (line.get_xydata().tolist() for line in ax.lines)
    assert odd == [[1, 2 / 3], [8, 1], [12, 1]]
    assert slsqp == [[1, 0.25], [2, 0.5], [12, 0.5]]
    assert [text.get_text() for text in ax.get_legend().texts] == [
        f"{ODD} (3 of 3)",
        "slsqp (2 of 4)",
    ]


def test_labels_stay_text_in_every_file(tmp_path):
    RESULTS.write(tmp_path)
    assert (tmp_path / "problems.csv").read_text().splitlines() == [
        f"problem,'{ODD},slsqp",
        *("p,5,10", "q,80,10", "r,7,false success", "s,n/a,time limit"),
    ]
    assert r"=\_a\|\$\\oops\$" in (tmp_path / "summary.md").read_text()
    assert r"=\_a\textbar{}\$\textbackslash{}oops\$" in (tmp_path / "summary.tex").read_text()
    assert (tmp_path / "profile.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("keywords", [{"format": "html"}, {"cost": "nit"}, {"baseline": "uno"}])
def test_bad_choices_are_named(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        RESULTS.table(**keywords)


def test_the_command_with_a_users_file(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text(
        "import os, rqn\n"
        "HALF = 0.5\n"
        "def step(fun, x0, jac, **_):\n"
        "    os.write(1, b'noise')\n"
        "    return x0 - HALF * jac(x0)\n"
        "problems = [rqn.problems.Problem('bowl', lambda x: x @ x, [1, 2], jac=lambda x: 2 * x)]\n"
    )
    command = [
        "compare",
        "--solvers",
        "new=mine.py:step",
        "slsqp",
        "--problems",
        "mine.py:problems",
    ]
    assert main(command) == 0
    table = capfd.readouterr().out
    assert table == (tmp_path / "comparison" / "summary.md").read_text()
    assert table.splitlines()[2].replace(" ", "").startswith("|new|1|1|")
    for flags, message in [
        (["--time-limit", "1"], "time limit of 5 s"),
        (["--baseline", "uno"], "--baseline"),
        (["--solvers", "mine.py:other"], "defines no 'other'"),
    ]:
        with pytest.raises(SystemExit, match="2"):
            main(command + flags)
        assert message in capfd.readouterr().err
