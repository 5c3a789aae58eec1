"""The loop."""

import time

from . import const
from .device import Device, explain
from .drivers.console import Console

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from .drivers.guard import Guard
    from .task import Context, Task

_LONGEST_SLEEP_MS = const(5000)
_PASS_MS = const(5)  # after this, parts that are not moving anything wait for the next pass
_COUNTING_MS = const(250)
_WRITE_GAP_MS = const(10000)
_LONGEST_RETRY_MS = const(600000)


class App(Device):
    def __init__(self, context: "Context", guard: "Guard") -> None:
        super().__init__(context, guard)
        self.watched = True
        self.doze: Callable[[Device, int], bool] | None = None
        self._ticks = time.ticks_ms()
        self._corrections = 0
        self._write_ms = -3 * _WRITE_GAP_MS
        self._failed: dict[str, tuple[int, int]] = {}  # the pause, and when it was imposed

    def tick(self) -> int:
        """Brings the clock up to date. Ticks wrap; from here on, `clock.ms` does not."""
        ticks = time.ticks_ms()
        self.context.clock.advance(time.ticks_diff(ticks, self._ticks))
        self._ticks = ticks
        return self.context.clock.ms

    def step(self) -> int:
        """Does what is due. Returns the milliseconds for which the board may sleep."""
        clock, store = self.context.clock, self.context.store
        start_ms = ms = self.tick()
        self.guard.feed()
        wake_ms = ms + _LONGEST_SLEEP_MS
        for task in self.tasks:
            if task.due_ms <= ms and (task.moving or ms - start_ms < _PASS_MS):
                self._run(task, ms)
                ms = self.tick()
            if task.due_ms < wake_ms:
                wake_ms = task.due_ms
        if clock.corrections != self._corrections:
            self._corrections = clock.corrections
            for task in self.tasks:
                if task.follows_clock:
                    task.due_ms = 0
            return 0
        # Writing flash stalls the processor, so it waits for motors unless it cannot.
        if store.dirty and not store.urgent and not self.moving():
            # It comes after all that is due, and a stream of commands gets few writes.
            if ms < self._write_ms or wake_ms <= ms:
                return max(0, min(wake_ms, self._write_ms) - ms)
            self._write_ms = max(self._write_ms, ms - 3 * _WRITE_GAP_MS) + _WRITE_GAP_MS
            store.urgent = True
        if store.urgent and not self.counting():
            store.flush()
            if store.fault:
                self.report(store.fault)
            return 0
        return wake_ms - ms if wake_ms > ms else 0

    def _run(self, task: "Task", ms: int) -> None:
        if task.blocks and self.counting():
            task.due_ms = ms + _COUNTING_MS
            return
        try:
            if task.fault and task.fault.startswith("stopped: "):
                task.safe()  # it starts again only from a known state
                task.fault = None
            task.due_ms = ms + task.step()
            state = task.headline()
            if state != task.logged:
                task.logged = state
                self.log(task.name, state, task.why())
        except Exception as error:
            task.fault = "stopped: " + explain(error)
            self._stop(task)
            pause_ms, since_ms = self._failed.get(task.name, (500, ms))
            pause_ms = 1000 if ms - since_ms > 2 * _LONGEST_RETRY_MS else 2 * pause_ms
            pause_ms = min(pause_ms, _LONGEST_RETRY_MS)
            self._failed[task.name] = (pause_ms, ms)
            task.due_ms = ms + pause_ms
        task.stepped = True
        if task.fault != task.reported:
            task.reported = task.fault
            if task.fault:
                self.report("%s: %s" % (task.name, task.fault))

    def _stop(self, task: "Task") -> None:
        try:
            task.safe()
        except Exception as error:  # the other outputs must still be stopped
            task.fault = "stopped: " + explain(error)

    def safe(self) -> None:
        self.tick()  # a motor must know for how long it ran
        for task in self.tasks:
            self._stop(task)

    def run(self) -> None:
        """However this ends, the outputs are left safe."""
        console = Console()
        try:
            if self.watched:
                self.guard.arm()
            while True:
                wait_ms = self.step()
                if console.wait(0 if self.doze and self.doze(self, wait_ms) else wait_ms):
                    self.typed_ms = self.tick()
                    self._serve(console.line())
        finally:
            self.safe()

    def _serve(self, line: bytes | None) -> None:
        if line and line.startswith(b"#{"):
            from .api import serve

            serve(self, line)
