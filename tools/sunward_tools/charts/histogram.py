"""How each model's errors are spread."""

from pathlib import Path

import numpy as np

from ..accuracy.scores import EDGES, Score
from . import GREY, PANEL, SUN, chart


def draw(path: Path, scores: dict[str, Score], dark: bool) -> None:
    """Saves a histogram of elevation errors for each model in `scores`."""
    columns = min(3, len(scores))
    rows = -(-len(scores) // columns)
    with chart(path, (max(5, 3.3 * columns), 2.1 * rows + 0.6), dark) as figure:
        for i, (name, score) in enumerate(scores.items(), 1):
            axes = figure.add_subplot(rows, columns, i)
            bins = np.linspace(-score.max, score.max, 42)
            below = np.interp(bins, EDGES, np.concatenate([[0], np.cumsum(score.counts)]))
            colour = SUN if name.startswith("sunward") else PANEL
            axes.stairs(100 * np.diff(below) / score.count, bins, fill=True, color=colour)
            axes.axvline(0, color=GREY, linewidth=0.8)
            axes.set_title(f"{name}: RMS {score.rms:.5f}°", fontsize=10)
            axes.locator_params(axis="x", nbins=4)
        figure.supxlabel("Elevation error (°); each panel has its own scale", fontsize=10)
        figure.supylabel("Points (%)", fontsize=10)
