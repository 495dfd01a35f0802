"""Runs that need no solver. Each leaves a line in a file, so that a test can count how often it was done."""

import os
import signal
import time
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


def print_and_hear_ctrl_c():
    print("noise", flush=True)
    signal.raise_signal(signal.SIGINT)
    return os.getpid()


def wait_for_ever(told):
    told.write_text(str(os.getpid()))
    time.sleep(600)
