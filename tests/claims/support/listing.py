"""The papers' results, from docs/claims.md and the tests' markers.

`python -m tests.claims.support.listing` writes them where the report reads them.
"""

import json
import re
from importlib import import_module
from pathlib import Path

from tests.claims.support.evidence import Claim

ROOT = Path(__file__).parents[3]
FILE = ROOT / "reproduce/_report/theorems.json"
FIVE_PAPERS = ("gilbert1997", "gilbert1989", "gilbert1986", "gao2002", "polak_tits1981")


def listed(paper):
    """The rows (result, claim, status, negative control or reason) under a paper's heading."""
    page = (ROOT / "docs/claims.md").read_text(encoding="utf-8")
    section = re.search(rf"^## [^\n]*\(`{paper}`\)\n(.*?)(?=^## |\Z)", page, re.M | re.S)[1]
    lines = [line for line in section.splitlines() if line.startswith("|")][2:]
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def functions_of(paper):
    for path in sorted((ROOT / "tests/claims" / paper).glob("test_*.py")):
        module = import_module(f"tests.claims.{paper}.{path.stem}")
        yield from (test for name, test in vars(module).items() if name.startswith("test_"))


def claims_of(test):
    return [Claim.of(mark) for mark in getattr(test, "pytestmark", ()) if mark.name == "claim"]


def _plain(markdown):
    text = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", markdown)
    return re.sub(r"(?<!\\)[*`]|\\(?=[*|_])", "", text)


def _results(paper):
    tests = [
        (f"{test.__module__.replace('.', '/')}.py::{test.__name__}", claim)
        for test in functions_of(paper)
        for claim in claims_of(test)
    ]
    for result, statement, status, note in listed(paper):
        roles = {name: claim.role for name, claim in tests if result in claim.results}
        texts = {"result": result, "claim": statement, "status": status, "note": note}
        yield {key: _plain(text) for key, text in texts.items()} | {"tests": roles}


def as_json():
    listing = {paper: list(_results(paper)) for paper in FIVE_PAPERS}
    return json.dumps(listing, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    FILE.write_text(as_json(), encoding="utf-8")
