"""Text and tables on a terminal. Names are always printed as plain text, never as markup."""

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sobolrep.report.text_table import TextTable


def say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(text, style=style), soft_wrap=True)


def show_table(console: Console, content: TextTable) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(content.header):
        is_text = position < content.left or not title
        table.add_column(
            Text(title),
            justify="left" if is_text else "right",
            overflow="fold",
            min_width=max(map(cell_len, title.split()), default=0),
        )
    for row in content.rows:
        table.add_row(*map(Text, row))
    console.print(table)
    console.print()


def show_tight_table(console: Console, content: TextTable) -> None:
    """With no rules. Each row stays one line, however narrow the terminal is."""
    columns = zip(content.header, *content.rows, strict=True)
    widths = [max(map(cell_len, column)) for column in columns]
    for row in (content.header, *content.rows):
        cells = (cell + " " * (w - cell_len(cell)) for cell, w in zip(row, widths, strict=True))
        say(console, f"  {'  '.join(cells)}".rstrip(), "dim" if row is content.header else "")
