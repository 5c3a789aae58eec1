"""Decides where the tracker should point, and when that is worth a move."""

from .. import const
from ..outputs.output import Output
from ..sky import separation
from ..task import IDLE_MS
from .mount import Mount, travel

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..sky.path import SunPath
    from ..task import Context
    from .drive import Drive
    from .wind import Wind

_MODES = ("track", "park", "stow", "hold")
_HOLD = const(3)
_SUN_DEG_PER_MS = const(4.2e-6)  # the sun is never faster
_LEAD_S = const(600)  # it leaves the park this long before sunrise
_AHEAD = const(0.9)
CHECK_MS = 5000


class Tracker(Output):
    """Follows the sun. Other targets change `aim`, `follow` and `rest`.

    Poses here are true angles; the servos get them less the calibrated zero of the second axis.
    """

    kind = "tracker"
    entity = "select"
    words = {"park": 1, "stow": 2, "hold": _HOLD}
    service = _HOLD
    axis_names: tuple[str, ...] = ()
    parks = True
    error_share = 1.0  # of the deadband that the mount itself may use

    def __init__(self, context: "Context", settings: dict, drive: "Drive") -> None:
        super().__init__(context, "tracker", None)
        self.settings, self.drive = settings, drive
        self.deadband = settings["deadband"] * self.error_share
        self.wind: Wind | None = None
        self.chooser: Callable | None = None  # for a mount with more than one way to point
        self.jog: tuple[list[float], int] | None = None  # servo angles, and until when
        self.doing = "waiting"
        # The mode of all that share a topic.
        self.fleet: int = context.store.get("tracker.fleet") or 0
        self.calibrate(None)

    def calibrate(self, fit: dict | None) -> None:
        self.fit, self._zero = fit, fit["zero"] if fit else 0.0
        self._mounted_for: SunPath | None = None
        limits = [axis.limits for axis in self.drive.axes] + [(0, 0)]
        self.mount = Mount(
            None, [limits[0], (limits[1][0] + self._zero, limits[1][1] + self._zero)]
        )
        self.due_ms = 0

    def step(self) -> int:
        context, drive = self.context, self.drive
        ms = context.clock.ms
        wait_ms = self.decide()
        if self.jog:
            _, until_ms = self.jog
            wait_ms = min(wait_ms, until_ms - ms)
            if ms >= until_ms:
                self.jog, drive.legs = None, [] if self.doing == "jog" else drive.legs
        asked = "jog" if self.jog and not self.lock else _MODES[self.value or 0]
        if asked == "track" and not self.lock:
            asked = _MODES[self.fleet]
        if self.held() or asked == "hold":
            asked = "hold"
        elif self.wind and self.wind.stowed:
            asked = "wind stow"
        elif self._measuring() and asked != "stow":
            asked = "waiting"  # it must not rise into a gale
        if asked not in ("track", self.doing):
            drive.legs = []  # a command or the wind does not wait for a move to end
        busy_ms = drive.step(ms)
        if not busy_ms:
            wait_ms = min(wait_ms, self._look(asked))
            busy_ms = drive.step(ms)
        self.moving, self.awake = bool(busy_ms), drive.holding
        return busy_ms or max(0, wait_ms)

    def _measuring(self) -> bool:
        wind = self.wind
        return bool((wind and not wind.measured) or (self.locks and self.locks.waiting))

    def _look(self, asked: str) -> int:
        now, sun = self.context.clock.now, self.context.sun
        if (
            sun is not self._mounted_for
            and sun
            and (self.fit or self.settings["mount"] != "alt-az")
        ):
            from .orientation import frame

            self.mount.frame = frame(self.settings, sun.latitude, self.fit)
        self._mounted_for = sun
        seen = sun.position(now) if sun and now is not None else None
        self.doing = asked
        if asked in ("hold", "waiting"):
            return IDLE_MS
        if asked != "track":
            angles = self.settings["park" if asked == "park" else "stow"]
            if self.jog and asked == "jog":
                angles, _ = self.jog
            return self.rest(self.true_pose(angles), seen)
        if not (sun and seen and now is not None):
            self.doing = "waiting"
            return IDLE_MS
        if self.drive.prepare(seen):
            self.doing = "homing"
            return CHECK_MS
        _, elevation = seen
        depth = self.settings["park_below"] - elevation
        if depth > 0 and self.parks:
            depth = self.settings["park_below"] - sun.position(now + _LEAD_S)[1]
            if depth > 0:
                self.doing = "night park"
                self.rest(self.true_pose(self.settings["park"]), seen)
                return max(CHECK_MS, int(depth / _SUN_DEG_PER_MS))
        return self.follow(seen)

    def follow(self, seen: tuple[float, float]) -> int:
        aim, here = self.aim(seen), self.pose()
        error = separation(here[0], here[1], aim[0], aim[1]) if here else 180.0
        if error <= self.deadband:
            return self.wait_ms(self.deadband - error)
        near = here or self.true_pose(self.settings["park"])
        goal = self.mount.pose(aim, near, 0.8 * self.deadband if here else 0.0)
        if self.chooser and (not here or travel(goal, here) > 30):
            goal = self.chooser(self, aim, near) or goal
        # Out of reach, the error never comes within the deadband; move only for a real gain.
        left = separation(goal[0], goal[1], aim[0], aim[1])
        if here:
            worth = self.deadband * (1 if left > self.deadband else 0.2)
            if separation(here[0], here[1], goal[0], goal[1]) <= worth:
                return CHECK_MS
        return self.rest(self._lead(goal, left), seen)

    def _lead(self, goal: tuple[float, float], left: float) -> tuple[float, float]:
        """Most of a deadband further along the path, which halves the moves for the same error.
        `left` is the error at `goal`."""
        now, sun, band = self.context.clock.now, self.context.sun, self.deadband
        assert now and sun
        reach = _AHEAD * ((band * band - left * left) ** 0.5 if left < band else band)
        later = self.mount.pose(self.aim(sun.position(now + round(240 * reach))), goal)
        apart = separation(*(goal + later))
        if apart * 20 <= reach or travel(goal, later) > 10 * apart:  # a limit, flip or zenith
            return goal
        turn, lean = (
            max(low, min(high, goal[i] + (later[i] - goal[i]) * min(3, reach / apart)))
            for i, (low, high) in enumerate(self.mount.limits)
        )
        return (turn, lean) if separation(turn, lean, *goal) < band else goal

    def true_pose(self, angles: list[float]) -> tuple[float, float]:
        return angles[0], (angles[1] if len(angles) > 1 else 0) + self._zero

    def pose(self) -> tuple[float, float] | None:
        angles = [axis.angle for axis in self.drive.axes if axis.angle is not None]
        return self.true_pose(angles) if len(angles) == len(self.drive.axes) else None

    def aim(self, seen: tuple[float, float]) -> tuple[float, float]:
        """Where to point, in the mount's terms, for a sun `seen` at an azimuth and elevation."""
        return self.mount.aim(*seen)

    def wait_ms(self, margin: float) -> int:
        """How long an error that is `margin` inside the deadband is sure to stay inside it."""
        return CHECK_MS + int(margin / _SUN_DEG_PER_MS)

    def rest(self, pose: tuple[float, float], seen: tuple[float, float] | None) -> int:
        """Goes to a pose. Returns the milliseconds until it should be asked again."""
        legs, here = [(0, pose[0]), (1, pose[1])], self.pose()
        # To stow, the axis that takes more of the panel out of the wind goes first.
        if self.doing.endswith("stow") and (
            not here or separation(here[0], pose[1], *pose) < separation(pose[0], here[1], *pose)
        ):
            legs.reverse()
        self.travel_by(legs)
        return CHECK_MS

    def travel_by(self, legs: list[tuple[int, float]]) -> None:
        axes = self.drive.axes
        ends = [axis.angle for axis in axes]
        for index, angle in legs:
            if index < len(axes):
                angle -= self._zero * index
                end = ends[index]
                if end is None or abs(angle - end) > 0.01:
                    self.drive.legs.append((index, angle))
                    ends[index] = angle

    def held(self) -> bool:
        """Whatever the clock says: a hold must not lapse just because the time is not known."""
        return bool(self.override and self.override.value == _HOLD)

    def commanded(self, word: str) -> bool:
        if self.held() and word in ("park", "stow", "jog"):
            raise ValueError("tracker is held for service: 'auto' releases it")
        # Any refusal comes first, because a command restarts a motor that has given up.
        if not word.startswith("at "):
            value = 0 if word == "jog" else self.parse(word)
            if self.locks:
                self.locks.admit(self, value)
        self.due_ms = 0
        return self.drive.commanded(word)

    def parse(self, word: str) -> int | None:
        return super().parse("auto" if word == "track" else word)

    def obey(self, word: str, seconds: int | None = None) -> None:
        if word.startswith("fleet "):
            if word[6:] not in ("auto",) + _MODES[:_HOLD]:
                raise ValueError("a fleet takes track, park or stow")
            self.fleet, self.due_ms = self.words.get(word[6:], 0), 0
            self.context.store.put("tracker.fleet", self.fleet or None)
            return
        if word == "release":  # it ends a hold, and no other command
            if not self.held():
                return
            word = "auto"
        if word == "hold" and not self.context.clock.now:
            seconds = None  # with no date, a timed one would end at a reset
        if not self.commanded(word):
            super().obey(word, seconds)
            self.jog = None
            store = self.context.store
            store.urgent = store.urgent or (store.dirty and self.held())

    def safe(self) -> None:
        self.moving = self.awake = False
        self.drive.safe()

    def state(self) -> str:
        return self.doing

    def published(self) -> list[tuple[str, object]]:
        doing = self.doing
        mode = "stow" if doing.endswith("stow") else "park" if doing == "park" else "track"
        if doing in ("hold", "waiting", "jog"):  # the mode that it will go back to
            mode = _MODES[(self.override.value if self.override else self.fleet) % _HOLD]
        pairs: list[tuple[str, object]] = [
            ("state", mode),
            ("activity", doing),
            ("hold", "ON" if self.held() else "OFF"),
        ]
        for i, axis in enumerate(() if self.moving else self.drive.axes):
            pairs.append(("angle_%d" % (i + 1), axis.angle and round(axis.angle, 1)))
        return pairs

    def control(self) -> str:
        if self.doing in ("wind stow", "hold"):
            return "lock"
        return "person" if self.jog or (self.fleet and not self.lock) else super().control()

    def why(self) -> str:
        reasons = {
            "hold": "service",
            "homing": "once a night",
            "wind stow": "wind",
            "track": "following its target",
            "night park": "the sun is down",
        }
        if self.doing == "waiting" and self._measuring():
            return "waiting for its inputs"
        if self.lock and self.doing != "wind stow" and not self.held():
            return super().why()
        if self.doing == _MODES[self.fleet] != "track" and not self.override:
            return "the fleet's command"
        return reasons.get(self.doing) or super().why()

    def describe(self) -> dict:
        return dict(
            super().describe(),
            label="Tracker mode",
            options=_MODES[:_HOLD],
            axes=self.axis_names,
            angles=[axis.angle for axis in self.drive.axes],
            limits=[axis.limits for axis in self.drive.axes],
            calibrated=bool(self.fit),
            moving=self.moving,
        )
