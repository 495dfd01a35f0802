"""What the benchmarks share: the checkouts that they run, their flags, and their output.

Import it before `cpshunt`, so that the clone is measured and not an installed copy.
"""

import argparse
import compileall
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, TypeVar

TOOLS = Path(__file__).resolve().parent
ROOT = TOOLS.parent
SCENARIOS = ROOT / "scenarios"
sys.path.insert(0, str(ROOT))
Item = TypeVar("Item")


class Finished(NamedTuple):
    printed: str
    seconds: float
    megabytes: float  # the peak resident size of its largest process


class Checkout(NamedTuple):
    name: str
    root: Path

    def python(self, *words: object) -> Finished:
        """Run a whole process on this checkout's code."""
        line, started = [sys.executable, "-P", *map(str, words)], time.monotonic()
        environment = os.environ | {"PYTHONPATH": str(self.root)}
        with (
            tempfile.TemporaryFile("w+") as errors,
            subprocess.Popen(line, stdout=subprocess.PIPE, stderr=errors, text=True, env=environment) as process,
        ):
            printed = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode, seconds = os.waitstatus_to_exitcode(status), time.monotonic() - started
            if process.returncode not in (0, 1) or not printed:
                errors.seek(0)
                raise SystemExit(f"{self.name}: {' '.join(line)} ended with {process.returncode}\n{errors.read()}")
        return Finished(printed, seconds, usage.ru_maxrss / 1024)

    def cpshunt(self, *words: object) -> Finished:
        return self.python("-m", "cpshunt", *words)


HERE = Checkout("this", ROOT)


def _checkout(text: str) -> Checkout:
    name, _, folder = text.rpartition("=")
    root = Path(folder).resolve()
    if not (root / "cpshunt" / "__main__.py").is_file():
        raise argparse.ArgumentTypeError(f"{folder} is not a checkout of cpshunt")
    return Checkout(name or root.name, root)


def _data(text: str) -> Path:
    if not Path(text, "bench", "location.json").is_file():
        raise argparse.ArgumentTypeError(f"{text} has no bench/location.json")
    return Path(text).resolve()


def parser_for(description: str | None, *, against: bool = True, data: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    if data:
        parser.add_argument("--data", type=_data, metavar="FOLDER", help="Robust-Rail sets, in bench/ and hard/")
    parser.add_argument("--sample", type=int, metavar="N", help="only so many cases of each set, evenly spread")
    parser.add_argument("--fresh", type=int, default=100, metavar="SEED", help="the first seed of generated nights")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep generated nights and plans here")
    parser.add_argument("--workers", type=int, metavar="N", help="for every search (default: all cores)")
    if against:
        parser.add_argument(
            "--against", type=_checkout, action="append", default=[], metavar="[NAME=]FOLDER",
            help="also run this checkout, on the same cases",
        )  # fmt: skip
        parser.add_argument("--results", type=Path, metavar="FILE", help="add a line of JSON for each run")
    return parser


@contextmanager
def arguments(parser: argparse.ArgumentParser) -> Iterator[argparse.Namespace]:
    """With `folder`, for the files of the run, and `checkouts`."""
    args = parser.parse_args()
    args.checkouts = [HERE, *getattr(args, "against", ())]
    if len({checkout.name for checkout in args.checkouts}) < len(args.checkouts):
        parser.error("two checkouts have the same name; write --against NAME=FOLDER")
    for checkout in args.checkouts:
        # As pip does. Under PYTHONDONTWRITEBYTECODE every process would otherwise compile the package again.
        compileall.compile_dir(checkout.root / "cpshunt", quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        args.folder = (args.keep or Path(scratch)).resolve()
        args.folder.mkdir(parents=True, exist_ok=True)
        print(machine(), flush=True)
        yield args


def sampled(args: argparse.Namespace, items: Sequence[Item]) -> list[Item]:
    count = min(len(items), args.sample or len(items))
    return [items[(2 * number + 1) * len(items) // (2 * count)] for number in range(count)]


def record(args: argparse.Namespace, **run: object) -> dict:
    line = json.dumps(run)
    print(line, file=sys.stderr, flush=True)
    if args.results:
        with args.results.open("a", encoding="utf-8") as file:
            print(line, file=file)
    return run


def markdown(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], *notes: str) -> None:
    lines = ("| " + " | ".join(map(str, row)) + " |" for row in (headers, ["---"] * len(headers), *rows))
    print(f"\n### {title}\n", *lines, *(f"\n{note}" for note in notes), sep="\n", flush=True)


def machine() -> str:
    software = f"Python {platform.python_version()}, ortools {version('ortools')}"
    return f"{os.cpu_count()} cores, {platform.machine()}, {software}"


def percentile(values: Iterable[float], share: float) -> float:
    ordered = sorted(values)
    return ordered[min(len(ordered) - 1, int(share * len(ordered)))]
