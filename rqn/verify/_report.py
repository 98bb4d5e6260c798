"""The findings on one solver, and the files that show them."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from rqn._tabular import to_latex
from rqn._work.folder import Folder, expand
from rqn.verify._findings import Finding, Verdict
from rqn.verify._plan import known_claims

FILES = PAGE, _JSON, _LATEX = "verify.html", "verify.json", "verify.tex"
_FORMAT = 1  # of the JSON, to which a release may only add
_COUNTED: tuple[Verdict, ...] = ("holds", "fails", "undecided")


@dataclass(frozen=True, repr=False, eq=False)
class Report(Mapping[str, Finding]):
    """The `Finding` on each claim, by name.

    `solver` is its label and `definition` says what ran. `problems` says how the solver took each
    kind of problem, and `settings` has the arguments of the run.
    """

    solver: str
    definition: str
    _findings: Mapping[str, Finding]
    problems: Mapping[str, str]
    settings: Mapping[str, Any]
    environment: Mapping[str, str]

    def __getitem__(self, claim: str) -> Finding:
        if claim not in self._findings:
            raise KeyError(f"This report is on {', '.join(self)}; not on {claim!r}.")
        return self._findings[claim]

    def __iter__(self) -> Iterator[str]:
        return iter(self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __repr__(self) -> str:
        kinds = (f"With {name}: {summary}" for name, summary in self.problems.items())
        return "\n".join([self.solver, *kinds, "", *map(str, self.values())])

    def require(self, *claims: str) -> None:
        """Raise `AssertionError` unless each of the claims holds. Undecided is not enough.

        With none named, these are all the report's claims that apply, and one must.
        """
        __tracebackhide__ = True  # pytest then points at the caller
        if len(claims) == 1 and isinstance(claims[0], list | tuple | set):
            claims = tuple(claims[0])
        applying = [name for name in self if self[name].verdict != "not applicable"]
        names = known_claims(claims or applying or list(self))
        if missing := [name for name in names if name not in self]:
            raise ValueError(f"{missing[0]} was not tested. Add it to the claims of the run.")
        if unmet := [str(self[name]) for name in names if self[name].verdict != "holds"]:
            raise AssertionError("\n".join([f"Not shown for {self.solver}:", *unmet]))

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write verify.html, verify.json and verify.tex. No file of yours is replaced."""
        from rqn.verify._page import page

        files = {PAGE: page(self), _JSON: self._json(), _LATEX: self._latex()}
        output_folder(folder).publish(files)

    def _json(self) -> str:
        content = {name: getattr(self, name) for name in ("solver", "definition", "problems")}
        content |= {"settings": self.settings, "environment": self.environment}
        content |= {"claims": {name: asdict(finding) for name, finding in self.items()}}
        return json.dumps({"format": _FORMAT, **content}, allow_nan=False) + "\n"

    def _latex(self) -> str:
        return to_latex([self.solver, "verdict", *_COUNTED], map(_row, self.values()), 2)


def _row(finding: Finding) -> list[object]:
    verdicts = [example.verdict for example in finding.examples]
    return [finding.claim, finding.verdict, *(verdicts.count(verdict) for verdict in _COUNTED)]


def output_folder(path: str | os.PathLike[str]) -> Folder:
    return Folder(expand(path), "verify")
