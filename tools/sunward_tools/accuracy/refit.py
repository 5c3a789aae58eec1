"""Fits the Wikipedia formula's sixteen parameters again, by least squares."""

import numpy as np
from scipy.optimize import least_squares

from .models import PUBLISHED_REFIT, wikipedia_refitted
from .points import PLACES, Points, year_start
from .reference import Floats

# The formula's own constants, with no change from year to year.
_START = [(value, 0) for value in (23.44, 10, -2, 0.0167, -7.659, 9.863, 3.5932, 6.24004077)]


def training_points(count: int) -> Points:
    """Returns `count` random points of the published training set.

    That set is every other hour of every other day, in the even years from 1900 to 2098.
    """
    random = np.random.default_rng(0)
    local = year_start(1900 + 2 * random.integers(0, 100, count))
    local += random.integers(0, 183, count) * 172800 + random.integers(0, 12, count) * 7200
    places = [list(PLACES).index(name) for name in ("Chongqing", "Singapore", "Stockholm")]
    return Points.at(local, random.choice(places, count))


def refit() -> tuple[Floats, float, float]:
    """Returns the fitted parameters, their RMS error, and the RMS error of the published ones.

    The parameters are laid out as in PUBLISHED_REFIT. The errors are in degrees.
    """
    points = training_points(60000)
    truth = points.true_elevation()

    def errors(parameters: Floats) -> Floats:
        return wikipedia_refitted(points, parameters) - truth

    found = least_squares(errors, np.ravel(_START), x_scale="jac").x
    ours, theirs = (
        np.sqrt(np.mean(errors(p) ** 2)) for p in (found, np.ravel(list(PUBLISHED_REFIT.values())))
    )
    return found.reshape(8, 2), float(ours), float(theirs)
