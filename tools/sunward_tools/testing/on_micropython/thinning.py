"""Lets a long run skip the looks at sensors that can only show what the last one showed.

A site with inputs wakes four times a second, and a simulated year of that takes hours. So once
nothing has been done to the board for a while, what it polls is looked at only every minute or
so, until just before the next action, and passes with nothing due are slept through. The
firmware's code is unchanged, but the heap is larger and is collected less often.
"""

import gc

from ...sim.world.scenario import Simulation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

HEAP_BYTES = 4000000
_QUIET_AFTER_MS = 30000
_LONGEST_SLEEP_MS = 5000  # the loop's own, to feed the watchdog
_READY_MS = 3000  # before an action, so that an anemometer's next mean is over a second again
# By kind of part: the shortest and longest wait that is a poll, and what it becomes.
_POLLS_MS = {
    "input": (750, 1000, 50000),
    "shutter": (1000, 1000, 50000),
    "motor": (5000, 5000, 300000),
    "tracker": (5000, 5000, 25000),
}
_FELT = ("measure", "spoil", "move", "power_cut")


def thin(scenario: dict) -> None:
    thinning = scenario["actions"] = _Thinning(scenario["actions"])
    scenario["attach"] = thinning.attach


class _Thinning:
    """Stands between a scenario and its actions, to know when the next is due."""

    def __init__(self, actions: "Iterator[list]") -> None:
        self._actions = actions
        self._last_ms = self._next_ms = 0
        self._felt = False

    def __iter__(self) -> "Iterator[list]":
        for action in self._actions:
            self._last_ms = self._next_ms if self._felt else self._last_ms
            self._next_ms, self._felt = 1000 * action[0], action[1] in _FELT
            yield action
        self._next_ms = 1 << 60

    def attach(self, simulation: Simulation) -> None:
        """Each start loads the firmware anew, and arms the watchdog just before the loop."""
        self._board, machine = simulation.board, simulation.modules["machine"]
        watchdog = machine.WDT

        def arm(timeout: int) -> "Any":
            loop = simulation.modules["sys"].modules["sunward.app"].App
            loop._run, loop.step = self._thinned(loop._run), self._drowsy(loop.step)
            if hasattr(gc, "threshold"):
                gc.threshold(HEAP_BYTES // 4)
            return watchdog(timeout)

        machine.WDT = arm

    def _thinned(self, run: "Callable") -> "Callable":
        def thinned(app: "Any", task: "Any", ms: int) -> None:
            run(app, task, ms)
            if task.kind in _POLLS_MS and not task.moving:
                least_ms, most_ms, lazy_ms = _POLLS_MS[task.kind]
                now_ms = self._board.ms
                quiet = min(ms, now_ms - self._last_ms) > _QUIET_AFTER_MS
                if quiet and least_ms <= task.due_ms - ms <= most_ms:
                    lazy_ms = min(lazy_ms - ms % lazy_ms, self._next_ms - now_ms - _READY_MS)
                    task.due_ms = max(task.due_ms, ms + lazy_ms)

        return thinned

    def _drowsy(self, step: "Callable") -> "Callable":
        def drowsy(app: "Any") -> int:
            wait_ms: int = step(app)
            if wait_ms == _LONGEST_SLEEP_MS:
                wait_ms = min([task.due_ms for task in app.tasks]) - app.context.clock.ms
                self._board.fed_ms += wait_ms
            return wait_ms

        return drowsy
