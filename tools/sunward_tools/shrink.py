"""Makes firmware source cheaper to load, without changing what it does.

A board keeps every distinct name in its heap for good, about 17 bytes each. So private numbers
become const(), which CPython lacks, and other private names are swapped for a few shared ones.
Public names stay as they are. No module may use another's private names.
"""

import ast
import re
from collections.abc import Iterator
from itertools import count


def shrink(sources: dict[str, str]) -> dict[str, str]:
    """Takes a whole package, because a subclass must not reuse its base's private names."""
    trees = {
        name: ast.parse(re.sub(r"\bTYPE_CHECKING\b", "_TYPE_CHECKING", text))
        for name, text in sources.items()
    }
    homes = {node.name: name for name, tree in trees.items() for node in _classes(tree)}
    constants = {name: _mark_constants(tree) for name, tree in trees.items()}
    members = {name: _private_members(tree) for name, tree in trees.items()}

    def taken(name: str) -> int:
        """How many shared names the classes in other modules that this one builds on have used."""
        bases = {
            homes.get(ast.unparse(base)) for node in _classes(trees[name]) for base in node.bases
        }
        others = [base for base in bases if base and base != name]
        return max((taken(base) + len(members[base]) for base in others), default=0)

    for name, tree in trees.items():
        top = [private for private in _private_globals(tree) if private not in constants[name]]
        shared = _names(members[name], "_", taken(name)), _names(top, "_g", 0)
        _rename(tree, *shared)
        _rename_parameters(tree)
    return {name: ast.unparse(tree) for name, tree in trees.items()}


def _classes(tree: ast.AST) -> Iterator[ast.ClassDef]:
    return (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef))


def _is_private(name: str) -> bool:
    return len(name) > 1 and name[0] == "_" and name[1] != "_"


def _names(private: list[str], prefix: str, first: int) -> dict[str, str]:
    return {name: f"{prefix}{number}" for name, number in zip(private, count(first))}


def _defined(body: list[ast.stmt]) -> Iterator[str]:
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for part in ast.walk(node):
                if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                    yield part.id


def _private_globals(tree: ast.Module) -> list[str]:
    return sorted(set(filter(_is_private, _defined(tree.body))))


def _private_members(tree: ast.Module) -> list[str]:
    names = {name for node in _classes(tree) for name in _defined(node.body)}
    names |= {
        n.attr
        for n in ast.walk(tree)
        if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)
    }
    return sorted(filter(_is_private, names))


def _mark_constants(tree: ast.Module) -> set[str]:
    marked = set()
    for node in tree.body:
        found = re.fullmatch(r"(_[A-Z_\d]+) = (False|-?\d[\de.-]*|\([\d, -]+\))", ast.unparse(node))
        if found and isinstance(node, ast.Assign):
            node.value = ast.Call(ast.Name("const", ast.Load()), [node.value], [])
            marked.add(found[1])
    return marked


def _rename(tree: ast.Module, members: dict[str, str], top: dict[str, str]) -> None:
    in_class: set[ast.AST] = set()
    for owner in _classes(tree):
        for part in owner.body:
            in_class.update([part] if isinstance(part, ast.FunctionDef) else ast.walk(part))
    for node in ast.walk(tree):
        names = top | members if node in in_class else top
        if isinstance(node, ast.Attribute):
            node.attr = members.get(node.attr, node.attr)
        elif isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.Global):
            node.names = [top.get(name, name) for name in node.names]
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            node.name = names.get(node.name, node.name)


def _rename_parameters(tree: ast.Module) -> None:
    """Those of private functions, unless the module passes an argument by that name."""
    by_name = {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword)} | {"self"}
    bodies = [tree.body, *(node.body for node in tree.body if isinstance(node, ast.ClassDef))]
    # Not nested functions, whose new names would hide those of the function around them.
    for function in [node for body in bodies for node in body]:
        if isinstance(function, ast.FunctionDef) and _is_private(function.name):
            own = [arg.arg for arg in function.args.args if arg.arg not in by_name]
            names = _names(own, "_", 0) if not any(_classes(function)) else {}
            for node in ast.walk(function):
                if isinstance(node, ast.arg):
                    node.arg = names.get(node.arg, node.arg)
                elif isinstance(node, ast.Name):
                    node.id = names.get(node.id, node.id)
