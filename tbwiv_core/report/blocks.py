"""The parts of a document, in no format. All their text is plain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.wording.equations import Equation


@dataclass(frozen=True)
class Heading:
    """The title has level 0, and so has the supplement, which starts a new page."""

    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    """``lead`` comes first, in bold."""

    text: str
    lead: str = ""


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    """Its cells are text. A first cell that starts with spaces belongs under the row above.

    One that ``is_continued`` is a further panel of the table before it, and shares its number.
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
