"""A simulation that also tells what the tracker is doing, which no pin shows."""

import json
from collections.abc import Callable
from types import ModuleType
from typing import Any

from .loader import Loader
from .simulation import Event
from .world._interfaces import Host
from .world.scenario import Simulation

_TRACKER_MODULE = "sunward.tracker.tracker"


class _WatchingLoader(Loader):
    """Calls `see` with the tracker's activity after each of its steps. Asking the board for its
    status instead would wake it, and so change the run."""

    def __init__(self, see: Callable[[str], None]) -> None:
        super().__init__()
        self._see = see

    def _load(self, name: str) -> ModuleType:
        fresh = name not in self._modules
        module = super()._load(name)
        if fresh and name == _TRACKER_MODULE:
            step = module.Tracker.step

            def watched_step(tracker: Any) -> int:
                wait_ms: int = step(tracker)
                self._see(tracker.activity)
                return wait_ms

            module.Tracker.step = watched_step
        return module


def watched_simulation(
    scenario: dict, sink: Callable[[Event], None], host: Host | None = None
) -> Simulation:
    """As `simulation`, with an "activity" event whenever the tracker's activity changes."""
    last = None

    def see(activity: str) -> None:
        nonlocal last
        if activity != last:
            last = activity
            sink(Event(watched.board.ms, "activity", "tracker", activity))

    watched = Simulation(
        scenario, _WatchingLoader(see), json, lambda *each: sink(Event(*each)), host
    )
    return watched
