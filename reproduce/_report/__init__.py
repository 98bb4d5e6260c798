"""The report: what a paper declares, its runs, its verdicts, and the files that show them."""

from .assembly import DEFAULT_DIGITS, reproduce
from .files import files, possible_files
from .jobs import CrashError
from .model import Paper
from .papers import catalogue, discover, select
from .text import summary

__all__ = [
    "DEFAULT_DIGITS",
    "CrashError",
    "Paper",
    "catalogue",
    "discover",
    "files",
    "possible_files",
    "reproduce",
    "select",
    "summary",
]
