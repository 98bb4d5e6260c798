"""A code's own stopping rule beside the optimality test."""

from types import SimpleNamespace

import pytest

from rqn import Status
from rqn._methods.stopping import PrintedRuleOptions, offer_beside_rule, stopping_test
from rqn._status import Stop


@pytest.mark.parametrize("as_printed", [False, True])
@pytest.mark.parametrize("rule_holds", [False, True])
@pytest.mark.parametrize("optimal", [False, True])
def test_a_rule_can_delay_success_but_not_grant_it(as_printed, rule_holds, optimal, monkeypatch):
    monkeypatch.setattr("rqn._methods.contract.hides_no_slope", lambda *_: True)
    named, options = [], PrintedRuleOptions(as_printed=as_printed)
    test = stopping_test(SimpleNamespace(depart=named.append), options)
    offered = offer_beside_rule("point", "multipliers", "step", rule_holds, options)
    iterate = next(offered)
    assert (iterate.point, iterate.multipliers, iterate.step) == ("point", "multipliers", "step")
    succeeds = test(iterate, SimpleNamespace(within=lambda tol: optimal))
    assert succeeds == (optimal and (rule_holds or not as_printed))
    assert named == ["stopping-test"] * (not as_printed and optimal != rule_holds)
    if as_printed and rule_holds:
        with pytest.raises(Stop) as stop:
            next(offered)
        assert stop.value.status is Status.NOT_OPTIMAL
    else:
        assert list(offered) == []
