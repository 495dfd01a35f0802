"""A desk in a process of its own, on a free port of this machine."""

import re
import subprocess
import sys
from pathlib import Path

import httpx


class DeskProcess:
    """`cpshunt serve` with these arguments. It is killed at the end of a `with` block."""

    def __init__(self, *arguments: object, checkout: Path = Path(__file__).parents[1]) -> None:
        command = [sys.executable, "-m", "cpshunt", "serve", "--port", "0", *map(str, arguments)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=checkout)
        self.address = ""

    def client(self) -> httpx.Client:
        """Waits until the desk listens."""
        assert self.process.stdout
        while not self.address:
            line = self.process.stdout.readline()
            if not line:
                raise RuntimeError(f"the desk ended with status {self.process.wait()}")
            self.address = "".join(re.findall(r"http://127\.0\.0\.1:\d+", line))
        return httpx.Client(base_url=f"{self.address}/api", timeout=120, trust_env=False)

    def __enter__(self) -> "DeskProcess":
        return self

    def __exit__(self, *_: object) -> None:
        with self.process:
            self.process.kill()
