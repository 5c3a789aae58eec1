"""What the weather and people do to the soak's site, as a scenario's actions."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

DEPLOYED_WINDOW, EDITED_WINDOW = "mon-fri: 08:00 to 17:30", "mon-sat: 09:15 to 16:00"
COMMANDS = {"pump": "on", "door": "open", "venetian": "close", "tank": "off", "tracker": "park"}
COMMAND_S = 900


def inspection(at_s: int) -> list[list]:
    """Someone looks at the doors, and asks the board what it believes."""
    looks = [[at_s, "look", name] for name in ("door", "venetian")]
    return looks + [[at_s, "send", {"do": "status", "id": "status"}]]


def _commands(at_s: int) -> list[list]:
    request = {"do": "override", "seconds": COMMAND_S}
    return [
        [at_s + i, "send", dict(request, id=name, name=name, value=COMMANDS[name])]
        for i, name in enumerate(sorted(COMMANDS))
    ]


def _weather(slot: int, from_s: int, until_s: int, below: "Callable[[int], int]") -> list[list]:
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
    """Two rounds of different lengths, so that each kind meets each other kind. `axes` are the
    motors that have a sensor: without one, no board could know of a jam."""
    due: list[list] = []
    for weather in (True, False):
        from_s = began_s + 1 + below(slot_s // 4)
        until_s = began_s + slot_s // 3 + below(slot_s // 2)
        if weather:
            due += _weather(slot, from_s, until_s, below)
        else:
            due += _handling(slot, from_s, until_s, axes, below)
        if not below(6):  # while things are moving
            due.append([from_s + 1 + below(40), "power_cut", 1 + below(30)])
        for at_s in (from_s + 3, from_s + 500, until_s + 900):
            due += inspection(at_s)
    return due
