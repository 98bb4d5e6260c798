"""Text files of problem names, and selections from CUTEst."""

import importlib.util

import numpy as np
import pytest

from rqn.compare._functions import Functions
from rqn.compare._judge import constraint_rows
from rqn.compare._problems import resolve_problems

cutest = pytest.mark.skipif(not importlib.util.find_spec("optiprofiler"), reason="needs [cutest]")
CLEAN = "HS6\nmaratos\ngilbert1997-I:n=5\n"


@pytest.fixture
def listed(tmp_path):
    def labels(content, prefix=""):
        file = tmp_path / "list.txt"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return [source.label for source in resolve_problems(f"{prefix}{file}")]

    return labels


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n \t", "\xa0# why\n", ", ", ";")),
        ("# é\n" + CLEAN).encode("cp1252"),
        CLEAN.upper(),
        CLEAN.lower().strip(),
        CLEAN + "HS6",
        "".join(f'"{name}",,\n' for name in CLEAN.split()),
    ],
)
def test_a_list_as_people_save_it_reads_like_a_clean_one(listed, content):
    assert listed(content) == CLEAN.split()


@pytest.mark.parametrize(
    ("content", "message"),
    [("HS6\r\n\r\nnonesuch", "list.txt, line 3: Unknown problem"), ("# none", "names no problem")],
)
def test_a_bad_list_is_refused(listed, content, message):
    with pytest.raises(ValueError, match=message):
        listed(content)


@cutest
def test_a_list_takes_bare_cutest_names_unless_they_are_ambiguous(listed):
    assert listed("hs14\nHS21.SIF\ncutest:gilbert:7") == ["HS14", "HS21", "GILBERT:7"]
    with pytest.raises(ValueError, match=r"line 2: Both .* HS6"):
        listed("HS14\nHS6")
    assert listed("HS14\nmaratos", "cutest:") == ["HS14", "MARATOS"]


@cutest
@pytest.mark.parametrize(
    ("kind", "has"), [("eq", (True, False)), ("ineq", (False, True)), ("mixed", (True, True))]
)
def test_a_selection_is_true_of_the_problems_themselves(kind, has):
    sources = resolve_problems(f"cutest:n=3..4:m=2:type={kind}")
    assert len(sources) > 1
    for source in sources:
        functions = Functions(source.load())
        _, lower, upper = constraint_rows(functions, functions.x0)
        n, equal = functions.x0.size, lower == upper
        equal[-n:] = False
        limited = np.isfinite(lower) | np.isfinite(upper)
        assert (n in (3, 4), lower.size - n) == (True, 2)
        assert (equal.any(), (limited & ~equal).any()) == has


@cutest
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("HS14:99", "takes 0 parameter"),
        ("GILBERT:5:5", "takes 1 parameter"),
        *((f"GILBERT:{size}", "at most 1000000") for size in ("2.5", "x", "nan", "9" * 400)),
        ("type=equal", "type=unconstrained,bounds,eq"),
        ("n=5..2", "No CUTEst problem"),
    ],
)
def test_no_part_of_a_cutest_name_is_ignored(name, message):
    with pytest.raises(ValueError, match=message):
        resolve_problems(f"cutest:{name}")
