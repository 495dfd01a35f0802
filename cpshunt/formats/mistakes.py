"""Collects the mistakes of a read, so that all of them are refused at once."""

from typing import Self

from attrs import evolve

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.validate import MAX_HINTS, printable


class StopReading(Exception):
    """Reading stops. Unlike an `InputError`, nothing on the way up takes it for one more mistake."""


class Collector:
    """The mistakes found in `file` so far. Leaving a `with` block raises all that were noted in it."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.mistakes: list[Mistake] = []

    def note_at(self, place: str, cause: str) -> None:
        self.mistakes.append(Mistake(printable(cause), printable(place), printable(self.file)))
        if len(self.mistakes) >= MAX_HINTS:
            self.mistakes.append(Mistake(f"reading stopped after {MAX_HINTS} mistakes", file=printable(self.file)))
            raise StopReading

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            self.mistakes += [evolve(mistake, file=mistake.file or printable(self.file)) for mistake in error.mistakes]
        if self.mistakes and isinstance(error, InputError | StopReading | None):
            raise InputError(*dict.fromkeys(self.mistakes)) from None
