"""Error statistics that take the same memory however many points go into them."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from tqdm import tqdm

from .models import MODELS
from .points import PLACES, Points
from .reference import Floats

# Each bin is 0.5 % wider than the last, which bounds the error of the percentile.
_SIZES = np.geomspace(1e-9, 100, 5000)
EDGES = np.concatenate([-_SIZES[::-1], _SIZES])


class Score:
    """Running statistics of signed errors. `counts` is their histogram over EDGES."""

    def __init__(self, errors: Floats | None = None) -> None:
        self.counts = np.zeros(len(EDGES) - 1, np.int32)
        self.count, self.max = 0, 0.0
        self._sum = self._squares = 0.0
        if errors is not None:
            self.add(errors)

    def add(self, errors: Floats) -> None:
        """Adds a batch of errors."""
        self.counts += np.histogram(errors, EDGES)[0].astype(np.int32)
        self.count += errors.size
        self.max = max(self.max, float(np.abs(errors).max()))
        self._sum += float(errors.sum())
        self._squares += float(np.square(errors).sum())

    @property
    def rms(self) -> float:
        """The root mean square of the errors."""
        return float(np.sqrt(self._squares / self.count))

    def figures(self) -> tuple[float, float, float, float]:
        """Returns the RMS, the 95th percentile and maximum of the absolute error, and the mean."""
        middle = len(_SIZES) - 1
        by_size = self.counts[middle:] + np.concatenate([[0], self.counts[:middle][::-1]])
        p95 = _SIZES[np.searchsorted(np.cumsum(by_size), 0.95 * self.count)]
        return self.rms, min(float(p95), self.max), self.max, self._sum / self.count


def score(
    names: list[str], chunks: Iterable[Points], count: int, by: str | None
) -> dict[str, dict[int | None, Score]]:
    """Scores the elevations of the named MODELS against the reference, in degrees.

    Args:
        names: Keys of MODELS.
        chunks: The batches of points.
        count: The total number of points, for the progress bar.
        by: "place", "year" or "month" to score each such group too, or None.

    Returns:
        For each model, a Score for each group, and the overall Score under the key None.
    """
    scores: dict[str, dict[int | None, Score]] = {name: defaultdict(Score) for name in names}
    with tqdm(total=count, unit="point", unit_scale=True, disable=None, leave=False) as bar:
        for points in chunks:
            truth = points.true_elevation()
            for name in names:
                errors = MODELS[name](points) - truth
                scores[name][None].add(errors)
                for group in np.unique(getattr(points, by)) if by else ():
                    scores[name][int(group)].add(errors[getattr(points, str(by)) == group])
            bar.update(truth.size)
    return scores


def group_name(by: str, group: int) -> str:
    """Returns the label of one of the groups that `score` makes."""
    return list(PLACES)[group] if by == "place" else str(group)
