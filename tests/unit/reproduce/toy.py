"""A made-up paper that uses every feature of the model, and whose runs cost nothing."""

import os

from threadpoolctl import threadpool_info

from rqn.reproduce._report.model import (
    Conclusion,
    Conclusions,
    Failed,
    Figure,
    Paper,
    Part,
    Run,
    Setting,
    own_table,
)
from rqn.reproduce._report.printed import Printed, compare

MARKUP = "<script>1 & 2_%</script>"
CALLS = []


def solve(size, digits=None):
    CALLS.append((size, digits))
    return {"NIT": 10 * size + (size == 2 and digits is not None), "FV": 1.23456 * size}


def crash():
    raise ZeroDivisionError("a fault in a solver")


def die():
    os._exit(3)


def describe_process(_):
    return {"pid": os.getpid(), "threads": {pool["num_threads"] for pool in threadpool_info()}}


def printed(*rows):
    labels = {f"{row[0]} {row[1]}": row[:2] for row in rows}
    texts = {f"{row[0]} {row[1]}": {"NIT": row[2], "FV": row[3]} for row in rows}
    return Printed(("No", "Code"), ("NIT", "FV"), labels, texts)


SMALL = Run(solve, (1,), "small", "always")
LARGE = Run(solve, (2,), "large", "on request")


def results(outcomes):
    return compare(
        printed(("1", "old", "7", "9.9"), ("1", "new", "10", "1.235"), ("2", "new", "19", "3.0")),
        "Table 1. Results",
        {
            "repaired": {"1 new": outcomes[SMALL], "2 new": outcomes[LARGE]},
            "as printed": {"1 new": {"NIT": Failed(10)}},
        },
        cause=lambda row, column: f"cause of {row} {column}",
        quoted={("1 old", "NIT"), ("1 old", "FV")},
        misprints={("1 old", "FV"): "below the optimum"},
        live_rows={("1", "live"): {"NIT": 4, "FV": float("nan")}},
    )


def exact_part(nit):
    def build(outcomes):
        table = printed(("1", "new", nit, "1.23"))
        values = {"rqn": {"1 new": outcomes[SMALL]}}
        return compare(table, "Table 2. Exact", values, cause="unknown", pinned=table.labels)

    return Part("2", (SMALL,), build)


def paper(*parts):
    settings = (Setting("first matrix", MARKUP, "silent"),)
    return Paper("toy2000", "Toy 2000", "A made-up paper", MARKUP, parts, settings)


PAPER = paper(
    Part("1", (SMALL, LARGE), results),
    exact_part("10"),
    Part("own", (), lambda _: own_table("Own", ["name", "σ"], [[MARKUP, 0.123456], ["=1+1", 2]])),
    Part("line", (), lambda _: Figure("A line", lambda canvas: canvas.subplots().plot([1, 2]))),
    Part("said", (), lambda _: Conclusions("Said", (Conclusion("It is fast", "fails", "20"),))),
)
