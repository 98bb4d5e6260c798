"""Arguments that more than one command takes."""

from argparse import ArgumentTypeError
from pathlib import Path

from rqn._work.folder import expand


def folder_name(text: str) -> Path:
    if not text:
        raise ArgumentTypeError("--out is empty. Name a folder.")
    try:
        return expand(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from error
