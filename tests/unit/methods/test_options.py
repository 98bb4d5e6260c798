"""The values that the options of the papers' methods admit, and their defaults."""

from math import inf

import pytest

from rqn._frontend.registry import registry

FLAG, POSITIVE = ([True, False], ["yes"]), ([1e-9, 1e9], [0, inf, None])
OPTIONAL, FRACTION = ([None, 1e-9, 1e9], [0, inf]), ([1e-9, 0.999], [0, 1])
PRINTED_RULE = ([None, "kuhn-tucker", "printed"], ["published"])

# For each option, values that it admits and values that it refuses.
RANGES = {
    "pls": {
        **dict.fromkeys(["as_printed", "as_run", "extrapolate", "correct_first_pair"], FLAG),
        **dict.fromkeys(["sigma", "mu", "first_decrease"], OPTIONAL),
        **dict.fromkeys(["omega1", "omega2", "level_factor"], FRACTION),
        "rounding_allowance": FLAG,
        "rho": ([0, 1], [-0.1, 1.1]),
        "safeguard": ([1e-9, 0.49], [0, 0.5]),
        "retreat": ([0.01, 0.99], [0.009, 0.991]),
        "tau_growth": ([1, inf], [0.9]),
        "max_pieces": ([1], [0, 1.5]),
        "interpolation": (["merit", "gap"], ["cubic"]),
        "criterion": (["printed", "recalibrated", "reduced", "fixed", "initial"], ["never"]),
        "rescaling": (["repeat", "last-step", "search", "none"], ["never"]),
        "powell_update": (["bfgs", "weighted"], ["dfp"]),
        "tau_rule": (["secant", "cubic"], ["double"]),
        "stopping_test": (["kuhn-tucker", "relative"], ["printed"]),
        "decomposition": (["orthogonal", "partitioned"], ["qr"]),
    },
    "arc": {
        **dict.fromkeys(["as_printed", "rounding_allowance"], FLAG),
        **dict.fromkeys(["sigma", "mu"], OPTIONAL),
        **dict.fromkeys(["alpha", "beta"], FRACTION),
        "a": ([1.01], [1, inf]),
        "linearisations": ([1, 2], [0, 1.5, 3]),
        "multipliers": (["first-order", "second-order"], ["exact"]),
        "path": (["arc", "straight"], ["line"]),
        "stopping_test": PRINTED_RULE,
    },
    "restoration-first": {"a": ([1, 9], [0.9, inf, "2"]), "b": ([None, 2.1], [2])},
    "gabay": {"unit_steps": ([True], [False]), "as_printed": FLAG},
    "ssle": {
        **dict.fromkeys(["as_printed", "correction", "objective_first"], FLAG),
        **dict.fromkeys(["theta", "gamma", "update_epsilon"], FRACTION),
        **dict.fromkeys(["mu_max", "update_l"], POSITIVE),
        "rounding_allowance": FLAG,
        "alpha": ([1e-9, 0.49], [0, 0.5]),
        "beta": ([1e-9, 0.99], [0, 0.991]),
        "eta": ([2.01, 9], [2]),
        "tau": ([2.01, 2.99], [2, 3]),
        "hessian": (["bfgs", "exact", print], ["psb", [[1.0]]]),
        "update_multiplier": (["positive", "ls1", "ls3"], ["ls2"]),
        "bound_treatment": (["constraints", "project", "project-only"], [None]),
        "factorisation": (["full", "reduced"], ["sparse"]),
        "stopping_test": PRINTED_RULE,
    },
    "polak-tits": {
        **dict.fromkeys(["epsilon0", "k_g", "k_mu", "k_z", "delta"], POSITIVE),
        "as_printed": FLAG,
        "alpha": FRACTION,
        "beta": ([1e-9, 0.99], [0, 0.991]),
        "gamma": ([0.71, 0.999], [0, 1]),
        "nu": ([1e-9, 0.8], [0, 0.9**2]),
        "hessian": (["psb", "exact", print], ["bfgs"]),
    },
    "nlpql": {"stopping_test": (["kuhn-tucker", "published"], ["printed"]), "maxiter": ([0], [-1])},
}


def options_of(method, **given):
    return registry()[method].options(**given)


def assert_refused(method, name, **given):
    with pytest.raises(ValueError, match=rf"options\['{name}'\] must be (?!None)"):
        options_of(method, **given)


@pytest.mark.parametrize("method", RANGES)
def test_each_option_admits_its_range_and_is_named_outside_it(method):
    for name, (good, bad) in RANGES[method].items():
        for value in good:
            assert getattr(options_of(method, **{name: value}), name) == value
        for value in bad:
            assert_refused(method, name, **{name: value})


def test_as_printed_nu_need_not_be_below_gamma_squared():
    assert options_of("polak-tits", as_printed=True, nu=0.999).nu == 0.999
    assert_refused("polak-tits", "nu", as_printed=True, nu=0.9991)


def test_as_printed_refuses_the_details_of_as_run_that_depart():
    assert_refused("pls", "criterion", as_printed=True, criterion="recalibrated")
    assert_refused("pls", "powell_update", as_printed=True, powell_update="weighted")


@pytest.mark.parametrize("other", ["first_step", "initial_inverse"])
def test_only_one_option_sets_the_first_matrix(other):
    assert_refused("pls", "first_decrease", first_decrease=1, **{other: 1})
    options = options_of("pls", as_run=True, **{other: 1})
    assert (options.first_decrease, options.omega2) == (None, 0.99)


@pytest.mark.parametrize("method", ["pls", "arc", "ssle"])
@pytest.mark.parametrize("as_printed", [False, True])
def test_rounding_is_allowed_for_unless_as_printed_or_told_otherwise(method, as_printed):
    for given, expected in ((None, not as_printed), (True, True), (False, False)):
        options = options_of(method, as_printed=as_printed, rounding_allowance=given)
        assert (options.rounding_allowance if method == "pls" else options.lenient) == expected


def test_as_run_allows_for_rounding_unless_it_has_the_papers_stopping_test():
    assert options_of("pls", as_run=True).rounding_allowance
    assert options_of("pls", stopping_test="relative").rounding_allowance
    assert not options_of("pls", as_run=True, stopping_test="relative").rounding_allowance


@pytest.mark.parametrize(
    ("method", "defaults"),
    [
        ("pls", {"omega1": 1e-4, "omega2": 0.9, "rho": 1, "safeguard": 0.1, "retreat": 0.5}),
        ("arc", {"a": 2, "alpha": 1e-4, "beta": 0.5, "linearisations": 1}),
        ("gabay", {"linearisations": 2}),
        ("ssle", {"alpha": 0.2, "beta": 0.5, "theta": 0.99, "eta": 2.0001, "tau": 2.99}),
        ("ssle", {"gamma": 0.9, "mu0": 1, "mu_max": 1e8, "update_epsilon": 0.1, "update_l": 1}),
        ("polak-tits", {"epsilon0": 1, "k_g": 1, "k_mu": 1, "k_z": 0.5, "delta": 1}),
        ("polak-tits", {"alpha": 0.1, "beta": 0.5, "gamma": 0.9, "nu": 0.5}),
    ],
)
def test_the_default_constants(method, defaults):
    assert {name: getattr(options_of(method), name) for name in defaults} == defaults


def test_the_constants_of_as_run():
    options = options_of("pls", as_run=True)
    assert (options.omega1, options.omega2, options.safeguard) == (1e-3, 0.99, 0.01)
    assert (options.first_decrease, options.level_factor, options.tau_growth) == (0.01, 0.01, 10)
