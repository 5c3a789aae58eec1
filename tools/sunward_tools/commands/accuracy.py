"""sunward accuracy"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..charts import check_path
from ..errors import UserError, suggestion
from ..paths import CHECKOUT
from ..testing import float32
from .common import add_csv, print_csv, print_table, ranged, warn

if TYPE_CHECKING:
    from ..accuracy.scores import Score

_COLUMNS = ["model", "rms", "p95", "max", "mean"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward accuracy`."""
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--samples", type=ranged(100, 1_000_000, True), default=40000, help="default: 40000"
    )
    mode.add_argument("--full", action="store_true", help="all 5.3 million points")
    mode.add_argument(
        "--refit", action="store_true", help="fit the Wikipedia formula's 16 parameters"
    )
    mode.add_argument(
        "--operators", action="store_true", help="compare declination and hour-angle formulas"
    )
    parser.add_argument("--models", help="names with commas between (default: all)")
    parser.add_argument("--by", choices=("place", "year", "month"), help="also score each of these")
    parser.add_argument("--histogram", type=Path, metavar="FILE", help=".png, .svg or .pdf")
    parser.add_argument("--dark", action="store_true", help="a dark histogram")
    add_csv(parser)


def run(args: argparse.Namespace) -> None:
    """Scores formulas for the sun against ERFA, and prints the table."""
    try:
        from ..accuracy import models  # noqa: F401
    except ImportError as error:
        raise UserError(
            f"this needs {error.name}, from the extra sunward[accuracy]: "
            "in a checkout, run pip install '.[accuracy]'"
        ) from None
    if (args.refit or args.operators) and (args.models or args.by or args.histogram):
        raise UserError("--models, --by and --histogram do not go with --refit or --operators")
    (_refit if args.refit else _operators if args.operators else _compare)(args)


def _cells(score: "Score", exact: bool) -> list[str]:
    return [f"{value:.4g}" if exact else f"{value:.5f}" for value in score.figures()]


def _model_names(wanted: str | None) -> list[str]:
    from ..accuracy.models import MODELS

    if wanted:
        names = list(dict.fromkeys(name.strip().lower() for name in wanted.split(",")))
        for name in set(names) - set(MODELS):
            raise UserError(
                f"no model {name!r}{suggestion(name, MODELS)}; there are {', '.join(MODELS)}"
            )
        return names
    try:
        if CHECKOUT and float32.interpreter():
            return list(MODELS)
    except UserError as error:
        warn(f"leaving out sunward-float32. {error}")
    return [name for name in MODELS if name != "sunward-float32"]


def _compare(args: argparse.Namespace) -> None:
    from ..accuracy import points
    from ..accuracy.scores import group_name, score

    if args.histogram:
        check_path(args.histogram)
    count = points.total() if args.full else args.samples
    chunks = points.everything() if args.full else points.sample(count)
    scores = score(_model_names(args.models), chunks, count, args.by)
    rows = [
        [name, *_cells(each[None], args.csv), *["all"] * bool(args.by)]
        for name, each in scores.items()
    ]
    for name, each in scores.items():
        groups = sorted(group for group in each if group is not None)
        rows += [
            [name, *_cells(each[group], args.csv), group_name(args.by, group)] for group in groups
        ]
    if not args.csv:
        print(
            f"Elevation error in degrees against ERFA, at {count:,} of {points.total():,} points:"
        )
    (print_csv if args.csv else print_table)(_COLUMNS + [args.by] * bool(args.by), rows)
    if args.histogram:
        from ..charts.histogram import draw

        draw(args.histogram, {name: each[None] for name, each in scores.items()}, args.dark)


def _refit(args: argparse.Namespace) -> None:
    from ..accuracy.models import PUBLISHED_REFIT
    from ..accuracy.refit import refit

    fitted, our_rms, their_rms = refit()
    rows = [
        [name, f"{ours[0]:.5f}", f"{theirs[0]:.5f}", f"{ours[1]:.3e}", f"{theirs[1]:.3e}"]
        for (name, theirs), ours in zip(PUBLISHED_REFIT.items(), fitted, strict=True)
    ]
    rows.append(["RMS error (°)", f"{our_rms:.5f}", f"{their_rms:.5f}", "", ""])
    header = ["parameter", "in_2000", "published", "per_year", "published_per_year"]
    (print_csv if args.csv else print_table)(header, rows)


def _operators(args: argparse.Namespace) -> None:
    from ..accuracy import operators

    grids = {
        "angle to the vehicle, in the flight": operators.flight_scores(),
        "sun's direction, in the flight": operators.direction_scores(operators.flight()),
        "sun's direction, through 2018": operators.direction_scores(operators.year()),
    }
    lists = {
        "refraction": operators.refraction_scores(),
        "separation": operators.separation_scores(),
    }
    if args.csv:
        rows = [
            [" + ".join(pair), *_cells(s, True), test]
            for test, grid in grids.items()
            for pair, s in grid.items()
        ]
        rows += [
            [name, *_cells(s, True), test]
            for test, each in lists.items()
            for name, s in each.items()
        ]
        print_csv([*_COLUMNS, "test"], rows)
        return
    for title, grid in grids.items():
        print(f"RMS error against SPA, in degrees: {title}. Hour-angle formulas across.")
        print_table(
            ["declination", *operators.EQUATIONS],
            (
                [name, *(f"{grid[name, other].rms:.4f}" for other in operators.EQUATIONS)]
                for name in operators.DECLINATIONS
            ),
        )
        print()
    for title, each in lists.items():
        print(f"Error against ERFA, in degrees: {title}.")
        print_table(_COLUMNS, ([name, *_cells(score, True)] for name, score in each.items()))
        print()
