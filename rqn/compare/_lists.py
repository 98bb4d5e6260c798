"""Text files of problem names, as editors and spreadsheets save them."""

import json
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a]")  # the last is DOS's end of file
# A comma within a selection, as in type=eq,mixed, separates no names.
_NAME = re.compile(
    r"""[^\s,;"'“”‘’]*(?:type|constraints)=[^\s;"'“”‘’]*[^\s,;"'“”‘’]|[^\s,;"'“”‘’]+""", re.I
)


def read_names(path: Path) -> Iterator[tuple[int, str]]:
    """Each name, with the number of its line."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"Cannot read the list of problems {path}: {error.strerror}.") from error
    # Names are ASCII, so a legacy encoding can spoil only comments.
    text = content.decode(json.detect_encoding(content), errors="replace")
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text))
    for number, line in enumerate(re.split(r"\r*\n|\r", text), start=1):
        for name in _NAME.findall(line.partition("#")[0]):
            yield number, re.sub(r"\.sif$", "", name, flags=re.I)
