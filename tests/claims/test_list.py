"""docs/claims.md, the `claim` markers and the report say the same."""

from collections import defaultdict

import pytest

from tests.claims.support.listing import FILE, FIVE_PAPERS, as_json, claims_of, functions_of, listed

PAPERS = (*FIVE_PAPERS, "sqp", "all")


def test_the_reports_list_is_up_to_date():
    assert FILE.read_text(encoding="utf-8") == as_json(), "python -m tests.claims.support.listing"


@pytest.mark.parametrize("paper", PAPERS)
def test_each_test_has_one_marker_of_its_paper_and_a_docstring(paper):
    for test in functions_of(paper):
        assert [claim.paper for claim in claims_of(test)] == [paper], test.__name__
        assert test.__doc__, test.__name__


@pytest.mark.parametrize("paper", PAPERS)
def test_the_list_agrees_with_the_markers(paper):
    roles = defaultdict(set)
    for test in functions_of(paper):
        for claim in claims_of(test):
            for result in claim.results:
                roles[result].add(claim.role)
    for result, _, status, note in listed(paper):
        found = roles.pop(result, set())
        if "counterexample" in found:
            assert status == "refuted as printed", result
            assert "errata.md" in note, f"{result} must link to its counterexample"
        elif found:
            assert status == "checked", result
            assert "check" in found, f"{result} has only a control"
            assert note.startswith("Control:") == ("control" in found), result
        else:
            assert status == "not testable", f"{result} has no test, or is listed twice"
            assert note, f"{result} needs a reason"
    assert not roles, "These results have tests, but no row in docs/claims.md."
