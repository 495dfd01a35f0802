"""The script and the style sheet of the diagram, the player and the chart, for any page that shows them."""

from pathlib import Path

HERE = Path(__file__).parent
SCRIPTS = ("view.js", "clearance.js", "rows.js", "diagram.js", "player.js", "chart.js")
STYLES = ("../diagram/colours.css", "../diagram/yard.css", "components.css")


def _joined(names: tuple[str, ...]) -> str:
    return "\n".join((HERE / name).read_text("utf-8") for name in names)


def script() -> str:
    """It defines one global, `cpshunt`."""
    exported = "{ Diagram, Player, Chart, wallClock }"
    return f'"use strict";\nconst cpshunt = (() => {{\n{_joined(SCRIPTS)}\nreturn {exported};\n}})();\n'


def style() -> str:
    return _joined(STYLES)
