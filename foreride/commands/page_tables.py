"""A report's tables, printed on the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from foreride.commands.terminal import printable
from generator.report.page import Page, Table

_UNLIMITED = 1000


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)


def _grid(table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(table.columns):
        grid.add_column(_text(name), justify="left" if index < table.labels else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*map(_text, row))
    return grid


def print_tables(page: Page) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _UNLIMITED
    console.print(_text(f"{page.title}: {page.subtitle}", "bold"))
    for note in page.notes:
        console.print(_text(note))
    for table in page.tables:
        console.print()
        console.print(_text(table.title, "bold"))
        console.print(_grid(table))
        if table.caption:
            console.print(_text(table.caption, "dim"))
