"""Loads a package's modules into a board's RAM from the raw REPL, with no use of its flash."""

import ast
from pathlib import Path

from mpremote.transport import Transport

# This name keeps the modules apart from any copy that the board has, frozen or imported.
_PACKAGE = "_from_pc"
# `import` returns whatever `sys.modules` holds, so a plain object can stand for a module.
_LOADER = f"""
import gc, sys
class _Module:
    pass
sys.modules['{_PACKAGE}'] = _Module()
def _load(name, source):
    gc.collect()
    module, scope = _Module(), {{'__name__': name}}
    exec(source, scope)
    for key in scope:
        setattr(module, key, scope[key])
    sys.modules[name] = module
"""


def _without_docstrings(tree: ast.Module) -> str:
    """The module's source, less the comments and docstrings that would only fill the heap."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            node.body = node.body[1:] or [ast.Pass()]
    return ast.unparse(tree)


def _gather(folder: Path, name: str, sources: dict[str, str]) -> None:
    """Adds a module's source to `sources`, after those of the siblings that it imports."""
    tree = ast.parse((folder / f"{name}.py").read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level and node.module not in sources:
            _gather(folder, str(node.module), sources)
    sources[name] = _without_docstrings(tree)


def load_module(transport: Transport, folder: Path, name: str) -> str:
    """Loads the module `name` of the package in `folder`, and returns its name on the board.

    The package's modules may import each other only as `from .sibling import name`.
    """
    sources: dict[str, str] = {}
    _gather(folder, name, sources)
    transport.exec(_LOADER)
    for each, source in sources.items():
        transport.exec(f"_load('{_PACKAGE}.{each}', {source!r})")
    return f"{_PACKAGE}.{name}"
