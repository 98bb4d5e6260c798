import re
from pathlib import Path

import pytest

import rqn
from rqn._commands import main
from rqn._commands.cite import ENTRIES
from rqn._frontend.registry import registry

CFF = Path(__file__).parents[3] / "CITATION.cff"


@pytest.fixture(scope="module")
def citation():
    return pytest.importorskip("cffconvert").Citation(CFF.read_text("utf-8"))


def plain(text):
    for markup, letter in {r"{\'e}": "é", r"{\`a}": "à", "--": "–", "{": "", "}": ""}.items():
        text = text.replace(markup, letter)
    return text


def names(people):
    return " and ".join(p.get("name") or f"{p['family-names']}, {p['given-names']}" for p in people)


def as_bibtex_fields(reference):
    renamed = {"authors": "author", "editors": "editor", "issue": "number", "notes": "note"}
    renamed |= {"collection-title": "booktitle", "volume-title": "series"}
    fields = {}
    for key, value in reference.items():
        if key == "start":
            fields["pages"] = f"{value}–{reference['end']}"
        elif key not in ("type", "end"):
            value = [value] if isinstance(value, dict) else value
            fields[renamed.get(key, key)] = names(value) if isinstance(value, list) else str(value)
    return fields


def cited(capsys, *arguments):
    assert main(["cite", *arguments]) == 0
    text = capsys.readouterr().out
    assert text.isascii()
    assert text.count("{") == text.count("}")
    return re.findall(r"^@\w+\{(\w+),$", text, re.MULTILINE)


def test_citation_file_is_valid(citation):
    citation.validate()
    assert citation.cffobj["cff-version"] == "1.2.0"


def test_citation_file_and_bibtex_agree(citation):
    cff = citation.cffobj
    package, *papers = (
        {name: plain(value) for name, value in fields.items()} for _, fields in ENTRIES.values()
    )
    assert papers == [as_bibtex_fields(reference) for reference in cff["references"]]
    assert (package["author"], package["title"]) == (names(cff["authors"]), cff["title"])
    assert cff["version"] == rqn.__version__
    assert re.fullmatch(r"20\d\d", package["year"])
    assert package["note"].endswith(rqn.__version__)


@pytest.mark.parametrize("method", registry().values(), ids=lambda method: method.name)
def test_every_method_has_its_paper(capsys, method):
    guide = ["zhou_tits1993"] * (method.name == "fsqp")
    assert cited(capsys, method.name) == ["rqn", *filter(None, [method.paper]), *guide]


def test_each_entry_is_printed_once(capsys):
    assert cited(capsys) == ["rqn"]
    assert cited(capsys, "PLS", "pls-rst", "gilbert1997") == ["rqn", "gilbert1997"]
    assert cited(capsys, "all") == list(ENTRIES)


def test_unknown_method_lists_the_choices(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["cite", "bfgs"])
    printed = capsys.readouterr()
    assert "pls-rst" in printed.err
    assert not printed.out


def test_the_packages_entry_says_which_version_of_a_method_was_run(capsys):
    assert main(["cite", "pls", "PLS:as-run", "ssle:as-printed", "auto", "nlpql", "gao2002"]) == 0
    note = re.search(r"note = \{(.*)\}", capsys.readouterr().out)[1]
    assert note.split("; ")[1:] == [
        "method pls, with its default repairs",
        "method pls, as run for its paper's tables",
        "method ssle, as printed",
        "method auto",
        "method nlpql, rqn's implementation and not the original program",
    ]
    assert cited(capsys, "pls:as-printed") == ["rqn", "gilbert1997"]
    with pytest.raises(SystemExit):
        main(["cite", "ssle:as-run"])
