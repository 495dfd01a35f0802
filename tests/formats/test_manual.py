import re
from pathlib import Path

from cpshunt.formats.load import load
from cpshunt.formats.native import shapes
from cpshunt.formats.news.given import FLAGS, load_disruptions, parse_flag
from tests.formats.depot import DEPOT

MANUAL = (Path(__file__).parents[2] / "docs/scenarios.md").read_text(encoding="utf-8")


def test_the_manual_names_every_key():
    every = (*shapes.LISTS.values(), *shapes.SETTINGS.values(), *shapes.DISRUPTIONS.values())
    keys = {*shapes.HEAD, *shapes.YARD, *shapes.LISTS, *(key for shape in every for key in shape.all_keys)}
    assert {key for key in keys if not re.search(f"`{key}[` ]", MANUAL)} == set()


def test_the_examples_of_the_manual_are_read(tmp_path):
    for example in re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL):
        (path := tmp_path / "example.toml").write_text(example)
        assert load_disruptions(path, DEPOT, None) if example.startswith("disruptions") else load(path).yard.tracks
    examples = [(flag, text) for flag, text in re.findall(r"`--([\w-]+) (\S+)`", MANUAL) if flag in FLAGS]
    assert {flag for flag, text in examples if parse_flag(flag, text, DEPOT, None)} == set(FLAGS)


def test_the_example_of_a_fleet_is_read(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/fleet.md").read_text(encoding="utf-8")
    (path := tmp_path / "example.toml").write_text(re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)[0])
    assert [member.id for member in load(path, strict=True).fleet] == ["71", "72"]
