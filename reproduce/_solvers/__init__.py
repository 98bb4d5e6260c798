"""Ours: every global method and three peers, against every claim of `rqn.verify`."""

from rqn._frontend.registry import registry
from rqn.compare._solvers import PEERS, default_solvers
from rqn.verify._claims import CLAIMS
from rqn.verify._subject import DEEP_OPTIONS

from .._report.model import Outcomes, Paper, Part, Run, Table, own_table
from .causes import CAUSES
from .examination import DEEP_EXAMPLES, EXAMPLES, examine

_PEERS = ("slsqp", "trust-constr", "ipopt")
_SOLVERS = [name for name in default_solvers() if name in registry() or name in _PEERS]
_RUNS = {name: Run(examine, (name,), f"the claims on {name}", cost=4) for name in _SOLVERS}


def _verdicts(outcomes: Outcomes) -> Table:
    missing = "" if "ipopt" in _RUNS else " Ipopt is left out, since cyipopt is not installed."
    return own_table(
        "Every global method and three peers, against every claim",
        ["solver", *CLAIMS],
        ([name, *(f.verdict for f in outcomes[run].values())] for name, run in _RUNS.items()),
        caption=(
            f"In float64 with first derivatives, on the {EXAMPLES} problems of each sort that "
            f"“rqn verify SOLVER” draws; for the rates and unit steps, on the first "
            f"{DEEP_EXAMPLES}. That command also shows the evidence and the plots. "
            "One problem is enough for “fails”, which is no fault where the property was never "
            "promised: no quasi-Newton method is quadratic, and only ssle, panier-tits and fsqp "
            "are meant to stay feasible. The papers promise Kuhn–Tucker points, so their methods "
            "stop at saddles, and are not honest in this sense. trust-constr and Ipopt cease to "
            f"gain digits near 1e-16, too early for a verdict on their rates.{missing}"
        ),
    )


def _failures(outcomes: Outcomes) -> Table:
    rows = [
        [name, claim, finding.evidence.partition("problems. ")[2], finding.counterexample, cause]
        for name, run in _RUNS.items()
        for claim, finding in outcomes[run].items()
        if finding.verdict == "fails"
        and (cause := CAUSES.get((name, claim), "Not yet examined." * (name in _PEERS)))
    ]
    return own_table(
        "The peers' failures, and those of rqn's methods that need a word",
        ["solver", "claim", "what was seen", "problem", "cause"],
        rows,
        labels=2,
        caption=" ".join(
            f"{name} ran with {_listed(PEERS[name])}; for the rates and unit steps, with "
            f"{_listed(DEEP_OPTIONS[name])}."
            for name in _PEERS
        ),
    )


def _listed(options: dict[str, object]) -> str:
    return ", ".join(
        f"{k} = {v:.0e}" if isinstance(v, float) else f"{k} = {v}" for k, v in options.items()
    )


PAPER = Paper(
    key="solvers",
    name="The solvers",
    reference="",
    summary=(
        "The papers' tests of convergence apply to any solver. Here they run on generated problems "
        "with known solutions. This is numerical evidence, not proof."
    ),
    parts=(
        Part("claims", tuple(_RUNS.values()), _verdicts),
        Part("failures", tuple(_RUNS.values()), _failures),
    ),
)
