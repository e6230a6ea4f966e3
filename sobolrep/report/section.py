"""The parts that a report is made of."""

from dataclasses import dataclass, field
from enum import StrEnum

from matplotlib.figure import Figure

from sobolrep.report.text_table import TextTable


@dataclass(frozen=True)
class Exhibit:
    """A figure or a table. `name` goes into its file's name."""

    name: str
    caption: str
    content: Figure | TextTable
    is_collapsed: bool = False  # it is shown on a click
    is_ranked: bool = False  # a long table whose tail need not be printed


class PagePart(StrEnum):
    ANSWER = "answer"
    OUTPUT = "output"
    STUDY = "study"
    NONE = "none"  # its exhibits are only written as files


@dataclass(frozen=True)
class Chapter:
    part: PagePart
    title: str
    sentences: list[str]
    exhibits: list[Exhibit] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
