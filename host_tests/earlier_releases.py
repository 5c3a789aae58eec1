"""The files that earlier releases put on a board, rebuilt from the repository's history."""

import json
import os
import pickle
import subprocess
import sys

import pytest

from support import ROOT

COMMITS = {"0.1.0": "a4e87f4", "0.2.0": "49f5b90"}
_BUNDLE = """
import pathlib, pickle, sys
from sunward_tools.device.bundle import bundle
from sunward_tools.site import load_site
sys.stdout.buffer.write(pickle.dumps(bundle(load_site(pathlib.Path("site.toml")).config)))
"""


def _check_out(version, folder):
    archive = subprocess.run(["git", "archive", COMMITS[version]], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout has no history")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)


def deployed(version, site, folder):
    """What that release's `deploy` installs for the text `site`. `folder` is for scratch."""
    _check_out(version, folder)
    (folder / "site.toml").write_text(site)
    env = os.environ | {"PYTHONPATH": os.pathsep.join(["firmware", "tools"])}
    return pickle.loads(
        subprocess.check_output([sys.executable, "-c", _BUNDLE], cwd=folder, env=env)
    )


def from_mip(version, folder):
    """What `mip install` installs of that release, and its main.py. `folder` is for scratch."""
    _check_out(version, folder)
    urls = json.loads((folder / "package.json").read_text())["urls"]
    files = {f"lib/{path}": (folder / source).read_bytes() for path, source in urls}
    return files | {"main.py": (folder / "firmware/main.py").read_bytes()}
