"""How well `solve`, `repair` and `explain` keep to their time limit and heed Ctrl-C, as whole processes.

python tools/bench_limits.py [--only CASE...] [--limits SECONDS...] [--keep FOLDER] [--against NAME=FOLDER]

A second run with the same `--keep` folder finds its scenarios and plans there. Run it on a quiet machine, or
else with `--processor-time`.
"""

import argparse
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import benching
import runs
import sets
from attrs import evolve

import cpshunt
from cpshunt.study.generators.planting.plant import plant
from cpshunt.study.generators.profile import profile_of

LIMITS = (3, 5, 10)
SIDINGS = 200
# The command, with its own processor time for a clock. It gets Ctrl-C after so many seconds of that, unless they are 0.
ON_PROCESSOR_TIME = """
import signal, sys, time
time.monotonic = time.process_time
at = float(sys.argv.pop(1))
def look(*_):
    if time.process_time() >= at:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGPROF, look)
signal.setitimer(signal.ITIMER_PROF, 0.02 if at else 0, 0.02)
from cpshunt.cli.main import main
sys.exit(main())
"""


def month(folder: Path) -> Path:
    """A clean plan for 1,008 units in 28 nights at Deutzerfeld."""
    path = folder / "month.json"
    if not path.exists():
        where = sets.setting(sets.SCENARIOS / "deutzerfeld-night.toml")
        cpshunt.save(plant(where, evolve(profile_of(where), units=36, nights=28), 0), path)
    return path


def scenario_of(plan: Path) -> Path:
    path = plan.with_suffix(".toml")
    if not path.exists():
        cpshunt.save(cpshunt.load(plan).scenario, path)
    return path


def busy_month(folder: Path) -> Path:
    """992 units in 31 nights at Saltings, which is more than its crews can serve."""
    path = folder / "busy-month.toml"
    if not path.exists():
        cpshunt.save(
            sets.random_night(sets.setting(sets.SCENARIOS / "saltings-night.toml"), 0, units=32, nights=31), path
        )
    return path


def wide_yard(folder: Path) -> Path:
    """An invented yard of many sidings, with a night of as many units."""
    yard, path = folder / "wide-yard.toml", folder / "wide.toml"
    if not path.exists():
        sidings = "".join(f'{{ name = "{number}", length = 220 }},' for number in range(SIDINGS))
        yard.write_text(
            f'start = "18:00"\nend = "12:00"\ntracks = [{{ name = "gate", length = 250, kind = "gate" }},{sidings}]\n'
            'types = [{ name = "S4", length = 70, reversal_time = "2m" }]\n'
        )
        benching.HERE.cpshunt(
            "generate", yard, "--units", SIDINGS, "--spacing", "2m", "--arrivals", "18:00..02:00",
            "--departures", "03:00..11:00", "-o", path,
        )  # fmt: skip
    return path


def zwolle(folder: Path) -> Path:
    path = folder / "zwolle.json"
    if not path.exists():
        benching.HERE.cpshunt("solve", sets.SCENARIOS / "zwolle-day.toml", "--first", "-o", path)
    return path


def with_a_failure(path: Path) -> list[object]:
    """The first unit to come cannot move for the rest of the plan."""
    order = next(order for order in cpshunt.load(path).actions if order.kind == "move")
    return ["repair", path, "--now", order.end + 1, "--immobile", order.units[0]]


CASES: dict[str, Callable[[Path], list[object]]] = {
    "solve-1000": lambda folder: ["solve", scenario_of(month(folder))],
    "solve-1000-busy": lambda folder: ["solve", busy_month(folder)],
    "solve-1000-warm": lambda folder: ["solve", scenario_of(month(folder)), "--from", month(folder)],
    "solve-wide": lambda folder: ["solve", wide_yard(folder)],
    "explain-1000": lambda folder: ["explain", busy_month(folder)],
    "explain-wide": lambda folder: ["explain", wide_yard(folder)],
    "repair-1000": lambda folder: with_a_failure(month(folder)),
    "repair-zwolle": lambda folder: with_a_failure(zwolle(folder)),
}


def children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def seconds_over(
    args: argparse.Namespace, checkout: benching.Checkout, words: list[object], at: float, ctrl_c: bool
) -> str:
    """From the limit or the Ctrl-C to the end of the process. The plan that it saves must have no conflict."""
    output, workers = args.folder / "output.json", ("--workers", args.workers) if args.workers else ()
    output.unlink(missing_ok=True)
    words = [*words, *workers, "--time-limit", 600 if ctrl_c else at, "-o", output]
    program = ("-c", ON_PROCESSOR_TIME, at if ctrl_c else 0) if args.processor_time else ("-m", "cpshunt")
    clock = children_seconds if args.processor_time else time.monotonic
    line, started = [sys.executable, "-P", *map(str, (*program, *words))], clock()
    environment = os.environ | {"PYTHONPATH": str(checkout.root)}
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment) as process:
        try:
            process.wait(at if ctrl_c and not args.processor_time else None)
        except subprocess.TimeoutExpired:
            process.send_signal(signal.SIGINT)
    over = f"{clock() - started - at:+.1f}"
    if process.returncode not in (0, 1, 130):
        raise SystemExit(f"{checkout.name}: {' '.join(line)} ended with {process.returncode}")
    if not output.exists():
        return f"{over}*"
    runs.judged(output)
    return over


def main() -> None:
    parser = benching.parser_for(__doc__, data=False)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--limits", nargs="+", type=float, default=LIMITS, metavar="SECONDS")
    parser.add_argument("--processor-time", action="store_true", help="in place of the clock, with one worker")
    with benching.arguments(parser) as args:
        args.workers = 1 if args.processor_time else args.workers
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background would pass on its deafness
        moments = [(at, ctrl_c) for ctrl_c in (False, True) for at in args.limits]
        rows = []
        for name in benching.sampled(args, args.only):
            words = CASES[name](args.folder)
            for checkout in args.checkouts:
                rows.append((name, checkout.name, *(seconds_over(args, checkout, words, *one) for one in moments)))
                print(*rows[-1], file=sys.stderr, flush=True)
        headers = ("case", "", *(f"{'Ctrl-C at' if ctrl_c else 'limit'} {at:g} s" for at, ctrl_c in moments))
        note = "A star: it was stopped before its search began, and saved no plan."
        benching.markdown("Seconds until the process has ended", headers, rows, note)


if __name__ == "__main__":
    main()
