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

_SIZES = {"Normal": 10.5, "Title": 20, "Heading 1": 14, "Heading 2": 11.5, "Caption": 9}
_OWN_SIZES = {"Note": 8.5, "Command": 8, "Table Text": 8.5, "Equation": 9.5}
_LONGEST_WORD, _LONGEST_CELL = 14, 42  # characters, after which they wrap
_MOST_IN_ONE_LINE = 6  # columns. With more, an interval goes under its estimate
_CHARACTER, _PADDING = 0.078, 0.17  # inches in a table, even where a wider font stands in
_RULE = '<w:{} w:val="single" w:sz="6" w:color="000000"/>'
_W = nsdecls("w")


def word_bytes(blocks: Sequence[Block]) -> bytes:
    document = _blank()
    for block in blocks:
        _add(document, block)
    document.save(content := io.BytesIO())
    return content.getvalue()


def _blank() -> Document:
    document = docx.Document()
    about = document.core_properties
    about.author = about.comments = about.last_modified_by = ""
    about.created = about.modified = datetime.now(UTC)

    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm((210 - 25.4 * WIDTH) / 2)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(
        parse_xml(f'<w:fldSimple {_W} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>')
    )

    styles = document.styles
    for name in _OWN_SIZES:
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    for name, size in (_SIZES | _OWN_SIZES).items():
        styles[name].font.size, styles[name].font.color.rgb = Pt(size), RGBColor(0, 0, 0)
    styles["Normal"].font.name, styles["Command"].font.name = "Calibri", "Consolas"
    (
        styles["Normal"].paragraph_format.space_after,
        styles["Normal"].paragraph_format.line_spacing,
    ) = Pt(6), 1.05
    styles["Caption"].font.bold = False
    styles["Caption"].paragraph_format.space_before = Pt(8)
    cells = styles["Table Text"].paragraph_format
    cells.space_before, cells.space_after, cells.line_spacing = Pt(1.5), Pt(1.5), 1
    return document


def _add(document: Document, block: Block) -> None:
    match block:
        case Heading(text, level):
            is_first = not document.paragraphs
            heading = document.add_heading(_clean(text), level)
            heading.paragraph_format.page_break_before = not (level or is_first)
        case Paragraph(text, lead):
            paragraph = document.add_paragraph()
            if lead:
                paragraph.add_run(f"{_clean(lead)} ").bold = True
            paragraph.add_run(_clean(text))
        case Note(text) | Command(text):
            document.add_paragraph(_clean(text), type(block).__name__)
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
    """Ruled above and below, and under its header, as journals print them."""
    document.add_paragraph(_clean(block.caption), "Caption").paragraph_format.keep_with_next = True
    rows = [list(block.cells.columns), *block.cells.to_numpy().tolist()]
    table, widths = document.add_table(len(rows), len(rows[0])), _widths(rows)
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for number, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        is_header, is_last = not number, number == len(rows) - 1
        rules = _RULE.format("top") * is_header + _RULE.format("bottom") * (is_header or is_last)
        for place, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width, paragraph = widths[place], cell.paragraphs[0]
            cell._tc.get_or_add_tcPr().append(parse_xml(f"<w:tcBorders {_W}>{rules}</w:tcBorders>"))
            paragraph.style = "Table Text"
            shown = _with_minus(text) if place and not is_header else text.lstrip()
            shown = _clean(shown)
            if place and not is_header and len(texts) > _MOST_IN_ONE_LINE:
                shown = shown.replace(" (", "\n(", 1)
            paragraph.add_run(shown).bold = is_header
            layout = paragraph.paragraph_format
            layout.keep_with_next, layout.left_indent = not is_last, Pt(10 * text.startswith(" "))
            layout.alignment = WD_ALIGN_PARAGRAPH.RIGHT if place else WD_ALIGN_PARAGRAPH.LEFT
    table.rows[0]._tr.get_or_add_trPr().append(parse_xml(f"<w:tblHeader {_W}/>"))
    document.add_paragraph(style="Table Text")


def _widths(rows: list[list[str]]) -> list[Inches]:
    """No number is split: a column has room for its longest word, and a share of what is left."""
    needed, wanted = [], []
    for header, *cells in zip(*rows, strict=True):
        word = max(map(len, " ".join([header, *cells]).split()), default=0)
        needed.append(_PADDING + _CHARACTER * min(word, _LONGEST_WORD))
        wanted.append(1 + max(0, min(_LONGEST_CELL, max(map(len, cells), default=0)) - word))
    spare = max(0, WIDTH - sum(needed))
    widths = np.add(needed, spare * np.divide(wanted, sum(wanted)))
    return [Inches(width) for width in WIDTH * widths / widths.sum()]


def _with_minus(text: str) -> str:
    """A line may break after a hyphen, and leave a number without its sign."""
    return re.sub(r"(?<![^ (])-(?=\d)", "\N{MINUS SIGN}", text)


def _clean(text: str) -> str:
    """XML cannot hold control characters."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
