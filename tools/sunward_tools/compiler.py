"""Compiles source files to .mpy."""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpy_cross

from .errors import UserError


def compile_package(package: Path, prefix: str) -> dict[str, bytes]:
    """Bytecode for every module under `package`, by its path below `prefix`."""
    mpy_cross.fix_perms()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:

        def build(source: Path) -> tuple[str, bytes]:
            name = source.relative_to(package).with_suffix("").as_posix()
            target = Path(scratch, name.replace("/", "."))
            # The bare file name keeps the result the same wherever the source lies.
            command = [mpy_cross.mpy_cross, "-s", source.name, "-o", str(target), str(source)]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode:
                raise UserError(f"mpy-cross cannot compile {source}:\n{done.stderr.strip()}")
            return f"{prefix}/{name}.mpy", target.read_bytes()

        return dict(pool.map(build, sorted(package.rglob("*.py"))))


if __name__ == "__main__":
    print(len(compile_package(Path(sys.argv[1]), "")), "files compile")
