"""A report as a Word file, in Word's own styles, with tables that can be edited."""

import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime

import docx
import numpy as np
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Mm, Pt, RGBColor
from docx.table import _Cell

from tbwiv_core.figures.files.panels import WIDTH
from tbwiv_core.figures.files.pictures import png_bytes
from tbwiv_core.report.blocks import (
    Block,
    Bullets,
    Command,
    Heading,
    Note,
    Paragraph,
    Picture,
    Table,
)
from tbwiv_core.report.mathematics import word_math
from tbwiv_core.wording.equations import Equation

# Font sizes in points, for Word's own styles and for those that a report adds.
_WORD_STYLES = {"Normal": 10.5, "Title": 20, "Heading 1": 14, "Heading 2": 11.5, "Caption": 9}
_ADDED_STYLES = {"Note": 8.5, "Command": 8, "Table Text": 8.5, "Equation": 9.5}
_LONGEST_WORD = 14  # characters, after which it wraps
_LONGEST_CELL = 42  # likewise
_MOST_IN_ONE_LINE = 6  # columns. With more, an interval goes under its estimate
_CHARACTER = 0.078  # inches in a table, even where a wider font stands in
_PADDING = 0.17  # inches in each cell
_RULE = '<w:{} w:val="single" w:sz="6" w:color="000000"/>'
_W = nsdecls("w")  # declares the prefix w: in a piece of XML


def word_bytes(blocks: Sequence[Block]) -> bytes:
    """Return the blocks as the contents of a .docx file."""
    document = _blank_document()
    for block in blocks:
        _add(document, block)
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _blank_document() -> Document:
    """Return an empty document that has the report's page and styles, and names no author."""
    document = docx.Document()
    about = document.core_properties
    about.author = about.comments = about.last_modified_by = ""
    about.created = about.modified = datetime.now(UTC)
    _set_up_page(document)
    _set_up_styles(document)
    return document


def _set_up_page(document: Document) -> None:
    """Make the pages A4 and numbered, with text as wide as a figure."""
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm((210 - 25.4 * WIDTH) / 2)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(
        parse_xml(f'<w:fldSimple {_W} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>')
    )


def _set_up_styles(document: Document) -> None:
    """Add the report's own styles, and set the font and spacing of all that it uses."""
    styles = document.styles
    for name in _ADDED_STYLES:
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    for name, size in (_WORD_STYLES | _ADDED_STYLES).items():
        styles[name].font.size = Pt(size)
        styles[name].font.color.rgb = RGBColor(0, 0, 0)
    styles["Normal"].font.name = "Calibri"
    styles["Normal"].paragraph_format.space_after = Pt(6)
    styles["Normal"].paragraph_format.line_spacing = 1.05
    styles["Command"].font.name = "Consolas"
    styles["Caption"].font.bold = False
    styles["Caption"].paragraph_format.space_before = Pt(8)
    cells = styles["Table Text"].paragraph_format
    cells.space_before = cells.space_after = Pt(1.5)
    cells.line_spacing = 1


def _add(document: Document, block: Block) -> None:
    """Add a block of any kind to the end of the document."""
    match block:
        case Heading(text, level):
            is_first = not document.paragraphs
            heading = document.add_heading(_clean(text), level)
            heading.paragraph_format.page_break_before = level == 0 and not is_first
        case Paragraph(text, lead):
            paragraph = document.add_paragraph()
            if lead:
                paragraph.add_run(f"{_clean(lead)} ").bold = True
            paragraph.add_run(_clean(text))
        case Note(text) | Command(text):
            document.add_paragraph(_clean(text), type(block).__name__)  # its style
        case Equation(title):
            paragraph = document.add_paragraph(f"{_clean(title)}:\N{EM SPACE}", "Equation")
            math = f"<m:oMath {nsdecls('m')}>{_clean(word_math(block))}</m:oMath>"
            paragraph._p.append(parse_xml(math))
        case Bullets(items):
            for item in items:
                document.add_paragraph(_clean(item), "List Bullet")
        case Picture(caption, figure):
            holder = document.add_paragraph()
            holder.paragraph_format.keep_with_next = True
            holder.add_run().add_picture(io.BytesIO(png_bytes(figure)), Inches(WIDTH))
            document.add_paragraph(_clean(caption), "Caption")
        case Table():
            _add_table(document, block)


def _add_table(document: Document, block: Table) -> None:
    """Add a table that is ruled above, below and under its header, as journals print them."""
    caption = document.add_paragraph(_clean(block.caption), "Caption")
    caption.paragraph_format.keep_with_next = True
    rows = [list(block.cells.columns), *block.cells.to_numpy().tolist()]
    widths = _widths(rows)
    table = document.add_table(len(rows), len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for number, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        _fill_row(row.cells, texts, widths, is_header=number == 0, is_last=number == len(rows) - 1)
    # The header is repeated on each page.
    table.rows[0]._tr.get_or_add_trPr().append(parse_xml(f"<w:tblHeader {_W}/>"))
    document.add_paragraph(style="Table Text")


def _fill_row(
    cells: Sequence[_Cell],
    texts: list[str],
    widths: list[Inches],
    *,
    is_header: bool,
    is_last: bool,
) -> None:
    """Write and rule one row of a table, with its first cell to the left and the rest right."""
    rules = ""
    if is_header:
        rules += _RULE.format("top")
    if is_header or is_last:
        rules += _RULE.format("bottom")
    for place, (cell, text) in enumerate(zip(cells, texts, strict=True)):
        cell.width = widths[place]
        cell._tc.get_or_add_tcPr().append(parse_xml(f"<w:tcBorders {_W}>{rules}</w:tcBorders>"))
        if is_header or place == 0:
            shown = _clean(text.lstrip())
        else:
            shown = _clean(_with_minus(text))
            if len(texts) > _MOST_IN_ONE_LINE:
                shown = shown.replace(" (", "\n(", 1)
        paragraph = cell.paragraphs[0]
        paragraph.style = "Table Text"
        paragraph.add_run(shown).bold = is_header
        layout = paragraph.paragraph_format
        layout.keep_with_next = not is_last
        layout.left_indent = Pt(10 if text.startswith(" ") else 0)
        layout.alignment = WD_ALIGN_PARAGRAPH.LEFT if place == 0 else WD_ALIGN_PARAGRAPH.RIGHT


def _widths(rows: list[list[str]]) -> list[Inches]:
    """Return the widths of a table's columns, which together fill the page.

    So that no number is split, a column has room for its longest word. What is left is shared out
    by how much longer than that word its cells are.
    """
    needed, wanted = [], []
    for header, *cells in zip(*rows, strict=True):
        longest_word = max(map(len, " ".join([header, *cells]).split()), default=0)
        longest_cell = max(map(len, cells), default=0)
        needed.append(_PADDING + _CHARACTER * min(longest_word, _LONGEST_WORD))
        wanted.append(1 + max(0, min(_LONGEST_CELL, longest_cell) - longest_word))
    spare = max(0, WIDTH - sum(needed))
    widths = np.add(needed, spare * np.divide(wanted, sum(wanted)))
    return [Inches(width) for width in WIDTH * widths / widths.sum()]


def _with_minus(text: str) -> str:
    """Give negative numbers a true minus sign.

    A line may break after a hyphen, which would leave a number without its sign.
    """
    return re.sub(r"(?<![^ (])-(?=\d)", "\N{MINUS SIGN}", text)


def _clean(text: str) -> str:
    """Replace control characters, which XML cannot hold, by spaces."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
