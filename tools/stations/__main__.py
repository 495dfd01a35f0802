"""Writes the three station scenarios."""

import argparse
from pathlib import Path

from cpshunt.formats.save import save
from tools.stations import STATIONS

parser = argparse.ArgumentParser(prog="python -m tools.stations", description=__doc__)
parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).resolve().parents[2] / "scenarios")
folder = parser.parse_args().folder
for name, make in STATIONS.items():
    save(make(), folder / f"{name}.toml")
    print(folder / f"{name}.toml")
