"""Times the sun library against the baseline, on whichever MicroPython runs this."""

import gc

from short_series import ShortSeries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

NOON = 1782036000  # 2026-06-21, in Stockholm
PLACE = (59.3293, 18.0686)


def _heap() -> int:
    gc.collect()
    return gc.mem_alloc()


def _cost(call: "Callable", times: "list[int] | range", clock_us: "Callable") -> list[float]:
    """The microseconds and bytes that one call takes, less those of the loop around it."""
    totals = []
    for work in (lambda t: None, call):
        before, began = _heap(), clock_us()
        for t in times:
            work(t)
        totals.append((clock_us() - began, gc.mem_alloc() - before))
    return [(totals[1][i] - totals[0][i]) / len(times) for i in (0, 1)]


def _each(call: "Callable", times: list[int], clock_us: "Callable") -> float:
    """The mean microseconds of a call, with a garbage collection before each."""
    return sum(_cost(call, [t], clock_us)[0] for t in times) / len(times)


def on_a_board(clock_us: "Callable") -> None:
    """Prints the time and heap that the library and the baseline take, as a dict."""
    __import__("sunward")  # The parent package must not count towards the library's heap.
    before = _heap()
    from sunward.sky import Sun, separation

    sun = Sun(*PLACE, refraction=0)
    for day in range(6):  # This fills the cache of days.
        sun.next_rising(NOON + day * 86400)
    used = _heap() - before
    costs: dict = {"heap": used}
    short = ShortSeries(*PLACE)
    if separation(*(sun.position(NOON) + short.position(NOON))) > 0.02:
        raise ValueError("the baseline is wrong")
    tracking = [NOON - 10000 + 20 * i for i in range(1000)]
    for name, call in (("baseline", short.position), ("tracking", sun.position)):
        # Time is measured over a run long enough to include garbage collections, and bytes over
        # one too short to have any.
        costs[name] = [_cost(call, tracking, clock_us)[0], _cost(call, tracking[::10], clock_us)[1]]
    costs["single_us"] = _each(short.position, tracking[:20], clock_us)
    costs["unseen"] = _each(sun.position, [NOON + i * 9000000 for i in range(1, 6)], clock_us)
    dawns = [NOON - 36000 + i * 2592000 for i in range(12)]
    suns = {t: Sun(*PLACE, refraction=0) for t in dawns}
    for t in dawns:
        suns[t].position(t)
    costs["events"] = _each(
        lambda t: (suns[t].next_rising(t), suns[t].next_setting(t)), dawns, clock_us
    )
    print(costs)


def on_the_pc(clock_us: "Callable") -> None:
    """Prints the time that the library and the baseline take over several days, as a dict."""
    from sunward.sky import Sun

    days = range(NOON, NOON + 10 * 86400, 10)
    calls = {"baseline": ShortSeries(*PLACE).position, "tracking": Sun(*PLACE, 0).position}
    rounds = [{name: _cost(calls[name], days, clock_us)[0] for name in calls} for _ in range(7)]
    print({name: min(each[name] for each in rounds) for name in calls})
