"""Weather, mechanical faults and people's commands for the soak test, as scenario actions."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

DEPLOYED_WINDOW, EDITED_WINDOW = "mon-fri: 08:00 to 17:30", "mon-sat: 09:15 to 16:00"
COMMANDS = {"pump": "on", "door": "open", "venetian": "close", "tank": "off", "tracker": "park"}
COMMAND_S = 900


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


def _weather(slot: int, from_s: int, until_s: int, below: "Callable[[int], int]") -> list[list]:
    """Returns a gale, a frost, bright sun or a sensor failure, chosen by `slot`."""
    name, bad, good = (
        ("gale", 12 + below(8), 0),
        ("frost", -4, 8),
        ("bright", 0, 30),  # a cut wire
        ("frost", None, 8),
        ("bright", 90, 30),
    )[slot % 5]
    if name == "gale":
        until_s = from_s + 10 + below(60)
    due = [[from_s, "measure", name, bad], [until_s, "measure", name, good]]
    if name != "bright":
        due += _commands(from_s + 20)
    return due


def _handling(slot: int, from_s: int, until_s: int, axes: list, below: "Callable") -> list[list]:
    """Returns a jam, a broken sensor, a move by hand, an edit, commands or nothing, by `slot`."""
    turn = slot % 9
    if turn in (0, 2, 5):
        name = "door" if turn == 0 or not axes else axes[below(len(axes))]
        flag = "broken" if turn == 5 and name != "door" else "jammed"
        return [[from_s, "spoil", name, flag, True], [until_s, "spoil", name, flag, False]]
    if turn == 1:
        return [[from_s, "move", "door", (0, 40, 100)[below(3)]]]
    if turn in (3, 7):
        window = EDITED_WINDOW if turn == 3 else DEPLOYED_WINDOW
        edit = {"do": "windows", "id": "edit", "name": "office", "windows": [window], "save": True}
        return [[from_s, "send", edit]]
    return _commands(from_s) if turn == 4 else []


def mishaps(slot: int, began_s: int, slot_s: int, axes: list, below: "Callable") -> list[list]:
    """Returns the weather and handling actions for one slot, with inspections around them.

    Weather repeats every five slots and handling every nine, so each kind meets every other.

    Args:
        slot: The slot's number.
        began_s, slot_s: Its start and length, in seconds.
        axes: The motor axes that have a sensor. A board could not detect a jam in any other.
        below: Returns a random integer from 0 up to, but not including, its argument.
    """
    due: list[list] = []
    for weather in (True, False):
        from_s = began_s + 1 + below(slot_s // 4)
        until_s = began_s + slot_s // 3 + below(slot_s // 2)
        if weather:
            due += _weather(slot, from_s, until_s, below)
        else:
            due += _handling(slot, from_s, until_s, axes, below)
        if not below(6):  # Sometimes cut the power while things are still moving.
            due.append([from_s + 1 + below(40), "power_cut", 1 + below(30)])
        for at_s in (from_s + 3, from_s + 500, until_s + 900):
            due += inspection(at_s)
    return due
