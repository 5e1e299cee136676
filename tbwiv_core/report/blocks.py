"""The parts of a document, independent of its format. All their text is plain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.wording.equations import Equation


@dataclass(frozen=True)
class Heading:
    """A heading. Level 0 is for the report's title, and for the supplement's on a new page."""

    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    """A paragraph, which opens with its ``lead`` in bold if it has one."""

    text: str
    lead: str = ""


@dataclass(frozen=True)
class Note:
    """A remark in small print, such as one under a table."""

    text: str


@dataclass(frozen=True)
class Command:
    """A line to type in a shell, set in a fixed-width font."""

    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    """A table whose cells are text. A first cell that starts with spaces is under the row above.

    A table that ``is_continued`` is a further panel of the one before it, and shares its number.
    """

    caption: str
    cells: pd.DataFrame
    is_continued: bool = False


@dataclass(frozen=True, eq=False)
class Picture:
    caption: str
    figure: go.Figure


Block = Heading | Paragraph | Note | Command | Bullets | Table | Picture | Equation
Blocks = Iterator[Block]
