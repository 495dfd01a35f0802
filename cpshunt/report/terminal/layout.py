"""The building blocks of every terminal view."""

from collections.abc import Iterable, Sequence

from attrs import frozen
from rich.cells import cell_len, set_cell_size
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

CONFLICT = "red"
CONCESSION = "yellow"
GOOD = "green"
FAINT = "dim"
# Red, yellow and green carry verdicts, so unit types take the other colours.
TYPE_COLOURS = ("cyan", "magenta", "blue", "bright_cyan", "bright_magenta", "bright_blue")

Cell = str | Text


def heading(title: str, note: str = "") -> Group:
    return Group(Text(), Text.assemble((title, "bold"), (f"  {note}" if note else "", FAINT)))


@frozen
class Phrases:
    """Short faint phrases that share lines, and break between one another rather than in the middle."""

    phrases: Sequence[str]
    separator: str = " "

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lines: list[str] = []
        for phrase in filter(None, self.phrases):
            if lines and cell_len(joined := f"{lines[-1]}{self.separator}{phrase}") <= options.max_width:
                lines[-1] = joined
            else:
                lines.append(phrase)
        yield Text("\n".join(lines), FAINT)


def hanging(mark: Cell, *body: RenderableType) -> Table:
    """Text whose further lines start under its first word, not under its mark."""
    grid = Table.grid()
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    grid.add_row(mark, Group(*body))
    return grid


def aside(label: str, text: str, style: str = FAINT) -> Table:
    """An indented remark under a drawing."""
    return hanging(Text(f"  {label}: ", style), Text(text, style))


def table(
    headers: Sequence[str], rows: Iterable[Sequence[Cell]], *, wrap: Sequence[int] = (-1,), gap: int = 2
) -> Padding:
    """An indented table without rules. A header that starts with `>` is set right, and only `wrap` columns fold."""
    titled = any(header.strip(">") for header in headers)
    grid = Table(box=None, padding=(0, gap, 0, 0), pad_edge=False, header_style=FAINT, show_header=titled)
    folding = {index % len(headers) for index in wrap}
    for index, header in enumerate(headers):
        grid.add_column(
            Text(header.removeprefix(">")),
            justify="right" if header.startswith(">") else "left",
            no_wrap=index not in folding,
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    return Padding(grid, (0, 0, 0, 2))


def fitted(text: str, width: int) -> str:
    """Exactly `width` cells, with an ellipsis where it had to be cut."""
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, max(0, width - 1)) + "…"


def one_line(*pieces: str | Text | tuple[str, str]) -> Text:
    """A line of a drawing, which must never wrap."""
    return Text.assemble(*pieces, no_wrap=True, overflow="crop")
