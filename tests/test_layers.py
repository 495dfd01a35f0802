"""Imports point down the layers and never in a circle, one package imports ortools and one imports rich."""

import ast
import re
from pathlib import Path

import networkx as nx

PACKAGE = Path(__file__).resolve().parents[1] / "cpshunt"
LAYERS = (
    "stopping", "domain", "routing", "resources", "checker", "history", "analysis", "model", "drafts", "proofs",
    "search", "fleet", "explanation", "study", "formats", "report", "api", "desk", "cli",
)  # fmt: skip
MOST_MODULES = 14


def module_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_of(path): path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or path.stem in LAYERS}
TREES = {module: ast.parse(path.read_bytes()) for module, path in MODULES.items()}


def imports():
    """Each module with each name that it imports, wherever in the file."""
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from ((module, name if name in MODULES else node.module) for name in names)
            elif isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)


def layer(module):
    return module.split(".")[1]


IMPORTS = set(imports())
OWN = sorted({(module, name) for module, name in IMPORTS if name in MODULES})


def test_every_package_is_a_layer():
    assert {path.stem for path in PACKAGE.iterdir() if path.name[0] != "_" and path.suffix != ".typed"} == set(LAYERS)


def test_imports_point_down():
    assert [pair for pair in OWN if LAYERS.index(layer(pair[1])) > LAYERS.index(layer(pair[0]))] == []


def test_no_modules_import_each_other():
    assert next(nx.simple_cycles(nx.DiGraph(OWN)), None) is None


def test_the_checker_shares_nothing_with_the_model():
    assert {layer(name) for module, name in OWN if layer(module) == "checker"} == {"checker", "domain"}


def test_no_planner_borrows_a_rule_from_the_checker():
    planners = ("resources", "model", "drafts", "proofs", "search", "fleet", "explanation", "study")
    assert [pair for pair in OWN if layer(pair[0]) in planners and pair[1].startswith("cpshunt.checker.rules")] == []


def test_one_package_imports_each_heavy_library():
    def importers(library):
        return {module.rpartition(".")[0] for module, name in IMPORTS if name.split(".")[0] == library}

    assert importers("ortools") == {"cpshunt.model.sat"}
    assert importers("rich") == {"cpshunt.report.terminal"}


def test_every_module_says_what_it_is_and_no_folder_is_a_heap():
    assert [name for name, tree in TREES.items() if not ast.get_docstring(tree)] == []
    folders = {path.parent for path in MODULES.values()}
    assert [folder.name for folder in folders if len(list(folder.glob("[!_]*.py"))) > MOST_MODULES] == []


def test_every_public_class_says_what_it_is():
    classes = [(name, node) for name, tree in TREES.items() for node in tree.body if isinstance(node, ast.ClassDef)]
    public = [(name, node) for name, node in classes if not node.name.startswith("_")]
    assert [f"{name}.{node.name}" for name, node in public if not ast.get_docstring(node)] == []


def test_the_tests_mirror_the_package():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.glob("*/**/test_*.py")} - {Path("tools")}
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == []
    assert {folder.parts[0] for folder in folders} == set(LAYERS) - {"api", "stopping"}


def test_the_map_of_the_code_has_every_package_and_no_file_that_is_gone():
    manual = (PACKAGE.parent / "docs/code.md").read_text(encoding="utf-8")
    paths = {path.relative_to(PACKAGE.parent).as_posix() for path in PACKAGE.parent.glob("[ct]*/**/*.py")}
    named = set(re.findall(r"[\w/]+\.py\b", manual))
    assert [name for name in named if not any(f"/{path}".endswith(f"/{name}") for path in paths)] == []
    assert [layer for layer in LAYERS if not re.search(rf"^\| `{layer}\b", manual, re.MULTILINE)] == []
