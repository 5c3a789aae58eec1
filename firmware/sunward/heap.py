"""Gives back the heap of modules and packages that have done their work."""

import sys


def unload(*names: str) -> None:
    for name in names:
        package, _, leaf = name.rpartition(".")
        if name in sys.modules:
            delattr(sys.modules[package], leaf)
        for loaded in list(sys.modules):
            if (loaded + ".").startswith(name + "."):
                del sys.modules[loaded]
