"""The rules on what may import what."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from support import ROOT

FIRMWARE = ROOT / "firmware/sunward"
MODULES = {
    ".".join(path.relative_to(FIRMWARE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path
    for path in FIRMWARE.rglob("*.py")
}


def imported(path):
    """Outside the firmware, and not only for the type checker."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


@pytest.mark.parametrize(
    "folder", ["sky", "clock", "schedule", "inputs", "outputs", "tracker", "config"]
)
def test_logic_needs_no_hardware(folder):
    files = list((ROOT / "firmware/sunward" / folder).glob("*.py"))
    assert files
    assert {name for path in files for name in imported(path)} <= {"math"}


def needs(path):
    """The firmware modules that a file imports, even lazily or only for the type checker."""
    parts = path.relative_to(FIRMWARE.parent).with_suffix("").parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
            for alias in node.names:
                yield next(name for name in (f"{base}.{alias.name}", base) if name in MODULES)


def test_no_module_imports_itself_by_way_of_others():
    graph = {name: set(needs(path)) for name, path in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("sky", ""),
        ("schedule", "sky clock task"),
        ("inputs", "task"),
        ("outputs", "schedule drivers task"),
        ("tracker", "sky inputs outputs drivers task"),
        ("net", "api clock device task"),
    ],
)
def test_a_subject_builds_only_on_those_below_it(folder, allowed):
    used = {name for path in (FIRMWARE / folder).glob("*.py") for name in needs(path)}
    assert {name.split(".")[1] for name in used - {"sunward"}} <= {folder, *allowed.split()}


def test_nothing_asks_a_part_for_its_kind():
    files = [*FIRMWARE.rglob("*.py"), ROOT / "tools/sunward_tools/commands/status.py"]
    asking = re.compile(r"""(task|output|part)(\.kind|\["kind"\]) (==|!=|in) """)
    assert [path for path in files if asking.search(path.read_text(encoding="utf-8"))] == []
