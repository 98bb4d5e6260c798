"""The record of one evaluation on balls: whether the function escaped the arithmetic."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar, NoReturn


class Escape(Exception):
    """The function did something that balls cannot follow. Its argument completes "fun …"."""


class Undecided(Escape):
    """A smaller ball might do."""


@dataclass(eq=False)
class Tape:
    """An escape is noted as well as raised, since the function or NumPy may catch it."""

    escape: Escape | None = None

    current: ClassVar["Tape | None"] = None  # guarded by the lock of `working_precision`

    def note(self, escape: Escape) -> None:
        self.escape = self.escape or escape


@contextmanager
def recording() -> Iterator[Tape]:
    outer, Tape.current = Tape.current, (tape := Tape())
    try:
        yield tape
    finally:
        Tape.current = outer


def refuse(escape: Escape) -> NoReturn:
    if Tape.current is not None:
        Tape.current.note(escape)
    raise escape
