"""Weather, a door's faults and people's commands for the soak test, as scenario actions."""

from .motor_faults import follow_up, gale, motor_fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

DEPLOYED_WINDOW, EDITED_WINDOW = "mon-fri: 08:00 to 17:30", "mon-sat: 09:15 to 16:00"
COMMANDS = {"pump": "on", "door": "open", "venetian": "close", "tank": "off", "tracker": "park"}
COMMAND_S = 900
_DOOR_SWITCH_PINS = (6, 7)
_WEEK_SLOTS = 21


def inspection(at_s: int) -> list[list]:
    """Returns actions that record the shutters' true positions and then request the status."""
    looks = [[at_s, "look", name] for name in ("door", "venetian")]
    return looks + [[at_s, "send", {"do": "status", "id": "status"}]]


def _commands(at_s: int) -> list[list]:
    """Returns an override for each output in COMMANDS, a second apart."""
    request = {"do": "override", "seconds": COMMAND_S}
    return [
        [at_s + i, "send", dict(request, id=name, name=name, value=COMMANDS[name])]
        for i, name in enumerate(sorted(COMMANDS))
    ]


def duration_s(below: "Callable[[int], int]") -> int:
    """Returns how long a fault lasts: mostly minutes, and now and then up to two hours."""
    return 20 + below((100, 100, 400, 400, 1200)[below(5)] if below(40) else 7200)


def _weather(slot: int, from_s: int, slot_s: int, below: "Callable[[int], int]") -> list[list]:
    """Returns commands for a gale, or a frost, bright sun or a sensor failure, chosen by `slot`."""
    if slot % 5 == 0:
        return _commands(from_s + 20)
    name, bad, good, broken = (
        ("frost", -4, 8, False),
        ("bright", 0, 30, True),  # a cut wire
        ("frost", None, 8, True),
        ("bright", 90, 30, False),
    )[slot % 5 - 1]
    until_s = from_s + (duration_s(below) if broken else slot_s // 12 + below(slot_s // 2))
    due = [[from_s, "measure", name, bad], [until_s, "measure", name, good]]
    due += inspection(until_s + 40) + inspection(until_s + 900)
    return due + _commands(from_s + 20) if name == "frost" else due


def _door_trial(at_s: int) -> list[list]:
    """Returns commands that run the door both ways, wherever it is."""
    request = {"do": "override", "id": "door", "name": "door", "seconds": 60}
    return [
        [at_s + after_s, "send", dict(request, value=value)]
        for after_s, value in ((0, "close"), (20, "open"), (40, "close"))
    ]


def _door_fault(turn: int, from_s: int, below: "Callable[[int], int]") -> list[list]:
    """Returns a jam, a cut wire or a glitch. The door is run meanwhile, and mostly afterwards."""
    pin = _DOOR_SWITCH_PINS[below(2)]
    due = _door_trial(from_s - 30 + below(60)) if turn == 0 or below(3) else []
    if turn in (5, 8):
        glitch = [from_s, "glitch", pin, (5, 50, 200, 900)[below(4)]]
        return due + [glitch] + inspection(from_s + 120)
    until_s = from_s + min(duration_s(below), 1800)  # After 80 minutes it would stop trying.
    if turn == 0:
        due += [[from_s, "spoil", "door", "jammed", True]]
        due += [[until_s, "spoil", "door", "jammed", False]]
    else:
        due += [[from_s, "cut", pin], [until_s, "mend", pin]]
    due += _door_trial(until_s + 60) if below(8) else []
    return due + inspection(until_s + 200) + inspection(until_s + 900)


def _handling(slot: int, from_s: int, below: "Callable[[int], int]") -> list[list]:
    """Returns a fault of the door, a move by hand, an edit, commands or nothing, by `slot`."""
    turn = slot % 9
    if turn in (0, 2, 5, 8):
        return _door_fault(turn, from_s, below)
    if turn == 1:
        # It is moved to each end in turn, since it may be at either already.
        due: list[list] = [[from_s, "move", "door", (0, 40, 100)[below(3)]]]
        for at_s, position in ((from_s + 1500, 0), (from_s + 2100, 100)):
            due += (
                [[at_s, "move", "door", position]] + inspection(at_s + 10) + inspection(at_s + 500)
            )
        return due
    if turn in (3, 7):
        window = EDITED_WINDOW if turn == 3 else DEPLOYED_WINDOW
        edit = {"do": "windows", "id": "edit", "name": "office", "windows": [window], "save": True}
        return [[from_s, "send", edit]]
    return _commands(from_s) if turn == 4 else []


def mishaps(
    slot: int, began_s: int, slot_s: int, axes: dict | list, below: "Callable"
) -> list[list]:
    """Returns the weather, handling and motor faults of one slot, with inspections around them.

    Weather repeats every five slots, motor faults every seven and handling every nine. Gales
    come every two and five, so each kind meets every other, both in a gale and in a calm.

    Args:
        slot: The slot's number.
        began_s, slot_s: Its start and length, in seconds. It must be six hours or longer.
        axes: The wiring of each motor axis by its name, as `motor_fault` takes it. A list of names
            stands for axes whose pins are not known, and which are left alone.
        below: Returns a random integer from 0 up to, but not including, its argument.
    """
    weather_s, handling_s, motor_s = (began_s + 1000 + below(slot_s // 4) for _ in range(3))
    due: list[list] = []
    gale_s, calm_s = None, 0
    # Long runs of the motors take most of the soak's time, so every second week is quieter.
    busy = slot // _WEEK_SLOTS % 2 == 0
    if slot % 5 == 0 or (busy and slot % 2 == 0):
        due += gale(weather_s, below)
        gale_s, calm_s = weather_s, due[-1][0]
        handling_s = gale_s - 30 + below(60)
    due += _weather(slot, weather_s, slot_s, below) + _handling(slot, handling_s, below)
    moments_s = [weather_s, handling_s]
    if busy and isinstance(axes, dict) and axes:
        actions, from_s, until_s = motor_fault(
            slot, motor_s, gale_s, duration_s(below), axes, below
        )
        actions += follow_up(slot, until_s, calm_s, axes, below)
        due += actions
        moments_s.append(from_s)
        due += inspection(until_s + 70) + inspection(actions[-1][0] + 50)
        due += inspection(actions[-1][0] + 1000)
    for at_s in moments_s:
        if not below(8):  # Sometimes cut the power while things are still moving.
            due.append([at_s + 1 + below(40), "power_cut", 1 + below(30)])
        due += inspection(at_s + 3) + inspection(at_s + 500)
    return due
