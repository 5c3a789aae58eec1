"""One board's parts: what is wrong with them, and the one door for commands."""

import sys

from . import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .drivers.guard import Guard
    from .task import Context, Task

_MOST_EVENTS = const(50)
_YEAR_S = const(31622400)


def unload(*names: str) -> None:
    """Gives back the heap of modules and packages that have done their work."""
    for name in names:
        package, _, leaf = name.rpartition(".")
        if name in sys.modules:
            delattr(sys.modules[package], leaf)
        for loaded in list(sys.modules):
            if (loaded + ".").startswith(name + "."):
                del sys.modules[loaded]


def explain(error: Exception) -> str:
    """The error, with its file and line if there is heap enough to find them."""
    try:
        from .crash import origin

        return repr(error) + origin(error)
    except Exception:
        return repr(error)


class Device:
    def __init__(self, context: "Context", guard: "Guard") -> None:
        self.context, self.guard = context, guard
        self.tasks: list[Task] = []
        self.sensors: dict[int | str, Any] = {}  # of the inputs, by pin or by MQTT topic
        self.events: list[tuple] = []  # the last few: seconds from start-up, name, state, reason
        self.typed_ms = 0  # when the PC last spoke
        self.problems: list[str] = []  # from start-up; they last until the next one
        self.last_fault: list | None = context.store.get("fault")  # text and time

    def outputs(self) -> "list[Any]":
        """The parts that take commands."""
        return [task for task in self.tasks if task.words]

    def output(self, name: str) -> "Any":
        for output in self.outputs():
            if output.name.lower() == name.lower():
                return output
        names = ", ".join(sorted(output.name for output in self.outputs()))
        raise ValueError("no output is named %s; there are: %s" % (name, names))

    def command(self, name: str, word: str, seconds: int | None = None) -> None:
        """For every command from outside, however it came. Raises ValueError to refuse it."""
        if seconds is not None and not (isinstance(seconds, int) and 0 < seconds <= _YEAR_S):
            raise ValueError("an override lasts from a second to a year")
        output = self.output(name)
        output.obey(word, seconds)
        self.log(output.name, word, "asked for")

    def log(self, name: str, state: object, why: str | None) -> None:
        self.events.append((self.context.clock.ms // 1000, name, state, why))
        del self.events[:-_MOST_EVENTS]

    def report(self, text: str) -> None:
        self.last_fault = [text, self.context.clock.now]
        self.log("fault", text, None)
        print("sunward:", text)

    def add_problem(self, text: str) -> None:
        self.problems.append(text)
        self.report(text)

    def faults(self) -> list[str]:
        """What is wrong now."""
        faults = ["%s: %s" % (task.name, task.fault) for task in self.tasks if task.fault]
        stored = self.context.store.fault
        return self.problems + faults + ([stored] if stored else [])

    def moving(self) -> bool:
        return any(task.moving for task in self.tasks)

    def counting(self) -> bool:
        return any(task.counting for task in self.tasks)
