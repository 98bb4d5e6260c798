"""Find the papers, and the parts of them that the command line names."""

import importlib
import pkgutil
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .model import Paper


def discover() -> list[Paper]:
    """The `PAPER` of every package named `_<author><year>`, by author and then latest first.

    Our table of the solvers comes last.
    """
    modules = pkgutil.iter_modules([str(Path(__file__).parents[1])])
    names = [module.name for module in modules if re.fullmatch(r"_[a-z_]+\d{4}", module.name)]
    papers = [importlib.import_module(f"rqn.reproduce.{name}").PAPER for name in names]
    # The author of the methods that give rqn its name comes first.
    papers.sort(key=lambda p: (p.key[:-4] != "gilbert", p.key[:-4], -int(p.key[-4:])))
    return [*papers, importlib.import_module("rqn.reproduce._solvers").PAPER]


def catalogue(papers: Sequence[Paper]) -> str:
    return "\n".join(f"  {p.key}: {' '.join(part.name for part in p.parts)}" for p in papers)


def select(papers: Sequence[Paper], names: Sequence[str]) -> list[Paper]:
    """Keep what `names` ask for, each being PAPER, TABLE or PAPER:TABLE. No names keep all."""
    if not names:
        return list(papers)
    wanted: set[tuple[str, str]] = set()
    for name in names:
        matches = {
            (paper.key, part.name)
            for paper in papers
            for part in paper.parts
            for known in (part.name, *part.former_names)
            if name.lower() in (paper.key, known, f"{paper.key}:{known}")
        }
        if not matches:
            raise ValueError(f"no paper or table is named {name!r}. They are:\n{catalogue(papers)}")
        wanted |= matches
    cut = [
        replace(paper, parts=tuple(p for p in paper.parts if (paper.key, p.name) in wanted))
        for paper in papers
    ]
    return [paper for paper in cut if paper.parts]
