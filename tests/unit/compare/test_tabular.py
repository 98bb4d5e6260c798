import csv
import io

import pytest

from rqn._tabular import escape_latex, escape_markdown, to_csv, to_latex, to_markdown
from rqn._work.folder import write_whole


def test_csv_keeps_numbers_and_disarms_formulas():
    row = [-1.5, "-4e-3", "=1+1", " @SUM(A1)", "-2+3", 'a,"b"\nc', None]
    _, read = csv.reader(io.StringIO(to_csv("abcdefg", [row])))
    assert read == ["-1.5", "-4e-3", "'=1+1", "' @SUM(A1)", "'-2+3", 'a,"b"\nc', ""]


def test_markdown_text_stays_text():
    assert escape_markdown("a|b\n<i>*c* _d_ e_f") == r"a\|b \<i\>\*c\* \_d\_ e_f"


def test_latex_text_stays_text():
    assert escape_latex(r"\x{1} 5% a_b&$") == r"\textbackslash{}x\{1\} 5\% a\_b\&\$"
    assert escape_latex("[σ]") == r"{[}$\sigma$]"


def test_nothing_reaches_latex_that_it_would_stop_at():
    greek = "".join(letter for letter in map(chr, range(0x391, 0x3CA)) if letter.isalpha())
    assert escape_latex(greek).isascii()
    assert escape_latex("ΓΛΑ é 中") == r"$\Gamma$$\Lambda$A é {[}U+4E2D]"


def test_layouts():
    header, rows = ["name", "n"], [["a", 10], ["b", None]]
    assert to_markdown(header, rows).splitlines() == [
        "| name |   n |",
        "| ---- | --: |",
        "| a    |  10 |",
        "| b    |     |",
    ]
    latex = to_latex(header, rows).splitlines()
    assert (latex[0], latex[4]) == (r"\begin{tabular}{lr}", r"a & 10 \\")


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "table.md"
    write_whole(path, "old")
    with pytest.raises(UnicodeEncodeError):
        write_whole(path, "\ud800")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
