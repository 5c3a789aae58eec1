"""A seeded stream of injected faults for the soak test, generated lazily to save memory."""

from .mishaps import duration_s, inspection, mishaps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

CHECK_EVERY_S = 3600


def faults(
    seed: int, seconds: int, slots: int, calm_s: int, axes: dict | list | None = None
) -> "Iterator[list]":
    """Yields a scenario's actions in time order: faults, and an hourly measurement of the heap.

    Args:
        seed: Selects the sequence.
        seconds: The length of the run.
        slots: The number of equal periods with faults. Each has a power cut, and may have a clock
            step or a fault of the clock chip or the GPS.
        calm_s: The length of a final period without faults, in which a leak has time to show.
        axes: The motor axes, as `mishaps` takes them. Unless this is None, its actions and hourly
            inspections are added.
    """
    state = [seed]

    # This linear congruential generator gives the same numbers on both interpreters.
    def below(limit: int) -> int:
        state[0] = (state[0] * 6364136223846793005 + 1442695040888963407) % (1 << 64)
        return (state[0] >> 33) % limit

    slot_s = (seconds - calm_s) // slots
    stepped_s = check_s = 0
    for slot in range(slots + 1):
        began_s = slot * slot_s
        due: list[list] = []
        off_s = (1 + below(5), 1 + below(600), 1 + below(slot_s // 4))[below(3)]
        trouble = below(10)
        cut_s, lasts_s = began_s + 1 + below(slot_s // 2), min(duration_s(below), slot_s // 2)
        # Half of the clock's faults begin before the power cut, so that many span the next start.
        from_s = max(began_s + 1, cut_s - below(lasts_s))
        from_s = (from_s, began_s + 1 + below(slot_s // 4))[below(2)]
        until_s = from_s + lasts_s
        if slot < slots:
            if slot % 8 == 3:
                due.append([began_s + 1, "power_cut_in_write", (slot // 8 + seed) % 5, off_s])
            else:
                due.append([cut_s, "power_cut", off_s])
            if trouble == 0:
                # Every second step undoes the one before. Steps happen only in slots where the GPS
                # works, so that it can confirm them.
                step_s = -stepped_s or (-7200, -5, 5, 7200, 86400, -40)[below(6)]
                stepped_s += step_s
                due.append([from_s, "clock_step", step_s])
            for chosen, part, name, bad, good in (
                ((1, 2, 5), "chip", "bus_error", (-1, 110)[below(2)], 0),
                ((3, 5), "gps", "connected", False, True),
                ((4, 2), "gps", "noise", 20 + below(200), 0),
                ((6,), "gps", "fix", False, True),
            ):
                if trouble in chosen:
                    due += [[from_s, part, name, bad], [until_s, part, name, good]]
            if axes is not None:
                due += mishaps(slot + seed, began_s, slot_s, axes, below)
        # The index breaks ties, because MicroPython's sort is not stable and an inspection's "look"
        # must come before its status request.
        due = [due[i] for i in sorted(range(len(due)), key=lambda i: (due[i][0], i))]
        end_s = began_s + slot_s if slot < slots else seconds
        while due or check_s + CHECK_EVERY_S < end_s:
            if due and due[0][0] <= check_s + CHECK_EVERY_S:
                yield due.pop(0)
            else:
                check_s += CHECK_EVERY_S
                yield [check_s, "measure_heap"]
                yield from inspection(check_s) if axes is not None else ()
