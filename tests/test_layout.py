"""What keeps the package easy to find one's way in."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import grimp

from tests.helpers import ROOT

MODULES = [path for path in (ROOT / "aggswap").rglob("*.py") if path.stem != "__init__"]


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("aggswap", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 100


def test_no_two_public_classes_share_a_name():
    nodes = [node for path in MODULES for node in ast.parse(path.read_text()).body]
    classes = [node.name for node in nodes if isinstance(node, ast.ClassDef) and not node.name.startswith("_")]
    names = Counter(classes)
    assert [name for name, count in names.items() if count > 1] == []


def test_every_folder_of_tests_mirrors_one_of_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    others = {str(folder) for folder in folders if not (ROOT / "aggswap" / folder).is_dir()}
    assert others == {"generated", "pinned", "released"}
