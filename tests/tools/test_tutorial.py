"""The tutorial can be followed as it is written. Nothing here depends on which plan is found."""

import re

from cpshunt.formats.load import load, load_plan
from tools.tutorial import PAGE, follow


def test_every_step_does_what_the_lesson_says(tmp_path):
    _, runs = follow(PAGE.read_text(encoding="utf-8"), tmp_path)
    printed = "".join(one.printed for one in runs)
    statuses = [f"{one.command.split()[1]} {one.status}" for one in runs]
    expected = "convert 0, solve 0, show 0, show 0, export 0, export 0, check 1, repair 0, serve 0"
    assert ", ".join(statuses) == expected, printed
    assert "warning" not in printed
    depot = load(tmp_path / "depot.xlsx", strict=True)
    assert ([*depot.yard.track], [*depot.units]) == (["gate", "1", "2", "wash"], ["401", "601", "402", "403"])
    repaired = load_plan(tmp_path / "repaired.json")
    assert repaired.world.when(repaired.world.arrival["103"].time) == "00:00"
    assert {"split", "combine", "service"} <= {order.kind for order in repaired.actions}


def test_every_link_of_the_manual_leads_to_a_page_and_a_heading():
    def headings(page):
        titles = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
        return {"", *(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles)}

    broken = []
    for page in (*PAGE.parent.glob("*.md"), PAGE.parent.parent / "README.md"):
        for name, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (heading and heading not in headings(target)):
                broken.append(f"{page.name}: {name}#{heading}")
    assert broken == []
