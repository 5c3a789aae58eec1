"""Trackers that do not face the sun squarely: one axis, and mirrors."""

from math import acos, cos, degrees, radians

from .mount import angles, vector
from .tracker import CHECK_MS, Tracker


def single_axis_turn(turn: float, ground_cover: float) -> float:
    """The rotation for a sun at `turn` about the axis, eased off so that rows cast no shade."""
    clearance = abs(cos(radians(turn)))
    if clearance < ground_cover:
        back = degrees(acos(clearance / ground_cover))
        turn += -back if turn > 0 else back
    return turn


class SingleAxis(Tracker):
    def aim(self, seen: tuple[float, float]) -> tuple[float, float]:
        # Before sunrise it waits as for a sun on the horizon.
        turn = self.mount.aim(seen[0], max(0.0, seen[1]))[0]
        return single_axis_turn(turn, self.settings["ground_cover"]), 0.0

    def wait_ms(self, margin: float) -> int:
        return CHECK_MS  # the turn can be many times faster than the sun


class Mirror(Tracker):
    """Faces halfway between the sun and `direction`."""

    error_share = 0.5  # the beam strays twice as far as the mirror

    def aim(self, seen: tuple[float, float]) -> tuple[float, float]:
        sun, target = vector(*seen), vector(*self.settings["direction"])
        return self.mount.aim(*angles(*[sun[i] + target[i] for i in range(3)]))

    def wait_ms(self, margin: float) -> int:
        return CHECK_MS
