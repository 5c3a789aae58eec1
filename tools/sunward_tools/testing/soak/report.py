"""make soak: a year at four sites on both epochs, and a tenth of one to show how it scales."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor

from ...commands.common import print_table
from . import SITES, soak

_CHIPS = {"RP2040": 1970, "ESP32": 2000}


def _row(site: str, chip: str, days: int, seed: int) -> tuple[list[str], list[str]]:
    oracle, seconds = soak(site, chip, days, seed)
    counts = oracle.counts
    failures = [
        f"{site}, {chip}: {kind} ×{oracle.failures[kind]}, first {text}"
        for kind, text in oracle.first.items()
    ]
    if days == 365 and (
        counts["halt"] < 1000 or not all(counts[f"cut at step {n}"] for n in range(5))
    ):
        failures.append(f"{site}, {chip}: too few power cuts")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    cells = [
        f"{site}, {_CHIPS[chip]}",
        days,
        f"{counts['halt']} ({counts['cut in a write']})",
        counts["chip fault"] + counts["gps fault"],
        counts["clock step"],
        f"{100 * oracle.judged_s / 86400 / days:.1f} %",
        f"{oracle.worst_wrong_s:.2f} s",
        f"{oracle.worst_pointing:.2f}°",
        f"{oracle.heap_bytes[1] - oracle.heap_bytes[0]:+} of {oracle.heap_bytes[1]}",
        f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB",
        f"{seconds:.0f} s",
    ]
    print(*failures or [f"{site}, {chip}, {days} days: passed"], sep="\n", file=sys.stderr)
    return [str(cell) for cell in cells], failures


def main() -> int:
    years = [(site, chip, 365) for site in SITES for chip in _CHIPS]
    runs = [(*run, seed) for seed, run in enumerate([("equatorial", "RP2040", 36), *years])]
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:  # so that each has its own peak memory
        results = list(pool.map(_row, *zip(*runs, strict=True)))
    header = [
        "site, epoch",
        "days",
        "cuts (in writes)",
        "faults",
        "steps",
        "judged",
        "wrong",
        "pointing",
    ]
    print_table([*header, "heap growth", "PC memory", "took"], [row for row, _ in results])
    failures = [failure for _, each in results for failure in each]
    print(*failures or ["The oracle found nothing wrong."], sep="\n")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
