"""Table 1, and how each of its runs ends."""

import numpy as np

from .._report.model import Failed, Outcome, Outcomes, Part, Table, Value, own_table
from .._report.printed import compare
from . import optima
from .causes import cause
from .runs import COUNTS, NUMBERS, SLSQP, constraint_count, printed_table, problem, row_run

_ROWS = {row: row_run(number, code) for row, (number, code) in printed_table().labels.items()}
_AS_PRINTED = {f"{number} SSLE": row_run(number, "SSLE", as_printed=True) for number in NUMBERS}


def _size(number: str) -> str:
    instance = problem(number)
    size = f"{len(instance.x0)},{constraint_count(number)}"
    if instance.bounds is None:
        return size
    return f"{size}({np.isfinite([instance.bounds.lb, instance.bounds.ub]).sum()})"


def _results(outcome: Outcome) -> dict[str, Value]:
    values = {c: outcome[c] if outcome["solved"] else Failed(outcome[c]) for c in (*COUNTS, "FV")}
    return {**values, "VC": outcome["VC"]}


def _table(outcomes: Outcomes) -> Table:
    ours = {
        row: {"Size": _size(row.split()[0]), **_results(outcomes[run])}
        for row, run in _ROWS.items()
    }
    return compare(
        printed_table(),
        "Table 1. SSLE beside four SQP codes",
        {"rqn": ours, "as printed": {row: _results(outcomes[r]) for row, r in _AS_PRINTED.items()}},
        cause=cause,
        quoted={(row, "EPS") for row in _ROWS},
        misprints=optima.misprints(outcomes),
        live_rows={(n, "SLSQP"): _results(outcomes[SLSQP[n]]) for n in NUMBERS},
        counts=COUNTS,
        caption=(
            "Size: variables, constraints and (bounds); NF and NG: evaluations of f and of scalar "
            "constraints; NIT: iterations; FV: the final f; VC: the final violation. EPS is an "
            "input: each run stops at its row's threshold. VF02AD, A, FSQP and NLPQL are our "
            "implementations of the published algorithms, not the original programs: see the "
            "settings. “As printed” is SSLE without our repairs. A star marks a run that did not "
            "end at a solution. The SLSQP rows are ours, from SciPy with its defaults."
        ),
    )


def _endings(outcomes: Outcomes) -> Table:
    def row(number: str) -> list[Value]:
        both = [outcomes[runs[f"{number} SSLE"]] for runs in (_ROWS, _AS_PRINTED)]
        best = problem(number).f_best
        return [number, *(v for o in both for v in (o["status"], o["FV"] - best, o["cond"]))]

    columns = ("status", "f − best f", "largest cond(H)")
    return own_table(
        "How SSLE's runs end",
        ["problem", *columns, *(f"as printed: {column}" for column in columns)],
        map(row, NUMBERS),
        caption="NOT_OPTIMAL means that rule 6(ii) holds at EPS, and the optimality test does not.",
    )


_SSLE = (*(_ROWS[row] for row in _AS_PRINTED), *_AS_PRINTED.values())
PARTS = (
    Part("1", (*_ROWS.values(), *_SSLE, *SLSQP.values(), *optima.RUNS), _table),
    Part("endings", _SSLE, _endings),
)
