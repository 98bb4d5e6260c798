"""The output folder, in which rqn replaces or removes only the files that it wrote."""

import json
import os
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from rqn._work.interrupts import uninterrupted


class Folder:
    """The files of one command, which lists them in a manifest of its own.

    `unlisted` are those that it is known to have written before it kept a manifest.
    """

    def __init__(self, path: Path, command: str, unlisted: Iterable[str] = ()) -> None:
        self.path = path
        self._manifest = path / f".rqn-{command}.json"
        self._unlisted = set(unlisted)

    def check(self, names: Iterable[str]) -> None:
        """Raise `OSError` unless the files `names` can be written with no loss to the user."""
        own = self._own_files()
        parents = set()
        for name in names:
            path = self.path / name
            if path.is_dir() or (_exists(path) and name not in own):
                raise FileExistsError(f"{path} exists and was not written by rqn")
            parents.add(next(parent for parent in path.parents if _exists(parent)))
        for parent in parents:
            if not parent.is_dir():
                raise NotADirectoryError(f"{parent} is not a folder")
            try:
                tempfile.TemporaryFile(dir=parent).close()
            except OSError as error:
                raise OSError(f"cannot write in {parent}: {error.strerror}") from error

    def publish(self, files: Mapping[str, str | bytes]) -> None:
        """Replace the earlier files. They are untouched until every new one is on the disk."""
        self.check(files)
        earlier, folder = self._own_files(), self.path
        folder.mkdir(parents=True, exist_ok=True)
        with uninterrupted(), tempfile.TemporaryDirectory(dir=folder, prefix=".rqn-") as drafts:
            moves = {Path(drafts, str(number)): name for number, name in enumerate(files)}
            for draft, name in moves.items():
                draft.write_bytes(_encoded(files[name]))
            # Should the process be killed from here on, the next run knows both sets as its own.
            self._list(earlier | files.keys())
            for draft, name in moves.items():
                (folder / name).parent.mkdir(exist_ok=True)
                draft.replace(folder / name)
            for name in earlier - files.keys():
                _remove(folder, name)
            self._list(files)

    def _own_files(self) -> set[str]:
        if not _exists(self._manifest):
            return self._unlisted
        try:
            paths = {name: Path(name) for name in json.loads(self._manifest.read_bytes())["files"]}
        except (ValueError, KeyError, TypeError) as error:
            raise OSError(
                f"{self._manifest} is damaged, so rqn cannot tell which files it wrote"
            ) from error
        return {name for name, path in paths.items() if not path.anchor and ".." not in path.parts}

    def _list(self, names: Iterable[str]) -> None:
        write_whole(self._manifest, json.dumps({"format": 1, "files": sorted(names)}, indent=1))


def expand(path: str | os.PathLike[str]) -> Path:
    """The path with its ~ expanded, which a shell does not do after an equals sign."""
    try:
        return Path(path).expanduser()
    except RuntimeError as error:
        raise ValueError(f"{path} begins with a home folder that does not exist.") from error


def write_whole(path: Path, content: str | bytes) -> None:
    """Write `path` so that an interruption leaves either the old file or the new one."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        draft.write_bytes(_encoded(content))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _encoded(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _exists(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _remove(folder: Path, name: str) -> None:
    path = folder / name
    if path.is_file():
        path.unlink()
    if path.parent != folder:
        with suppress(OSError):  # It still holds something.
            path.parent.rmdir()
