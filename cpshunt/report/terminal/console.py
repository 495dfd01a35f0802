"""The one way out to a terminal or a pipe.

Views are written once, with Unicode marks. Here each mark gets an ASCII stand-in of the same width where the stream
needs one, and control characters in users' text are disarmed.
"""

import os
import unicodedata
from collections.abc import Iterable, Iterator
from typing import TextIO, TypeAlias

from attrs import frozen
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.segment import Segment
from rich.text import Text

View: TypeAlias = RenderableType | Iterable["View"]

STAND_INS = dict(zip("█▒░─━│┃├┤·→←▲▼…✓✗øØæÆß", "##:-=||||.><^v~+XoOaAs", strict=True))
# C0 and C1 controls, and the marks that reverse the direction of writing.
CONTROLS = dict.fromkeys(
    (*range(10), *range(11, 32), *range(127, 160), *range(0x202A, 0x202F), *range(0x2066, 0x206A)), "?"
)


@frozen
class Unbroken:
    """A line that is left for the terminal to fold, so that it can be copied or searched for."""

    text: Text

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield self.text


def write(stream: TextIO, text: str) -> None:
    """A reader that has gone, such as `head`, is no error: the rest goes nowhere."""
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)


def _can_encode(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _stand_in(character: str, encoding: str) -> str:
    if _can_encode(character, encoding):
        return character
    base = STAND_INS.get(character) or unicodedata.normalize("NFKD", character)[0]
    return base if base.isascii() else "?" * cell_len(character)


def _flattened(views: Iterable[View]) -> Iterator[RenderableType]:
    for view in views:
        if isinstance(view, str):
            yield Text(view)
        elif isinstance(view, Iterable):
            yield from _flattened(view)
        else:
            yield view


def _trimmed(line: list[Segment]) -> list[Segment]:
    while line and not (line[-1].style and (line[-1].style.bgcolor or line[-1].style.reverse)):
        last = line.pop()
        if text := last.text.rstrip(" "):
            return [*line, Segment(text, last.style)]
    return line


class Safe:
    """Views as a stream can take them, without blanks at the ends of lines."""

    def __init__(self, *views: View) -> None:
        self.views = list(_flattened(views))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for view in self.views:
            room = options.update_width(max(1, view.text.cell_len)) if isinstance(view, Unbroken) else options
            for line in console.render_lines(view, room, pad=False):
                for segment in _trimmed(line):
                    yield Segment(printable(segment.text, console.encoding), segment.style)
                yield Segment.line()


def printable(text: str, encoding: str) -> str:
    text = text.translate(CONTROLS)
    return text if _can_encode(text, encoding) else "".join(_stand_in(character, encoding) for character in text)


class Terminal:
    """Prints views on one stream."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.console = Console(file=stream, markup=False, emoji=False, highlight=False)

    def print(self, *views: View) -> None:
        with self.console.capture() as captured:
            self.console.print(Safe(*views), crop=False)
        write(self.stream, captured.get())

    def notice(self, kind: str, text: str) -> None:
        """A line that starts with `error:` or `warning:`."""
        self.print(Unbroken(Text.assemble((f"{kind}:", "bold red" if kind == "error" else "bold yellow"), f" {text}")))
