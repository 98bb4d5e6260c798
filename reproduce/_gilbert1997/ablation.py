"""Ours: undo each inferred detail, or nudge each constant, and count the rows that stay exact."""

from collections.abc import Collection, Iterator
from functools import partial
from math import inf
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rqn._methods.gilbert1997.options import Gilbert1997Options

from .._report.model import Figure, Outcomes, Part, Run, Table, Value, own_table
from .runs import ALGORITHM_OF, ALGORITHMS, CASE_OF, all_runs, over_dimensions
from .setting import AS_RUN, WITHOUT_DETAIL_3, WITHOUT_DETAIL_4, Options
from .tables import table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_NUDGES = (0.9, 1.1)  # the same for every constant, so that none is picked for its effect
_FITTED = Gilbert1997Options(as_run=True)

_TABLES = (*ALGORITHM_OF, *CASE_OF)
# The 40 rows already tell against a change to these, and the totals cost four times as much.
_ROWS_ONLY = {"interpolation", "omega1", "safeguard", "retreat", "rescaling", "first_decrease"}


class Change(NamedTuple):
    detail: str
    description: str
    options: Options

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(ALGORITHM_OF) if _ROWS_ONLY & self.options.keys() else _TABLES

    def runs(self) -> tuple[Run, ...]:
        options = {**AS_RUN, **self.options}
        if self.tables == _TABLES:
            return all_runs(options)
        return tuple(run for a in ALGORITHMS for run in over_dimensions(a, "I", "5.1", options))

    def exact_rows(self, outcomes: Outcomes) -> dict[str, list[bool]]:
        """For each table, whether each row has all its counts exact."""
        variant = {"rqn": {**AS_RUN, **self.options}}
        tables = {name: table(name, variant, outcomes) for name in self.tables}
        return {k: [t.has_exact_counts(row, "rqn") for row in t.rows] for k, t in tables.items()}


def _nudged(detail: str, symbol: str, option: str, origin: int = 0) -> Iterator[Change]:
    """A constant near 1 has its distance from `origin` = 1 nudged."""
    for factor in _NUDGES:
        value = round(origin + (getattr(_FITTED, option) - origin) * factor, 6)
        yield Change(detail, f"{symbol} {value:g}", {option: value})


CHANGES = (
    Change("none", "as run", {}),
    Change("1", "the plain minimiser of the parabola", {"interpolation": "merit"}),
    *_nudged("1", "ω₁ =", "omega1"),
    *_nudged("1", "ω₂ =", "omega2", origin=1),
    *_nudged("1", "safeguard", "safeguard"),
    *_nudged("1", "factor outside Ω", "retreat"),
    Change("2", "no search along the tangent step", {"rescaling": "repeat"}),
    *_nudged("2", "Δ₁/|f₁| =", "first_decrease"),
    Change("2", "the first pair is corrected", {"correct_first_pair": True}),
    Change("3", "(5.2) as printed", WITHOUT_DETAIL_3),
    *_nudged("3", "level factor", "level_factor"),
    Change("4", "BFGS, as printed", WITHOUT_DETAIL_4),
    Change("5", "the rule of section 3.6", {"tau_rule": "secant", "tau_growth": inf}),
    *_nudged("5", "growth of τ up to", "tau_growth"),
)
_RUNS = tuple(dict.fromkeys(run for change in CHANGES for run in change.runs()))
_DESIGN = (
    "Each line makes one change to the run behind the tables: it undoes a detail, or moves a "
    "constant by a tenth (for ω₂, its distance from 1). To save time, the totals are left out for "
    "the changes to details 1 and 2 that the 40 rows already tell against."
)


def _count(exact: dict[str, list[bool]], names: Collection[str]) -> int | None:
    return sum(sum(exact[name]) for name in names) if exact.keys() >= set(names) else None


def _table(outcomes: Outcomes) -> Table:
    groups = {"of 40 rows": [*ALGORITHM_OF], "of 20 totals": [*CASE_OF]} | {t: [t] for t in _TABLES}

    def row(change: Change) -> list[Value]:
        exact = change.exact_rows(outcomes)
        return [change.detail, change.description, *(_count(exact, g) for g in groups.values())]

    return own_table(
        "Ablation: the rows whose counts stay exact",
        ["detail", "change", *groups],
        map(row, CHANGES),
        labels=2,
        caption=f"{_DESIGN} A change that loses no row marks something that the counts leave open.",
    )


def _draw_rows(axes: "Axes", name: str, lines: list[dict[str, list[bool]]]) -> None:
    marks = [(i, y, e) for y, line in enumerate(lines) for i, e in enumerate(line.get(name, ()))]
    x, y, exact = map(np.array, zip(*marks, strict=True))
    axes.plot(x[exact], y[exact], "s", color="C0", ms=5.5, label="every count of the row is exact")
    axes.plot(x[~exact], y[~exact], "x", color="C1", ms=3.5, mew=0.8, label="some count differs")
    axes.set(title=name, xticks=[], xlim=(-0.6, x.max() + 0.6), frame_on=False)
    axes.tick_params(length=0)


def _draw(outcomes: Outcomes, canvas: "Canvas") -> None:
    lines = [change.exact_rows(outcomes) for change in CHANGES]
    widths = [len(rows) for rows in lines[0].values()]
    panels = canvas.subplots(1, len(widths), sharey=True, width_ratios=widths)
    for axes, name in zip(panels, _TABLES, strict=True):
        _draw_rows(axes, name, lines)
    labels = [f"{c.detail}: {c.description}".removeprefix("none: ") for c in CHANGES]
    panels[0].set_yticks(range(len(lines)), labels)
    panels[0].set_ylim(len(lines) - 0.4, -0.6)
    for axes, names in ((panels[len(ALGORITHM_OF) - 1], ALGORITHM_OF), (panels[-1], CASE_OF)):
        counts = [_count(line, names) for line in lines]
        side = axes.secondary_yaxis("right", frame_on=False)
        side.set_yticks(range(len(lines)), ["" if n is None else str(n) for n in counts])
        side.tick_params(length=0)
    canvas.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)


def _figure(outcomes: Outcomes) -> Figure:
    return Figure(
        "Ablation: each printed row of Tables 5.2 to 5.10",
        partial(_draw, outcomes),
        caption=f"{_DESIGN} The numbers count the exact rows out of 40, and totals out of 20.",
        size=(9.6, 4.6),
    )


PARTS = (
    Part("ablation-figure", _RUNS, _figure, ("sensitivity-rows", "sensitivity-totals")),
    Part("ablation", _RUNS, _table),
)
