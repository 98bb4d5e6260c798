"""The results file: JSON Lines, only ever appended to. docs/comparing.md gives the format."""

import dataclasses
import json
import math
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from rqn._version import __version__
from rqn._work.folder import write_whole
from rqn.compare._judge import Verdict
from rqn.compare._run import Run
from rqn.compare._units import Units

FORMAT = 1
_KIND = "rqn.compare"
_MEASURES = ("fun", "violation", "kkt_residual")


class Store:
    """The runs of a comparison, mirrored in a file if there is a path."""

    def __init__(self, time_limit: float, units: Units, path: Path | None = None) -> None:
        self.units = units
        self.time_limit = time_limit
        self.definitions: dict[str, dict[str, str]] = {"solver": {}, "problem": {}}
        self.runs: dict[tuple[str, str], Run] = {}
        self._path = path

    @classmethod
    def resume(cls, path: Path | None, time_limit: float, units: Units) -> "Store":
        if path is None:
            return cls(time_limit, units)
        if not path.exists() or path.stat().st_size == 0:
            path.parent.mkdir(parents=True, exist_ok=True)
            header = {"format": FORMAT, "kind": _KIND, "time_limit": time_limit}
            header |= {"units": units.decades, "seed": units.seed}
            write_whole(path, _line(header | {"environment": _environment()}))
        store = cls.read(path)
        if store.time_limit != time_limit:
            raise ValueError(
                f"{path} holds runs with a time limit of {store.time_limit:g} s, not "
                f"{time_limit:g} s. Use that limit, or save to another place."
            )
        if store.units != units:
            raise ValueError(
                f"{path} holds runs in {store.units}, not in {units}. Use those units, or save "
                "to another place."
            )
        content = path.read_bytes()
        if not content.endswith(b"\n"):
            write_whole(path, b"".join(line + b"\n" for line in _whole_lines(content)))
        return store

    @classmethod
    def read(cls, path: Path) -> "Store":
        first, *lines = _whole_lines(path.read_bytes()) or [b""]
        header = _read_header(path, first)
        units = Units(header.get("units", 0.0), header.get("seed", 0))  # 0.1.0 wrote neither
        store = cls(header["time_limit"], units, path)
        for number, line in enumerate(lines, start=2):
            try:
                if line.strip():
                    store._apply(json.loads(line))
            except (ValueError, KeyError, TypeError) as error:
                raise ValueError(
                    f"Line {number} of {path} is damaged ({error!r}). Delete that line."
                ) from error
        return store

    def define(self, role: str, label: str, definition: str) -> None:
        """Declare a solver or a problem, and void its earlier runs."""
        self._append({"record": role, "label": label, "definition": definition})

    def add(self, run: Run) -> None:
        fields = dataclasses.asdict(run)
        fields["verdict"] = {name: _to_json(value) for name, value in fields["verdict"].items()}
        fields["x"] = None if run.x is None else [_to_json(entry) for entry in run.x]
        self._append({"record": "run", **fields})

    def _append(self, record: Mapping[str, Any]) -> None:
        if self._path is not None:
            with self._path.open("ab") as file:
                file.write(_line(record))
        self._apply(record)

    def _apply(self, record: Mapping[str, Any]) -> None:
        role = record["record"]
        if role == "run":
            run = _read_run(record)
            if run.solver not in self.definitions["solver"]:
                raise KeyError(run.solver)
            if run.problem not in self.definitions["problem"]:
                raise KeyError(run.problem)
            self.runs[run.solver, run.problem] = run
            return
        label = record["label"]
        if label in self.definitions[role]:
            self.runs = {key: run for key, run in self.runs.items() if getattr(run, role) != label}
        self.definitions[role][label] = record["definition"]


def _whole_lines(content: bytes) -> list[bytes]:
    """The lines, without a last one that an interruption cut short."""
    *lines, last = content.split(b"\n")
    try:
        json.loads(last)
    except ValueError:
        return lines
    return [*lines, last]


def _read_header(path: Path, line: bytes) -> dict[str, Any]:
    try:
        header = json.loads(line)
    except ValueError:
        header = None
    if not isinstance(header, dict) or header.get("kind") != _KIND:
        raise ValueError(f"{path} is not a results file of rqn.compare. Choose another path.")
    if header.get("format") != FORMAT:
        raise ValueError(
            f"{path} has format {header.get('format')}, and this rqn reads format {FORMAT}. "
            "Upgrade rqn."
        )
    return header


def _read_run(record: Mapping[str, Any]) -> Run:
    record = {"departures": None, **record}  # the first release did not write them
    fields = {field.name: record[field.name] for field in dataclasses.fields(Run)}
    verdict, x = fields["verdict"], fields["x"]
    f, violation, residual = (_from_json(verdict[name]) for name in _MEASURES)
    fields["verdict"] = Verdict(f, violation, residual, verdict["f_best"])
    fields["x"] = None if x is None else tuple(map(_from_json, x))
    fields["departures"] = None if record["departures"] is None else tuple(record["departures"])
    return Run(**fields)


def _to_json(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _from_json(number: float | None) -> float:
    return math.nan if number is None else float(number)


def _line(record: Mapping[str, Any]) -> bytes:
    return json.dumps(record, allow_nan=False).encode() + b"\n"


def _environment() -> dict[str, str]:
    return {
        "rqn": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "machine": f"{platform.system()} {platform.machine()}",
    }
