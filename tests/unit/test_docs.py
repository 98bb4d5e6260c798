"""The docs stay true: their examples run, their links lead somewhere, and nothing is left out."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

import rqn
import rqn.compare
from rqn._frontend.registry import registry

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def page_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=page_name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "__main__"}
    for number, example in enumerate(examples(page), start=1):
        exec(compile(example, f"{page_name(page)}, example {number}", "exec"), namespace)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def mentions(name, *pages):
    return any(re.search(rf'`"?{re.escape(name)}\b', text(ROOT / "docs" / page)) for page in pages)


@pytest.mark.parametrize(
    "module",
    [
        rqn,
        rqn.compare,
        rqn.decompositions,
        rqn.diagnostics,
        rqn.ideal,
        rqn.problems,
        rqn.verify,
        rqn.verify.checks,
        rqn.verify.strategies,
    ],
)
def test_every_public_name_is_in_the_reference(module):
    assert [name for name in module.__all__ if not mentions(name, "reference.md")] == []


def test_every_problem_and_status_is_listed():
    assert [name for name in rqn.problems.names() if not mentions(name, "reference.md")] == []
    for status in rqn.Status:
        assert f"| {status.value} | `{status.name}` |" in text(ROOT / "docs/methods.md")


@pytest.mark.parametrize("method", registry().values(), ids=registry())
def test_every_option_is_on_its_methods_page(method):
    page = re.search(rf'`"{method.name}"`[^]]*\]\((.*?)\)', text(ROOT / "docs/methods.md"))[1]
    names = [field.name for field in fields(method.options)]
    assert [name for name in names if not mentions(name, "methods.md", page)] == []


def test_the_map_of_equations_names_code_that_exists():
    places = re.findall(r"`(\S+\.py)::(\w+)`", text(ROOT / "docs/equations.md"))
    assert places
    for path, name in places:
        assert re.search(rf"(def|class) {name}\b", text(ROOT / "rqn" / path)), (path, name)


def test_every_erratum_names_a_test_that_exists():
    tests = "".join(map(text, (ROOT / "tests").rglob("test_*.py")))
    rows = re.findall(
        r"^\| (?!where|---).*\| (.*) \|$", text(ROOT / "docs/errata.md"), re.MULTILINE
    )
    assert rows
    assert [row for row in rows if f"def {row.strip('`')}(" not in tests] == []


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_no_figure_is_left_to_be_filled_in(page):
    assert re.findall(r"@@\w+@@|\bTODO\b", text(page)) == []
