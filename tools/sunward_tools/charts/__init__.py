"""Charts, and the look that they share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

from matplotlib import style
from matplotlib.figure import Figure

from ..errors import UserError
from .fonts import fitting_fonts

FORMATS = (".png", ".svg", ".pdf")
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
SUN, PANEL, GREEN, RED, SKY = "#e69f00", "#0072b2", "#009e73", "#d55e00", "#56b4e9"
GREY = "#888888"
_LOOK = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": GREY,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "text.parse_math": False,  # An output's name may hold a dollar sign.
}


def check_path(path: Path) -> None:
    """Raises UserError unless the file's suffix is a format that charts can be saved in."""
    if path.suffix.lower() not in FORMATS:
        raise UserError(f"{path} must end in {', '.join(FORMATS)}")


def look(dark: bool) -> AbstractContextManager[None]:
    """Gives what is drawn within the block the charts' style, whatever the user's own is."""
    return style.context(["dark_background" if dark else "default", _LOOK])


@contextmanager
def chart(path: Path, size: tuple[float, float], dark: bool = False) -> Iterator[Figure]:
    """A figure to draw on, saved to `path` afterwards."""
    check_path(path)
    with look(dark):
        figure = Figure(figsize=size, layout="constrained")
        yield figure
        path.parent.mkdir(parents=True, exist_ok=True)
        with fitting_fonts(figure):
            figure.savefig(path, dpi=110)


class Plot(NamedTuple):
    """A chart's data, and how to draw it."""

    header: list[str]
    rows: Sequence[Sequence[object]]
    size: tuple[float, float]
    draw: Callable[[Figure], None]

    def save(self, path: Path, dark: bool) -> None:
        """Draws the chart into a file, on a dark background if `dark`."""
        with chart(path, self.size, dark) as figure:
            self.draw(figure)
