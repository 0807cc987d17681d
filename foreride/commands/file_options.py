"""The flags that say how to read a file, shared by every command that reads one."""

from typing import Annotated, Any

import typer

from generator.tables import options


def _flag(name: str, metavar: str | None, description: str) -> Any:
    return typer.Option(name, metavar=metavar, help=description, rich_help_panel="Reading files", show_default=False)


Timezone = Annotated[str | None, _flag("--timezone", "NAME", "Where times are local, such as America/New_York.")]
Column = Annotated[
    list[str] | None,
    _flag("--column", "FIELD=NAME", "Name a column that is not recognised, such as time=when_asked. Repeatable."),
]
DateOrder = Annotated[options.DateOrder | None, _flag("--date-order", None, "How to read a date such as 03/04/2026.")]
RepeatedHour = Annotated[
    options.RepeatedHour | None,
    _flag("--repeated-hour", None, "Which is meant by a local time that comes twice as the clocks go back."),
]
Encoding = Annotated[str | None, _flag("--encoding", "NAME", "The code page of text that is not Unicode: cp1252.")]
Sheet = Annotated[str | None, _flag("--sheet", "NAME", "The sheet to read, where a workbook has several that fit.")]
