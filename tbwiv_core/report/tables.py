"""Tables for a manuscript. Whatever the user's text holds, it stays text."""

import io
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import pandas as pd

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
}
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
# What pdfLaTeX reads as it is, with the T1 encoding: most Latin letters, and common punctuation.
_UNKNOWN = re.compile("[^ -~\xa0-\u017e–—‘’“”…‰€™]|[ĦħĸĿŀŉŦŧ]")


def latex_bytes(
    tables: Mapping[str, pd.DataFrame], notes: Mapping[str, str] | None = None
) -> bytes:
    """Floats for a document that loads the packages in its first line. Both go by title."""
    parts = [r"% Needs \usepackage[T1]{fontenc} \usepackage{booktabs,adjustbox}"]
    for title, table in tables.items():
        header, *rows = (
            " & ".join(map(_latex, cells)) + r" \\" for cells in [table.columns, *table.to_numpy()]
        )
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


def _latex(cell: object) -> str:
    """A character that pdfLaTeX lacks is given by its number, which is easy to find and replace."""
    text = unicodedata.normalize("NFC", str(cell)).translate(_LATEX)
    text = _UNKNOWN.sub(lambda found: f"{{[}}U+{ord(found[0]):04X}]", text)
    return re.sub(r"(?<![\w)])-(?=[0-9])", "$-$", text)


def xlsx_bytes(tables: Mapping[str, pd.DataFrame], names: Mapping[str, str] | None = None) -> bytes:
    """One sheet a table, under its title. That names the sheet, unless ``names`` has another."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for number, (title, table) in enumerate(tables.items(), 1):
        name = re.sub(r"[^\w ,-]", "", f"{number} {(names or {}).get(title, title)}")[:31]
        sheet = book.create_sheet(name)
        rows: list[list[object]] = [[title], list(table), *table.to_numpy().tolist()]
        for row, cells in enumerate(rows, 1):
            for column, value in enumerate(cells, 1):
                cell = _put(sheet.cell(row, column), value)
                cell.font = Font(bold=row <= 2)
                size = sheet.column_dimensions[cell.column_letter]
                size.width = max(size.width, (isinstance(value, str) and row > 1) * len(str(value)))
    book.save(content := io.BytesIO())
    return content.getvalue()


def _put(cell: Any, value: object) -> Any:
    if isinstance(value, str):
        cell.value, cell.data_type = re.sub(r"[\x00-\x1f]", " ", value), "s"  # never a formula
    elif value == value:  # NaN leaves it empty
        cell.value = value
    return cell
