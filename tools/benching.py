"""What the benchmarks share."""

import argparse
import os
import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from cpshunt.domain.scenario import Scenario
from cpshunt.formats.load import load_scenario

SCENARIOS = Path(__file__).resolve().parents[1] / "scenarios"
STATIONS = ("koge-day", "metz-night", "zwolle-day")


def markdown(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], *notes: str) -> None:
    lines = ("| " + " | ".join(map(str, row)) + " |" for row in (headers, ["---"] * len(headers), *rows))
    print(f"\n### {title}\n", *lines, *(f"\n{note}" for note in notes), sep="\n", flush=True)


def machine() -> str:
    software = f"Python {platform.python_version()}, ortools {version('ortools')}"
    return f"{os.cpu_count()} cores, {platform.machine()}, {software}"


def percentile(values: Iterable[float], share: float) -> float:
    ordered = sorted(values)
    return ordered[min(len(ordered) - 1, int(share * len(ordered)))]


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", type=Path, help="a Robust-Rail benchmark folder: location.json, night/, grid/ and hip-baseline.csv"
    )


def robust_rail(data: Path, name: str) -> Scenario:
    return load_scenario(next(data.glob(f"*/{name}.json")), yard=data / "location.json")
