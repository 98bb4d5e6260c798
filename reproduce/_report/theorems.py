"""Each paper's results, with their status and their tests.

theorems.json is written from docs/claims.md and the tests' markers, by
`python -m tests.claims.support.listing`. A test fails if it is out of date.
"""

import json
import os
from collections.abc import Callable
from functools import partial
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from .model import Outcomes, Part, Theorem, Theorems

_CHECKOUT = Path(__file__).resolve().parents[2]


def theorems_of(paper: str) -> Part:
    return Part("theorems", (), partial(_listed, paper))


def _listed(paper: str, _: Outcomes) -> Theorems:
    listing = json.loads((resources.files(__package__) / "theorems.json").read_bytes())
    return Theorems(
        "Its results, and their tests",
        tuple(Theorem(**entry) for entry in listing[paper]),
        "Each test draws problems that meet the hypotheses, and measures the conclusion. A control "
        "breaks a hypothesis, and must be rejected. This command does not run them: "
        "“nox -s tests” does, in a clone. “Defaults too” means that the result is also checked "
        "with the method's default options, and “No method runs” that the test is of the "
        "mathematics alone.",
    )


def linker(folder: Path) -> Callable[[str], str | None]:
    """From the report's folder to a test, which is there in a clone and not in a wheel."""

    def link(test: str) -> str | None:
        file, _, name = test.partition("::")
        if not (path := _CHECKOUT / file).is_file():
            return None
        try:
            place = quote(Path(os.path.relpath(path, folder.resolve())).as_posix())
        except ValueError:  # on another drive
            place = path.as_uri()
        return f"{place}#:~:text={name}"

    return link
