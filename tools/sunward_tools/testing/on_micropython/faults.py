"""A seeded stream of mishaps for a long run, made as it is needed."""

from .mishaps import inspection, mishaps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

CHECK_EVERY_S = 3600


def faults(
    seed: int, seconds: int, slots: int, calm_s: int, axes: list | None = None
) -> "Iterator[list]":
    """Actions in time order. Each slot has a power cut and may have other trouble; the last
    `calm_s` have none, so that a leak would have time to show. With `axes` come the `mishaps`."""
    state = [seed]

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
        from_s, until_s = (
            began_s + 1 + below(slot_s // 4),
            began_s + slot_s // 4 + below(slot_s // 2),
        )
        if slot < slots:
            if slot % 8 == 3:
                due.append([began_s + 1, "power_cut_in_write", (slot // 8 + seed) % 5, off_s])
            else:
                due.append([began_s + 1 + below(slot_s * 3 // 4), "power_cut", off_s])
            if trouble == 0:
                # Steps go out and back, and only while the GPS is there to confirm them.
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
        # MicroPython's sort is not stable, and a look must come before its status.
        due = [due[i] for i in sorted(range(len(due)), key=lambda i: (due[i][0], i))]
        end_s = began_s + slot_s if slot < slots else seconds
        while due or check_s + CHECK_EVERY_S < end_s:
            if due and due[0][0] <= check_s + CHECK_EVERY_S:
                yield due.pop(0)
            else:
                check_s += CHECK_EVERY_S
                yield [check_s, "measure_heap"]
                yield from inspection(check_s) if axes is not None else ()
