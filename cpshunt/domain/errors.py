"""The one error that users see."""

import difflib
from collections.abc import Iterable

from attrs import frozen


@frozen
class Mistake:
    """One thing wrong with the input: why, and where."""

    cause: str
    place: str = ""
    file: str = ""

    def __str__(self) -> str:
        return ": ".join(piece for piece in (self.file, self.place, self.cause) if piece)


class InputError(Exception):
    """Bad input or usage. It carries every mistake that was found, not only the first."""

    def __init__(self, *mistakes: Mistake | str) -> None:
        self.mistakes = tuple(Mistake(m) if isinstance(m, str) else m for m in mistakes)
        super().__init__(*self.mistakes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Words for a name that refers to nothing, with the likeliest intended one."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    hint = f' (did you mean "{by_folded[close[0]]}"?)' if close else ""
    return f'there is no {what} "{name}"{hint}'
