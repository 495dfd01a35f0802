"""Makes the README's pictures: a conflict report and a repair as the commands print them, a yard, and the HTML page.

python tools/pictures.py        (the screenshot needs Chromium)
"""

import io
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from itertools import permutations
from pathlib import Path

from rich.console import Console
from rich.terminal_theme import TerminalTheme
from rich.text import Text

from cpshunt.analysis.mishap import mishap
from cpshunt.checker.check import check
from cpshunt.domain.clock import short_duration
from cpshunt.domain.disruption import Found
from cpshunt.domain.plan import Plan
from cpshunt.formats.load import load_plan
from cpshunt.history.informed import informed

ROOT = Path(__file__).resolve().parents[1]
NIGHT = ROOT / "scenarios" / "kleine-binckhorst-night.toml"
IMAGES = ROOT / "docs" / "images"
COLUMNS = 112
PALETTE = ("1c2430", "ff7b72", "5fd08a", "e8b339", "79b8ff", "d2a8ff", "6cd5dc", "e4e8ee")
THEME = TerminalTheme((20, 24, 31), (228, 232, 238), [tuple(bytes.fromhex(colour)) for colour in PALETTE])
# Rich's own template loads a font from the web.
TEMPLATE = """<svg viewBox="0 0 {width} {terminal_height}" xmlns="http://www.w3.org/2000/svg">
<style>
.{unique_id}-matrix {{ font: {char_height}px "DejaVu Sans Mono", Menlo, Consolas, monospace; }}
{styles}
</style>
<defs>{lines}</defs>
<rect width="100%" height="100%" rx="10" fill="#14181f"/>
<g transform="translate(20, 16)">{backgrounds}<g class="{unique_id}-matrix">{matrix}</g></g>
</svg>
"""


def cpshunt(folder: str, *words: str) -> Text:
    """A command and what it prints on a colour terminal."""
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    environment |= {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": str(COLUMNS), "PYTHONIOENCODING": "utf-8"}
    command = [sys.executable, "-m", "cpshunt", *words]
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", check=False)
    if ended.returncode not in (0, 1) or not ended.stdout:
        sys.exit(ended.stderr)
    prompt = Text.assemble(("$ ", "dim"), (shlex.join(["cpshunt", *words]), "bold"), "\n")
    return prompt + Text.from_ansi(ended.stdout.rstrip())


def draw(session: Text, name: str) -> None:
    console = Console(file=io.StringIO(), record=True, width=COLUMNS + 2, force_terminal=True)
    console.print(session, width=COLUMNS)
    console.line(2)
    svg = console.export_svg(theme=THEME, code_format=TEMPLATE, unique_id="t")
    (IMAGES / name).write_text(svg, encoding="utf-8")
    print(f"wrote {IMAGES / name}")


def misplaced(plan: Plan, now: int) -> Found:
    """A unit that is found on another siding than planned, where it blocks a train in."""
    parked = [stay for stay in check(plan).stays if stay.start <= now < stay.end]
    for stray, other in permutations(parked, 2):
        found = Found(stray.units[0], other.track, other.exit or "A")
        conflicts = check(informed(plan, now, [found])).conflicts
        if stray.track != other.track and conflicts and conflicts[0].rule == "blocked":
            return found
    sys.exit("no unit of this plan can be put in another's way")


def screenshot(folder: str) -> None:
    """The top of the page of a night at Deutzerfeld."""
    chromium = shutil.which("chromium") or sys.exit("chromium is not on PATH")
    cpshunt(folder, "solve", str(NIGHT.with_name("deutzerfeld-night.toml")), "--time-limit", "30", "-o", "large.json")
    cpshunt(folder, "export", "large.json", "--to", "html", "-o", "large.html")
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--disable-background-networking"]
    flags += ["--window-size=1400,1250", f"--user-data-dir={folder}"]
    page, image = Path(folder, "large.html").as_uri() + "#map", IMAGES / "page.png"
    subprocess.run([chromium, *flags, f"--screenshot={image}", page], capture_output=True, check=True)
    print(f"wrote {image}")


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        cpshunt(folder, "solve", str(NIGHT), "--reproducible", "--time-limit", "10", "-o", "plan.json")
        plan = load_plan(Path(folder, "plan.json"))
        now, (delay, close) = mishap(plan, check(plan))
        when = plan.world.when
        news = (
            *("--now", when(now)),
            *("--delay", f"{delay.train}={short_duration(delay.seconds)}"),
            *("--close", f"{close.part}={when(close.start)}..{when(close.end)}"),
        )
        draw(cpshunt(folder, "repair", "plan.json", *news, "-o", "repaired.json"), "repair.svg")
        now = max(arrival.time for arrival in plan.world.arrivals) + 2 * 3600
        found, last = misplaced(plan, now), [action for action in plan.actions if action.kind == "move"][-1]
        news = ("--now", when(now), "--found", f"{found.unit}={found.track}:{found.end}")
        news += ("--close", f"{last.track}={when(last.start // 600 * 600 - 600)}..{when(last.end // 600 * 600 + 1200)}")
        draw(cpshunt(folder, "check", "plan.json", *news), "conflicts.svg")
        cpshunt(folder, "export", str(NIGHT), "--to", "svg", "-o", str(IMAGES / "yard.svg"))
        screenshot(folder)


if __name__ == "__main__":
    main()
