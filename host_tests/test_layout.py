"""The rules on what may import what."""

import ast

import pytest

from support import ROOT


def imported(path):
    """Outside the firmware, and not only for the type checker."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


@pytest.mark.parametrize("folder", ["sky", "clock", "control", "config"])
def test_logic_needs_no_hardware(folder):
    files = list((ROOT / "firmware/sunward" / folder).glob("*.py"))
    assert files
    assert {name for path in files for name in imported(path)} <= {"math"}
