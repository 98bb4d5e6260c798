"""Tables as CSV, Markdown and LaTeX, in which text stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

# A cell is shown as `str(cell)`, and None as nothing. Rounding is the caller's choice.
Row = Sequence[object]

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+|inf)([eE][-+]?\d+)?")
_FORMULA_STARTS = ("=", "+", "-", "@")
# An underscore between two letters or digits is not emphasis.
_MARKDOWN_SPECIALS = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
_SYMBOLS = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "ζ": "zeta",
    "η": "eta", "θ": "theta", "κ": "kappa", "λ": "lambda", "μ": "mu", "µ": "mu", "ν": "nu",
    "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau", "φ": "varphi", "χ": "chi",
    "ψ": "psi", "ω": "omega", "Δ": "Delta", "Θ": "Theta", "Σ": "Sigma", "Ω": "Omega",
    "ι": "iota", "υ": "upsilon", "ς": "varsigma", "ϵ": "epsilon", "ϑ": "vartheta", "ϕ": "phi",
    "ϖ": "varpi", "ϱ": "varrho", "Γ": "Gamma", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi",
    "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi", "∂": "partial", "∑": "sum", "∆": "Delta",
    "≤": "le", "≥": "ge", "≈": "approx", "≠": "neq", "∈": "in", "∞": "infty", "∇": "nabla",
    "‖": "|", "→": "to", "↗": "nearrow", "⊖": "ominus", "√": "surd", "ℓ": "ell", "′": "prime",
}  # fmt: skip
# LaTeX has no commands for the Greek letters that look like Latin ones.
_LOOKALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
# What it reads as it stands, with no package: these characters, and letters with these accents.
_NATIVE = "ßæÆœŒøØłŁı–—‘’“”…†‡•°±×÷·¼½¾¡¿£©®€"
_TEXT_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SCRIPTS = {"_": "₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₗₘₙₓ", "^": "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁱʲᵏˡⁿᵃᵇᵀ"}
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar"}
_ACCENTED = re.compile(rf"(?:([A-Za-z])|\$(\\[A-Za-z]+)\$)([{''.join(_ACCENTS)}])")
_LATEX = str.maketrans(
    {special: "\\" + special for special in "&%$#_{}"}
    | {symbol: f"$\\{name}$" for symbol, name in _SYMBOLS.items()}
    | _LOOKALIKES
    | {
        small: f"${place}{{{unicodedata.normalize('NFKC', small).replace('−', '-')}}}$"
        for place, characters in _SCRIPTS.items()
        for small in characters
    }
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row these two would be read as arguments of the `\\` before it.
        "[": "{[}",
        "*": "{*}",
        "−": "$-$",
        "§": r"\S{}",
    }
)


def escape_markdown(cell: object) -> str:
    return _MARKDOWN_SPECIALS.sub(r"\\\g<0>", _one_line(cell))


def escape_latex(cell: object) -> str:
    text = _one_line(cell).translate(_LATEX)
    text = _ACCENTED.sub(lambda m: f"$\\{_ACCENTS[m[3]]}{{{m[1] or m[2]}}}$", text)
    return re.sub(r"[^ -~]", _beyond_ascii, unicodedata.normalize("NFC", text))


def to_csv(header: Row, rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_not_a_formula(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def to_markdown(header: Row, rows: Iterable[Row], text_columns: int = 1) -> str:
    """A pipe table. The first `text_columns` columns are set left and the others right."""
    cells = [[escape_markdown(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    rule = ["-" * (w - 1) + ("-" if j < text_columns else ":") for j, w in enumerate(widths)]

    def line(row: Sequence[str]) -> str:
        padded = (
            cell.ljust(width) if j < text_columns else cell.rjust(width)
            for j, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        return "| " + " | ".join(padded) + " |\n"

    return "".join(map(line, (cells[0], rule, *cells[1:])))


def to_latex(header: Row, rows: Iterable[Row], text_columns: int = 1) -> str:
    """A `tabular` that needs no package, aligned as in `to_markdown`."""
    columns = "l" * text_columns + "r" * (len(header) - text_columns)
    head, *body = (" & ".join(map(escape_latex, row)) + r" \\" for row in (header, *rows))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


# By file suffix.
WRITERS: dict[str, Callable[[Row, Iterable[Row]], str]] = {
    "csv": to_csv,
    "md": to_markdown,
    "tex": to_latex,
}


def printable(cell: object) -> str:
    """The text, with control characters and undecodable bytes written as Python escapes."""
    return "" if cell is None else _UNPRINTABLE.sub(lambda m: ascii(m[0])[1:-1], str(cell))


def _one_line(cell: object) -> str:
    return " ".join(printable(cell).split())


def _beyond_ascii(match: re.Match[str]) -> str:
    """A character that plain LaTeX would stop at is shown by its code point."""
    character = match[0]
    base, *marks = list(unicodedata.normalize("NFD", character))
    accented = character <= "ž" and base.isascii() and set(marks) <= set(_TEXT_ACCENTS)
    return character if accented or character in _NATIVE else f"{{[}}U+{ord(character):04X}]"


def _not_a_formula(cell: object) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell."""
    text = printable(cell).replace("\r", "\n")
    runs = text.lstrip().startswith(_FORMULA_STARTS) and text != "-"
    return "'" + text if runs and not _NUMBER.fullmatch(text) else text
