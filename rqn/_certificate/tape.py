"""The record of one evaluation on balls: what the function took in, and whether it escaped."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar, NoReturn


class Escape(Exception):
    """The function did something that balls cannot follow. Its argument completes "fun …"."""


class Undecided(Escape):
    """A smaller ball might do."""


@dataclass(eq=False)
class Tape:
    """An escape is noted as well as raised, since the function or NumPy may catch it."""

    escape: Escape | None = None
    constants: list[Any] = field(default_factory=list)  # the `mpf` that met a ball, in order

    current: ClassVar["Tape | None"] = None  # guarded by the lock of `working_precision`


@contextmanager
def recording() -> Iterator[Tape]:
    outer, Tape.current = Tape.current, (tape := Tape())
    try:
        yield tape
    finally:
        Tape.current = outer


def refuse(escape: Escape) -> NoReturn:
    if Tape.current is not None and Tape.current.escape is None:
        Tape.current.escape = escape
    raise escape
