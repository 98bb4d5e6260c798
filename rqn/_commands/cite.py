"""`rqn cite`. A test keeps these entries in step with CITATION.cff, which a wheel does not hold."""

import argparse
from collections.abc import Sequence

from rqn import __version__
from rqn._frontend.versions import Version, choices, switches_of, versions

_GILBERT = "Gilbert, Jean Charles"
_PANIER_AND_TITS = "Panier, E. R. and Tits, A. L."

# By key: the entry's type and its fields. A field that could not be confirmed is left out.
ENTRIES: dict[str, tuple[str, dict[str, str]]] = {
    "rqn": (
        "misc",
        {
            "author": "{The rqn developers}",
            "title": "{rqn}: quasi-{Newton} methods for constrained optimisation, "
            "reproduced and verified",
            "year": "2026",
            "note": f"Python package, version {__version__}",
        },
    ),
    "gilbert1997": (
        "article",
        {
            "author": _GILBERT,
            "title": "On the realization of the {Wolfe} conditions in reduced quasi-{Newton} "
            "methods for equality constrained optimization",
            "journal": "SIAM Journal on Optimization",
            "volume": "7",
            "number": "3",
            "pages": "780--813",
            "year": "1997",
        },
    ),
    "gilbert1989": (
        "article",
        {
            "author": _GILBERT,
            "title": "On the local and global convergence of a reduced quasi-{Newton} method",
            "journal": "Optimization",
            "volume": "20",
            "number": "4",
            "pages": "421--450",
            "year": "1989",
            "doi": "10.1080/02331938908843462",
        },
    ),
    "gilbert1986": (
        "inproceedings",
        {
            "author": _GILBERT,
            "title": r"Une m{\'e}thode de quasi-{Newton} r{\'e}duite en optimisation sous "
            r"contraintes avec priorit{\'e} {\`a} la restauration",
            "booktitle": "Analysis and Optimization of Systems",
            "series": "Lecture Notes in Control and Information Sciences",
            "volume": "83",
            "editor": "Bensoussan, A. and Lions, J. L.",
            "publisher": "Springer-Verlag",
            "pages": "40--53",
            "year": "1986",
            "url": "https://hal.science/hal-04133651",
        },
    ),
    "gao2002": (
        "misc",
        {
            "author": "Gao, Zi-you and Guo, Tian-de and He, Guo-ping and Wu, Fang",
            "title": "Sequential systems of linear equations algorithm for nonlinear "
            "optimization problems -- inequality constrained problems",
            "year": "2001",
            "note": "Final revision of 28 March 2001",
        },
    ),
    "polak_tits1981": (
        "techreport",
        {
            "author": "Polak, E. and Tits, A. L.",
            "title": "On globally stabilized quasi-{Newton} methods for inequality constrained "
            "optimization problems",
            "institution": "Electronics Research Laboratory, University of California, Berkeley",
            "number": "UCB/ERL M81/91",
            "year": "1981",
        },
    ),
    "powell1978": (
        "inproceedings",
        {
            "author": "Powell, M. J. D.",
            "title": "A fast algorithm for nonlinearly constrained optimization calculations",
            "booktitle": "Numerical Analysis",
            "series": "Lecture Notes in Mathematics",
            "volume": "630",
            "publisher": "Springer-Verlag",
            "pages": "144--157",
            "year": "1978",
        },
    ),
    "schittkowski1986": (
        "article",
        {
            "author": "Schittkowski, K.",
            "title": "{NLPQL}: a {Fortran} subroutine solving constrained nonlinear programming "
            "problems",
            "journal": "Annals of Operations Research",
            "volume": "5",
            "pages": "485--500",
            "year": "1986",
        },
    ),
    "panier_tits1987": (
        "article",
        {
            "author": _PANIER_AND_TITS,
            "title": "A superlinearly convergent feasible method for the solution of inequality "
            "constrained optimization problems",
            "journal": "SIAM Journal on Control and Optimization",
            "volume": "25",
            "number": "4",
            "pages": "934--950",
            "year": "1987",
        },
    ),
    "panier_tits1993": (
        "article",
        {
            "author": _PANIER_AND_TITS,
            "title": "On combining feasibility, descent and superlinear convergence in inequality "
            "constrained optimization",
            "journal": "Mathematical Programming",
            "volume": "59",
            "pages": "261--276",
            "year": "1993",
        },
    ),
    "zhou_tits1993": (
        "techreport",
        {
            "author": "Zhou, J. L. and Tits, A. L.",
            "title": "User's guide for {FSQP} version 3.2",
            "institution": "Systems Research Center, University of Maryland",
            "number": "TR-92-107r2",
            "year": "1993",
        },
    ),
}
# The papers that we could not read, and what we read in their place.
UNREAD: dict[str | None, list[str]] = {
    "powell1978": [],
    "schittkowski1986": [],
    "panier_tits1987": [],
    "panier_tits1993": ["zhou_tits1993"],
}


_VERSIONS = {
    None: "with its default repairs",
    "as_printed": "as printed",
    "as_run": "as run for its paper's tables",
}


def main(argv: Sequence[str]) -> int:
    methods = versions()
    papers = {name: _sources(v.method.paper) for name, v in methods.items()}
    others = {key: [key] for key in ENTRIES if key != "rqn"} | {"all": list(ENTRIES)}
    papers |= others
    parser = argparse.ArgumentParser(
        prog="rqn cite", description="Print BibTeX for rqn and for the paper of each METHOD."
    )
    known = f"{', '.join(others)}, {choices()}"
    parser.add_argument("names", nargs="*", type=str.lower, metavar="METHOD", help=known)
    names, keys = dict.fromkeys(parser.parse_args(argv).names), ["rqn"]
    for name in names:
        if name not in papers:
            parser.error(f"unknown method {name!r}. The choices are {known}.")
        keys += papers[name]
    kind, package = ENTRIES["rqn"]
    note = "; ".join([package["note"], *(_described(methods[n]) for n in names if n in methods)])
    entries = ENTRIES | {"rqn": (kind, package | {"note": note})}
    print("\n\n".join(_bibtex(key, *entries[key]) for key in dict.fromkeys(keys)))
    return 0


def _sources(paper: str | None) -> list[str]:
    return [paper, *UNREAD.get(paper, ())] if paper else []


def _described(version: Version) -> str:
    method, words = version.method, [f"method {version.method.name}"]
    if method.paper in UNREAD:
        words.append("rqn's implementation and not the original program")
    if switches_of(method):
        words.append(_VERSIONS[version.switch])
    return ", ".join(words)


def _bibtex(key: str, kind: str, fields: dict[str, str]) -> str:
    lines = (f"  {name} = {{{value}}}," for name, value in fields.items())
    return "\n".join([f"@{kind}{{{key},", *lines, "}"])
