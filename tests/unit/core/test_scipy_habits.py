"""Programs written for SciPy's optimisers."""

import inspect
import pickle
import sys
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import OptimizeWarning, _lbfgsb_py, _minimize, _optimize, _slsqp_py
from scipy.optimize._trustregion_constr import _minimize_trustregion_constr

import rqn
from rqn import Status
from rqn._frontend.selection import build_options, find_method
from rqn._options import Options

pytestmark = pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")

PROBLEM = {
    "fun": lambda x: np.exp(x[0]) + 2 * x[1] ** 2 + 3 * x[2] ** 4,
    "x0": [2, 0, 1],
    "constraints": {"type": "eq", "fun": lambda x: x.sum() - 1},
}
OF_CALLS = ("maxfun", "eps", "finite_diff_rel_step", "workers")
directly = partial(rqn.minimize, **PROBLEM, method="powell-sqp")
through_scipy = partial(scipy.optimize.minimize, **PROBLEM, method=rqn.scipy_method("powell-sqp"))
both_ways = pytest.mark.parametrize("solve", [directly, through_scipy], ids=["directly", "scipy"])


def options_of_the_installed_scipy():
    solvers = [
        _slsqp_py._minimize_slsqp,
        _minimize_trustregion_constr,
        _optimize._minimize_bfgs,
        _lbfgsb_py._minimize_lbfgsb,
    ]
    arguments = {*inspect.signature(scipy.optimize.minimize).parameters, "func", "grad"}
    return {
        name: parameter.default if isinstance(parameter.default, int | float) else None
        for solver in solvers
        for name, parameter in inspect.signature(solver).parameters.items()
        if name not in arguments and parameter.kind is not parameter.VAR_KEYWORD
    }


@pytest.mark.parametrize(("name", "default"), options_of_the_installed_scipy().items())
def test_each_of_scipys_options_is_obeyed_or_ignored_with_a_warning(name, default):
    if name in ("maxiter", "disp", "verbose", "iprint", "ftol", "gtol", *OF_CALLS):
        assert directly(options={name: default}).success
        return
    with pytest.warns(OptimizeWarning, match=f"^Unknown solver options: {name}. {name} is ignored"):
        result = directly(options={name: default})
    np.testing.assert_array_equal(result.x, directly().x)


@both_ways
def test_one_warning_points_at_the_callers_line(solve):
    options = {"c1": 1e-6, "xtol": 1e-9, "ftol": 1e-6}
    with pytest.warns(OptimizeWarning, match="options: c1, xtol\\.") as caught:
        solve(options=options)
    assert [warning.filename for warning in caught] == [__file__]
    assert options == {"c1": 1e-6, "xtol": 1e-9, "ftol": 1e-6}


@both_ways
@pytest.mark.parametrize(
    "keywords",
    [
        {"options": {"ftol": 0.01}},
        {"options": {"gtol": 0.01}},
        {"options": {"ftol": 0.01}, "tol": 1e-7},
        {"options": {"gtol": 0.01, "ftol": 1e-7}},
        {"options": {"ftol": None}, "tol": 0.01},
    ],
)
def test_ftol_and_gtol_are_tol(solve, keywords):
    assert solve(**keywords).nit == directly(tol=0.01).nit < directly(tol=1e-7).nit


@pytest.mark.parametrize(
    ("options", "printed"),
    [
        ({"iprint": 2}, "nothing"),
        ({"disp": True, "iprint": -1}, "nothing"),
        ({"disp": True, "iprint": 0}, "nothing"),
        ({"disp": True, "iprint": 1}, "message"),
        ({"disp": True, "iprint": 99}, "rows"),
        ({"verbose": 0}, "nothing"),
        ({"verbose": 1}, "message"),
        ({"verbose": True}, "message"),
        ({"verbose": 2}, "rows"),
        ({"verbose": 3}, "rows"),
        ({"disp": True, "verbose": 0}, "rows"),
        ({"disp": True, "verbose": 1}, "message"),
    ],
)
def test_levels_of_printing(options, printed, capsys):
    result = directly(options=options)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == {"nothing": 0, "message": 1, "rows": result.nit + 3}[printed]
    assert not lines or lines[-1] == result.message


