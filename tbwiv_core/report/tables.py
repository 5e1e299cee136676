"""Tables for a manuscript. Whatever the user's text holds, it stays text."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$", "σ": r"$\sigma$", "−": "$-$"}
    | {"₁": "$_1$", "₂": "$_2$", "²": "$^2$", "[": "{[}", "*": "{*}", "\n": " "}
)


def latex_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Floats for a document that loads booktabs and adjustbox."""
    parts = [r"% Needs \usepackage{booktabs,adjustbox}"]
    for title, table in tables.items():
        header, *rows = (
            " & ".join(map(_latex, cells)) + r" \\" for cells in [table.columns, *table.to_numpy()]
        )
        parts += [
            rf"\begin{{table}}[htbp]\centering\caption{{{_latex(title)}}}",
            r"\begin{adjustbox}{max width=\linewidth}",
            rf"\begin{{tabular}}{{l{'r' * (table.shape[1] - 1)}}}",
            *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
            "\\end{tabular}\\end{adjustbox}\\end{table}\n",
        ]
    return "\n".join(parts).encode()


def _latex(cell: object) -> str:
    text = str(cell).translate(_LATEX)
    return re.sub(r"(?<![\w)])-(?=[0-9])", "$-$", text)


def xlsx_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """One sheet a table, under its title."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for number, (title, table) in enumerate(tables.items(), 1):
        name = re.sub(r"[^\w ,-]", "", f"{number} {title}")[:31]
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
