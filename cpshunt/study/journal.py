"""The results of studies, a line of JSON for each run, written as they come."""

import json
import os
from pathlib import Path
from typing import Any

from cpshunt.domain.errors import InputError, Mistake

Outcome = dict[str, Any]  # JSON values; `outcome` is the verdict, and "failed" comes with an `error`
HEADER = b'{"format": "cpshunt-study", "version": 1}\n'


class Journal:
    """Outcomes by the key of their run. Without a path they last only as long as the object."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.outcomes: dict[str, Outcome] = {}
        if path is not None:
            self._read(path)

    def _read(self, path: Path) -> None:
        with open(path, "a+b") as file:
            file.seek(0)
            first = file.readline(len(HEADER))
            if first != HEADER and not HEADER.startswith(first + file.read(1)):
                raise InputError(Mistake("this is not a file of study results; name another", file=str(path)))
            whole = len(HEADER) if first == HEADER else 0
            for number, line in enumerate(file, 2):
                if line.endswith(b"\n"):  # a last line without its end was cut off by a crash
                    self._take(line, f"line {number}")
                    whole += len(line)
            file.truncate(whole)
            file.write(b"" if whole else HEADER)

    def _take(self, line: bytes, place: str) -> None:
        try:
            outcome = json.loads(line)
        except (ValueError, RecursionError):
            outcome = None
        if not isinstance(outcome, dict) or not all(isinstance(outcome.get(key), str) for key in ("key", "outcome")):
            raise InputError(Mistake("this is not a result; delete the line to run it again", place, str(self.path)))
        self.outcomes[outcome.pop("key")] = outcome

    def add(self, key: str, outcome: Outcome) -> None:
        if self.path is not None:
            with open(self.path, "ab") as file:
                file.write(json.dumps({"key": key, **outcome}).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        self.outcomes[key] = outcome
