"""Imports point one way, down the table of layers in docs/extending.md."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# From the top. `rqn` is the package's own __init__.py, which gathers the public names.
LAYERS = [
    {"_commands"},
    {"reproduce"},
    {"verify"},
    {"compare"},
    {"rqn", "_environment", "_page", "_tabular", "_work"},
    {"diagnostics", "ideal", "problems", "_certificate"},
    {"_frontend"},
    {"_solver", "_methods", "_ladder"},
    {"_ingredients"},
    {"decompositions"},
    {"_tape"},
    {"_model"},
    {"_derivatives", "_options"},
    {"_arithmetic"},
    {"_departures", "_discovery", "_rates", "_status", "_version"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
FILES = {
    ".".join(("rqn", *file.relative_to(base).with_suffix("").parts)).removesuffix(".__init__"): file
    for base, folder in ((ROOT / "rqn", ""), (ROOT, "reproduce"))
    for file in (base / folder).rglob("*.py")
}


def imports(module):
    """Those inside functions or for the type checker count too."""
    file = FILES[module]
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{origin}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else origin for name in names)


def part_of(module):
    return module.removeprefix("rqn.").partition(".")[0]


GRAPHS = defaultdict(dict)  # by part: what each of its modules imports
for name in sorted(FILES):
    GRAPHS[part_of(name)][name] = FILES.keys() & imports(name)


@pytest.mark.parametrize("part", GRAPHS)
def test_imports_point_down(part):
    edges = [(module, other) for module, others in GRAPHS[part].items() for other in others]
    assert [edge for edge in edges if DEPTH[part_of(edge[1])] < DEPTH[part]] == []


@pytest.mark.parametrize("part", GRAPHS)
def test_no_circle_within_a_part(part):
    TopologicalSorter(GRAPHS[part]).prepare()  # raises CycleError


def test_no_circle_between_parts():
    uses = {p: set(map(part_of, set().union(*g.values()))) - {p} for p, g in GRAPHS.items()}
    TopologicalSorter(uses).prepare()


def reachable(module):
    found, waiting = set(), [module]
    while waiting:
        found.add(current := waiting.pop())
        waiting += GRAPHS[part_of(current)][current] - found
    return found


@pytest.mark.parametrize(
    "module",
    [
        "rqn.problems._planted",
        "rqn.problems._hard_cases",
        *(f"rqn.verify.{name}" for name in ("checks", "_answers", "_iterations")),
        *(f"rqn.verify.{name}" for name in ("_local", "_searches", "strategies")),
    ],
)
def test_the_checkers_share_no_code_with_the_methods(module):
    assert set(map(part_of, reachable(module))) <= {"verify", "compare", "problems", "_rates"}
