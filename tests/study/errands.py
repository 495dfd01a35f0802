"""Runs that need no solver. Each leaves a line in a file, so that a test can count how often it was done."""

import os
from pathlib import Path

from attrs import frozen


@frozen
class Square:
    number: int
    log: Path

    @property
    def identity(self):
        return self.number

    def __call__(self):
        with self.log.open("a") as file:
            file.write(f"{self.number}\n")
        if self.number == -1:
            raise ValueError("no square today")
        if self.number == -2:
            os._exit(1)
        return {"outcome": str(self.number**2)}
