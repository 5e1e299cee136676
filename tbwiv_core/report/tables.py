"""Tables as LaTeX or as an Excel workbook. Whatever the user's text holds, it stays text."""

import io
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
}
# The name of LaTeX's command for each symbol.
_SYMBOLS = {
    letter: name.lower() if letter.islower() else name.title() for letter, name in _GREEK.items()
}
_SYMBOLS |= {"≥": "geq", "≤": "leq", "≠": "neq", "≈": "approx", "→": "rightarrow", "←": "leftarrow"}
_SYMBOLS |= {
    "↑": "uparrow",
    "↓": "downarrow",
    "∞": "infty",
    "ς": "varsigma",
    "\N{INCREMENT}": "Delta",
}
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {sign: f"$\\{name}$" for sign, name in _SYMBOLS.items()}
    | {sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {"−": "$-$", "⁻": "$^-$", "⁺": "$^+$", "[": "{[}", "*": "{*}"}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
    | dict.fromkeys([*map(chr, range(32)), "\N{THIN SPACE}", "\N{NARROW NO-BREAK SPACE}"], " ")
)
# What pdfLaTeX cannot read. With the T1 encoding it has most Latin letters and common punctuation.
_UNKNOWN = re.compile("[^ -~\xa0-\u017e–—‘’“”…‰€™]|[ĦħĸĿŀŉŦŧ]")


def latex_bytes(
    tables: Mapping[str, pd.DataFrame], notes: Mapping[str, str] | None = None
) -> bytes:
    """Return the tables as floats, for a document that loads the packages in the first line.

    Both the tables and the notes that stand under them are given by title.
    """
    parts = [r"% Needs \usepackage[T1]{fontenc} \usepackage{booktabs,adjustbox}"]
    for title, table in tables.items():
        header = _latex_row(table.columns)
        rows = [_latex_row(cells) for cells in table.to_numpy()]
        parts += [
            rf"\begin{{table}}[htbp]\centering\caption{{{_latex(title)}}}",
            r"\begin{adjustbox}{max width=\linewidth}",
            rf"\begin{{tabular}}{{l{'r' * (table.shape[1] - 1)}}}",
            *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
            r"\end{tabular}\end{adjustbox}",
        ]
        if note := (notes or {}).get(title):
            parts.append(rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {_latex(note)}}}")
        parts.append("\\end{table}\n")
    return "\n".join(parts).encode()


def _latex_row(cells: Iterable[object]) -> str:
    return " & ".join(map(_latex, cells)) + r" \\"


def _latex(cell: object) -> str:
    """Write a cell's text as LaTeX, with a true minus sign before a negative number.

    A character that pdfLaTeX lacks is given by its number, which is easy to find and replace.
    """
    text = unicodedata.normalize("NFC", str(cell)).translate(_LATEX)
    text = _UNKNOWN.sub(lambda match: f"{{[}}U+{ord(match[0]):04X}]", text)
    return re.sub(r"(?<![\w)])-(?=[0-9])", "$-$", text)


def xlsx_bytes(tables: Mapping[str, pd.DataFrame], names: Mapping[str, str] | None = None) -> bytes:
    """Return a workbook with one numbered sheet for each table, which stands under its title.

    The title also names the sheet, unless ``names`` maps it to another name.
    """
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for number, (title, table) in enumerate(tables.items(), 1):
        name = f"{number} {(names or {}).get(title, title)}"
        allowed_name = re.sub(r"[^\w ,-]", "", name)[:31]  # within Excel's limits
        _fill_sheet(book.create_sheet(allowed_name), title, table)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill_sheet(sheet: Any, title: str, table: pd.DataFrame) -> None:
    """Write the title and the header in bold, and then the rows, widening columns to their text."""
    from openpyxl.styles import Font

    rows: list[list[object]] = [[title], list(table), *table.to_numpy().tolist()]
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            cell = sheet.cell(row, column)
            _put(cell, value)
            cell.font = Font(bold=row <= 2)
            needed = len(value) if isinstance(value, str) and row > 1 else 0
            size = sheet.column_dimensions[cell.column_letter]
            size.width = max(size.width, needed)


def _put(cell: Any, value: object) -> None:
    """Set a cell's value. Text loses its control characters, and is never taken for a formula."""
    if isinstance(value, str):
        cell.value = re.sub(r"[\x00-\x1f]", " ", value)
        cell.data_type = "s"
    elif value == value:  # NaN leaves it empty
        cell.value = value
