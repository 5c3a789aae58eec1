"""Freezes Sunward into a build of MicroPython, so that its code stays in flash and takes no heap.

Include this file in your board's manifest: docs/memory.md has the steps. main.py is left out,
because `sunward deploy` has to replace it while it works.
"""

package("sunward", base_path="firmware")  # noqa: F821
