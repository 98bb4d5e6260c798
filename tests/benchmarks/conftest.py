"""The benchmarks' fixtures, and the table of ratios that ends the run. See docs/performance.md."""

import time
from dataclasses import dataclass, field

import pytest
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Figure:
    value: float
    unit: str = "s"
    capped: bool = False  # the run was cut off, so the true value is larger

    def __str__(self):
        return f"{'> ' if self.capped else ''}{self.value:.3g} {self.unit}".strip()


@dataclass(frozen=True)
class Target:
    """`top` / `bottom` must be at least, or at most, `limit`. With none it is only shown."""

    title: str
    top: str
    bottom: str | None
    sense: str = ""
    limit: float | None = None

    def row(self, figures):
        top, bottom = figures.get(self.top), figures.get(self.bottom)
        target = "" if self.limit is None else f"{self.sense} {self.limit:g}"
        if top is None or (self.bottom and bottom is None):
            return self.title, "", "", target, "not run"
        ratio = Figure(top.value / (bottom.value if bottom else 1), "", top.capped)
        if self.limit is None:
            return self.title, f"{top} / {bottom}", str(ratio), "", ""
        met = ratio.value >= self.limit if self.sense == ">=" else ratio.value <= self.limit
        verdict = "met" if met else "undecided" if top.capped else "MISSED"
        return self.title, f"{top} / {bottom}" if bottom else str(top), str(ratio), target, verdict


TARGETS = [
    Target("identification, m = 1e4: Ipopt / rqn", "ipopt 100", "rqn 100", ">=", 5),
    Target("identification, m = 1e5: Ipopt / rqn", "ipopt 316", "rqn 316", ">=", 10),
    Target("  rqn / one forward solve", "rqn 316", "forward 316", "<=", 3),
    Target("  memory: rqn / one factorisation", "memory rqn", "memory factorisation", "<=", 2),
    Target("  iterations: m = 1e5 / m = 1e3", "iterations 316", "iterations 32", "<=", 1.25),
    Target("problem I, n = 1000: SLSQP / rqn", "sphere SLSQP", "sphere rqn 1000", ">=", 50),
    Target("problem I, n = 1000: Ipopt / rqn", "sphere ipopt", "sphere rqn 1000", ">=", 2),
    Target("problem I, time: n = 1e5 / n = 1e4", "sphere rqn 100000", "sphere rqn 10000", "<=", 15),
    Target("problem I, memory: n = 1e5 / n = 1e4", "bytes 100000", "bytes 10000", "<=", 15),
    Target("overhead, n <= 20: rqn / trust-constr", "small rqn", "small trust-constr", "<=", 0.5),
    Target("23 sparse, gradients: rqn solves", "gradients rqn solved", None, ">=", 20),
    Target("  to a Kuhn-Tucker point: rqn / Ipopt", "gradients rqn kkt", "gradients ipopt kkt"),
    Target("  gradients: rqn / Ipopt", "gradients rqn calls", "gradients ipopt calls", "<=", 2),
    Target("  time: rqn / Ipopt", "gradients rqn cpu", "gradients ipopt cpu"),
    Target("23 sparse, Hessians: rqn solves", "Hessians rqn solved", None, ">=", 21),
    Target("  to a Kuhn-Tucker point: rqn / Ipopt", "Hessians rqn kkt", "Hessians ipopt kkt"),
    Target("  time: rqn / Ipopt", "Hessians rqn cpu", "Hessians ipopt cpu", "<=", 0.5),
    Target("  one factorisation: SuperLU / qdldl", "SuperLU", "qdldl"),
    *(
        Target(f"control, {cost}: n = 1e{k} / 1e{k - 1}", *figures, "<=", 15)
        for cost in ("time", "memory")
        for k in (5, 6)
        for figures in [(f"control {cost} {10**k}", f"control {cost} {10 ** (k - 1)}")]
    ),
    Target("1000 digits / float64 and polish, worst HS", "HS ladder", "HS polish", "<=", 5),
    Target("packing, 50 digits / float64, worst", "packing 50", "packing float64", "<=", 60),
    Target("certify / solve in float64, mean HS", "HS certify", "HS float64"),
    Target("certify / solve at 50 digits, mean HS", "HS certify", "HS 50 digits"),
    *(
        Target(f"from NumPy, {name}: rqn / CasADi", f"{name} rqn", f"{name} CasADi")
        for name in ("collocation", "scalar_loop", "grid", "dense_row", "power_flow")
    ),
    Target("  geometric mean", "mean rqn", "mean CasADi", "<=", 1),
    Target("  the same, if CasADi uses SX alone", "mean rqn", "mean SX"),
    Target("tape, time: n = 5e5 / 5e4", "tape time 500000", "tape time 50000", "<=", 15),
    Target("tape, memory: n = 5e5 / 5e4", "tape bytes 500000", "tape bytes 50000", "<=", 15),
    Target("12 charges: 200 digits / certify", "charges digits", "charges certify", "<=", 3),
    Target("rqn reproduce --digits 50, minutes", "reproduce", None, "<=", 15),
]
FIGURES = pytest.StashKey[dict]()


@dataclass
class Ledger:
    benchmark: object
    figures: dict = field(default_factory=dict)

    def time(self, name, function, rounds, warm_up=True):
        """Runs `function` under pytest-benchmark, enters its least CPU time, returns its result."""
        times = []

        def timed():
            start = time.process_time()
            result = function()
            times.append(time.process_time() - start)
            return result

        result = self.benchmark.pedantic(timed, rounds=rounds, warmup_rounds=int(warm_up))
        self.enter(name, min(times))
        return result

    def enter(self, name, value, unit="s", capped=False):
        self.figures[name] = Figure(value, unit, capped)
        self.benchmark.extra_info[name] = str(self.figures[name])


@pytest.fixture
def ledger(benchmark, request):
    benchmark.group = request.module.__name__.rpartition("test_")[2]
    with threadpool_limits(1):
        yield Ledger(benchmark, request.config.stash.setdefault(FIGURES, {}))


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    figures = config.stash.get(FIGURES, None)
    if not figures:
        return
    rows = [("work", "measured", "ratio", "target", ""), *(t.row(figures) for t in TARGETS)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    terminalreporter.section("ratios against the targets (CPU time, one thread)")
    for row in rows:
        terminalreporter.write_line("  ".join(map(str.ljust, row, widths)).rstrip())
