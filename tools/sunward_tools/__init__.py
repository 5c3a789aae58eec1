"""The `sunward` command and everything else that runs on the PC."""

import sys

from .old_names import OldNames

# First, or a module in a package that moved would be loaded a second time under its old name.
sys.meta_path.insert(0, OldNames())
