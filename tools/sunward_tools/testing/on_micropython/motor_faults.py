"""Gales, a motor axis's faults, holds and jogs for the soak test, as scenario actions."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Below = Callable[[int], int]

SERVICE_IDS = ("hold", "release", "jog", "let go")  # the ids of the requests that are sent here
JOG_S = 200  # This is long enough for a stalled motor's three tries.
_STOWED_S = 700  # This is a little over the time for which a tracker stays stowed after a gale.
_KINDS = ("jam", "switch glitch", "hold", "sensor", "weld", "switch cut", "jog")


def gale(from_s: int, below: "Below") -> list[list]:
    """Returns a gale of 13 to 20 m/s: a gust, one that outlasts the stow, or up to an hour's."""
    lasts_s = (15 + below(60), 120 + below(120))[below(3) // 2] if below(12) else 1200 + below(2400)
    return [[from_s, "wind", 13 + below(8)], [from_s + lasts_s, "wind", 0]]


def _command(at_s: int, name: str, value: str, seconds: int | None = None) -> list:
    request: dict = {"do": "override", "id": name, "name": "tracker", "value": value}
    return [at_s, "send", dict(request, seconds=seconds) if seconds else request]


def _jog(at_s: int, axes: dict, below: "Below") -> list:
    """Returns a jog to anywhere within the axes' reach. `below` picks each one's offset."""
    ends = [axes[name]["ends"] for name in sorted(axes)]
    angles = [low + below(high - low + 1) for low, high in ends]
    return [at_s, "send", {"do": "jog", "id": "jog", "angles": angles, "seconds": JOG_S}]


def _glitch(at_s: int, pin: int, below: "Below") -> list[list]:
    return [[at_s, "glitch", pin, (5, 50, 200, 900)[below(4)]]]


def _cut(from_s: int, until_s: int, pin: int) -> list[list]:
    return [[from_s, "cut", pin], [until_s, "mend", pin]]


def _fault(kind: str, from_s: int, until_s: int, axes: dict, below: "Below") -> list[list]:
    """Returns the actions of one of `_KINDS`, in time order, on an axis that has the hardware."""
    if kind == "hold":
        # Its own time ends the hold, if nobody does or if a power cut swallows the request.
        due = [_command(from_s, "hold", "hold", until_s - from_s + 60)]
        due += [_command(from_s + 5, "tracker", "park", 60), _jog(from_s + 10, axes, below)]
        return due + [_command(until_s, "release", ("auto", "release")[below(2)])] * below(2)
    if kind == "jog":
        let_go = [from_s + 2 + below(8), "send", {"do": "jog", "id": "let go"}]
        return [_jog(from_s, axes, below), let_go]
    needs = {"sensor": "sensor", "switch glitch": "switches", "switch cut": "switches"}.get(kind)
    names = [name for name in sorted(axes) if not needs or axes[name][needs]]
    name = names[below(len(names))]
    if kind == "jam":
        return [[from_s, "spoil", name, "jammed", True], [until_s, "free", name]]
    if kind == "weld":
        # A slow actuator runs away for as long as a full-size one does.
        due = [[from_s, "weld", name, ("forward", "reverse")[below(2)]], [until_s, "free", name]]
        return [[from_s, "speed", name, (1, 0.4)[below(2)]]] + due + [[until_s, "speed", name, 1]]
    if kind == "sensor":
        pin, how = axes[name]["sensor"], below(3)
        if how == 2:  # With a pull-down, a cut wiper reads 0 rather than floating.
            return [[at_s, "spoil", name, "broken", at_s == from_s] for at_s in (from_s, until_s)]
        return _cut(from_s, until_s, pin) if how else _glitch(from_s, pin, below)
    pins = axes[name]["switches"]
    pin = pins[below(len(pins))]
    if kind == "switch cut":
        return _cut(from_s, until_s, pin)
    # A loose terminal chatters: in a run, as the axis comes to rest, and long afterwards.
    return [_glitch(from_s + after_s, pin, below)[0] for after_s in (0, 7, 19, 200)]


def motor_fault(
    slot: int, at_s: int, gale_s: int | None, lasts_s: int, axes: dict, below: "Below"
) -> tuple[list[list], int, int]:
    """Returns the actions of a fault, a hold or a jog, chosen by `slot`, with its start and end.

    Args:
        slot: The slot's number.
        at_s: When it begins, if there is no gale.
        gale_s: The start of the slot's gale, or None. The fault then begins minutes before the
            gale, seconds before it, while the axes run to their stow, or once they are there.
        lasts_s: How long it lasts. One that begins before a gale lasts this long into it.
        axes: For each axis by name, its "ends" in degrees, its "sensor" pin or None, and a list of
            the pins of its "switches".
        below: Returns a random integer from 0 up to, but not including, its argument.
    """
    kind, from_s = _KINDS[slot % len(_KINDS)], at_s
    if gale_s is not None:
        from_s = gale_s + (-200 - below(400), -1 - below(20), 7 + below(20), 240)[below(4)]
    due = _fault(kind, from_s, max(from_s, gale_s or 0) + lasts_s, axes, below)
    until_s = due[-1][0]
    if kind != "jog" and (gale_s is None or from_s < gale_s - 100) and below(3):
        # Tracking takes a short step every few minutes, so a jog makes sure of a long run.
        due.insert(0, _jog(from_s - 1 - below(6), axes, below))
    return due, from_s, until_s


def follow_up(slot: int, until_s: int, calm_s: int, axes: dict, below: "Below") -> list[list]:
    """Returns what a person does after mending a fault at `until_s`, once a gale is over.

    Mostly they try it with a jog, and then park it, which takes both axes to an end. Some only send
    "auto", and some do nothing, so that the board has to recover by itself.
    """
    if _KINDS[slot % len(_KINDS)] in ("switch glitch", "hold", "jog"):
        return []
    at_s, choice = max(until_s + 20, calm_s + _STOWED_S), below(12)
    if choice > 1:
        # It stays parked for long enough that a motor can cool down and get there.
        parks = [_command(at_s + after_s, "tracker", "park", 900) for after_s in (60, 700)]
        return [_jog(at_s, axes, lambda _: 10)] + parks
    return [_command(at_s, "release", "auto")] * choice
