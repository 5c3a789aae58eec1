"""Scores a motor-driven tracker by comparing the simulated panel's true angles with pvlib's."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pvlib

from sunward.config.schema import MOUNTS

from ..accuracy import reference
from ..sim.simulation import Event

_STEP_S = 20


class Tracking(NamedTuple):
    """A tracker's performance while the sun is up, against a perfect one with the same limits.

    Attributes:
        error_98: The 98th percentile of the pointing error, in degrees.
        daily_means: The mean pointing error of each day, in degrees.
        sunlight_share: The direct sunlight caught, as a fraction of the perfect tracker's.
    """

    error_98: float
    daily_means: list[float]
    sunlight_share: float


def true_angles(events: list[Event], name: str, seconds: Any) -> Any:
    """Returns the true angles of axis `name`, in degrees, at an array of `seconds` into the run."""
    rows = [(e.ms / 1000, e.value) for e in events if e.kind == "angle" and e.subject == name]
    return np.interp(seconds, *np.array(rows).T)


def judge(config: dict, events: list[Event], start: int, days: int) -> Tracking:
    """Scores a single-axis or alt-az tracker's run. `start` is a local midnight, in Unix time."""
    site, tracker = config["site"], config["tracker"]
    seconds = np.arange(0, days * 86400, _STEP_S)
    times = pd.to_datetime(start + seconds, unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(times, site["latitude"], site["longitude"])
    up = sun.apparent_elevation.to_numpy() > 0
    zenith, azimuth, seconds = (
        sun.apparent_zenith.to_numpy()[up],
        sun.azimuth.to_numpy()[up],
        seconds[up],
    )
    beam = pvlib.clearsky.ineichen(zenith, pvlib.atmosphere.get_relative_airmass(zenith), 3)["dni"]
    names = MOUNTS[tracker["mount"]]
    actual = [true_angles(events, f"tracker.{name}", seconds) for name in names]
    limits = [sorted(tracker[name].get("limits", tracker[name]["angle"])) for name in names]
    if len(names) == 1:
        axis = tracker["axis_tilt"], tracker["axis_bearing"]
        cover = tracker["ground_cover"]
        turned = pvlib.tracking.singleaxis(
            zenith, azimuth, *axis, tuple(limits[0]), cover > 0, cover or 1
        )
        errors = np.abs(actual[0] - turned["tracker_theta"])
        ways = [
            pvlib.tracking.calc_surface_orientation(turn, *axis)
            for turn in (actual[0], turned["tracker_theta"])
        ]
        panel, perfect = ((way["surface_tilt"], way["surface_azimuth"]) for way in ways)
    else:
        best = np.clip(azimuth, *limits[0]), np.clip(90 - zenith, *limits[1])
        errors = reference.separation(actual[0], actual[1], *best)
        panel, perfect = (90 - actual[1], actual[0]), (90 - best[1], best[0])
    caught, most = (
        pvlib.irradiance.beam_component(*way, zenith, azimuth, beam).sum()
        for way in (panel, perfect)
    )
    means = [float(errors[seconds // 86400 == day].mean()) for day in range(days)]
    return Tracking(float(np.quantile(errors, 0.98)), means, float(caught / most))
