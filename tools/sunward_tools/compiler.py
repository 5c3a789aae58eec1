"""Compiles source files to .mpy."""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpy_cross

from .errors import UserError
from .shrink import shrink


def compile_package(package: Path, prefix: str) -> dict[str, bytes]:
    """Bytecode for every module under `package`, by its path below `prefix`."""
    sources = {
        path.relative_to(package).with_suffix("").as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(package.rglob("*.py"))
    }
    mpy_cross.fix_perms()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:

        def build(name: str, text: str) -> tuple[str, bytes]:
            source, target = (
                Path(scratch, name.replace("/", "-") + end) for end in (".py", ".mpy")
            )
            source.write_text(text, encoding="utf-8")
            # -O3 leaves out line numbers. A fixed name keeps the result the same everywhere.
            flags = ["-O3", "-s", name.rpartition("/")[2], "-o", str(target), str(source)]
            done = subprocess.run(
                [mpy_cross.mpy_cross, *flags], capture_output=True, text=True, check=False
            )
            if done.returncode:
                raise UserError(f"mpy-cross cannot compile {name}.py:\n{done.stderr.strip()}")
            return f"{prefix}/{name}.mpy", target.read_bytes()

        return dict(pool.map(build, sources, shrink(sources).values()))


if __name__ == "__main__":
    print(len(compile_package(Path(sys.argv[1]), "")), "files compile")