def test_a_methods_own_option_keeps_its_meaning():
    @dataclass(frozen=True, kw_only=True)
    class Own(Options):
        eps: float = 0
        ftol: float = 0

    method = replace(find_method("nlpql"), options=Own)
    assert build_options(method, {"eps": 1, "ftol": 2}, 3) == Own(eps=1, ftol=2, tol=3)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"ftoll": 1e-6}, "Did you mean 'ftol'"),
        ({"eps": 1e-6, "verbos": 1}, "Did you mean 'verbose'"),
        ({"ftol": -1}, r"options\['ftol'\] must be"),
        ({"gtol": "small"}, r"options\['gtol'\] must be"),
        ({"iprint": "all"}, r"options\['iprint'\] must be"),
        ({"verbose": -1}, r"options\['verbose'\] must be"),
        ({"digits": 30}, r"argument: rqn.minimize\(..., digits=...\)"),
        ({"digit": 30}, "digits=..."),
        ({"bounds": None}, "bounds=..."),
    ],
)
def test_a_wrong_option_is_an_error_with_a_remedy(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        directly(options=options)


@pytest.mark.parametrize("name", ["SLSQP", *_minimize.MINIMIZE_METHODS])
def test_a_method_of_scipys_says_what_to_write(name):
    for call in (lambda: directly(method=name), lambda: rqn.scipy_method(name)):
        with pytest.raises(ValueError, match=f"'{name}' is SciPy's. Write method='auto'"):
            call()


@both_ways
@pytest.mark.parametrize(
    "callback",
    [
        lambda intermediate_result: intermediate_result.nit == 2,
        lambda *, intermediate_result: np.equal(intermediate_result.nit, 2),
        lambda x, state: state.nit // 2,
        lambda x, state=None: state.nit == 2,
        lambda x, res=None, last=2: res.nit == last,
        lambda x=None, state=None: state.nit == 2,
    ],
)
def test_a_callback_stops_the_run_as_in_trust_constr(solve, callback):
    result = solve(callback=callback)
    assert (result.status, result.nit) == (Status.CALLBACK, 2)


def test_a_callback_written_for_slsqp_gets_x_alone_and_stops_nothing():
    seen, own = [], {}

    def note(*values):
        seen.append(values)
        return True  # as a progress bar's `update` does

    for callback, expected in [
        (lambda x: note(), ()),
        (lambda x, log=None: note(log), (None,)),
        (lambda x, state=own: note(state is own), (True,)),
        (lambda x, *, state=None: note(state), (None,)),
        (partial(lambda x, state=None: note(state), state=7), (7,)),
        (lambda *values: note(len(values)), (1,)),
        (lambda intermediate_result: note() and 80, ()),
    ]:
        seen.clear()
        result = directly(callback=callback)
        assert result.success
        assert seen == [expected] * result.nit


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_a_callback_may_be_annotated_with_a_name_that_is_not_imported():
    def stop(intermediate_result: NotImported):  # noqa: F821
        return True

    assert directly(callback=stop).status is Status.CALLBACK


def wells(x, tilt):
    """Two minima in x[0]; the lower is near −1."""
    return (x[0] ** 2 - 1) ** 2 + tilt * x[0] + (x[1] - 0.5) ** 2


BOX, LOWEST = [(-2, 2), (-2, 2)], [min(np.roots([4, 0, -4, 0.3]).real), 0.5]


@pytest.mark.parametrize("name", [None, "fsqp"])
@pytest.mark.parametrize("sampling", ["simplicial", "sobol"])
def test_shgo_passes_its_bounds_and_constraints(name, sampling):
    result = scipy.optimize.shgo(
        partial(wells, tilt=0.3),
        [(-0.9, 2), (-2, 2)],
        constraints={"type": "ineq", "fun": lambda x: 0.25 - x[1]},
        n=32,
        sampling_method=sampling,
        minimizer_kwargs={"method": rqn.scipy_method(name), "options": {"ftol": 1e-7}},
    )
    np.testing.assert_allclose(result.x, [-0.9, 0.25], atol=1e-6)


def test_basinhopping():
    local = {"method": rqn.scipy_method(), "args": (0.3,), "bounds": BOX}
    result = scipy.optimize.basinhopping(
        wells, [1, 0], niter=8, stepsize=2, minimizer_kwargs=local, rng=1
    )
    np.testing.assert_allclose(result.x, LOWEST, atol=1e-6)
    assert result.lowest_optimization_result.method == "auto"


def test_dual_annealing():
    local = {"method": rqn.scipy_method(), "bounds": BOX}
    result = scipy.optimize.dual_annealing(
        wells, BOX, args=(0.3,), maxiter=10, minimizer_kwargs=local, rng=1
    )
    np.testing.assert_allclose(result.x, LOWEST, atol=1e-6)


def test_the_method_can_be_sent_to_another_process():
    method = pickle.loads(pickle.dumps(rqn.scipy_method("nlpql")))
    assert through_scipy(method=method).method == "nlpql"


def test_the_state_has_trust_constrs_names_for_the_gradient_and_the_count():
    states = []
    rqn.minimize(
        lambda x: x @ x, [1.0], jac=lambda x: 2 * x, callback=lambda _, s: states.append(s)
    )
    assert [state.niter for state in states] == list(range(1, len(states) + 1)) != []
    assert all(state.grad == 2 * state.x for state in states)
