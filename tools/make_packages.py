"""Writes the file lists for `mpremote mip install`: python tools/make_packages.py"""

import json
from pathlib import Path

from sunward import __version__

ROOT = Path(__file__).resolve().parents[1]


def package(*patterns: str) -> str:
    sources = sorted(path for pattern in patterns for path in (ROOT / "firmware").glob(pattern))
    names = [path.relative_to(ROOT / "firmware").as_posix() for path in sources]
    urls = ",\n".join(f"    {json.dumps([name, f'firmware/{name}'])}" for name in names)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    (ROOT / "package.json").write_text(package("sunward/**/*.py", "sunward/**/*.html"))
    (ROOT / "package-sky.json").write_text(package("sunward/__init__.py", "sunward/sky/*.py"))
