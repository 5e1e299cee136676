"""The report as numbered blocks: a few pages of main text, and then a supplement."""

from collections import Counter
from dataclasses import replace

from tbwiv_core.report.blocks import Block, Blocks, Picture, Table
from tbwiv_core.report.contents import Report
from tbwiv_core.report.main_text import main_text
from tbwiv_core.report.supplement import supplement


def blocks(report: Report) -> list[Block]:
    return [*_numbered(main_text(report), ""), *_numbered(supplement(report), "S")]


def _numbered(part: Blocks, prefix: str) -> Blocks:
    counts = Counter[str]()
    for block in part:
        if isinstance(block, Table | Picture):
            kind = "Table" if isinstance(block, Table) else "Figure"
            if not (isinstance(block, Table) and block.is_continued):
                counts[kind] += 1
            block = replace(block, caption=f"{kind} {prefix}{counts[kind]}. {block.caption}")
        yield block
