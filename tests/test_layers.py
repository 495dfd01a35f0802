"""Imports point down the layers, one package imports ortools and one imports rich."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "cpshunt"
LAYERS = ("domain", "routing", "checker", "model", "search", "study", "formats", "report", "cli")


def imports():
    for path in PACKAGE.glob("*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            layer = path.relative_to(PACKAGE).parts[0]
            if isinstance(node, ast.ImportFrom):
                yield from ((layer, f"{node.module}.{alias.name}".split(".")) for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((layer, alias.name.split(".")) for alias in node.names)


def test_imports_point_down():
    used = {(layer, name[1]) for layer, name in imports() if name[0] == "cpshunt" and name[1:2] and name[1] in LAYERS}
    assert [(layer, other) for layer, other in used if LAYERS.index(other) > LAYERS.index(layer)] == []


def test_the_checker_shares_nothing_with_the_model():
    assert {name[1] for layer, name in imports() if layer == "checker" and name[0] == "cpshunt"} == {
        "checker",
        "domain",
    }


def test_one_package_imports_each_heavy_library():
    assert {layer for layer, name in imports() if name[0] == "ortools"} == {"model"}
    assert {layer for layer, name in imports() if name[0] == "rich"} == {"report"}
